"""The route through cvxpy, which is imported only once it is needed."""

from collections.abc import Iterator
from typing import Any

from drofolio.common.arrays import Floats
from drofolio.engine import Decision, View
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.region import Region


class ThroughCvxpy:
    """Solves the primal with ECOS and Clarabel, the one that is named first."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._problem = problem
        self._solver = solver if solver in ("ecos", "clarabel") else "auto"
        self._stated: tuple[Any, ...] = ()

    @staticmethod
    def lacks(problem: Problem) -> str | None:
        return None

    def solutions(
        self, view: View, region: Region, weights: Floats, radius: float
    ) -> Iterator[tuple[str, Decision]]:
        from drofolio.strategies.solvers.conic import solvers_for
        from drofolio.strategies.solvers.primal import Primal

        if self._problem.constraints_at or self._stated != (view.labels, len(weights)):
            self._primal = Primal(self._problem, region, view)
            self._stated = (view.labels, len(weights))
        solvers = solvers_for(self._solver)
        for solver, z, reported in self._primal.solutions(view, weights, radius, solvers):
            objective = self._problem.objective(z, view, weights, radius)
            if abs(objective - reported) <= 1e-6 * (1 + abs(objective)):
                yield solver, Decision(z, objective)
