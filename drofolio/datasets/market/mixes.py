"""A benchmark that is a mix of the data's assets. It is rebalanced monthly, and pays nothing."""

from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.datasets import periods
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.table import Table


def mix_returns(source: Any, returns: Table, book: BookReader, rates: Floats | None) -> Floats:
    """Return the mix's return in each period, or NaN where one of its assets is not listed.

    The part of the mix that is in no asset is cash, and earns any `rates`.
    """
    targets = book.targets(source, "benchmark")
    used = np.flatnonzero(targets.rows.any(axis=0))
    moves = returns.values[:, used]
    known = ~np.isnan(moves)
    listed = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    cash = np.zeros(len(moves)) if rates is None else rates
    growth = 1 + np.column_stack([np.nan_to_num(moves), cash])

    months = periods.period_of(returns.days, "monthly")
    due = (np.diff(months, prepend=months[0] - 1) > 0) | targets.renewed[:-1]
    earned, held = np.full(len(moves), np.nan), None
    for period in range(len(moves)):
        wanted = targets.at(period)[used]
        if not wanted.any() or not listed[period, wanted != 0].all():
            held = None
            continue
        if held is None or due[period]:
            held = np.append(wanted, 1 - wanted.sum())
        held = held * growth[period]
        earned[period] = max(held.sum(), 0) - 1
        held = held / held.sum() if held.sum() > 0 else None
    return earned


def name_of_mix(mix: Any) -> str:
    """Return a short name for weights by asset, such as "60% SPY, 40% AGG"."""
    parts = [f"{100 * float(weight):.4g}% {asset}" for asset, weight in mix.items()]
    return ", ".join(parts) if len(parts) <= 4 else f"a mix of {len(parts)} assets"
