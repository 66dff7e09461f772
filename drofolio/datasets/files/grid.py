"""A text file as a grid of strings, before anything is known of its layout."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.dates import looks_dated
from drofolio.datasets.files import capacity
from drofolio.datasets.vocabulary import fields

# In order of preference: a comma may also be a decimal mark, or part of a date.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_ASIAN_AND_CYRILLIC = ("cp932", "gb18030", "cp950", "cp949", "cp1251")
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

    def __init__(
        self, rows: Iterable[Sequence[str]], form: str, usual_mark: str | None, delimiter: str = ""
    ) -> None:
        self.form, self.usual_mark, self.delimiter = form, usual_mark, delimiter
        chunks, cells = [pa.array([], pa.large_string())], 0
        lengths: list[int] = []
        remaining = iter(rows)
        while batch := list(islice(remaining, 256)):
            lengths += map(len, batch)
            chunks.append(pa.array(batch, pa.list_(pa.large_string())).flatten())
            capacity.check_shape(1, max(lengths[-len(batch) :]))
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

    def rows(self) -> list[list[str]]:
        """All the cells, row by row."""
        cells = self._cells.to_pylist()
        return [cells[start:stop] for start, stop in pairwise(self._starts.tolist())]

    def cell(self, row: int | np.integer, index: int) -> str:
        """One cell, which is empty where the row is too short."""
        return str(self._cells[self._starts[row] + index]) if index < self.lengths[row] else ""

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

    # Too few characters for statistics may still spell a header that we know.
    for encoding in _ASIAN_AND_CYRILLIC if b"\0" not in sample else ():
        if fields.knows_a_word(sample.decode(encoding, "ignore")) and _decodes(content, encoding):
            notice(f"{name}: read as {encoding}. If names look wrong, pass --encoding.")
            return encoding

    from charset_normalizer import from_bytes

    matches = from_bytes(sample)
    # A few accents fit many code pages, of which Western Windows is by far the likeliest.
    western = not matches or any("cp1252" in match.could_be_from_charset for match in matches)
    if western and b"\0" not in sample and _decodes(content, "cp1252"):
        encoding = "cp1252"
    elif best := matches.best():
        encoding = best.encoding
    else:
        raise InputError(
            "it is not text. Give a CSV, a workbook, or a parquet, feather or Stata file."
        )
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
    capacity.check_shape(1, max((line.count(d) for line in head for d in "\t;|,"), default=0))

    def dates_left_whole(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in _split(head, delimiter) if len(row) > 1]
        except InputError:  # To the wrong delimiter, a wide row is one endless cell.
            return 0, 0
        if delimiter == " ":  # Prose splits at spaces too.
            rows = [row for row in rows if row[-1][-1:].isdigit() or row[-1] in ("", "NA")]
        return sum(dated and any(map(looks_dated, row[:20] + row[-1:])) for row in rows), len(rows)

    scores = {delimiter: dates_left_whole(delimiter) for delimiter in _DELIMITERS}
    dates, rows_split = scores.pop(" ")
    delimiter = max(scores, key=scores.__getitem__)
    # Spaces come last, since names, titles and dates hold them too.
    if (dates > max(2 * scores[delimiter][0], len(head) / 2)) or rows_split > 2 * scores[delimiter][
        1
    ]:
        delimiter = " "
    else:
        capacity.check_cells(content.count(delimiter.encode()))
    form = f"{encoding} text with {_DELIMITERS[delimiter]}"
    rows = _split(lines_of(content, encoding), delimiter)
    return Grid(rows, form, "point" if delimiter == "," else None, delimiter)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """A DataFrame's cells as text under its header, with its index first unless it counts rows."""
    counts = frame.index.dtype.kind in "iu" and frame.index.name is None
    whole = frame if counts else frame.reset_index(allow_duplicates=True)
    cells = whole.astype(object).where(whole.notna(), "").map(_as_text).to_numpy().tolist()
    return Grid([[str(name) for name in whole.columns], *cells], "DataFrame", "point")


def _as_text(cell: object) -> str:
    return str(cell.tolist() if isinstance(cell, np.ndarray) else cell)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise InputError(
            f"a cell near row {reader.line_num} never ends. Close its quotation mark."
        ) from None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
