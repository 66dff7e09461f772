"""From finer periods to coarser ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drofolio.common.arrays import Flags, Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.market import closures
from drofolio.datasets.table import Table

# In trading days.
_LONGEST_HOLIDAY = 2
_LARGE_MOVE = 0.1


def resample(table: Table, frequency: str, how: str = "compound", *, holidays: bool) -> Table:
    """One row for each whole period, by `how`: compound, last, mean or sum.

    With `holidays`, daily data that stop a few days before a period's end complete it.
    """
    if frequency == table.frequency:
        return table
    if periods.is_finer(frequency, table.frequency):
        raise InputError(f"it is {table.frequency}, and cannot become {frequency}. Use finer data.")
    if table.frequency == "weekly" and table.dating == "first":
        table = replace(table, days=table.days + 4 * periods.DAY)  # Its figures run to the Friday.
    numbered = periods.period_of(table.days, frequency)
    frame, carried = pd.DataFrame(table.values), None
    if how == "compound":
        combined = (1 + frame).groupby(numbered).prod(min_count=1) - 1
        # An asset's first period counts only if it was there from the start. Its last counts in
        # part, since dropping it would hide the losses before a delisting.
        listed = frame.notna().cummax().groupby(numbered).first()
        # A last price that was only carried into a period does not make it one.
        ended = frame.isna().groupby(numbered).last() & ~(frame.abs() > 0).groupby(numbered).any()
        combined = combined.where(listed & ~ended)
        unpriced = frame.isna()
        if table.carried is not None:
            unpriced |= _halted(table, table.carried, numbered)
        carried = unpriced.groupby(numbered).last().to_numpy()
    else:
        combined = frame.groupby(numbered).agg(how).where(frame.notna().groupby(numbered).any())

    kept = np.ones(len(combined), dtype=bool)
    if _runs_on(table, frequency, -1):
        kept[0] = False
        _tell_dropped(table, frequency, "first", f"start on {table.days[0]}.")
    left = periods.last_day(numbered[-1], frequency) - table.days[-1]
    nearly_over = table.frequency == "daily" and left <= periods.LONGEST_CLOSURE
    if _runs_on(table, frequency, 1) and not (nearly_over and holidays):
        kept[-1] = False
        advice = " If only holidays follow, pass --allow-gaps." if nearly_over else ""
        _tell_dropped(table, frequency, "last", f"end on {table.days[-1]}.{advice}")
    if not kept.any():
        raise InputError(f"it has no whole {periods.PERIOD_NAMES[frequency]}. Give more data.")
    days = periods.last_day(combined.index.to_numpy(), frequency)
    # Whole weeks straddle the ends of months.
    dating = "within" if table.frequency == "weekly" else table.dating
    values = combined.to_numpy()
    bounds, last = table.bounds(), np.flatnonzero(np.diff(numbered, append=numbered[-1] + 1))
    prices, volumes = (
        None if cells is None else pd.DataFrame(cells).groupby(numbered).agg(how, **more).to_numpy()
        for cells, how, more in (
            (table.prices, "last", {}),
            (table.volumes, "sum", {"min_count": 1}),
        )
    )
    return replace(
        table,
        days=days,
        values=values,
        frequency=frequency,
        dating=dating,
        carried=carried,
        closes=bounds[1:][last],
        opened=bounds[0],
        prices=prices,
        volumes=volumes,
    ).rows(kept)


def _halted(table: Table, carried: Flags, numbered: Indices) -> Flags:
    """Return the cells whose price is too old to trade at.

    A daily price that is carried over a short holiday still closes its period.
    """
    if table.frequency != "daily":
        return carried
    age = np.arange(len(carried))[:, None] - closures.latest(~carried)
    closing = np.diff(numbered, append=numbered[-1] + 1) > 0
    for row, column in np.argwhere(carried & (age <= _LONGEST_HOLIDAY) & closing[:, None]):
        later = table.values[row:, column][~carried[row:, column]]
        if len(later) and abs(later[0]) > _LARGE_MOVE:
            warn(
                f"{table.origin.name}: {table.names[column]} has no price on {table.spell(row)}, "
                f"which is taken for a holiday, and resumes {later[0]:+.0%} from its last one. A "
                "trade at that close is made at the old price. If it was halted, use daily periods."
            )
    halted: Flags = age > _LONGEST_HOLIDAY
    return halted


def _runs_on(table: Table, frequency: str, step: int) -> bool:
    """Whether the last period goes on after the data (`step` 1), or the first before them (-1)."""
    edge = table.days[-1 if step > 0 else 0]
    beyond = periods.neighbour(table.days, table.frequency, step)
    return bool(periods.period_of(beyond, frequency) == periods.period_of(edge, frequency))


def _tell_dropped(table: Table, frequency: str, which: str, reason: str) -> None:
    notice(
        f"{table.origin.name}: dropped the {which} {periods.PERIOD_NAMES[frequency]}, which is "
        f"incomplete: the data {reason}"
    )
