"""One door for every file and DataFrame: tell the format, and hand it to its reader."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.datasets.files import capacity, french, grid, layout
from drofolio.datasets.files.shapes import to_table
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Origin, Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"
_DAMAGED = "it is damaged or cut off. Save or download it again."


@dataclass(frozen=True)
class Part:
    """The part of a source to read, and the flag that chooses its sheet."""

    columns: Sequence[str] = ()
    table: str | None = None
    sheet: str | None = None
    sheet_flag: str = "--sheet"


def file_content(path: Path) -> bytes:
    """The bytes of a file that is within the limits."""
    try:
        capacity.check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}. Give a readable file.") from None


def read_content(
    content: bytes, name: str, source: str, settings: DataSettings, part: Part
) -> Table:
    """Read a file by what it holds, whatever its extension."""
    origin = Origin(name, source, hashlib.sha256(content).hexdigest())
    content = unpacked(content)
    if content.startswith(b"PAR1"):
        columns = layout.frame_columns(_parquet(content), "parquet")
    elif content.startswith(b"PK"):
        columns = layout.grid_columns(_workbook(content, part), name)
    else:
        encoding = settings.encoding or grid.encoding_of(content, name)
        if french.is_french(grid.lines_of(content, encoding)):
            lines = list(grid.lines_of(content, encoding))
            return french.read_french(lines, origin, part.table).only(part.columns)
        columns = layout.grid_columns(grid.text_grid(content, encoding), name)
    if part.table is not None:
        raise InputError("--table is for French library files, and this is not one. Leave it out.")
    return to_table(columns, origin, settings, part.columns)


def read_frame(
    data: pd.DataFrame | pd.Series, name: str, settings: DataSettings, part: Part
) -> Table:
    """Read a DataFrame with the checks that a file gets."""
    frame = data.to_frame(data.name or name) if isinstance(data, pd.Series) else data
    capacity.check_cells(frame.size)
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    columns = layout.frame_columns(frame, "DataFrame")
    digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    return to_table(columns, Origin(name, "DataFrame", digest.hexdigest()), settings, part.columns)


def grid_of(content: bytes, name: str, settings: DataSettings) -> grid.Grid:
    """The cells of an undated text file, or of a workbook's first sheet."""
    if content.startswith(b"PK"):
        return _workbook(content, Part())
    return grid.text_grid(
        content, settings.encoding or grid.encoding_of(content, name), dated=False
    )


def unpacked(content: bytes) -> bytes:
    """The one file inside a zip archive. Anything else, a workbook too, is returned as it is."""
    if content.startswith(_OLD_EXCEL):
        raise InputError("it is an xls or password-protected workbook. Save it as plain xlsx.")
    if content.startswith(_GZIP):
        raise InputError("it is compressed with gzip. Unpack it, or give a zip archive.")
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return content
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            capacity.check_archive(archive)
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if "[Content_Types].xml" in names:
                return content
            if len(names) != 1:
                raise InputError(
                    f"it holds {len(names)} files ({checks.listing(names)}). Give one CSV or xlsx."
                )
            inner = archive.read(names[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(_DAMAGED) from None
    if inner.startswith(b"PK\x03\x04"):
        raise InputError("it holds a workbook or another archive. Unpack it first.")
    return inner


def _parquet(content: bytes) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        capacity.check_cells(about.num_rows * about.num_columns)
        groups = (about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        capacity.check_bytes(sum(groups), "it unpacks to")
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError):
        raise InputError(_DAMAGED) from None
    return frame


def _workbook(content: bytes, part: Part) -> grid.Grid:
    try:
        return grid.sheet_grid(content, part.sheet, part.sheet_flag)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl raises whatever its zip and XML parsers do.
        raise InputError(f"it is not an xlsx workbook, or {_DAMAGED}") from None
