"""The ledger of a group whose runs each have a `Ledger` of their own."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.events import Ledger, View, copied
from drofolio.engine.rows import FAILURES, Decisions, Roster, Settlements


class SeparateLedgers:
    """Passes each run's view and decision to that run's own ledger. No batch can decide for it."""

    can_stack = False

    def __init__(self, ledgers: Sequence[Ledger]) -> None:
        self._ledgers, self.roster = ledgers, Roster(len(ledgers))

    @property
    def figures(self) -> tuple[str, ...]:
        return self._ledgers[0].figures

    def idle(self) -> bool:
        return False

    def present(self, view: View) -> View:
        return view

    def own(self, view: View, row: int) -> View | None:
        return self._ledgers[row].present(
            view if self.roster.size == 1 else copied(view, arrays=True)
        )

    def stacked(self, view: View, rows: Sequence[int]) -> View:
        return view

    def check(self, row: int, action: Floats, view: View) -> str | None:
        return self._ledgers[row].check(action, view)

    def doubtful(self, actions: Floats) -> Sequence[int]:
        return range(len(actions))

    def propose(self, decisions: Decisions) -> Floats:
        ledgers = cast(Sequence[Any], self._ledgers)
        return np.array([each.propose(decisions.of(row)) for row, each in enumerate(ledgers)])

    def settle(self, decisions: Decisions, outcome: Floats) -> Settlements:
        settled = {}
        for row in self.roster.live:
            try:
                settled[row] = self._ledgers[row].settle(decisions.of(row), outcome)
            except FAILURES as error:
                self.roster.stop(row, error)
        return Settlements(settled)
