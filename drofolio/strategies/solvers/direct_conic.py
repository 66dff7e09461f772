"""The route for the 2-norm: Clarabel, called directly, on the samples that can be in the tail."""

from collections.abc import Iterator

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.engine import Decision
from drofolio.strategies.solvers import interior
from drofolio.strategies.solvers.check import Answer, proved
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.problem import Case, Problem
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.warm_primal import Primal


class Conic:
    """Starts from the samples that are worst for the last portfolio, and adds any it missed."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._last = np.zeros(0)
        self._linear: Linear | None = None

    @staticmethod
    def lacks(problem: Problem, region: Region) -> str | None:
        if problem.constraints or problem.constraints_at:
            return problem.nonlinear
        return "norm 1" if problem.norm == 1 else None

    def solutions(self, case: Case) -> Iterator[tuple[str, Decision]]:
        y, region = case.view.outcomes, case.region
        if self._linear is None or not self._linear.states(region):
            self._linear, self._last = Linear(region, case.problem.costs), np.ones(y.shape[1])
        self._linear.move(region, case.view.start)
        kept = _worst(case, self._last)
        while found := self._solve(case, self._linear, kept):
            answer, boundary, scale = found
            if not (-y[~kept].dot(answer.z) > boundary).any():
                if decision := proved(case, self._linear, answer, scale):
                    self._last = decision.action
                    yield "conic", decision
                return
            kept |= _worst(case, answer.z) | (-y.dot(answer.z) > boundary)

    def _solve(self, case: Case, linear: Linear, kept: Flags) -> tuple[Answer, float, float] | None:
        """The answer if no other sample is in its tail, its value at risk, and the scale."""
        primal, weights = Primal(case, case.view.outcomes[kept]), case.weights[kept]
        lp = primal.programme
        lp.move(case.region, case.view.start)
        if case.problem.max_cvar is not None:
            lp.total(
                (np.arange(len(lp.lower)), primal.tail(case, weights)), cap=primal.tail_cap(case)
            )
        found = interior.minimise(
            lp, primal.costs(case, weights), cone=np.append(primal.size, lp.z)
        )
        if found is None:
            return None
        x, duals, cone = found
        masses = case.problem.emphasis[0] * case.weights
        masses[kept] += duals[primal.tails]
        answer = Answer(
            z=case.region.tidy(x[lp.z]),
            masses=masses,
            pulls=-cone[1:] / primal.scale,
            multipliers=duals[: len(linear.floors)] / primal.scale,
            risk_price=0.0 if case.problem.max_cvar is None else -duals[-1],
        )
        return answer, float(x[primal.v[0]]) / primal.scale, primal.scale


def _worst(case: Case, z: Floats) -> Flags:
    """The samples in twice the tail of `z`, and some more."""
    order = case.view.outcomes.dot(z).argsort()
    count = int(case.weights[order].cumsum().searchsorted(2 * case.problem.eta)) + 10
    worst = np.zeros(len(order), dtype=bool)
    worst[order[:count]] = True
    return worst
