"""What an account is told: its terms, and the limits that its filled orders are held against."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.engine.forms import Hinges
from drofolio.strategies.solvers.region import Region
from drofolio.trading.accounts.orders import Rules
from drofolio.trading.order import BREAKS

# Lots and fees move any sum a little, so a cap counts as broken only by more than this.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Mandate:
    """How an account is run.

    Attributes
    ----------
    opens : the period at whose start it holds the `capital`.
    flows, closes : (T + 1,) the money that arrives at each close, and its date.
    weighs_costs : a strategy is shown the impact and the cap on volume.
    """

    capital: float
    opens: int
    flows: Floats
    closes: np.ndarray
    rules: Rules
    impact: float = 0.0
    participation: float = math.inf
    no_sell: bool = False
    weighs_costs: bool = False


@dataclass(frozen=True)
class Desk:
    """What the ledger can tell its account at a close.

    `untradable` gives what has no price and what is only halted, `dropped` what the last decision
    could not hold, and `limits` those on all assets, if there are any. `credit` is the share of
    wealth that a stated exposure lets it borrow.
    """

    untradable: Callable[[], tuple[Flags, Flags]] | None
    dropped: Callable[[], Flags]
    limits: Region | None
    credit: float
    max_turnover: float | None

    def passes_a_cap(self, weights: Floats) -> bool:
        """Whether a group, the leverage or the exposure is over its limit."""
        assert self.limits is not None
        rows, _, caps = self.limits.matrix
        sums = (form.violation(weights, weights) for form in self.limits.hinges)
        return bool(max([*(rows.dot(weights) - caps), *sums]) > 1e-9)

    def broken(self, before: Floats, target: Floats, after: Floats) -> Iterator[str]:
        """A status for each cap on a sum that the filled orders pass by more than `target` did."""
        for name, _, form, *_ in () if self.limits is None else self.limits.stated:
            if isinstance(form, Hinges):
                allowed = max(form.violation(target, before), 0)
                if form.violation(after, before) > allowed + _ROUNDING:
                    yield BREAKS + name
        if self.max_turnover is not None:
            allowed = max(float(np.abs(target - before).sum()), self.max_turnover)
            if np.abs(after - before).sum() > allowed + _ROUNDING:
                yield BREAKS + "max_turnover"
