"""The strategies that others are made of, which run in groups of their own and keep a record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.events import OK, Part, View
from drofolio.engine.loop import Group
from drofolio.engine.rows import Decisions, Roster


class Parts:
    """Runs the sub-strategies of a group's runs, each on a book of its own.

    The parts are numbered through the `groups`, and `numbers` lists those of each parent run. A
    portfolio's record is its net returns from its first trade, which comes after `delay` periods.
    `rates` are the risk-free returns from that trade on. Another model's record is minus its cost.
    `tails` has the tail probability by which each parent is scored.
    """

    def __init__(
        self,
        groups: Sequence[Group],
        numbers: Sequence[Sequence[int]],
        tails: Sequence[float],
        delay: int = 0,
        rates: Floats | None = None,
    ) -> None:
        self._numbers, self._tails = np.array(numbers), tails
        self._by_place = list(self._numbers.T)
        self._waiting, self._rates = delay, rates
        self._parents = {number: row for row, own in enumerate(numbers) for number in own}
        firsts = np.cumsum([0, *(group.roster.size for group in groups[:-1])]).tolist()
        self._numbered = list(zip(groups, firsts, strict=True))
        figures = groups[0].ledger.figures
        self._is_portfolio = "net" in figures
        self._figure = figures.index("net" if self._is_portfolio else "cost")
        self._decisions = [Decisions() for _ in groups]
        self._proposals: Floats = np.zeros((len(self._parents), 0))
        self._statuses: dict[int, str] = {}
        self._record = _Record(len(self._parents))
        # The length of the record when each parent stopped, which is all that it may be shown.
        self._ends: dict[int, int] = {}

    def propose(self, time: Any, covariates: Floats, parents: Roster) -> None:
        """Take the parts' decisions for this period, and store their proposals."""
        proposals, self._statuses = [], {}
        for place, (group, first) in enumerate(self._numbered):
            self._decisions[place] = decisions = group.decide(time, covariates)
            proposals.append(group.ledger.propose(decisions))
            for row, decision in decisions.apart.items():
                if decision is not None and decision.status != OK:
                    self._statuses[first + row] = decision.status
        self._proposals = proposals[0] if len(proposals) == 1 else np.concatenate(proposals)
        self._share_failures(parents)

    def learn(self, time: Any, covariates: Floats, outcome: Floats, parents: Roster) -> None:
        """Settle the period. A part that has lost everything holds nothing from then on."""
        earned = np.zeros(len(self._parents))
        for place, (group, first) in enumerate(self._numbered):
            own, stopped = earned[first : first + group.roster.size], list(group.roster.stopped)
            settlements = group.settle(time, covariates, self._decisions[place], outcome)
            if settlements.figures is not None:
                own[:] = settlements.figures[:, self._figure]
            for row, settlement in settlements.apart.items():
                own[row] = settlement.figures[self._figure]
            if stopped:
                own[stopped] = 0
        self._share_failures(parents)
        if self._waiting:
            self._waiting -= 1
            return
        rate = 0.0 if self._rates is None else self._rates[self._record.periods]
        self._record.append(earned if self._is_portfolio else -earned, rate)

    def shown(self, row: int, view: View | None = None) -> tuple[Part, ...]:
        """Return the parts of one run as its strategy sees them, over the view's assets."""
        numbers = self._numbers[row]
        proposals, statuses, tail = self._over(numbers, view), self._statuses, self._tails[row]
        parts, end = [], self._ends.get(row)
        for number, weights in zip(numbers.tolist(), proposals, strict=True):
            record = self._record.of(number, end)
            parts.append(Part(weights, statuses.get(number, OK), self._is_portfolio, tail, *record))
        return tuple(parts)

    def stacked(self, rows: Sequence[int], view: View) -> tuple[Part, ...]:
        """Return the parts for a batch, with a row of weights and a column of returns per run."""
        parts, tail = [], self._tails[rows[0]]
        for numbers in self._by_place if len(rows) == len(self._numbers) else self._numbers[rows].T:
            weights = self._over(numbers, view)
            parts.append(Part(weights, OK, self._is_portfolio, tail, *self._record.of(numbers)))
        return tuple(parts)

    def flagged(self) -> list[int]:
        """Return the runs that have a part whose decision has a status."""
        return list(map(self._parents.__getitem__, self._statuses))

    def _over(self, numbers: np.ndarray, view: View | None) -> Floats:
        proposals: Floats = self._proposals.take(numbers, axis=0)
        if view is not None and self._is_portfolio and len(view.columns) < proposals.shape[1]:
            return proposals.take(view.columns, axis=1)
        return proposals

    def _share_failures(self, parents: Roster) -> None:
        """Fail the parent of a part that has failed, and stop the parts of a stopped parent."""
        for group, first in self._numbered:
            for row, error in group.roster.errors.items():
                parents.stop(self._parents[first + row], error)
        if len(parents.stopped) == len(self._ends):
            return
        self._ends = dict.fromkeys(parents.stopped, self._record.periods) | self._ends
        for group, first in self._numbered:
            for row in group.roster.live:
                if self._parents[first + row] in parents.stopped:
                    group.roster.stop(row)


class _Record:
    """What every part has earned so far. Rows are only appended, so what was shown stays valid."""

    def __init__(self, parts: int) -> None:
        self.periods = 0
        self._earned, self._rates = np.zeros((64, parts)), np.zeros(64)

    def append(self, earned: Floats, rate: float) -> None:
        if self.periods == len(self._rates):
            self._earned = np.vstack([self._earned, np.zeros_like(self._earned)])
            self._rates = np.append(self._rates, np.zeros_like(self._rates))
        self._earned[self.periods], self._rates[self.periods] = earned, rate
        self.periods += 1

    def of(self, numbers: Any, end: int | None = None) -> tuple["_Returns", "_Returns"]:
        """Return the returns of one part or of several, and their returns over the rate."""
        periods = self.periods if end is None else end
        return (
            _Returns(self._earned, periods, numbers, None),
            _Returns(self._earned, periods, numbers, self._rates),
        )


class _Returns:
    """Columns of the record, which are copied only if a strategy reads them."""

    __slots__ = ("_earned", "_numbers", "_periods", "_rates")

    def __init__(self, earned: Floats, periods: int, numbers: Any, rates: Floats | None) -> None:
        self._earned, self._periods, self._numbers, self._rates = earned, periods, numbers, rates

    def __len__(self) -> int:
        return self._periods

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        returns = self._earned[: self._periods, self._numbers]
        if self._rates is None:
            return returns.copy()
        excess: Floats = (returns.T - self._rates[: self._periods]).T
        return excess
