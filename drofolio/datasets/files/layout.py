"""Finding the table in a grid or a DataFrame: its dates, its header and its columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.dates import are_dates, read_date
from drofolio.datasets.files.grid import Grid

# The fields of a price download, with those that can serve as the price first.
PRICE_FIELDS = ("adjclose", "adjustedclose", "close")
FIELDS = (
    *PRICE_FIELDS,
    "open",
    "high",
    "low",
    "volume",
    "dividends",
    "stocksplits",
    "capitalgains",
)
ASSET_HEADERS = ("asset", "ticker", "symbol", "permno", "id", "isin", "security", "name")

_DATE_HEADERS = ("date", "dates", "datetime", "time", "timestamp", "period", "month", "caldt")
_NO_DATES = (
    "no column holds dates. Give one row for each period, with a date such as 2020-01-31 in one "
    "column or in the index."
)
_DECIMAL = re.compile(r"[-+(]?\d*[.,]\d+%?\)?")


@dataclass(frozen=True)
class Columns:
    """A table's cells, not yet parsed. `fields` is the second header row of a price download."""

    dates: pd.Series
    names: list[str]
    cells: Callable[[int], pd.Series]
    rows: np.ndarray
    form: str
    usual_mark: str | None = "point"
    fields: list[str] | None = None


def plain(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())


def grid_columns(grid: Grid, name: str) -> Columns:
    """The table in a grid, without the titles above it and the footers below."""
    filled = np.flatnonzero(grid.filled)
    if not len(filled):
        raise InputError("it is empty. Give a header row, then one row for each period.")
    spread = np.linspace(0, len(filled) - 1, 40).astype(int)
    sample = [grid.row(row) for row in np.unique(filled[spread])]
    width = max(map(len, sample))
    # Longer than six characters, since numbers that name assets can look like short dates.
    if sum(len(cell) > 6 and bool(read_date(cell)) for cell in sample[0][1:7]) == 6:
        raise InputError("its dates run along a row. Transpose it, to one row for each period.")
    at = _date_column([[row[j] if j < len(row) else "" for row in sample] for j in range(width)])

    dated = are_dates(grid.column(at, filled))
    # A date alone on its row, above the header, is a title.
    first = next((i for i in np.flatnonzero(dated) if _has_values(grid.row(filled[i]), at)), None)
    if first is None:
        raise InputError("it has dates but no values. Give a column for each asset.")
    while first and dated[first - 1]:
        first -= 1
    body = filled[first:][dated[first:]]
    above = [row for row in filled[:first] if _has_values(grid.row(row), at)]
    if not above:
        raise InputError("it has no header. Add a first row that names the columns.")
    header = grid.row(above[-1])
    if any(_DECIMAL.fullmatch(cell) for cell in header):
        raise _not_a_date(grid, above[-1], at)
    _check_undated(grid, filled[first:][~dated[first:]], body[-1], header, at, name)
    if len(body) > 1 and grid.lengths[body[-1]] < min(grid.lengths[body[:-1]].min(), len(header)):
        _check_last_row(grid, body[-1])

    width = int(max(grid.lengths[body].max(), len(header)))
    levels = [(grid.row(row) + [""] * width)[:width] for row in above[-2:]]
    used = _used_columns(grid, body, levels[-1], at)
    names, fields = _names_and_fields([[level[j] for j in used] for level in levels])
    if "" in names:
        raise InputError(
            f"column {used[names.index('')] + 1} has values but no name in row {above[-1] + 1}. "
            "Name it, or check that no row has too many cells."
        )
    return Columns(
        dates=grid.column(at, body),
        names=names,
        cells=lambda j: grid.column(used[j], body),
        rows=body + 1,
        form=grid.form,
        usual_mark=grid.usual_mark,
        fields=fields,
    )


def frame_columns(frame: pd.DataFrame, form: str) -> Columns:
    """The table in a DataFrame, whose dates are in its index or in a column."""
    if frame.empty:
        raise InputError("it is empty. Give one row for each period, and a column for each asset.")
    index = frame.index.to_frame(index=False)
    series = [column for _, column in (*index.items(), *frame.items())]
    headers = [[str(name or "")] * frame.columns.nlevels for name in frame.index.names]
    headers += [[*map(str, h)] if isinstance(h, tuple) else [str(h)] for h in frame.columns]
    spread = np.unique(np.linspace(0, len(frame) - 1, 20).astype(int))
    at = _date_column(
        [
            [headers[j][0], *map(str, column.iloc[spread])]
            if j < 50 or j == len(series) - 1
            else []
            for j, column in enumerate(series)
        ]
    )
    # An index level with no name that holds numbers only counts the rows.
    counters = [j for j in range(index.shape[1]) if series[j].dtype.kind in "iu"]
    used = [j for j in range(len(series)) if j != at and (j not in counters or headers[j][0])]
    if not used:
        raise InputError("it has dates but no values. Give a column for each asset.")
    levels = [list(level) for level in zip(*(headers[j] for j in used), strict=False)]
    names, fields = _names_and_fields(levels[-2:])
    rows = np.arange(1, len(frame) + 1)
    return Columns(series[at], names, lambda j: series[used[j]], rows, form, fields=fields)


def _date_column(samples: Sequence[Sequence[str]]) -> int:
    """The column that is headed as dates, or looks most like them. Numbers can look like dates."""
    ranks = []
    for j, cells in enumerate(samples):
        dates = [cell for cell in cells if cell[:1].isalnum() and read_date(cell)]
        if dates and len(dates) >= sum(map(bool, cells)) / 3:
            headed = any(plain(cell) in _DATE_HEADERS for cell in cells)
            fractions = any(_DECIMAL.fullmatch(cell) and cell[-2:] != ".0" for cell in dates)
            if headed or j == 0 or not fractions:
                distinctive = not re.fullmatch(r"\d{4,5}([.,]\d+)?", dates[0])
                ranks.append((len(dates) > 1, headed, distinctive, -j))
    if not ranks:
        raise InputError(_NO_DATES)
    return -max(ranks)[-1]


def _has_values(row: list[str], date_column: int) -> bool:
    return any(row[:date_column]) or any(row[date_column + 1 :])


def _check_undated(
    grid: Grid, rows: np.ndarray, last: int, header: list[str], at: int, name: str
) -> None:
    """Skip repeated headers, comments and footers. Any other row has a mistyped date."""
    skipped = []
    for row in rows:
        cells = grid.row(row)
        numbers = any(_DECIMAL.fullmatch(c) or c.isdigit() for c in cells[:at] + cells[at + 1 :])
        label = "".join(cells[at : at + 1])
        if numbers and (row < last or label[:1].isdigit()):
            raise _not_a_date(grid, row, at)
        if row < last and cells != header and _has_values(cells, at):
            raise InputError(f"row {row + 1} starts a second table. Keep one table in the file.")
        skipped.append(row + 1)
    if skipped:
        notice(f"{name}: skipped rows without a date: {checks.listing(skipped)}.")


def _check_last_row(grid: Grid, row: int) -> None:
    # Workbooks leave out empty cells at the end of a row; text files do not.
    if "xlsx" not in grid.form:
        raise InputError(
            f"row {row + 1}, the last, has too few cells, so the file may be cut off. Complete "
            "or remove it."
        )


def _not_a_date(grid: Grid, row: int, at: int) -> InputError:
    cell = "".join(grid.row(row)[at : at + 1])
    return InputError(f"{cell[:40]!r} in row {row + 1} is not a date. Write it like 2020-01-31.")


def _used_columns(grid: Grid, body: np.ndarray, header: list[str], at: int) -> list[int]:
    """All but the dates, empty columns, and the row numbers that pandas and R write first."""

    def used(j: int) -> bool:
        if header[j] and not header[j].startswith("Unnamed: "):
            return True
        cells = grid.column(j, body)
        return bool((cells != "").any() and not (j < at and cells.str.isdigit().all()))

    return [j for j in range(len(header)) if j != at and used(j)]


def _names_and_fields(levels: list[list[str]]) -> tuple[list[str], list[str] | None]:
    """Tell the tickers from the fields, if these are the two header rows of a price download."""
    for tickers, fields in (levels, levels[::-1]) if len(levels) == 2 else ():
        if plain(fields[0]) in FIELDS and tickers[0]:
            return _spread(tickers), _spread(fields)
    return levels[-1], None


def _spread(header: list[str]) -> list[str]:
    """Repeat each merged cell's text over the empty cells to its right."""
    return [str(cell) for cell in pd.Series([cell or None for cell in header]).ffill()]
