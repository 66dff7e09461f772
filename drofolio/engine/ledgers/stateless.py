"""The ledger for problems that carry nothing from one period to the next."""

import math
from collections.abc import Callable

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.events import Decision, Settlement, View


class CostLedger:
    """Charges each action, of `size` numbers, the cost `cost(action, outcome)`."""

    figures: tuple[str, ...] = ("cost",)

    def __init__(self, size: int, cost: Callable[[Floats, Floats], float]) -> None:
        self._action = np.zeros(size)
        self._cost = cost

    def present(self, view: View) -> View:
        return view

    def check(self, action: Floats, view: View) -> str | None:
        if action.shape != self._action.shape:
            return f"its decision has shape {action.shape}. Return {len(self._action)} numbers."
        if not math.isfinite(sum(action.tolist())):
            return "its decision holds NaN or infinity. Return finite numbers."
        return None

    def propose(self, decision: Decision | None) -> Floats:
        """Return a sub-strategy's action for its parent, or its last action if it took none."""
        return self._action if decision is None else decision.action

    def settle(self, decision: Decision | None, outcome: Floats) -> Settlement:
        if decision is not None:
            self._action = decision.action
        return Settlement(self._action, (self._cost(self._action, outcome),))
