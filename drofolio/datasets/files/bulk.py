"""Large files and folders of plain numbers, parsed by pyarrow once a head shows the layout.

Anything unusual gives None, and the file is then read cell by cell, which can say what is wrong.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from io import BufferedReader
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import withheld
from drofolio.common.progress import report
from drofolio.common.threads import in_threads
from drofolio.datasets.dates import are_dates
from drofolio.datasets.files import capacity, french, grid, numbers
from drofolio.datasets.files.columns import Columns
from drofolio.datasets.files.frame_layout import frame_columns
from drofolio.datasets.files.layout import grid_columns
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary.fields import DATE_HEADERS, plain

SMALLEST = 2**21
_PIECE = 2**23
_HEAD_ROWS = 16
_THREADS = 2
_CELLS_AT_ONCE = 2**20


def read_bulk(path: Path, settings: DataSettings) -> tuple[Columns, str] | None:
    """The file's columns and its SHA-256."""
    with suppress(OSError, ValueError, KeyError, pa.ArrowException), path.open("rb", 0) as raw:
        file: BufferedReader = BufferedReader(raw, 2**20)
        if SMALLEST <= path.stat().st_size <= capacity.MOST_BYTES:
            return _parquet(file) if file.peek(4).startswith(b"PAR1") else _text(file, settings)
    return None


class Alike:
    """For the many small files of a folder, whose layout is found once for each first row."""

    def __init__(self, settings: DataSettings) -> None:
        self._settings = settings
        self._known: dict[bytes, tuple[Columns, tuple[Any, Any, Any]] | None] = {}

    def columns(self, content: bytes) -> Columns | None:
        from pyarrow import csv

        head = content[: 2**14].splitlines(keepends=True)[:_HEAD_ROWS]
        if len(head) < _HEAD_ROWS or not all(line.isascii() for line in head[1:]):
            return None
        if head[0] not in self._known:
            self._known[head[0]] = self._learnt(head)
        if (known := self._known[head[0]]) is None:
            return None
        (columns, options), above = known, int(known[0].rows[0]) - 1
        if above > 1 and head[above - 1][:1].isdigit():
            return None
        with suppress(ValueError, pa.ArrowException):
            body = memoryview(content.rstrip())[sum(map(len, head[:above])) :]
            table = csv.read_csv(pa.BufferReader(body), *options)
            values = _finite(table.remove_column(0))
            with suppress(pa.ArrowInvalid):
                days = table.column(0).cast(pa.date32()).to_numpy().astype("M8[s]")
                return _holding(columns, pd.Series(days, copy=False), values, above)
            dates = pd.Series(pd.arrays.ArrowStringArray(table.column(0)))
            if len(str(dates.iloc[-1])) > 4 and are_dates(dates).all():
                return _holding(columns, dates, values, above)
        return None

    def _learnt(self, head: list[bytes]) -> tuple[Columns, tuple[Any, Any, Any]] | None:
        settings = self._settings
        usual = settings.encoding in (None, "utf-8") and settings.decimal != "comma"
        if not usual or (known := _layout(head, settings)) is None:
            return None
        columns, delimiter = known
        # Further rows of a header may differ, so they must name no more than the one instrument.
        if delimiter == ";" or (columns.rows[0] > 2 and len(set(columns.names)) > 1):
            return None
        if sum(plain(name).rstrip("0123456789") in DATE_HEADERS for name in columns.names):
            return None
        return columns, _options(delimiter, len(columns.names), settings)


def _text(file: BufferedReader, settings: DataSettings) -> tuple[Columns, str] | None:
    head = list(islice(iter(lambda: file.readline(_PIECE), b""), _HEAD_ROWS))
    usual = settings.encoding in (None, "utf-8") and settings.decimal != "comma"
    if len(set(head[1:])) == 1 or not usual or (known := _layout(head, settings)) is None:
        return None
    columns, delimiter = known
    above, width = int(columns.rows[0]) - 1, len(columns.names)
    file.seek(0)
    digest = hashlib.sha256(file.read(sum(map(len, head[:above]))))
    values, dates = np.empty((0, width)), list[str]()
    for days, block in _blocks(file, digest, delimiter, width, settings):
        dates += days
        capacity.check_shape(len(dates), width)
        values.resize((len(dates), width), refcheck=False)  # In place, so never twice in memory.
        values[len(dates) - len(block) :] = block
    cells = pd.Series(dates, dtype="string[pyarrow]").str.strip()
    if not are_dates(cells).all() or (cells.str.len() == 4).any():  # Perhaps stacked tables.
        return None
    return _holding(columns, cells, values, above), digest.hexdigest()


def _parquet(file: BufferedReader) -> tuple[Columns, str] | None:
    digest, table = hashlib.file_digest(file, "sha256"), pq.ParquetFile(file)
    rows, schema = table.metadata.num_rows, table.schema_arrow
    capacity.check_shape(rows, len(schema))
    names = [field.name for field in schema if pa.types.is_floating(field.type)]
    others = [field.name for field in schema if not pa.types.is_floating(field.type)]
    if len(others) != 1 or not rows:
        return None
    columns = frame_columns(next(table.iter_batches(_HEAD_ROWS)).to_pandas(), "parquet")
    if columns.dates is None or columns.names != names:
        return None
    values, step = np.empty((rows, len(names))), max(_CELLS_AT_ONCE // rows, 1)
    for start in range(0, len(names), step):
        band = table.read(names[start : start + step], use_threads=False)
        values[:, start : start + step] = _finite(band)
    dates = table.read(others, use_threads=False).column(0).to_pandas()
    return _holding(columns, dates, values, 0), digest.hexdigest()


def _holding(head: Columns, dates: pd.Series, values: Floats, above: int) -> Columns:
    whole = replace(head, dates=dates, rows=above + 1 + np.arange(len(dates)), matrix=values)
    return replace(whole, cells=lambda j: pd.Series(values[:, j], copy=False))


def _layout(head: list[bytes], settings: DataSettings) -> tuple[Columns, str] | None:
    """The head's columns and its delimiter, if each of its rows is a date and then numbers."""
    content = b"".join(head)
    if (
        b"\0" in content
        or content.count(b"\r") > len(head)
        or french.is_french(grid.lines_of(content, "utf-8"))
    ):
        return None
    with suppress(InputError):
        cells = grid.text_grid(content, "utf-8")
        with withheld() as notices:
            columns = grid_columns(cells, "")
        body, width = columns.rows - 1, len(columns.names)
        whole = (
            np.array_equal(body, np.arange(body[0], len(head)))
            and (cells.lengths[body] == width + 1).all()
        )
        if (
            notices
            or not whole
            or columns.dates is None
            or not columns.dates.equals(cells.column(0, body))
        ):
            return None
        some = (columns.cells(j) for j in range(min(width, 50)))
        if (settings.decimal or numbers.decimal_mark(some, cells.usual_mark)) == "point":
            return columns, cells.delimiter
    return None


def _blocks(
    file: BufferedReader, digest: Any, delimiter: str, width: int, settings: DataSettings
) -> Iterator[tuple[list[str], Floats]]:
    """The dates and numbers of each piece of the file, which also goes into `digest`."""
    from pyarrow import csv

    options = _options(delimiter, width, settings)

    def parse(piece: bytes) -> tuple[list[str], Floats]:
        table = csv.read_csv(pa.BufferReader(piece), *options)
        return table.column(0).to_pylist(), _finite(table.remove_column(0))

    def pieces() -> Iterator[bytes]:
        # A piece of mostly empty cells would be far larger as numbers than as text.
        while piece := b"".join(islice(file, max(_CELLS_AT_ONCE // width, 1))):
            digest.update(piece)
            report(file.tell() >> 20, os.fstat(file.fileno()).st_size >> 20, "MB")
            yield piece

    return in_threads(parse, pieces(), _THREADS)


def _options(delimiter: str, width: int, settings: DataSettings) -> tuple[Any, Any, Any]:
    from pyarrow import csv

    names = [str(j) for j in range(width + 1)]
    missing = [case(word) for word in numbers.MISSING for case in (str.lower, str.upper, str.title)]
    return (
        csv.ReadOptions(column_names=names, block_size=4 * _PIECE, use_threads=False),
        csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.float64()) | {"0": pa.string()},
            null_values=[*dict.fromkeys(missing), *settings.na_values],
        ),
    )


def _finite(table: pa.Table) -> Floats:
    values: Floats = table.combine_chunks().to_batches()[0].to_tensor(null_to_nan=True).to_numpy()
    if np.isinf(values).any():
        raise ValueError("The slow path names the cell.")
    return values
