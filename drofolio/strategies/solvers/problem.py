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
    """LP (36) in a region, with costs. Under a cap on CVaR, the mean alone is the objective.

    `region` and `costs` stay the same objects for as long as they say the same.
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
        """Those of the worst mean loss and of the worst CVaR."""
        return (self.gamma, 1.0) if self.region.max_cvar is None else (1.0, 0.0)

    def worst(self, z: Floats) -> tuple[float, float, float]:
        """The worst mean loss and the worst CVaR of `z` in the ball, and its trading cost."""
        carry, trading = charges(self.costs, z, self.view.start)
        losses = carry - (1 - z.sum()) * self.view.rate - self.view.outcomes.dot(z)
        premium = self.radius * float(np.linalg.norm(z, dual_norm(self.norm)))
        tail = cvar(losses, self.eta, self.weights) + premium / self.eta
        return float(self.weights.dot(losses)) + premium, tail, trading

    def excess_cvar(self, z: Floats) -> float:
        """By how much `z` passes the cap on CVaR."""
        cap = self.region.max_cvar
        return -math.inf if cap is None else self.worst(z)[1] - cap

    def objective(self, z: Floats) -> float:
        """The cost of `z`, from the data."""
        (mean, tail, trading), (on_mean, on_tail) = self.worst(z), self.objective_weights
        return on_mean * mean + on_tail * tail + trading


class Route(Protocol):
    """One way to solve a `Problem`, period after period. It lists what it can take."""

    forms: ClassVar[tuple[type, ...]]
    norms: ClassVar[tuple[int, ...]]

    def __init__(self, solver: str) -> None: ...

    def solutions(self, problem: Problem) -> Iterable[tuple[str, Decision]]:
        """Checked decisions, best first, each after the name of the solver that found it."""


def dual_norm(norm: int) -> float:
    """The norm in which a slope is measured when outcomes move in `norm`."""
    return np.inf if norm == 1 else 2
