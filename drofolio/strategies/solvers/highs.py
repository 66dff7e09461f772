"""The route through HiGHS: from the last period's basis, and failing that from cold."""

from collections.abc import Iterator

from drofolio.engine.events import OK, Decision
from drofolio.strategies.solvers.check import proved
from drofolio.strategies.solvers.problem import Case, Problem
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.warm_dual import WarmDual
from drofolio.strategies.solvers.warm_primal import WarmPrimal

RESOLVED_COLD = "resolved_cold"


class Highs:
    """Solves the dual, or the primal if CVaR is capped."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._kind = WarmDual if problem.max_cvar is None else WarmPrimal
        self._lp: WarmDual | WarmPrimal | None = None

    @staticmethod
    def lacks(problem: Problem, region: Region) -> str | None:
        return problem.nonlinear

    def solutions(self, case: Case) -> Iterator[tuple[str, Decision]]:
        for status in (OK, RESOLVED_COLD):
            if self._lp is None or not self._lp.linear.states(case.region):
                self._lp = self._kind(case)
            answer = self._lp.solve(case)
            if answer and (decision := proved(case, self._lp.linear, answer, self._lp.scale)):
                decision.status = status
                yield "highs", decision
            self._lp = None
