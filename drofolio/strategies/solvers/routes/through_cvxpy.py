"""LP (36) in cvxpy: the route that takes any form, and that the fast ones are tested against."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from drofolio.engine import Decision
from drofolio.engine.forms import Bounds, Convex, CVaRCap, Hinges, Row
from drofolio.strategies.solvers.problem import Problem, dual_norm
from drofolio.strategies.solvers.region import in_cvxpy

_TOLERANCE = 1e-6


class ThroughCvxpy:
    """The cvxpy route. It solves the primal with ECOS or Clarabel, starting with any named one.

    An answer must meet every limit, and its cost must match the solver's figure. Its optimality is
    not checked independently.
    """

    forms: ClassVar[tuple[type, ...]] = (Bounds, Row, Hinges, CVaRCap, Convex)
    norms: ClassVar[tuple[int, ...]] = (1, 2)

    def __init__(self, solver: str) -> None:
        self._solver = solver if solver in ("ecos", "clarabel") else "auto"
        self._stated_for: tuple[Any, ...] = ()

    def solutions(self, problem: Problem) -> Iterator[tuple[str, Decision]]:
        from drofolio.strategies.solvers.attempts import attempts, solvers_for

        view, region = problem.view, problem.region
        if self._stated_for != (key := (region, problem.costs, len(problem.weights))):
            self._state(problem)
            self._stated_for = key
        values = (view.outcomes, problem.weights, problem.radius, view.rate, view.start)
        for parameter, value in zip(self._parameters, values, strict=True):
            parameter.value = value
        for solver in attempts(self._problem, solvers_for(self._solver)):
            z, reported = region.tidy(self._z.value), float(self._problem.value)
            objective = problem.objective(z)
            errors = [np.max(each.violation()) for each in self._limits]
            errors += [region.without(Convex).violation(z, view.start), problem.excess_cvar(z)]
            if max([*errors, abs(objective - reported) / (1 + abs(reported))]) <= _TOLERANCE:
                yield solver, Decision(z, objective)

    def _state(self, problem: Problem) -> None:
        import cvxpy as cp

        (n, d), (on_mean, on_tail) = problem.view.outcomes.shape, problem.objective_weights
        z, v, size, carry = cp.Variable(d), cp.Variable(), cp.Variable(), cp.Variable()
        losses, shortfalls = cp.Variable(n), cp.Variable(n, nonneg=True)
        y, w = cp.Parameter((n, d)), cp.Parameter(n, nonneg=True)
        radius, rate, start = cp.Parameter(nonneg=True), cp.Parameter(), cp.Parameter(d)
        paid = [(cost.of == "trades", in_cvxpy(cost, z, start)) for cost in problem.costs]
        financing = carry - (1 - cp.sum(z)) * rate
        mean = w @ losses + radius * size + financing
        tail = v + (w @ shortfalls + radius * size) / problem.eta + financing
        self._limits = problem.region.constraints(z, start)
        constraints = [
            losses == -y @ z,
            shortfalls >= losses - v,
            size >= cp.norm(z, dual_norm(problem.norm)),
            carry >= sum(cost for on_trades, cost in paid if not on_trades),
            *self._limits,
        ]
        if problem.region.max_cvar is not None:
            constraints.append(tail <= problem.region.max_cvar)
        trading = sum(cost for on_trades, cost in paid if on_trades)
        objective = cp.Minimize(on_mean * mean + on_tail * tail + trading)
        self._problem = cp.Problem(objective, constraints)
        self._z, self._parameters = z, (y, w, radius, rate, start)
