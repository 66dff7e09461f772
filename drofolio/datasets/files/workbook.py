"""A sheet of an xlsx, xlsb, xls or ods workbook as a grid."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import capacity
from drofolio.datasets.files.containers import DAMAGED
from drofolio.datasets.files.grid import Grid

MARKS = (b"PK", b"\xd0\xcf\x11\xe0")

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>(?!</c>)')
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
    """Refuse a stray value in a far corner before the reader makes room for all between."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        capacity.check_archive(archive)
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                rows, letters = 0, {b"A"}
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    rows = max(rows, int(cell[2]))
                    letters.add(cell[1])
                last = max(letters, key=lambda column: (len(column), column))
                columns = sum((code - 64) * 26**i for i, code in enumerate(reversed(last)))
                if rows * columns * _COST_OF_A_CELL > capacity.MOST_CELLS:
                    raise InputError(
                        f"its cells reach row {rows:,} and column {last.decode()}, beyond the "
                        "limit for a workbook. Clear any stray value, or save it as CSV."
                    )
