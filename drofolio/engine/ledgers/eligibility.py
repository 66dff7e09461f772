"""Which assets a strategy may hold. Nothing about the period being decided is consulted."""

import math
from dataclasses import replace

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.engine.events import View
from drofolio.engine.ledgers.history import filled
from drofolio.engine.ledgers.surroundings import Surroundings


class Eligibility:
    """Members with a price and their last `history` returns, or by default all in the window."""

    def __init__(self, around: Surroundings, assets: int, history: int | None) -> None:
        self._members, self._unpriced, self._history = around.members, around.unpriced, history
        # Each asset's last period without a return, and the latest of those.
        self._gaps = np.full(assets, -1)
        self._latest_gap = -1
        self._begun = False
        self._mask = b""
        self._labels: tuple[str, ...] = ()

    def observe(self, returns: Floats, period: int) -> None:
        """Take note of a period that has ended."""
        if math.isnan(returns.dot(returns)):
            np.putmask(self._gaps, np.isnan(returns), period)
            self._latest_gap = period

    def priced(self, period: int) -> Flags:
        """What can be bought at the start of a period."""
        priced: Flags = self._gaps < period - 1
        return priced if self._unpriced is None else priced & ~self._unpriced[period]

    def narrowed(self, view: View, period: int) -> View:
        """The view of the eligible assets alone, with the past of young ones filled in."""
        oldest = period - len(view.outcomes)
        if not self._begun:
            self._catch_up(view, oldest)
        if self._latest_gap < oldest and self._members is None and self._unpriced is None:
            return view
        since = oldest if self._history is None else max(period - self._history, oldest)
        eligible = self._gaps < since
        if self._members is not None:
            eligible &= self._members.at(period)
        if self._unpriced is not None:
            eligible &= ~self._unpriced[period]
        if (mask := eligible.tobytes()) != self._mask:
            self._mask, self._columns = mask, np.flatnonzero(eligible)
            self._columns.flags.writeable = False
            self._labels = tuple([view.labels[column] for column in self._columns.tolist()])
        outcomes = view.outcomes.take(self._columns, axis=1)
        if self._history and (self._gaps[self._columns] >= oldest).any():
            outcomes = filled(outcomes)
        return replace(view, outcomes=outcomes, labels=self._labels, columns=self._columns)

    def _catch_up(self, view: View, oldest: int) -> None:
        rows, columns = np.nonzero(np.isnan(view.outcomes))
        np.maximum.at(self._gaps, columns, oldest + rows)
        self._latest_gap, self._begun = int(self._gaps.max()), True
