"""The route through cvxpy, which is imported only once it is needed."""

from collections.abc import Iterator
from typing import Any

from drofolio.engine import Decision
from drofolio.strategies.solvers.problem import Case, Problem
from drofolio.strategies.solvers.region import Region

_TOLERANCE = 1e-6


class ThroughCvxpy:
    """Solves the primal with ECOS and Clarabel, the one that is named first."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._solver = solver if solver in ("ecos", "clarabel") else "auto"
        self._stated_for: tuple[Any, ...] = ()

    @staticmethod
    def lacks(problem: Problem, region: Region) -> str | None:
        return None

    def solutions(self, case: Case) -> Iterator[tuple[str, Decision]]:
        from drofolio.strategies.solvers.conic import solvers_for
        from drofolio.strategies.solvers.stated import Stated

        if case.problem.constraints_at or self._stated_for != (case.region, len(case.weights)):
            self._stated, self._stated_for = Stated(case), (case.region, len(case.weights))
        for solver, found, reported in self._stated.solutions(case, solvers_for(self._solver)):
            if case.region.violation(found) <= _TOLERANCE:
                z = case.region.tidy(found)
                objective = case.objective(z, _TOLERANCE)
                if abs(objective - reported) <= _TOLERANCE * (1 + abs(reported)):
                    yield solver, Decision(z, objective)
