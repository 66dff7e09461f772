"""LP (36) of the paper, in cvxpy: the statement that the fast path is tested against."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine import View
from drofolio.strategies.solvers.conic import attempts
from drofolio.strategies.solvers.problem import Problem, dual_norm
from drofolio.strategies.solvers.region import Region

_FEASIBLE = 1e-6


class Primal:
    """The portfolio problem for one set of assets and one window length."""

    def __init__(self, model: Problem, region: Region, view: View) -> None:
        n, d = view.outcomes.shape
        eta, gamma = model.eta, model.gamma
        z, v, s, lam = cp.Variable(d), cp.Variable(), cp.Variable(n), cp.Variable()
        y, w = cp.Parameter((n, d)), cp.Parameter(n, nonneg=True)
        radius, holdings = cp.Parameter(nonneg=True), cp.Parameter(d)

        objective = lam * radius + w @ s
        if model.trading_cost:
            objective += model.trading_cost * cp.norm1(z - holdings)
        constraints = [
            -(gamma + 1 / eta) * (y @ z) + (1 - 1 / eta) * v <= s,
            -gamma * (y @ z) + v <= s,
            (gamma + 1 / eta) * cp.norm(z, dual_norm(model.norm)) <= lam,
            *region.constraints(z),
            *(model.constraints(z, view.labels) if model.constraints else ()),
            *(model.constraints_at(z, view) if model.constraints_at else ()),
        ]
        self.samples = n
        self._problem = cp.Problem(cp.Minimize(objective), constraints)
        self._region = region
        self._z, self._y, self._w, self._radius, self._holdings = z, y, w, radius, holdings

    def solutions(
        self, view: View, weights: Floats, radius: float, solvers: tuple[str, ...]
    ) -> Iterator[tuple[str, Floats, float]]:
        """Yield each solver's name, its feasible portfolio and the objective it reports."""
        self._y.value, self._w.value, self._radius.value = view.outcomes, weights, radius
        holdings = view.holdings
        self._holdings.value = np.zeros(len(view.labels)) if holdings is None else holdings
        for solver in attempts(self._problem, solvers):
            if self._region.violation(self._z.value) <= _FEASIBLE:
                yield solver, self._region.tidy(self._z.value), float(self._problem.value)
