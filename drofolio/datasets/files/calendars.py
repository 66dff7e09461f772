"""Tables whose cells are dates: a list of them, and the spans in which assets are members."""

from typing import NamedTuple

import numpy as np

from drofolio.common.arrays import Indices
from drofolio.common.errors import InputError
from drofolio.datasets.dates import are_dates, parse_dates
from drofolio.datasets.files import numbers
from drofolio.datasets.files.fields import ASSET_HEADERS, plain
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.layout import date_column, sample_columns
from drofolio.datasets.periods import Days

EARLIEST, LATEST = np.datetime64("1600-01-01"), np.datetime64("9999-12-31")

_STARTS = ("start", "startdate", "from", "begin", "added", "dateadded", "mbrstartdt")
_ENDS = ("end", "enddate", "ending", "to", "thru", "until", "removed", "dateremoved", "mbrenddt")
_OPEN = (*numbers.MISSING, "nat", "present", "9999-12-31", "99991231")


class Spans(NamedTuple):
    """One row for each stay of an asset."""

    names: list[str]
    starts: Days
    ends: Days


def read_dates(grid: Grid, order: str | None) -> Days:
    """The dates in a column, which may have a header."""
    filled = np.flatnonzero(grid.filled)
    if not len(filled) or (at := date_column(sample_columns(grid, filled))) is None:
        raise InputError("it has no dates. Give one on each row, such as 2020-01-31.")
    rows = filled[int(are_dates(grid.column(at, filled)).argmax()) :]
    return np.unique(parse_dates(grid.column(at, rows), rows + 1, order)[0])


def read_spans(grid: Grid, order: str | None) -> Spans | None:
    """Rows of asset, start and end, if that is what the grid holds. A blank end is open."""
    filled = np.flatnonzero(grid.filled)
    for place, row in enumerate(filled[:12]):
        headers = [plain(cell) for cell in grid.row(row)]
        name, start, end = (
            next((headers.index(word) for word in words if word in headers), None)
            for words in (ASSET_HEADERS, _STARTS, _ENDS)
        )
        if start is None or (name is None and end is None):
            continue
        rows = filled[place + 1 :]
        spans = Spans(
            list(grid.column(name or 0, rows)),
            _days(grid, start, rows, order, EARLIEST),
            _days(grid, len(headers) if end is None else end, rows, order, LATEST),
        )
        if (backwards := spans.ends < spans.starts).any():
            raise InputError(
                f"row {rows[backwards.argmax()] + 1} ends before it starts. Correct it."
            )
        return spans
    return None


def _days(grid: Grid, at: int, rows: Indices, order: str | None, blank: np.datetime64) -> Days:
    cells, days = grid.column(at, rows), np.full(len(rows), blank)
    if (dated := ~cells.str.lower().isin(_OPEN).to_numpy(dtype=bool)).any():
        days[dated] = parse_dates(cells[dated], rows[dated] + 1, order)[0]
    return days
