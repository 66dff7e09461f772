"""The dual of LP (36) in HiGHS, restarted from the last period's basis. Long-only, it is

    max θ   subject to   θ + Σ_i p_i·y_ij - μ_j ≤ 0    for each asset j, whose multiplier is z_j
                         Σ p_i = 1 + γ,    γ·w_i ≤ p_i ≤ (γ + 1/η)·w_i
                         Σ μ_j ≤ ε(γ + 1/η),    μ ≥ 0

p - γw is the stressed tail. Each variable of the linear statement is a row here, and each of its
limits a column, so the rows do not grow with the window. A new period replaces one column and
moves bounds, and a few simplex steps reach the new optimum.
"""

import math

import highspy
import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine import View
from drofolio.strategies.solvers.check import Answer
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.programme import WARM_OPTIONS, Programme, scale_of


class WarmDual:
    """The dual LP over one set of assets, kept in step with a rolling or expanding window."""

    def __init__(self, problem: Problem) -> None:
        self.linear = linear = Linear(problem.region, problem.view.start, problem.costs)
        self.scale = scale_of(problem.view.outcomes)
        z, dual = linear.z, Programme()
        # For x ≥ 0, the row's own slack is the multiplier.
        self._equal = linear.lower != 0
        rows = dual.empty_rows(len(linear.lower))

        # A multiplier for each finite side of each row, which for an equation is one free one.
        equation = linear.floors == linear.caps
        self._floored = np.flatnonzero(np.isfinite(linear.floors))
        self._capped = np.flatnonzero(np.isfinite(linear.caps) & ~equation)
        for sided, lower, upper in (
            (self._floored, np.where(equation[self._floored], -math.inf, 0), math.inf),
            (self._capped, -math.inf, 0.0),
        ):
            column_of = np.full(len(linear.floors), -1)
            column_of[sided] = dual.variables(len(sided), lower, upper)
            kept = column_of[linear.rows] >= 0
            dual.put(linear.columns[kept], column_of[linear.rows[kept]], linear.values[kept])
        self._sides = np.arange(len(dual.lower), dtype=np.int32)
        floored, capped = np.isfinite(linear.lower) & self._equal, np.isfinite(linear.upper)
        dual.put(rows[floored], dual.variables(floored.sum()), 1)
        dual.put(rows[capped], dual.variables(capped.sum(), -math.inf, 0), 1)
        gains = np.r_[self._side_gains(), linear.lower[floored], linear.upper[capped]]

        # μ, for z ≤ ‖z‖∞ and for -z ≤ ‖z‖∞.
        self._shorted = z[problem.region.lower < 0]
        self._up, self._down = dual.variables(len(z)), dual.variables(len(self._shorted))
        dual.put(z, self._up, -1)
        dual.put(self._shorted, self._down, 1)
        self._budget_row = dual.total((self._up, 1), (self._down, 1))
        mass = 1 + problem.gamma
        self._sample_rows = np.r_[z, dual.total(floor=mass, cap=mass)].astype(np.int32)

        self._highs = dual.in_highs(WARM_OPTIONS | {"simplex_price_strategy": 0}, gains)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._offset, self._rate = len(dual.lower), math.nan
        self._first, self._outcomes = problem.view.first, problem.view.outcomes[:0]

    def solve(self, problem: Problem) -> Answer | None:
        """Return the optimum that HiGHS reports, still unchecked, or None if it finds none."""
        highs, linear, weights = self._highs, self.linear, problem.weights
        self._roll(problem.view)
        steepest = problem.gamma + 1 / problem.eta
        samples = self._samples(len(weights))
        highs.changeColsBounds(len(weights), samples, problem.gamma * weights, steepest * weights)
        highs.changeRowBounds(self._budget_row, -math.inf, problem.radius * steepest * self.scale)
        if linear.moves:
            linear.move(problem.view.start)
            highs.changeColsCost(len(self._sides), self._sides, self._side_gains())
        if problem.view.rate != self._rate:
            self._rate = problem.view.rate
            costs = (1 + problem.gamma) * linear.carry(self._rate)[0] + linear.trading()[0]
            for row, cost in enumerate((costs * self.scale).tolist()):
                highs.changeRowBounds(row, cost if self._equal[row] else -math.inf, cost)

        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        values = np.array(solution.col_value)
        duals, mu = np.zeros(len(linear.floors)), values[self._up]
        duals[self._floored] = values[: len(self._floored)]
        duals[self._capped] += values[len(self._floored) : len(self._sides)]
        mu[self._shorted] -= values[self._down]
        z = np.array(solution.row_dual[: len(linear.z)])
        return Answer(z, values[self._offset :], mu / self.scale, duals / self.scale)

    def _side_gains(self) -> Floats:
        return np.concatenate([self.linear.floors[self._floored], self.linear.caps[self._capped]])

    def _samples(self, count: int) -> np.ndarray:
        return np.arange(self._offset, self._offset + count, dtype=np.int32)

    def _roll(self, view: View) -> None:
        """Replace the samples that left the window by those that entered it."""
        highs, old, new = self._highs, self._outcomes, view.outcomes
        gone = view.first - self._first
        if not 0 <= gone <= len(old) <= gone + len(new):
            gone = len(old)
        if gone:
            highs.deleteCols(gone, self._samples(gone))
        kept = len(old) - gone
        self._add(new[kept:])
        if not np.array_equal(old[gone:], new[:kept]):  # As when a young asset's past is filled.
            basis = highs.getBasis()
            highs.deleteCols(len(new), self._samples(len(new)))
            self._add(new)
            basis.alien = True
            highs.setBasis(basis)
        self._first, self._outcomes = view.first, new

    def _add(self, outcomes: Floats) -> None:
        entries = np.ones(len(self._sample_rows))
        for sample in outcomes:
            np.multiply(sample, self.scale, out=entries[:-1])
            self._highs.addCol(0, 0, 0, len(entries), self._sample_rows, entries)
