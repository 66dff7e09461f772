"""One period's portfolio problem, and what a route to its solution provides."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import cvar
from drofolio.engine import Decision, View
from drofolio.engine.costs import charges
from drofolio.engine.forms import Hinges
from drofolio.strategies.solvers.region import Region

# The solvers that cvxpy can call for any model.
SOLVERS = ("auto", "highs", "ecos", "clarabel")
# Takes a view, sample weights and a radius. It may keep state between calls to go faster.
Solver = Callable[[View, Floats, float], Decision]


@dataclass(slots=True)
class Problem:
    """One period's LP (36), with its region and costs. A CVaR cap leaves only the mean to optimise.

    `region` and `costs` stay the same objects while their content is unchanged, so solvers may
    cache by identity.
    """

    eta: float
    gamma: float
    norm: int
    view: View
    region: Region
    costs: Sequence[Hinges]
    weights: Floats
    radius: float

    @property
    def objective_weights(self) -> tuple[float, float]:
        """The objective's weights on the worst-case mean loss and on the worst-case CVaR."""
        return (self.gamma, 1.0) if self.region.max_cvar is None else (1.0, 0.0)

    def worst(self, z: Floats) -> tuple[float, float, float]:
        """Return the worst-case mean loss, the worst-case CVaR and the trading cost of `z`."""
        carry, trading = charges(self.costs, z, self.view.start)
        losses = carry - (1 - z.sum()) * self.view.rate - self.view.outcomes.dot(z)
        premium = self.radius * float(np.linalg.norm(z, dual_norm(self.norm)))
        tail = cvar(losses, self.eta, self.weights) + premium / self.eta
        return float(self.weights.dot(losses)) + premium, tail, trading

    def excess_cvar(self, z: Floats) -> float:
        """Return how far the worst-case CVaR of `z` exceeds the cap, or -inf without a cap."""
        cap = self.region.max_cvar
        return -math.inf if cap is None else self.worst(z)[1] - cap

    def objective(self, z: Floats) -> float:
        """Return the objective at `z`, computed directly from the data."""
        (mean, tail, trading), (on_mean, on_tail) = self.worst(z), self.objective_weights
        return on_mean * mean + on_tail * tail + trading


class Route(Protocol):
    """One way to solve a `Problem` in each period. It lists the forms and norms it accepts."""

    forms: ClassVar[tuple[type, ...]]
    norms: ClassVar[tuple[int, ...]]

    def __init__(self, solver: str) -> None: ...

    def solutions(self, problem: Problem) -> Iterable[tuple[str, Decision]]:
        """Yield (solver name, decision) pairs that have been checked, the preferred one first."""


def dual_norm(norm: int) -> float:
    """Return the dual of the transport norm: the ∞-norm for 1, and the 2-norm for 2."""
    return np.inf if norm == 1 else 2
