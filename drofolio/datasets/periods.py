"""Calendar arithmetic: which period a date is in, when it ends, and how often data come."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drofolio.common.errors import InputError

Days = NDArray[np.datetime64]

# The usual number of days between two dates, finest first.
_SPACING = {
    "daily": (1, 4),
    "weekly": (5, 10),
    "monthly": (25, 35),
    "quarterly": (80, 100),
    "annual": (350, 380),
}
FREQUENCIES = tuple(_SPACING)
PERIOD_NAMES = dict(zip(FREQUENCIES, ("day", "week", "month", "quarter", "year"), strict=True))
MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
DAY = np.timedelta64(1, "D")
# A weekend and holidays can put a period's last trading day this long before its end.
LONGEST_CLOSURE = 4 * DAY
# Markets have closed for 12 days, in March 1933. A longer gap than this is a hole in the file.
LONGEST_SHUTDOWN = 20
_TRADING_DAYS = 252
_A_MONDAY = np.datetime64("1969-12-29")


def frequency_of(days: Days) -> str:
    """How often the sorted, distinct `days` come."""
    if len(days) < 2:
        raise InputError("it has fewer than two dates with values. Give a longer history.")
    spacing = float(np.quantile(np.diff(days).astype(int), 0.5, method="lower"))
    for frequency, (least, most) in _SPACING.items():
        if least <= spacing <= most:
            return frequency
    raise InputError(
        f"its dates are usually {spacing:g} days apart. Give daily, weekly, monthly, quarterly "
        "or annual data."
    )


def is_finer(frequency: str, other: str) -> bool:
    """Whether periods of `frequency` are shorter than those of `other`."""
    return FREQUENCIES.index(frequency) < FREQUENCIES.index(other)


def gaps(days: Days, frequency: str) -> NDArray[np.intp]:
    """The rows after which a whole period is absent."""
    steps = np.diff(period_of(days, frequency))
    return np.flatnonzero(steps > (LONGEST_SHUTDOWN if frequency == "daily" else 1))


def is_regular(days: Days) -> bool:
    """Whether the sorted, distinct `days` come at a known frequency and without a gap."""
    try:
        return not len(gaps(days, frequency_of(days)))
    except InputError:
        return False


def periods_per_year(days: Days, frequency: str) -> int:
    """The factor that annualises. For days it is measured, and is 252 wherever that is near."""
    if frequency != "daily":
        return 52 if frequency == "weekly" else 12 // MONTHS[frequency]
    steps = np.diff(days).astype(int)
    elapsed = steps[steps <= LONGEST_SHUTDOWN].cumsum()
    # Over whole weeks, so that it does not matter on which weekdays the data start and end.
    if not len(weeks := np.flatnonzero(elapsed % 7 == 0)):
        return _TRADING_DAYS
    measured = 365.25 * (weeks[-1] + 1) / elapsed[weeks[-1]]
    return _TRADING_DAYS if abs(measured / _TRADING_DAYS - 1) <= 0.01 else round(measured)


def counted_from(first: np.datetime64, count: int, frequency: str) -> Days:
    """The dates of `count` periods from that of `first` on. Days are Monday to Friday."""
    if frequency == "daily":
        return np.busday_offset(first, np.arange(count), "forward")
    if frequency == "weekly":
        return np.asarray(first + 7 * np.arange(count))
    return last_day(period_of(first, frequency) + np.arange(count), frequency)


def period_of(days: Any, frequency: str) -> NDArray[np.int64]:
    """Number the periods, so that neighbours differ by 1. Weeks run from Monday."""
    if frequency in MONTHS:
        return np.asarray(days.astype("M8[M]").astype(np.int64) // MONTHS[frequency])
    return np.asarray((days - _A_MONDAY).astype(np.int64) // (7 if frequency == "weekly" else 1))


def last_day(periods: Any, frequency: str) -> Days:
    """The last calendar day of each numbered period."""
    if frequency in MONTHS:
        following = ((np.asarray(periods) + 1) * MONTHS[frequency]).astype("M8[M]")
        return np.asarray(following.astype("M8[D]") - DAY)
    return np.asarray(_A_MONDAY + (periods + 1) * (7 if frequency == "weekly" else 1) * DAY - DAY)


def ends(days: Days, frequency: str, later: int = 0) -> Days:
    """When the period of each date is over, or the period `later` periods on."""
    over = last_day(period_of(days, frequency) + later, frequency)
    if frequency == "weekly":
        # Weeks dated midweek close then. Other dates, Monday too, name the calendar week.
        usual = _usual_weekday(days)
        return over - (6 - usual if 1 <= usual <= 3 else 0) * DAY
    return over


def dating(days: Days, frequency: str) -> str:
    """Where in its period each date usually lies: "end", "first", "early" or "within"."""
    if frequency not in MONTHS:
        return "first" if frequency == "weekly" and _usual_weekday(days) == 0 else "end"
    since_first = (days - days.astype("M8[M]")).astype(int)
    if not since_first.any():
        return "first"
    usual = np.median(since_first)
    return "early" if usual <= 3 else "end" if usual >= 24 else "within"


def neighbour(days: Days, frequency: str, step: int) -> np.datetime64:
    """The date that would come next after `days` (`step` 1), or just before them (-1)."""
    edge = days[-1] if step > 0 else days[0]
    if frequency in MONTHS:
        return np.datetime64(last_day(period_of(edge, frequency) + step, frequency).item(), "D")
    if frequency == "weekly":
        return np.datetime64(edge + step * 7 * DAY)
    week = _trading_week(days[-60:] if step > 0 else days[:60])
    years = edge.astype("M8[Y]") + np.arange(2).astype("m8[Y]")
    new_year = [] if all(week) else years.astype("M8[D]")
    roll: Any = "backward" if step > 0 else "forward"
    return np.datetime64(np.busday_offset(edge, step, roll, week, new_year))


def spell(day: Any, frequency: str) -> str:
    """A date as users name its period: 1963-07 for a month, 1963-07-01 for a day."""
    return str(np.datetime64(day, "M" if frequency in MONTHS else "D"))


def _weekday(days: Days) -> NDArray[np.int64]:
    return period_of(days, "daily") % 7


def _usual_weekday(days: Days) -> int:
    return int(np.bincount(_weekday(days)).argmax())


def _trading_week(days: Days) -> list[bool]:
    """Which weekdays usually have data. Under a fortnight of them cannot tell."""
    if days[-1] - days[0] < np.timedelta64(14, "D"):
        return [True] * 5 + [False] * 2
    counts = np.bincount(_weekday(days), minlength=7)
    return [bool(count > counts.max() / 3) for count in counts]
