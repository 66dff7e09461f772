"""Named spans of dates, such as crashes, and what a run earned in each."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError

# By name, the first and the last date.
Episodes = dict[str, list[str]]

# Falls of the US stock market, from the first day after a peak to the trough.
WELL_KNOWN: Episodes = {
    "Crash of 1929 and the Depression": ["1929-09-17", "1932-06-01"],
    "Recession of 1937": ["1937-03-11", "1938-03-31"],
    "Oil crisis": ["1973-01-12", "1974-10-03"],
    "Crash of 1987": ["1987-08-26", "1987-12-04"],
    "Russian default": ["1998-07-20", "1998-08-31"],
    "Dot-com crash": ["2000-03-27", "2002-10-09"],
    "Financial crisis": ["2007-10-10", "2009-03-09"],
    "Euro debt crisis": ["2011-05-02", "2011-10-03"],
    "Autumn of 2018": ["2018-09-21", "2018-12-24"],
    "Covid crash": ["2020-02-20", "2020-03-23"],
    "Rate rises of 2022": ["2022-01-04", "2022-10-12"],
    "Tariffs of 2025": ["2025-02-20", "2025-04-08"],
}
_UNITS = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


def span_of(name: str, date: Any) -> pd.Period:
    """Return the year, quarter, month or day that a date such as 2020 or 2020-03 stands for."""
    text = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", str(date).strip())[:10]
    try:
        if re.fullmatch(r"\d{4}(-\d\d?(-\d\d?)?|\d{4}|-?Q[1-4])?", text):
            return pd.Period(text)
    except ValueError:
        pass
    raise InputError(f"{name} must be a date such as 2020-02 or 2020-02-20, not {date!r}.")


def within(dates: Any, frequency: str, start: Any = None, end: Any = None) -> np.ndarray:
    """Return which periods lie from `start` to `end`. A date inside a month counts the month in."""
    periods = pd.DatetimeIndex(dates).to_period(unit := _UNITS.get(frequency, "D"))
    kept = np.ones(len(periods), dtype=bool)
    if start is not None:
        kept &= periods >= span_of("start", start).asfreq(unit, "start")
    if end is not None:
        kept &= periods <= span_of("end", end).asfreq(unit, "end")
    return kept


def checked_episodes(name: str, value: Any) -> Episodes:
    """Check spans given as "Crash=2020-02-20:2020-03-23,...", or as a dict of pairs of dates."""
    if isinstance(value, Mapping):
        pairs: Iterable[tuple[Any, Any]] = value.items()
    else:
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        parts = [] if text.casefold() == "none" else re.split(r"(?<=:)([^,=]*),", f"{text},")
        texts = ["".join(pair) for pair in zip(parts[::2], parts[1::2], strict=False)]
        pairs = [each.rpartition("=")[::2] for each in (*texts, *filter(str.strip, parts[-1:]))]
    found: Episodes = {}
    for title, span in pairs:
        ends = span.split(":") if isinstance(span, str) else span
        if not (str(title).strip() and isinstance(ends, list | tuple) and len(ends) == 2):
            raise InputError(
                f"{name} must give each a name, a first and a last date, as in "
                "Crash=2020-02-20:2020-03-23."
            )
        first, last = (span_of(f"Each end of the episode {title!r}", each) for each in ends)
        if last.end_time < first.start_time:
            raise InputError(f"The episode {title!r} ends before it starts. Swap its dates.")
        found[str(title).strip()] = [f"{first.start_time:%Y-%m-%d}", f"{last.end_time:%Y-%m-%d}"]
    return found


def covered(stated: Episodes | None, dates: pd.Index, frequency: str) -> Episodes:
    """Return the episodes that were stated, or else the well-known ones that the dates cover."""
    if stated is not None:
        return stated
    if frequency not in ("daily", "weekly", "monthly"):
        return {}
    known = {}
    for name, (first, last) in WELL_KNOWN.items():
        if frequency == "monthly" and int(last[-2:]) < 15:  # That month was mostly the rebound.
            last = f"{pd.Timestamp(last) - pd.offsets.MonthEnd():%Y-%m-%d}"
        if covers(dates, frequency, first, last):
            known[name] = [first, last]
    return known


def covers(dates: pd.Index, frequency: str, first: str, last: str) -> bool:
    """Whether the periods reach from the start of a span to its end, but for a holiday."""
    ends = pd.DatetimeIndex(dates[[0, -1]]).to_period(_UNITS.get(frequency, "D"))
    slack = pd.Timedelta(days={"daily": 3, "weekly": 7}.get(frequency, 0))
    early = ends[0].start_time - slack <= pd.Timestamp(first)
    return bool(early and pd.Timestamp(last) <= ends[1].end_time + slack)


def total_return(net: pd.Series, frequency: str, first: str, last: str) -> float:
    """Return the compound return over a span, or NaN if no period lies in it."""
    inside = net.to_numpy()[within(net.index, frequency, first, last)]
    return float(np.prod(1 + inside) - 1) if len(inside) else math.nan
