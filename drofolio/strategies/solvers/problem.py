"""The portfolio problem as a model hands it over, and what a route to its solution provides."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import cvar
from drofolio.engine import Decision, View
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.solvers.region import Region

# The solvers that cvxpy can call for any model.
SOLVERS = ("auto", "highs", "ecos", "clarabel")

# Takes a view, sample weights and a radius. It may keep state between calls to go faster.
Solver = Callable[[View, Floats, float], Decision]


@dataclass(frozen=True)
class Problem:
    """The parts of LP (36) that stay the same from one period to the next.

    With `max_cvar`, the mean alone is the objective, and CVaR is a constraint.
    """

    eta: float
    gamma: float
    norm: int
    costs: Costs
    max_cvar: float | None = None
    time_limit: float = math.inf
    constraints: Callable[[Any, tuple[str, ...]], Iterable[Any]] | None = None
    constraints_at: Callable[[Any, View], Iterable[Any]] | None = None

    @property
    def nonlinear(self) -> str | None:
        """What keeps it from being a linear programme, if anything."""
        if self.constraints or self.constraints_at:
            return "cvxpy constraints"
        return "norm 2" if self.norm == 2 else None

    @property
    def emphasis(self) -> tuple[float, float]:
        """The objective's weights on the worst mean loss and on the worst CVaR."""
        return (self.gamma, 1.0) if self.max_cvar is None else (1.0, 0.0)


@dataclass(slots=True)
class Case:
    """One period's problem. `trading` is each asset's cost, if that is weighed."""

    problem: Problem
    view: View
    region: Region
    weights: Floats
    radius: float
    trading: Floats | None

    def worst(self, z: Floats) -> tuple[float, float]:
        """The worst mean loss and the worst CVaR of `z` in the ball, from the data."""
        problem = self.problem
        losses = problem.costs.financing(z, self.view.rate) - self.view.outcomes.dot(z)
        premium = self.radius * float(np.linalg.norm(z, dual_norm(problem.norm)))
        tail = cvar(losses, problem.eta, self.weights) + premium / problem.eta
        return float(self.weights.dot(losses)) + premium, tail

    def objective(self, z: Floats, tolerance: float = math.inf) -> float:
        """The cost of `z`, which is infinite if it breaks a limit by more than `tolerance`."""
        (mean, tail), (on_mean, on_tail) = self.worst(z), self.problem.emphasis
        too_risky = self.problem.max_cvar is not None and tail > self.problem.max_cvar + tolerance
        if too_risky or self.region.violation(z) > tolerance:
            return math.inf
        trading = 0 if self.trading is None else self.trading.dot(np.abs(z - self.view.start))
        return on_mean * mean + on_tail * tail + float(trading)


class Route(Protocol):
    """One way to solve a `Problem`, period after period."""

    def __init__(self, problem: Problem, solver: str) -> None: ...

    @staticmethod
    def lacks(problem: Problem, region: Region) -> str | None:
        """What it cannot solve, if anything."""

    def solutions(self, case: Case) -> Iterable[tuple[str, Decision]]:
        """Checked decisions, best first, each after the name of the solver that found it."""


def dual_norm(norm: int) -> float:
    """The norm in which a slope is measured when outcomes move in `norm`."""
    return np.inf if norm == 1 else 2
