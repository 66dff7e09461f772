"""The route for the 2-norm: Clarabel, called directly, on the samples that can be in the tail."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.engine import Decision
from drofolio.engine.forms import Bounds, CVaRCap, Hinges, Row
from drofolio.strategies.solvers.check import Answer, proved
from drofolio.strategies.solvers.linear import Linear, Primal
from drofolio.strategies.solvers.problem import Problem


class Conic:
    """Starts from the samples that are worst for the last portfolio, and adds any it missed."""

    forms: ClassVar[tuple[type, ...]] = (Bounds, Row, Hinges, CVaRCap)
    norms: ClassVar[tuple[int, ...]] = (2,)

    def __init__(self, solver: str) -> None:
        self._last = np.zeros(0)
        self._linear: Linear | None = None

    def solutions(self, problem: Problem) -> Iterator[tuple[str, Decision]]:
        y, region, start = problem.view.outcomes, problem.region, problem.view.start
        if self._linear is None or not self._linear.states(problem):
            self._linear, self._last = Linear(region, start, problem.costs), np.ones(y.shape[1])
        self._linear.move(start)
        kept = _worst(problem, self._last)
        while True:
            lp = Primal(problem, kept)
            if (found := lp.in_clarabel(lp.slopes, cone=np.append(lp.size, lp.z))) is None:
                return
            x, duals, cone = found
            z = region.tidy(x[lp.z])
            in_tail = -y.dot(z) > x[lp.v[0]] / lp.scale
            if not (in_tail & ~kept).any():
                break
            kept |= _worst(problem, z) | in_tail
        p = problem.objective_weights[0] * problem.weights
        p[kept] += duals[lp.tails]
        cvar_dual = 0.0 if region.max_cvar is None else -duals[-1]
        answer = Answer(z, p, -cone[1:] / lp.scale, duals[: lp.limits] / lp.scale, cvar_dual)
        if decision := proved(problem, self._linear, answer, lp.scale):
            self._last = decision.action
            yield "conic", decision


def _worst(problem: Problem, z: Floats) -> Flags:
    """Return a mask of the samples in the worst 2η of the probability under z, plus ten more."""
    order = problem.view.outcomes.dot(z).argsort()
    count = int(problem.weights[order].cumsum().searchsorted(2 * problem.eta)) + 10
    worst = np.zeros(len(order), dtype=bool)
    worst[order[:count]] = True
    return worst
