"""A sheet of an xlsx, xlsb, xls or ods workbook as a grid."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import capacity
from drofolio.datasets.files.containers import DAMAGED
from drofolio.datasets.files.grid import Grid

MARKS = (b"PK", b"\xd0\xcf\x11\xe0")

_FILLED_CELL = re.compile(rb'<c (?:[^>]* )?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>(?!</c>)')
_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"')
_ODS_ROW = re.compile(rb'<table:table-row\b(?:[^>]*number-rows-repeated="(\d+)")?')
_ODS_CELL = re.compile(rb'<table:table-cell\b(?:[^>]*number-columns-repeated="(\d+)")?')
_PIECE, _LONG_SHEET = 2**23, 2**25
# The reader keeps 32 bytes for every cell of the rectangle around the filled ones.
_COST_OF_A_CELL = 4


def sheet_grid(content: bytes, sheet: str | None, dated: bool = True) -> Grid:
    """The sheet named, or the only one with dates, or unless `dated` with any table."""
    import python_calamine as calamine

    try:
        _check_extent(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        worksheet = calamine.SheetTypeEnum.WorkSheet
        titles = [about.name for about in book.sheets_metadata if about.typ == worksheet]
        if sheet is None:
            holds = _has_dates if dated else _has_table
            found = [t for t in titles if len(titles) > 1 and holds(_rows(book, t))]
            if len(found) > 1:
                raise InputError(
                    f"sheets {checks.listing(found, 12)} all hold data. Choose one with "
                    f"{' or '.join(audit.option('sheet', title) for title in found[:6])}."
                )
            sheet = (found or titles)[0]
        sheet = sheet if sheet in titles else checks.choice("sheet", sheet, titles)
        return Grid(_rows(book, sheet), f"workbook sheet {sheet!r}", "point")
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except calamine.PasswordError:
        raise InputError("it is protected by a password. Save a copy without one.") from None
    except BaseException:  # A panic in the reader is no Exception.
        raise InputError(f"it is not a workbook, or {DAMAGED}") from None


def _rows(book: Any, title: str) -> Iterator[list[str]]:
    sheet = book.get_sheet_by_name(title)
    for row in sheet.iter_rows() if sheet.height else ():
        yield [str(cell).removesuffix(".0") if type(cell) is float else str(cell) for cell in row]


def _has_dates(rows: Iterator[list[str]]) -> bool:
    return sum(any(map(read_date, row[:20])) for row in islice(rows, 100) if len(row) > 1) > 1


def _has_table(rows: Iterator[list[str]]) -> bool:
    filled = [list(filter(None, row)) for row in islice(rows, 100)]
    return any(len(row) > 1 and any(c.lstrip("-")[:1].isdigit() for c in row) for row in filled)


def _check_extent(content: bytes) -> None:
    """Refuse a sheet beyond the limit before the reader makes room for every cell of it."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        capacity.check_archive(archive)
        for name in archive.namelist():
            is_xlsx = re.fullmatch(r"xl/worksheets/[^/]*\.xml", name)
            if is_xlsx or name == "content.xml":
                with archive.open(name) as stream:
                    for rows, columns in (_xlsx_extents if is_xlsx else _ods_extents)(stream):
                        _check_corner(rows, columns)


def _check_corner(rows: int, columns: int) -> None:
    if rows * columns * _COST_OF_A_CELL > capacity.MOST_CELLS:
        raise InputError(
            f"its cells reach row {rows:,} and column {columns:,}, beyond the limit for a "
            "workbook. Clear any stray value, or save it as CSV."
        )


def _xlsx_extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """Yield the last filled row and column so far, after each piece of a sheet."""
    rows, columns, rest, declared = 0, 1, b"", None
    while piece := stream.read(_PIECE):
        whole, _, rest = (rest + piece).rpartition(b"</row>")
        declared = declared or _DIMENSION.search(whole[:4096])
        # Small sheets often declare far more than they hold, but a very long one is believed.
        if declared and stream.tell() > _LONG_SHEET:
            yield int(declared[2]), _column_number(declared[1])
        found = _FILLED_CELL.findall(whole)
        rows = max(rows, *(int(row) for _, row in found), 0)
        columns = max(columns, *map(_column_number, {letters for letters, _ in found}), 1)
        yield rows, columns
        capacity.check_shape(1, rest.count(b"<c"))


def _ods_extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The same for OpenDocument, in which a row or a cell may stand for many copies of itself."""
    rows, columns, rest = 0, 1, b""
    while piece := stream.read(_PIECE):
        *whole, rest = (rest + piece).split(b"</table:table-row>")
        for row in whole:
            rows = 0 if b"<table:table " in row else rows
            rows += sum(int(n or 1) for n in _ODS_ROW.findall(row))
            if (end := row.rfind(b"office:value-type")) >= 0:
                cells = _ODS_CELL.findall(row[: row.find(b">", end) + 1])
                yield rows, (columns := max(columns, sum(int(n or 1) for n in cells)))


def _column_number(letters: bytes) -> int:
    return int(sum((code - 64) * 26**i for i, code in enumerate(reversed(letters))))
