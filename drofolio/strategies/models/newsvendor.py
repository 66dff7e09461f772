"""The newsvendor's cost model, and the closed form of its robust order."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.tail import weighted_quantile
from drofolio.engine import Decision, View
from drofolio.strategies.models.cost import Pieces
from drofolio.strategies.models.piecewise import PiecewiseAffine
from drofolio.strategies.models.support import Support
from drofolio.strategies.solvers.problem import SOLVERS, Solver


@dataclass(frozen=True)
class Newsvendor:
    """The cost max{b(y - z), h(z - y)} of ordering z when demand turns out to be y.

    Parameters
    ----------
    backorder : b, the cost of each unit short.
    holding : h, the cost of each unit left over.
    support : (L, U), the least and greatest possible demand. Either may be infinite.
    solver : "auto" uses the closed form; any other solves formulation (35) through cvxpy.

    >>> Newsvendor(backorder=10, holding=1).cost(np.array([8.0]), np.array([11.0]))
    30.0
    """

    backorder: float = 10.0
    holding: float = 1.0
    support: tuple[float, float] = (-math.inf, math.inf)
    solver: str = "auto"

    size: ClassVar[int] = 1

    def __post_init__(self) -> None:
        for name in ("backorder", "holding"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0, strict=True))
        object.__setattr__(self, "support", checked_interval(self.support))
        object.__setattr__(self, "solver", checks.choice("solver", self.solver, SOLVERS))

    def general(self) -> PiecewiseAffine:
        """Return the equivalent `PiecewiseAffine` model."""
        b, h = self.backorder, self.holding
        return PiecewiseAffine(
            1, lambda z: [(b, -b * z), (-h, h * z)], support=self.polyhedron, solver=self.solver
        )

    def new_solver(self) -> Solver:
        return self._closed_form if self.solver == "auto" else self.general().new_solver()

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        slopes = np.array([[self.backorder], [-self.holding]])
        return Pieces(slopes, -slopes.dot(action), self.polyhedron)

    def cost(self, action: Floats, outcome: Floats) -> float:
        """Return the cost of ordering `action` when demand turns out to be `outcome`."""
        short = float(outcome[0] - action[0])
        return max(self.backorder * short, -self.holding * short)

    @property
    def tail(self) -> float:
        """The smaller of the probabilities above and below the quantile that sets the order."""
        return min(self.backorder, self.holding) / (self.backorder + self.holding)

    @property
    def polyhedron(self) -> Support | None:
        """The range of possible demand as a `Support`, or None if demand is unbounded."""
        return None if self.support == (-math.inf, math.inf) else Support.box(*self.support)

    def _closed_form(self, view: View, weights: Floats, radius: float) -> Decision:
        """Solve (35) exactly; docs/newsvendor.md derives this.

        At a price λ for moving mass, the adversary pulls each sample a share (1 - λ/b)₊ of the way
        to U when pricing a shortage, and (1 - λ/h)₊ of the way to L when pricing a surplus. That
        keeps the samples in order, so one of them, the b/(b + h) quantile, sets the order for every
        λ. The value is then linear in λ between 0, h and b, and least at one of the three.
        """
        b, h, (low, high) = self.backorder, self.holding, self.support
        demand = view.outcomes[:, 0]
        unbounded = math.isinf(low) and math.isinf(high)
        if view.outcomes.shape[1] != 1:
            raise InputError("the newsvendor takes one column of demand. Pass a Series.")
        if not unbounded and (demand.min() < low or demand.max() > high):
            Support.box(low, high).slack(view.outcomes)

        pivot = weighted_quantile(demand, weights, b / (b + h))
        gap = demand - pivot
        shortage = float(weights.dot(np.maximum(gap, 0)))
        surplus = shortage - float(weights.dot(gap))
        best = (max(b, h) * radius + b * shortage + h * surplus, pivot)
        for price in (min(b, h), 0.0):
            up, down = max(1 - price / b, 0), max(1 - price / h, 0)
            rise, fall = up and up * (high - pivot), down and down * (pivot - low)
            if math.isinf(rise) or math.isinf(fall):
                break
            at_pivot = b * h * (rise + fall) / (b + h)
            value = price * radius + at_pivot + b * (1 - up) * shortage + h * (1 - down) * surplus
            if value < best[0] - 1e-12 * abs(best[0]):
                best = (value, pivot + (b * rise - h * fall) / (b + h))
        return Decision(np.array([best[1]]), best[0])


def checked_interval(interval: object) -> tuple[float, float]:
    """Read (L, U) from a pair or from the text "L,U"."""
    try:
        ends = interval.split(",") if isinstance(interval, str) else interval
        low, high = (float(end) for end in ends)  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"support must be L,U with L below U, such as 0,200, not {interval!r}.")
    return low, high
