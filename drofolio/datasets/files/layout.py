"""Finding the table in a grid: its dates, its header and its columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.dates import are_dates, looks_dated, read_date
from drofolio.datasets.files import stacked
from drofolio.datasets.files.columns import Columns
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.headers import read_header
from drofolio.datasets.vocabulary.fields import ASSET_HEADERS, DATE_HEADERS, plain

NO_VALUES = "it has dates but no values. Give a column for each asset."

_DECIMAL = re.compile(r"[-+(]?\d*[.,]\d+%?\)?")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[a-z]{2,4})*", re.IGNORECASE)


def grid_columns(grid: Grid, name: str, table: str | None = None) -> Columns:
    """The table in a grid, without the titles above it and the footers below."""
    filled = np.flatnonzero(grid.filled)
    if not len(filled):
        raise InputError("it is empty. Give a header row, then one row for each period.")
    sample = sample_columns(grid, filled)
    if turned := _transposed(grid, filled):
        return grid_columns(turned, name, table)
    if (at := date_column(sample)) is None:
        return _undated(grid, filled)

    dated = are_dates(grid.column(at, filled))
    # A date alone on its row, above the header, is a title.
    first = next((i for i in np.flatnonzero(dated) if _has_values(grid.row(filled[i]), at)), None)
    if first is None:
        raise InputError(NO_VALUES)
    while first and dated[first - 1]:
        first -= 1
    blocks = stacked.blocks(grid, filled, dated, int(first), at)
    place = stacked.choose([block.title for block in blocks], table)
    block = blocks[place]
    if not any(_has_values(grid.row(row), at) for row in block.above):
        block = replace(block, above=blocks[0].above)
    columns = _dated(grid, block, at, name)
    if len(blocks) == 1:
        return columns
    which = f"table {place + 1} of {len(blocks)}"
    if table is None:
        notice(f"{name}: took {which}. --table takes another.")
    units = "other" if stacked.OTHER_FIGURES.search(block.title) else columns.units
    return replace(columns, form=f"{columns.form}, {which}", units=units)


def dates_across(grid: Grid, filled: Indices) -> int | None:
    """The place among the `filled` rows of a header that is mostly dates, if there is one."""
    for place, row in enumerate(filled[:12]):
        first, *cells = grid.row(row)[:40]
        # Numbers that name assets can look like short dates, and so can prices.
        dates = [
            c for c in cells if len(c) > 6 and read_date(c) and (len(c) == 8 or not _is_number(c))
        ]
        if len(set(dates)) > max(1, sum(map(bool, cells)) / 2) and not looks_dated(first):
            below = [
                cell for other in filled[place + 1 : place + 3] for cell in grid.row(other)[1:40]
            ]
            return place if sum(map(_is_number, below)) >= len(dates) / 2 else None
    return None


def _transposed(grid: Grid, filled: Indices) -> Grid | None:
    """Dates that run along a row, with a row for each series."""
    if (top := dates_across(grid, filled)) is None:
        return None
    header, *rows = (grid.row(row) for row in filled[top:])
    rows = [row + [""] * len(header) for row in rows if any(row[1:])]
    dated = [j for j, cell in enumerate(header) if looks_dated(cell)]
    words = range(dated[0])
    names = next((j for j in words if plain(header[j]) in ASSET_HEADERS[:8]), 0)
    turned = [["date", *(row[names] for row in rows)]]
    turned += [[header[j], *(row[j] for row in rows)] for j in dated]
    return Grid(turned, f"{grid.form}, dates along a row", grid.usual_mark)


def sample_columns(grid: Grid, filled: Indices) -> list[list[str]]:
    """Some cells of each column, from the first row to the last."""
    spread = np.linspace(0, len(filled) - 1, 40).astype(int)
    rows = [grid.row(row) for row in np.union1d(filled[spread], filled[:8])]
    return [[row[j] if j < len(row) else "" for row in rows] for j in range(max(map(len, rows)))]


def date_column(samples: Sequence[Sequence[str]]) -> int | None:
    """The column that is headed as dates, or looks most like them. Numbers can look like dates."""
    ranks = []
    for j, cells in enumerate(samples):
        dates = [cell for cell in cells if cell[:1].isalnum() and looks_dated(cell)]
        if dates and len(dates) >= sum(map(bool, cells)) / 3:
            headed = any(plain(cell) in DATE_HEADERS for cell in cells if not _is_number(cell))
            # A price or a volume, unless its place or its header says otherwise.
            doubtful = any(re.fullmatch(r"\d+[.,](?!0$)\d+|\d{9,}(\.0)?", cell) for cell in dates)
            if headed or j == 0 or not doubtful:
                distinctive = not (doubtful or re.fullmatch(r"\d{4,5}([.,]\d+)?", dates[0]))
                ranks.append((len(dates) > 1, headed, distinctive, -j))
    return -max(ranks)[-1] if ranks else None


def _dated(grid: Grid, block: stacked.Block, at: int, name: str) -> Columns:
    body = block.rows[block.dated]
    above = [row for row in block.above if _has_values(grid.row(row), at)]
    skipped = []
    while above and any(map(_DECIMAL.fullmatch, grid.row(above[-1]))):
        # Today's price so far, or a row such as "Weight". Anything else has a mistyped date.
        label = grid.cell(above[-1], at)
        if len(above) == 1 or not (_CLOCK.fullmatch(label) or re.fullmatch(r"\D+", label)):
            raise _not_a_date(grid, above[-1], at)
        skipped.append(above.pop() + 1)
    levels = [grid.row(row) for row in above[-12:]] or [_header_of_bars(grid, body, at)]
    if not above:
        notice(f"{name}: it has no header, and was read as open, high, low and close.")
    skipped += _footers(grid, block.rows[~block.dated], body[-1], at)
    if skipped:
        notice(f"{name}: skipped rows without a date: {checks.listing(skipped)}.")

    if _lacks_first_name(grid, body, levels[-1], at):
        levels[-1].insert(0, "")
    usual = min(grid.lengths[body[:-1]].min(initial=len(levels[-1])), len(levels[-1]))
    if len(body) > 1 and grid.lengths[body[-1]] < usual:
        raise InputError(
            f"row {body[-1] + 1}, the last, has too few cells, so the file may be cut off. "
            "Complete or remove it."
        )
    return _columns(grid, body, levels, at)


def _header_of_bars(grid: Grid, body: Indices, at: int) -> list[str]:
    """Trading programs write a date, perhaps a time, and then open, high, low, close and volume."""
    rows = [grid.row(row) for row in body[:200]]
    start = at + 1 + bool(_CLOCK.fullmatch(grid.cell(body[0], at + 1)))
    with suppress(ValueError):
        first, high, low, last = np.array([row[start : start + 4] for row in rows], float).T
        inside = (low <= np.minimum(first, last)) & (np.maximum(first, last) <= high)
        # Exchanges that count in Unix time do not agree on the order.
        unix = len(rows[0][at]) > 8 and rows[0][at].isdigit()
        if len(rows) >= 10 and not unix and inside.all() and 0 < (first < last).mean() < 1:
            more = ["Volume", *(f"Volume {n}" for n in range(2, len(rows[0])))]
            header = ["Symbol"] * at + ["Date"] + ["Time"] * (start - at - 1)
            return [*header, "Open", "High", "Low", "Close", *more][: len(rows[0])]
    raise InputError(
        f"it has no header. Add a first row that names the columns, or add "
        f"{audit.option('header', 0)}, and name each column as in "
        f"{audit.option('rename.#2', 'SPY')}."
    )


def _undated(grid: Grid, filled: Indices) -> Columns:
    """A header, and then rows of numbers."""
    numeric = (any(map(_is_number, grid.row(row))) for row in filled)
    first = next((place for place, found in enumerate(numeric) if found), None)
    if not first:  # Then nothing here is a table, and the lack of dates is the first thing to say.
        return Columns(None, [], lambda j: grid.column(j, filled), filled + 1, grid.form)
    body, header = filled[first:], grid.row(filled[first - 1])
    if _lacks_first_name(grid, body, header, 0):
        header.insert(0, "")
    return _columns(grid, body, [header], None)


def _columns(grid: Grid, body: Indices, levels: list[list[str]], at: int | None) -> Columns:
    width = int(max(grid.lengths[body].max(), len(levels[-1])))
    levels = [(level + [""] * width)[:width] for level in levels]
    used = _used_columns(grid, body, levels[-1], at)
    if not used:
        raise InputError(NO_VALUES)
    labels = ["" if at is None else level[at] for level in levels]
    header = read_header([[level[j] for j in used] for level in levels], labels)
    if "" in header.names:
        place = f"#{used[header.names.index('')] + 1}"
        raise InputError(
            f"column {place[1:]} has values but no name. Check that no row has too many cells. "
            f"Name it with {audit.option(f'rename.{place}', 'NAME')}, or leave it out with "
            f"{audit.option('ignore', place)}."
        )
    return Columns(
        dates=None if at is None else grid.column(at, body),
        names=header.names,
        cells=lru_cache(32)(lambda j: grid.column(used[j], body)),  # Each recogniser asks.
        rows=body + 1,
        form=grid.form,
        usual_mark=grid.usual_mark,
        fields=header.fields,
        units=header.units,
    )


def _is_number(cell: str) -> bool:
    return bool(_DECIMAL.fullmatch(cell) or cell.lstrip("-").isdigit())


def _has_values(row: list[str], date_column: int) -> bool:
    return any(row[:date_column]) or any(row[date_column + 1 :])


def _lacks_first_name(grid: Grid, body: Indices, header: list[str], at: int) -> bool:
    """R writes no header above its row names, so each name stands one column to the left."""
    longer = (grid.lengths[body] == len(header) + 1).all()
    headed = plain("".join(header[at : at + 1])) in ("", *DATE_HEADERS)
    return bool(longer and not headed and (grid.column(len(header), body) != "").any())


def _footers(grid: Grid, rows: Indices, last: int, at: int) -> list[int]:
    """The numbers of repeated headers, comments and footers. Any other row has a mistyped date."""
    for row in rows:
        cells = grid.row(row)
        numbers = any(map(_is_number, cells[:at] + cells[at + 1 :]))
        if numbers and (row < last or grid.cell(row, at)[:1].isdigit()):
            raise _not_a_date(grid, row, at)
    return [int(row) + 1 for row in rows]


def _not_a_date(grid: Grid, row: int, at: int) -> InputError:
    cell = grid.cell(row, at)
    return InputError(f"{cell[:40]!r} in row {row + 1} is not a date. Write it like 2020-01-31.")


def _used_columns(grid: Grid, body: Indices, header: list[str], at: int | None) -> list[int]:
    """All but the dates, empty columns, and the row numbers that pandas and R write first."""

    def used(j: int) -> bool:
        if header[j] and not header[j].startswith("Unnamed: "):
            return True
        cells = grid.column(j, body)
        leads = j < (1 if at is None else at)
        return bool((cells != "").any() and not (leads and cells.str.isdigit().all()))

    return [j for j in range(len(header)) if j != at and used(j)]
