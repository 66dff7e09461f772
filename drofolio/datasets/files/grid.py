"""A text file or a worksheet as a grid of strings, before anything is known of its layout."""

import codecs
import csv
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import capacity

# In order of preference: a comma may also be a decimal mark, or part of a date.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Grid:
    """Rows of any length, kept in Arrow since Python strings would take six times the memory.

    `usual_mark` is the decimal mark that the format implies, if it implies one.
    """

    def __init__(self, rows: Iterable[Sequence[str]], form: str, usual_mark: str | None) -> None:
        self.form, self.usual_mark = form, usual_mark
        chunks, cells = [pa.array([], pa.large_string())], 0
        lengths: list[int] = []
        remaining = iter(rows)
        while batch := list(islice(remaining, 256)):
            lengths += map(len, batch)
            chunks.append(pa.array(batch, pa.list_(pa.large_string())).flatten())
            capacity.check_cells(cells := cells + len(chunks[-1]))
        self._cells = pc.utf8_trim_whitespace(pa.concat_arrays(chunks))
        self.lengths = np.array(lengths, dtype=np.int64)
        self._starts = np.r_[0, self.lengths.cumsum()]
        filled = np.r_[np.asarray(pc.not_equal(self._cells, ""), dtype=bool), False]
        self.filled = np.logical_or.reduceat(filled, self._starts[:-1]) & (self.lengths > 0)

    def row(self, index: int | np.integer) -> list[str]:
        """The cells of one row."""
        cells: list[str] = self._cells[self._starts[index] : self._starts[index + 1]].to_pylist()
        return cells

    def column(self, index: int, rows: np.ndarray) -> pd.Series:
        """One cell of each of `rows`, which is empty where a row is too short."""
        places = pa.array(self._starts[rows] + index, mask=self.lengths[rows] <= index)
        return pd.Series(pd.arrays.ArrowStringArray(self._cells.take(places).fill_null("")))


def encoding_of(content: bytes, name: str) -> str:
    """The encoding that a mark states, or UTF-8 if it fits, or else a guess with a notice."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:1000]:
        sample = content[:100_000]
    elif content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    else:
        unusual = (line for line in io.BytesIO(content) if not line.isascii())
        sample = b"".join(islice(unusual, 200))

    from charset_normalizer import from_bytes

    matches = from_bytes(sample)
    # A few accents fit many code pages, of which Western Windows is by far the likeliest.
    western = not matches or any("cp1252" in match.could_be_from_charset for match in matches)
    if western and b"\0" not in sample and _decodes(content, "cp1252"):
        encoding = "cp1252"
    elif best := matches.best():
        encoding = best.encoding
    else:
        raise InputError("it is not text. Give a CSV, TSV, xlsx or parquet file.")
    notice(f"{name}: read as {encoding}. If names look wrong, pass --encoding.")
    return encoding


def lines_of(content: bytes, encoding: str) -> Iterator[str]:
    """Decode line by line, whatever the line ends."""
    try:
        for line in io.TextIOWrapper(io.BytesIO(content), encoding, newline=""):
            yield line.lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"it is not valid {encoding}. Pass its --encoding.") from None


def text_grid(content: bytes, encoding: str, dated: bool = True) -> Grid:
    """Split delimited text by the delimiter that leaves the most dates whole, or rows split."""
    head = list(islice(lines_of(content, encoding), 100))

    def dates_left_whole(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _split(head, delimiter) if len(row) > 1]
        return sum(dated and any(map(read_date, row[:20] + row[-1:])) for row in rows), len(rows)

    delimiter = max(_DELIMITERS, key=dates_left_whole)
    capacity.check_cells(content.count(delimiter.encode()))
    form = f"{encoding} text with {_DELIMITERS[delimiter]}"
    rows = _split(lines_of(content, encoding), delimiter)
    return Grid(rows, form, "point" if delimiter == "," else None)


def sheet_grid(content: bytes, sheet: str | None, flag: str) -> Grid:
    """One sheet of an xlsx workbook. `flag` is the option that chooses it."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # About styles, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {each.title: each for each in book.worksheets}
        for each in sheets.values():
            each.reset_dimensions()  # Writers often state them wrongly.
        if sheet is None:
            dated = [title for title, each in sheets.items() if _has_dates(each)] or [*sheets][:1]
            if len(dated) > 1:
                raise InputError(f"sheets {checks.listing(dated)} all hold data. Pass {flag}.")
            sheet = dated[0]
        sheet = sheet if sheet in sheets else checks.choice("sheet", sheet, sheets)
        return Grid(_sheet_rows(sheets[sheet]), f"xlsx sheet {sheet!r}", "point")


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise InputError(
            f"a cell near row {reader.line_num} never ends. Close its quotation mark."
        ) from None


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    for row in sheet.iter_rows(values_only=True):
        yield ["" if cell is None else str(cell) for cell in row]


def _has_dates(sheet: Any) -> bool:
    rows = islice(_sheet_rows(sheet), 100)
    return sum(any(map(read_date, row[:20])) for row in rows if len(row) > 1) > 1


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
