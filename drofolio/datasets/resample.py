"""From finer periods to coarser ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drofolio.datasets import periods
from drofolio.datasets.table import Table
from drofolio.engine import InputError
from drofolio.engine.notices import notice


def resample(table: Table, frequency: str, how: str = "compound", *, holidays: bool) -> Table:
    """One row for each whole period, by `how`: compound, last, mean or sum.

    With `holidays`, daily data that stop a few days before a period's end complete it.
    """
    if frequency == table.frequency:
        return table
    if periods.is_finer(frequency, table.frequency):
        raise InputError(f"it is {table.frequency}, and cannot become {frequency}. Use finer data.")
    if table.frequency == "weekly" and table.dating == "first":
        table = replace(table, days=table.days + 4)  # Its figures run to the Friday.
    numbered = periods.period_of(table.days, frequency)
    frame = pd.DataFrame(table.values)
    if how == "compound":
        combined = (1 + frame).groupby(numbered).prod(min_count=1) - 1
        # An asset's first period counts only if it was there from the start. Its last counts in
        # part, since dropping it would hide the losses before a delisting.
        listed = frame.notna().cummax().groupby(numbered).first()
        # A last price that was only carried into a period does not make it one.
        ended = frame.isna().groupby(numbered).last() & ~(frame.abs() > 0).groupby(numbered).any()
        combined = combined.where(listed & ~ended)
    else:
        combined = frame.groupby(numbered).agg(how).where(frame.notna().groupby(numbered).any())

    kept = np.ones(len(combined), dtype=bool)
    for edge, step, which in ((0, -1, "first"), (-1, 1, "last")):
        beyond = periods.neighbour(table.days, table.frequency, step)
        left = periods.ends(table.days, frequency)[edge] - table.days[edge]
        nearly = step > 0 and table.frequency == "daily" and left <= periods.LONGEST_CLOSURE
        if periods.period_of(beyond, frequency) == numbered[edge] and not (nearly and holidays):
            kept[edge] = False
            verb = "start" if step < 0 else "end"
            notice(
                f"{table.origin.name}: dropped the {which} {periods.PERIOD_NAMES[frequency]}, "
                f"which is incomplete: the data {verb} on {table.days[edge]}."
                + " If only holidays follow, pass --allow-gaps."
                * bool(nearly)
            )
    if not kept.any():
        raise InputError(f"it has no whole {periods.PERIOD_NAMES[frequency]}. Give more data.")
    days = periods.last_day(combined.index.to_numpy(), frequency)
    # Whole weeks straddle the ends of months.
    dating = "within" if table.frequency == "weekly" else table.dating
    values = combined.to_numpy()
    return replace(table, days=days, values=values, frequency=frequency, dating=dating).rows(kept)
