"""Series side by side, each with a column of dates of its own, as terminals export them."""

import re

import numpy as np

from drofolio.common.arrays import Indices
from drofolio.datasets.dates import looks_dated, read_date
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.layout import sample_columns
from drofolio.datasets.vocabulary import fields


def side_by_side(grid: Grid) -> list[Grid]:
    """A grid for each column of dates and the columns after it. Empty unless there are several."""
    filled = np.flatnonzero(grid.filled)
    sample = sample_columns(grid, filled) if len(filled) else []
    top = [grid.row(row) for row in filled[:12]]
    starts = [j for j, cells in enumerate(sample) if _holds_dates(cells, top, j)]
    if starts:  # Excel's day numbers need no header if they keep near the first dates.
        starts = [
            j for j, cells in enumerate(sample) if j in starts or _in_step(cells, sample[starts[0]])
        ]
    elif len(sample) > 3:
        starts = [j for j, cells in enumerate(sample) if _in_step(cells, sample[0])]
    named = {fields.plain(cell) for row in top for cell in row[1:] if cell[:1].isalpha()}
    # A long table has other dates beside its own, such as that of a listing.
    if (
        len(starts) < 2
        or starts[0] > 1
        or np.diff(starts).min() < 2
        or named & {*fields.ASSET_HEADERS}
    ):
        return []
    stops = [*starts[1:], len(sample)]
    if stops[-1] - starts[-1] < 2:
        return []
    return [_cut(grid, filled, start, stop) for start, stop in zip(starts, stops, strict=True)]


def _holds_dates(cells: list[str], top: list[list[str]], j: int) -> bool:
    dates = [cell for cell in cells if cell[:1].isalnum() and looks_dated(cell)]
    if not dates or len(dates) < sum(map(bool, cells)) / 2:
        return False
    if not all(cell.replace(".", "", 1).replace(",", "", 1).isdigit() for cell in dates):
        return True
    if any(re.fullmatch(r"\d{4}[.,](1[3-9]|[2-9]\d)\d*", cell) for cell in dates):
        return False  # Fractions of a year, which only restate a calendar.
    headers = (fields.plain(row[j]).rstrip("0123456789") for row in top if j < len(row))
    return any(header in fields.DATE_HEADERS for header in headers)


def _in_step(cells: list[str], dates: list[str]) -> bool:
    pairs = [
        (read_date(a), read_date(b))
        for a, b in zip(cells, dates, strict=True)
        if a.isdigit() and len(a) in (5, 8)
    ]
    days = np.array([(a.as_date(), b.as_date()) for a, b in pairs if a and b], "M8[D]").reshape(
        -1, 2
    )
    steps = np.sign(np.diff(days[:, 0]).astype(int))
    many = len(days) > max(len(cells) / 2, 4)
    return (
        many
        and abs(steps.sum()) == len(steps)
        and bool(np.abs(np.diff(days).astype(int)).max() <= 100)
    )


def _cut(grid: Grid, filled: Indices, start: int, stop: int) -> Grid:
    width = stop - start
    columns = [grid.column(j, np.arange(filled[-1] + 1)).tolist() for j in range(start, stop)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    for row in rows:
        if looks_dated(row[0]):
            break
        # The series' name stands above its dates, where it would be taken for a title.
        if row[0] and not any(row[1:]) and fields.plain(row[0]) not in fields.DATE_HEADERS:
            row[:] = ["", row[0], *[""] * (width - 2)]
    return Grid(rows, f"{grid.form}, dates for each series", grid.usual_mark)
