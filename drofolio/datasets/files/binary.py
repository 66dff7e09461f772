"""Formats that hold typed columns: parquet, feather, Stata and JSON."""

import io
import re
import warnings
from collections.abc import Callable

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.common.errors import InputError
from drofolio.datasets.files import capacity, records_json
from drofolio.datasets.files.containers import DAMAGED


def typed_frame(content: bytes) -> tuple[pd.DataFrame, str] | None:
    """The file as a DataFrame, with the name of its format. None if it is in another."""
    for form, (mark, read) in _FORMATS.items():
        if re.match(mark, content):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return read(content), form
            except InputError:
                raise
            except Exception:  # These readers raise whatever a damaged byte leads to.
                raise InputError(DAMAGED) from None
    return None


def _parquet(content: bytes) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    capacity.check_shape(about.num_rows, about.num_columns)
    groups = (about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    capacity.check_bytes(sum(groups), "it unpacks to")
    return _as_frame(file.read())


def _feather(content: bytes) -> pd.DataFrame:
    from pyarrow import feather

    return _as_frame(feather.read_table(pa.BufferReader(content)))


def _as_frame(table: pa.Table) -> pd.DataFrame:
    capacity.check_shape(table.num_rows, table.num_columns)
    table.validate(full=True)
    frame: pd.DataFrame = table.to_pandas()
    return frame


def _stata(content: bytes) -> pd.DataFrame:
    frame = pd.read_stata(io.BytesIO(content))
    capacity.check_cells(frame.size)
    return frame


_FORMATS: dict[str, tuple[bytes, Callable[[bytes], pd.DataFrame]]] = {
    "parquet": (b"PAR1", _parquet),
    "feather": (b"ARROW1|FEA1", _feather),
    "JSON": (records_json.MARK, records_json.json_frame),
    "Stata": (rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01", _stata),
}
