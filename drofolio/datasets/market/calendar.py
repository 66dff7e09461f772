"""The data's periods, and the one way in which every other dated input is placed on them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.datasets import periods
from drofolio.datasets.periods import Days
from drofolio.datasets.table import Table
from drofolio.datasets.zones import Zone

_LONGEST_HOLIDAY = 7 * periods.DAY


@dataclass(frozen=True)
class Calendar:
    """Arrays of T + 1 dates have one before each period, and one before the period after the data.

    Attributes
    ----------
    days : (T,) each period's date.
    closes : (T + 1,) the closes between which the returns were earned.
    early : each return begins before its calendar period does.
    zone : that in which other files' instants take their dates.
    """

    days: Days
    frequency: str
    closes: Days
    early: bool
    zone: Zone

    @classmethod
    def of(cls, returns: Table, units: str) -> Self:
        early = returns.dating == "within" or (returns.dating == "early" and units == "prices")
        return cls(returns.days, returns.frequency, returns.bounds(), early, returns.zone)

    def during(self, rows: slice) -> Self:
        return replace(self, days=self.days[rows], closes=self.closes[rows.start : rows.stop + 1])

    def cutoffs(self, wait: bool = True) -> Days:
        """The last day whose figures are known before each period. Early ones `wait` one more."""
        earlier = int(self.early and wait)
        before = periods.ends(self.days, self.frequency, -1 - earlier)[:1]
        return np.concatenate([before, periods.ends(self.days, self.frequency, -earlier)])

    def place(self, days: Days, cutoffs: Days | None = None) -> Indices:
        """How many of the sorted `days` are known at each cutoff: by default, before each period.

        What is dated d is known at the close of d, and acts from the first period that begins
        later.
        """
        if cutoffs is None and self.frequency == "daily":  # So that a Sunday acts on Monday.
            cutoffs = np.r_[self.days, periods.neighbour(self.days, "daily", 1)] - periods.DAY
        return days.searchsorted(self.cutoffs() if cutoffs is None else cutoffs, side="right")

    def known(self, table: Table, cutoffs: Days, lag: int = 0, carry: bool = False) -> Floats:
        """At each cutoff, the values of the latest period that had ended `lag` periods earlier.

        They are NaN where that period has none. `carry` fills such holes with the last value, but
        never beyond the end of a column.
        """
        values = table.values
        if table.frequency == "daily":
            values = pd.DataFrame(values).shift(lag).to_numpy()
            known = table.days
            stale = np.minimum(known + _LONGEST_HOLIDAY, known[-1]) + periods.DAY
        else:
            known = periods.ends(table.days, table.frequency, lag)
            stale = periods.ends(table.days, table.frequency, lag + 1)
        result = np.full((len(cutoffs), len(table.names)), np.nan)
        for j, column in enumerate(values.T):
            if len(rows := np.flatnonzero(~np.isnan(column))):
                latest = self.place(known[rows], cutoffs) - 1
                usable = (latest >= 0) & (cutoffs < stale[rows[-1] if carry else rows[latest]])
                result[usable, j] = column[rows[latest[usable]]]
        return result

    def earned(self, series: Table) -> Floats:
        """A series' return in each period, or NaN. A finer one is compounded between closes."""
        name, values = series.origin.name, series.values[:, 0].copy()
        real = (
            ~np.isnan(values)
            if series.carried is None
            else ~(np.isnan(values) | series.carried[:, 0])
        )
        if not len(rows := np.flatnonzero(real)):
            return np.full(len(self.days), np.nan)
        values[rows[-1] + 1 :] = np.nan  # A last price that was only carried on does not count.
        if periods.is_finer(self.frequency, series.frequency):
            raise InputError(
                f"{name}: it is {series.frequency}, and cannot become {self.frequency}. Use "
                f"finer data."
            )
        own = series.bounds()
        if series.frequency == self.frequency != "daily":
            numbered, wanted = (
                periods.period_of(d, self.frequency) for d in (series.days, self.days)
            )
            at = self.place(series.days, periods.last_day(wanted, self.frequency)) - 1
            matched = numbered[at] == wanted
            apart = np.abs(own[1:][at] - self.closes[1:])[matched].astype(int)
            if len(apart) and np.median(apart) > (2 if self.frequency == "weekly" else 4):
                warn(
                    f"{name}: its periods end on other days than the data's, so they overlap only "
                    "in part, and what compares the two is not to be trusted. Give it daily."
                )
            return np.where(matched, values[at], np.nan)

        stops = self.place(own[1:], self.closes)
        growth, earned = 1 + np.nan_to_num(values), values[np.maximum(stops[1:] - 1, 0)]
        for row in np.flatnonzero((np.diff(stops) != 1) | np.isnan(earned)):
            earned[row] = growth[stops[row] : stops[row + 1]].prod() - 1
        # It must have a close near each of ours: markets' holidays differ, but not by much.
        closed = np.r_[own[rows[0]], own[1:][rows]]
        latest = self.place(closed, self.closes) - 1
        step = np.timedelta64(int(np.median(np.diff(own).astype(int))) - 1, "D")
        reach = periods.LONGEST_SHUTDOWN * periods.DAY + step
        near = (latest >= 0) & (self.closes - closed[latest] <= reach)
        holiday = periods.LONGEST_CLOSURE * (self.frequency != "daily")
        near &= self.closes <= closed[-1] + holiday + step
        near |= (latest < 0) & (closed[0] - self.closes <= holiday)
        return np.where(near[:-1] & near[1:], earned, np.nan)
