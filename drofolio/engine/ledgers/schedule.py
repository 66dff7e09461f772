"""The rebalancing schedule, which says in which periods a decision is due."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from drofolio.common.arrays import Flags

CALENDARS: dict[str, Callable[[date], object]] = {
    "daily": lambda day: day,
    "weekly": lambda day: day.isocalendar()[:2],
    "monthly": lambda day: (day.year, day.month),
    "quarterly": lambda day: (day.year, (day.month - 1) // 3),
    "annual": lambda day: day.year,
    "never": lambda day: 0,
}


def due_periods(rebalance: int | str, dates: Sequence[date]) -> Flags:
    """Return a mask of the dates on which a decision is due.

    The first date is always due. After it, an integer n means every nth date, and a name such as
    "monthly" means the first date in each such calendar period.
    """
    if isinstance(rebalance, int):
        return np.asarray(np.arange(len(dates)) % min(rebalance, max(len(dates), 1)) == 0)
    slots = [CALENDARS[rebalance](day) for day in dates]
    return np.array([now != before for before, now in zip([None, *slots], slots, strict=False)])
