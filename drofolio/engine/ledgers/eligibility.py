"""Which assets a strategy may hold. Nothing about the period being decided is consulted."""

import math

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.engine.events import View
from drofolio.engine.ledgers.context import MarketContext
from drofolio.engine.ledgers.history import filled

# How many periods the eligible assets' window can roll on before it is copied again.
_SPARE_ROWS = 64


class Eligibility:
    """Tracks which assets are eligible in each period.

    An asset is eligible if it is in the universe, has a price, and has all of its last `history`
    returns. By default it needs every return in the window.
    """

    def __init__(
        self, context: MarketContext, assets: int, history: int | None, shortest: int | None = None
    ) -> None:
        self._shortest = shortest
        self._members, self._barred, self._history = context.members, context.barred, history
        self._carried, self._listed = context.carried, context.listed
        restricted = (context.members, context.barred, context.carried)
        self.always = context.gapless and all(each is None for each in restricted)
        # True if every asset can be traded at every close, even if the universe changes.
        self.priced = context.gapless and context.barred is None and context.carried is None
        # Each asset's last period without a return.
        self._gaps = np.full(assets, -2, dtype=np.int32)
        self._begun = False
        self._mask = b""
        # The eligible assets' returns in the periods from `_start` up to `_stop`.
        self._past: Floats = np.zeros((0, 0))
        self._start = self._stop = 0

    def observe(self, returns: Floats, period: int) -> None:
        """Record which assets had no return in a period that has ended."""
        if not self.priced and math.isnan(returns.dot(returns)):
            np.putmask(self._gaps, np.isnan(returns), period)

    def untradable(self, period: int) -> tuple[Flags, Flags]:
        """Return masks of the assets with no price at a period's start, and of the halted ones."""
        missing = self._gaps == period - 1
        if self._listed is not None:
            missing = (missing & (self._listed != period)) | (self._listed > period)
        halted = (
            np.zeros_like(missing) if self._carried is None else self._carried[period] & ~missing
        )
        unpriced = missing | halted
        return unpriced if self._barred is None else unpriced | self._barred[period], halted

    def outside_universe(self, period: int) -> Flags | None:
        """Return a mask of the assets outside the universe, or None if there is no universe."""
        return None if self._members is None else ~self._members.at(period)

    def narrow(self, view: View, period: int) -> None:
        """Restrict a view to the eligible assets, and fill in young assets' missing returns."""
        oldest = period - len(view.outcomes)
        if not self._begun:
            for row, returns in enumerate(view.outcomes):
                self.observe(returns, oldest + row)
            self._begun = True
        since = oldest if self._history is None else max(period - self._history, oldest)
        eligible = self._gaps < since
        if self._members is not None:
            eligible &= self._members.at(period)
        if self._barred is not None:
            eligible &= ~self._barred[period]
        if (mask := eligible.tobytes()) != self._mask:
            self._mask, self._columns, self._stop = mask, np.flatnonzero(eligible), -1
            self._columns.flags.writeable = False
            self._labels = tuple([view.labels[column] for column in self._columns.tolist()])
        if len(self._labels) < len(view.labels):
            view.outcomes = self._rolled(view.outcomes, oldest, period)
        view.labels, view.columns = self._labels, self._columns
        if self._history and since > oldest and (self._gaps[self._columns] >= oldest).any():
            if self._shortest is not None:
                _trim(view, self._shortest)
            if (self._gaps[self._columns] >= period - len(view.outcomes)).any():
                view.outcomes = filled(view.outcomes.copy())

    def _rolled(self, outcomes: Floats, oldest: int, period: int) -> Floats:
        """Return the eligible assets' returns, from a buffer that is only ever appended to."""
        if not (oldest <= self._stop and period - self._start <= len(self._past)):
            self._past = np.zeros((len(outcomes) + _SPARE_ROWS, len(self._columns)))
            self._start = self._stop = oldest
        new = self._past[self._stop - self._start : period - self._start]
        outcomes[self._stop - oldest :].take(self._columns, 1, new, "clip")
        self._stop = period
        shown = self._past[oldest - self._start : period - self._start]
        shown.flags.writeable = False
        return shown


def _trim(view: View, shortest: int) -> None:
    """Drop the first periods, in which more than half of the returns would be stand-ins."""
    listed = np.count_nonzero(np.isnan(view.outcomes), axis=1) <= len(view.labels) / 2
    cut = max(min(int(listed.argmax()), len(listed) - shortest), 0)
    view.outcomes, view.covariates = view.outcomes[cut:], view.covariates[cut:]
    view.times, view.first = view.times[cut:], view.first + cut
