"""Several tables in one grid, one under the other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Flags, Indices
from drofolio.common.errors import InputError
from drofolio.datasets.dates import read_date
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.vocabulary import fields

OTHER_FIGURES = re.compile(r"number of|firm size|market cap|sum of|average of", re.IGNORECASE)

_NUMBER = re.compile(r"[-+(]?[\d.,]*\d%?\)?")


@dataclass(frozen=True)
class Block:
    """One table: the rows above its first date, and all its rows from that one on."""

    title: str
    above: Indices
    rows: Indices
    dated: Flags


def blocks(grid: Grid, filled: Indices, dated: Flags, first: int, at: int) -> list[Block]:
    """Split the `filled` rows wherever another table starts. `first` is the first row of data."""
    found, top, start = [], 0, first
    places = np.flatnonzero(dated[first:]) + first
    # A table can start only after an undated or an empty row, or where dates change their form.
    lengths = grid.column(at, filled[places]).str.len().to_numpy()
    breaks = (np.diff(filled[places]) > 1) | ((lengths[1:] == 4) != (lengths[:-1] == 4))
    for last, following in zip(places[:-1][breaks], places[1:][breaks], strict=True):
        header = grid.row(filled[start - 1]) if start else []
        between = [grid.row(row) for row in filled[last + 1 : following]]
        if _starts_table(grid, header, between, filled[[start, last, following]], at):
            found.append(_block(grid, filled, dated, top, start, last + 1))
            top, start = last + 1, following
    return [*found, _block(grid, filled, dated, top, start, len(filled))]


def choose(titles: Sequence[str], wanted: str | None) -> int:
    """The place of the table that --table names, or of the first."""
    if wanted is None:
        return 0
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(titles):
        return int(wanted) - 1
    for place, title in enumerate(titles):
        if all(word in title.casefold() for word in re.split(r"[- ]+", wanted.casefold())):
            return place
    raise InputError(f"it has no table {wanted!r}. It has: {checks.listing(numbered(titles), 12)}.")


def numbered(titles: Sequence[str]) -> list[str]:
    """The tables, numbered as --table takes them."""
    return [f"{n}. {title[:110] or '(untitled)'}" for n, title in enumerate(titles, start=1)]


def _starts_table(
    grid: Grid, header: list[str], between: list[list[str]], rows: Indices, at: int
) -> bool:
    opening, last, following = (read_date(grid.cell(row, at)) for row in rows)
    headers = [row for row in between if any(row[:at] + row[at + 1 :])]
    if headers and all(_NUMBER.fullmatch(c) for c in headers[-1][at + 1 :] if c):
        return False  # A row of data whose date is mistyped.
    if headers and list(filter(None, headers[-1])) != list(filter(None, header)):
        return True
    if last and following and (last.months == 12) != (following.months == 12):
        return True
    # Files of one ticker each, put end to end, start their dates again too.
    long = any(
        fields.plain(cell) in fields.ASSET_HEADERS for cell in header[at + 1 :] + header[:at]
    )
    return bool(between) and opening is not None and opening == following and not long


def _block(grid: Grid, filled: Indices, dated: Flags, top: int, start: int, stop: int) -> Block:
    lines = [list(filter(None, grid.row(row))) for row in filled[top:start]]
    title = " ".join(cells[0] for cells in lines if len(cells) == 1)
    return Block(title, filled[top:start], filled[start:stop], dated[start:stop])
