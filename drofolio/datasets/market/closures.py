"""Periods in which an asset did not trade. No rule here looks at a later period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.common.checks import listing
from drofolio.common.notices import notice
from drofolio.datasets.table import Table

LONGEST_CARRY = 5

_CELLS_AT_ONCE = 2**19


def bands(values: Floats) -> Iterator[slice]:
    """Groups of columns small enough that working on one takes little memory."""
    width = max(_CELLS_AT_ONCE // max(len(values), 1), 1)
    return (slice(start, start + width) for start in range(0, values.shape[1], width))


def latest(present: Flags) -> NDArray[np.int32]:
    """For each cell, the last row up to its own in which its column is present, or else -1."""
    rows = np.arange(len(present), dtype=np.int32)[:, None]
    return np.maximum.accumulate(np.where(present, rows, np.int32(-1)), axis=0)


def price_moves(table: Table) -> Table:
    """Turn prices into returns, in place. A price that resumes gives the whole move."""
    carried = np.zeros(table.values.shape, dtype=bool)
    for band in bands(table.values):
        prices = table.values[:, band]
        missing, last = np.isnan(prices), prices
        if missing.any():
            last, carried[:, band] = _carry(prices, missing, worthless=0)
        moves = last[1:] / np.where(last[:-1] > 0, last[:-1], np.nan) - 1
        moves[(missing & ~carried[:, band])[1:]] = np.nan
        prices[1:] = moves
    if count := np.count_nonzero(carried):
        names = listing(np.array(table.names)[carried.any(axis=0)], 3)
        notice(
            f"{table.origin.name}: carried the last price over {count:,} empty cells, of {names}."
        )
    return replace(table, units="decimal", carried=carried if count else None).rows(slice(1, None))


def with_closures(table: Table) -> Table:
    """Daily returns in which a short closure earns 0, as a carried price does. In place."""
    carried = np.zeros(table.values.shape, dtype=bool)
    for band in bands(table.values):
        returns = table.values[:, band]
        if (missing := np.isnan(returns)).any():
            _, carried[:, band] = _carry(returns, missing, worthless=-1)
            returns[carried[:, band]] = 0
    if count := np.count_nonzero(carried):
        notice(f"{table.origin.name}: took {count:,} empty cells as closed markets, which earn 0.")
    return replace(table, carried=carried if count else None)


def _carry(values: Floats, missing: Flags, worthless: float) -> tuple[Floats, Flags]:
    """Each cell's last value, and the missing cells for which it is recent and worth something."""
    rows = latest(~missing)
    last = np.take_along_axis(values, np.maximum(rows, 0), axis=0)
    recent = np.arange(len(values), dtype=np.int32)[:, None] - rows <= LONGEST_CARRY
    return last, missing & recent & (last > worthless)


def barred_from_holding(returns: Table) -> Flags | None:
    """(T + 1, assets): what is worth 0 as each period starts or, unless daily, has no price."""
    barred = None if returns.frequency == "daily" else carried_at_start(returns)
    for column in np.flatnonzero(np.fmin.reduce(returns.values, axis=0) <= -1):
        if barred is None:
            barred = np.zeros((len(returns.days) + 1, len(returns.names)), dtype=bool)
        moves = returns.values[:, [column]]
        last_move = latest(np.abs(moves) > 0)[:, 0]
        barred[1:, column] |= (last_move >= 0) & (moves[last_move, 0] <= -1)
    return barred if barred is not None and barred.any() else None


def carried_at_start(returns: Table) -> Flags | None:
    """(T + 1, assets): what starts each period at a price that was only carried over."""
    if returns.carried is None or not returns.carried.any():
        return None
    return np.vstack([np.zeros_like(returns.carried[:1]), returns.carried])


def listings(returns: Table, priced: bool) -> Indices:
    """The first period at whose start each asset is known to have a price.

    That of its first return, if the data were `priced`. Otherwise only a return shows it.
    """
    first = np.concatenate(
        [np.isnan(returns.values[:, band]).argmin(axis=0) for band in bands(returns.values)]
    )
    absent = np.isnan(returns.values[first, np.arange(len(first))])
    return np.where(absent, len(returns.days) + 1, first + (first > 0) * (not priced))
