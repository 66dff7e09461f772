"""The route through HiGHS: from the last period's basis, and failing that from cold."""

from collections.abc import Iterator
from typing import Any, ClassVar

import highspy
import numpy as np

from drofolio.engine.events import OK, Decision
from drofolio.engine.forms import Bounds, CVaRCap, Hinges, Row
from drofolio.strategies.solvers.check import Answer, proved
from drofolio.strategies.solvers.linear import Linear, Primal
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.programme import WARM_OPTIONS
from drofolio.strategies.solvers.routes.warm_dual import WarmDual

RESOLVED_COLD = "resolved_cold"


class Highs:
    """The HiGHS route. It solves the dual, or the primal if a CVaR cap would enlarge the dual."""

    forms: ClassVar[tuple[type, ...]] = (Bounds, Row, Hinges, CVaRCap)
    norms: ClassVar[tuple[int, ...]] = (1,)

    def __init__(self, solver: str) -> None:
        self._dual: WarmDual | None = None
        self._basis: Any = None

    def solutions(self, problem: Problem) -> Iterator[tuple[str, Decision]]:
        for status in (OK, RESOLVED_COLD):
            solve = self._by_dual if problem.region.max_cvar is None else self._by_primal
            if decision := solve(problem):
                decision.status = status
                yield "highs", decision
            self._dual = self._basis = None

    def _by_dual(self, problem: Problem) -> Decision | None:
        if self._dual is None or not self._dual.linear.states(problem):
            self._dual = WarmDual(problem)
        answer = self._dual.solve(problem)
        return answer and proved(problem, self._dual.linear, answer, self._dual.scale)

    def _by_primal(self, problem: Problem) -> Decision | None:
        # Each sample keeps its row as the window rolls, so that the last basis still fits.
        samples = len(problem.weights)
        order = (np.arange(samples) - problem.view.first) % samples
        lp = Primal(problem, order)
        highs, shape = lp.in_highs(WARM_OPTIONS, lp.slopes), (len(lp.lower), len(lp.floors))
        if self._basis is not None and self._basis[0] == shape:
            self._basis[1].alien = True
            highs.setBasis(self._basis[1])
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        self._basis, solution = (shape, highs.getBasis()), highs.getSolution()
        duals, z = np.array(solution.row_dual), np.array(solution.col_value[: len(lp.z)])
        p, mu = problem.weights.copy(), duals[lp.up]
        p[order] += duals[lp.tails]
        mu[lp.shorted] -= duals[lp.down]
        answer = Answer(z, p, mu / lp.scale, duals[: lp.limits] / lp.scale, -duals[-1])
        linear = Linear(problem.region, problem.view.start, problem.costs)
        return proved(problem, linear, answer, lp.scale)
