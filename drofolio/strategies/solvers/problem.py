"""The portfolio problem as a model hands it over, and what a route to its solution provides."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import cvar
from drofolio.engine import Decision, View
from drofolio.strategies.solvers.region import Region

# The solvers that cvxpy can call for any model.
SOLVERS = ("auto", "highs", "ecos", "clarabel")

# Takes a view, sample weights and a radius. It may keep state between calls to go faster.
Solver = Callable[[View, Floats, float], Decision]


@dataclass(frozen=True)
class Problem:
    """The parts of LP (36) that stay the same from one period to the next."""

    eta: float
    gamma: float
    norm: int
    trading_cost: float
    constraints: Callable[[Any, tuple[str, ...]], Iterable[Any]] | None
    constraints_at: Callable[[Any, View], Iterable[Any]] | None

    def objective(self, z: Floats, view: View, weights: Floats, radius: float) -> float:
        """The worst cost of `z`, from the data."""
        losses = -view.outcomes.dot(z)
        premium = radius * (self.gamma + 1 / self.eta) * np.linalg.norm(z, dual_norm(self.norm))
        traded = 0.0 if view.holdings is None else np.abs(z - view.holdings).sum()
        nominal = cvar(losses, self.eta, weights) + self.gamma * weights.dot(losses)
        return float(nominal + premium + self.trading_cost * traded)


class Route(Protocol):
    """One way to solve a `Problem`, period after period."""

    def __init__(self, problem: Problem, solver: str) -> None: ...

    @staticmethod
    def lacks(problem: Problem) -> str | None:
        """What it cannot solve in the problem, if anything."""

    def solutions(
        self, view: View, region: Region, weights: Floats, radius: float
    ) -> Iterator[tuple[str, Decision]]:
        """Yield checked decisions, best first, each after the name of the solver that found it."""


def dual_norm(norm: int) -> float:
    """The norm in which a slope is measured when outcomes move in `norm`."""
    return np.inf if norm == 1 else 2
