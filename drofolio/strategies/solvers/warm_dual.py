"""The fast path: the dual of LP (36) in HiGHS, restarted from the last period's basis.

    max θ   subject to   θ + Σ_i p_i·y_ij - μ_j ≤ 0    for each asset j, whose multiplier is z_j
                         Σ p_i = 1 + γ,    γ·w_i ≤ p_i ≤ (γ + 1/η)·w_i
                         Σ μ_j ≤ ε(γ + 1/η),    μ ≥ 0

p - γw is the stressed tail. There are d + 2 rows however long the window is. A new period replaces
one column and moves bounds, so a few simplex steps reach the new optimum.
"""

import math
from collections.abc import Iterator

import highspy
import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.sums import total
from drofolio.engine import View
from drofolio.engine.events import OK, Decision
from drofolio.strategies.solvers.dual_columns import fixed_columns
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.region import Region

RESOLVED_COLD = "resolved_cold"
# On infeasibility and on the duality gap, in units of the typical return.
TOLERANCE = 1e-7

# "threads" is left alone: HiGHS refuses to run if it differs from that of another instance.
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # The returns are scaled once, here.
    "simplex_dual_edge_weight_strategy": 2,  # Steepest edge, which takes the fewest steps.
    "simplex_price_strategy": 0,  # By column, as the matrix is dense.
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Highs:
    """The route that tries the warm dual, then the dual from cold."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._problem = problem
        self._dual: WarmDual | None = None
        self._region: Region | None = None

    @staticmethod
    def lacks(problem: Problem) -> str | None:
        if problem.norm == 2:
            return "norm 2"
        return "cvxpy constraints" if problem.constraints or problem.constraints_at else None

    def solutions(
        self, view: View, region: Region, weights: Floats, radius: float
    ) -> Iterator[tuple[str, Decision]]:
        problem = self._problem
        for status in (OK, RESOLVED_COLD):
            if self._dual is None or region is not self._region or not self._dual.roll(view):
                self._dual = WarmDual(
                    view, region, problem.eta, problem.gamma, problem.trading_cost
                )
                self._region = region
            if solved := self._dual.solve(view, weights, radius):
                yield "highs", Decision(solved[0], solved[1], status=status)
            self._dual = None


class WarmDual:
    """The dual LP over one set of assets, kept in step with a rolling or expanding window."""

    def __init__(
        self, view: View, region: Region, eta: float, gamma: float, trading_cost: float
    ) -> None:
        self._region, self._eta, self._gamma, self._trading_cost = region, eta, gamma, trading_cost
        self._assets = assets = len(view.labels)
        self._long_only = not (region.lower.any() or np.isfinite(region.upper).any())
        # HiGHS's tolerances are absolute, so returns are brought to about 1 by a power of two.
        self._scale = 2.0 ** -math.frexp(max(float(np.abs(view.outcomes).mean()), 1e-6))[1]
        self._fixed = fixed = fixed_columns(region, trading_cost * self._scale)
        self._gains = fixed.gains.copy()
        self._offset = len(fixed.gains)
        self._row_lower = np.r_[np.where(region.lower == 0, -np.inf, 0), 1 + gamma, -np.inf]
        self._row_upper = np.r_[np.zeros(assets), 1 + gamma, 0]
        self._sample_rows = np.arange(assets + 1, dtype=np.int32)
        self._entries = np.ones(assets + 1)
        self._first = self._end = view.first
        self._resize(0)

        self._highs = highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        none = np.zeros(0, dtype=np.int32)
        highs.addRows(assets + 2, self._row_lower, self._row_upper, 0, none, none, np.zeros(0))
        starts = fixed.owners.searchsorted(np.arange(self._offset)).astype(np.int32)
        entries = (len(fixed.rows), starts, fixed.rows.astype(np.int32), fixed.values)
        highs.addCols(self._offset, fixed.gains, fixed.lower, fixed.upper, *entries)
        self._add_samples(view)

    def roll(self, view: View) -> bool:
        """Swap the samples that left for those that came. False if `view` does not follow on."""
        if not self._first <= view.first < self._end < view.first + len(view.outcomes):
            return False
        if gone := view.first - self._first:
            self._highs.deleteCols(gone, self._samples[:gone])
            self._first = view.first
        self._add_samples(view)
        return True

    def solve(self, view: View, weights: Floats, radius: float) -> tuple[Floats, float] | None:
        """The portfolio and its objective, or None if they cannot be proved optimal."""
        highs, assets = self._highs, self._assets
        lipschitz = self._gamma + 1 / self._eta
        np.multiply(weights, self._gamma, out=self._least_mass)
        np.multiply(weights, lipschitz, out=self._most_mass)
        highs.changeColsBounds(len(weights), self._samples, self._least_mass, self._most_mass)
        budget = radius * lipschitz * self._scale
        if budget != self._upper[assets + 1]:
            self._upper[assets + 1] = budget
            highs.changeRowBounds(assets + 1, -math.inf, budget)
        if self._trading_cost:
            self._gains[-assets:] = 0 if view.holdings is None else view.holdings
            trades = np.arange(self._offset - assets, self._offset, dtype=np.int32)
            highs.changeColsCost(assets, trades, self._gains[-assets:])

        highs.run()
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            return None
        return self._verified(view, weights, radius, solution.row_dual, solution.col_value)

    def _verified(
        self, view: View, weights: Floats, radius: float, duals: list[float], values: list[float]
    ) -> tuple[Floats, float] | None:
        """Bound the optimum from both sides, from the view's data and not from HiGHS's copy."""
        assets, region = self._assets, self._region
        raw = duals[:assets]
        z = np.maximum(np.array(raw), region.lower)
        if not self._long_only:
            np.minimum(z, region.upper, out=z)
        # Clipping a weight that was truly out of bounds shows as a broken budget.
        if not abs(total(z) - 1) <= TOLERANCE:
            return None
        if len(region.members) and region.violation(z) > TOLERANCE:
            return None

        # Any v gives an upper bound on CVaR, and the mass row's multiplier is the best v.
        v = duals[assets] / self._scale
        returns = view.outcomes.dot(z)
        shortfall = -v - float(weights.dot(np.minimum(returns, -v)))
        above = v + shortfall / self._eta - self._gamma * float(weights.dot(returns))
        above += radius * (self._gamma + 1 / self._eta) * max(max(raw), -min(raw))
        if self._trading_cost:
            above += self._trading_cost * total(np.abs(z - self._gains[-assets:]))

        below = self._dual_value(view, values)
        gap = abs(above * self._scale - below)
        return (z, above) if gap <= TOLERANCE * (1 + abs(below)) else None

    def _dual_value(self, view: View, values: list[float]) -> float:
        """The objective at `values`, a lower bound on the optimum. NaN if they are infeasible."""
        assets, fixed, point = self._assets, self._fixed, self._point
        point[assets + 2 :] = values
        multipliers = point[assets + 2 : assets + 2 + self._offset]
        masses = point[assets + 2 + self._offset :]
        terms = fixed.values * multipliers[fixed.owners]
        point[: assets + 2] = np.bincount(fixed.rows, terms, assets + 2)
        point[:assets] += masses.dot(view.outcomes) * self._scale
        point[assets] = total(masses)
        violations = np.maximum(self._lower - point, point - self._upper)
        if violations[violations.argmax()] <= TOLERANCE * (1 + abs(values[0])):
            return float(self._gains.dot(multipliers))
        return math.nan

    def _add_samples(self, view: View) -> None:
        entries, rows = self._entries, self._sample_rows
        for sample in range(self._end - view.first, len(view.outcomes)):
            np.multiply(view.outcomes[sample], self._scale, out=entries[:-1])
            self._highs.addCol(0, 0, 0, len(rows), rows, entries)
        self._end = view.first + len(view.outcomes)
        if len(view.outcomes) != len(self._samples):
            self._resize(len(view.outcomes))

    def _resize(self, samples: int) -> None:
        """Lay out one vector of row activities then column values, with its bounds."""
        self._samples = np.arange(self._offset, self._offset + samples, dtype=np.int32)
        self._lower = np.concatenate([self._row_lower, self._fixed.lower, np.zeros(samples)])
        self._upper = np.concatenate([self._row_upper, self._fixed.upper, np.zeros(samples)])
        self._upper[self._assets + 1] = math.nan  # Makes the next solve set the radius.
        self._point = np.zeros(len(self._lower))
        start = len(self._lower) - samples
        self._least_mass, self._most_mass = self._lower[start:], self._upper[start:]
