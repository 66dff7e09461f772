"""LP (36) of the paper, in cvxpy: the statement that the fast routes are tested against."""

from collections.abc import Iterator

import cvxpy as cp

from drofolio.common.arrays import Floats
from drofolio.strategies.solvers.conic import attempts
from drofolio.strategies.solvers.problem import Case, dual_norm


class Stated:
    """The portfolio problem for one region and one window length."""

    def __init__(self, case: Case) -> None:
        problem, view, costs = case.problem, case.view, case.problem.costs
        n, d = view.outcomes.shape
        z, v, size, carry = cp.Variable(d), cp.Variable(), cp.Variable(), cp.Variable()
        losses, shortfalls = cp.Variable(n), cp.Variable(n, nonneg=True)
        y, w = cp.Parameter((n, d)), cp.Parameter(n, nonneg=True)
        radius, rate, start = cp.Parameter(nonneg=True), cp.Parameter(), cp.Parameter(d)

        cash = 1 - cp.sum(z)
        charged = [(costs.borrow, cp.neg(cash)), (costs.short, cp.sum(cp.neg(z)))]
        financing = carry - cash * rate
        mean = w @ losses + radius * size + financing
        tail = v + (w @ shortfalls + radius * size) / problem.eta + financing
        constraints = [
            losses == -y @ z,
            shortfalls >= losses - v,
            size >= cp.norm(z, dual_norm(problem.norm)),
            carry >= sum(fee * base for fee, base in charged if fee),
            *case.region.constraints(z),
            *(problem.constraints(z, view.labels) if problem.constraints else ()),
            *(problem.constraints_at(z, view) if problem.constraints_at else ()),
        ]
        if problem.max_cvar is None:
            objective = tail + problem.gamma * mean
        else:
            objective = mean
            constraints.append(tail <= problem.max_cvar)
        if case.trading is not None:
            objective += case.trading @ cp.abs(z - start)
        self._problem = cp.Problem(cp.Minimize(objective), constraints)
        self._z, self._parameters = z, (y, w, radius, rate, start)

    def solutions(
        self, case: Case, solvers: tuple[str, ...]
    ) -> Iterator[tuple[str, Floats, float]]:
        """Yield each solver's name, its portfolio and the objective that it reports."""
        view = case.view
        values = (view.outcomes, case.weights, case.radius, view.rate, view.start)
        for parameter, value in zip(self._parameters, values, strict=True):
            parameter.value = value
        for solver in attempts(self._problem, solvers):
            yield solver, self._z.value, float(self._problem.value)
