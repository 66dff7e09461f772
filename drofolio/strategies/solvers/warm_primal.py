"""LP (36) itself in HiGHS. A cap on CVaR needs it, since that would give the dual n more rows."""

import math

import highspy
import numpy as np

from drofolio.common.arrays import Floats
from drofolio.strategies.solvers.check import Answer
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.problem import Case
from drofolio.strategies.solvers.programme import WARM_OPTIONS, scale_of


class Primal:
    """The linear statement, with λ for ‖z‖ and for each sample a shortfall s_i ≥ -y_i'z - v.

    A return is `scale` times its size here. `weights` are those of the rows of `samples`.
    """

    def __init__(self, case: Case, samples: Floats) -> None:
        self.programme = lp = Linear(case.region, case.problem.costs)
        self.scale = scale_of(case.view.outcomes)
        self.v, self.size = lp.variables(1, -math.inf), lp.variables(1)
        self.shortfalls = lp.variables(len(samples))
        self.tails = lp.each((self.shortfalls, 1), (self.v, 1), floor=0)
        lp.put(self.tails[:, None], lp.z, samples * self.scale)
        if case.problem.norm == 1:  # Or else it takes a cone.
            self.shorted = lp.z[case.region.lower < 0]
            self.up = lp.each((lp.z, -1), (self.size, 1), floor=0)
            self.down = lp.each((self.shorted, 1), (self.size, 1), floor=0)

    def tail(self, case: Case, weights: Floats) -> Floats:
        """The slopes of the worst CVaR, which lies the rate of cash below their product with x."""
        slopes = self.programme.financing(case.view.rate) * self.scale
        slopes[self.v], slopes[self.shortfalls] = 1, weights / case.problem.eta
        slopes[self.size] = case.radius * self.scale / case.problem.eta
        return slopes

    def tail_cap(self, case: Case) -> float:
        """The most that this product may be."""
        cap = case.problem.max_cvar
        return math.inf if cap is None else (cap + case.view.rate) * self.scale

    def costs(self, case: Case, weights: Floats) -> Floats:
        """The slopes of the objective."""
        lp, (on_mean, on_tail) = self.programme, case.problem.emphasis
        mean = lp.financing(case.view.rate)
        mean[lp.z] -= case.weights.dot(case.view.outcomes)
        mean[self.size] = case.radius
        linear = on_mean * mean + lp.trading(case.trading)
        return linear * self.scale + on_tail * self.tail(case, weights)


class WarmPrimal:
    """The primal LP over one set of assets. A new period overwrites the oldest sample's row."""

    def __init__(self, case: Case) -> None:
        self.linear = Linear(case.region, case.problem.costs)
        self._samples = np.zeros((0, len(self.linear.z)))
        self._highs: highspy.Highs | None = None
        self._tail: Floats = np.zeros(0)

    def solve(self, case: Case) -> Answer | None:
        """What HiGHS takes for the optimum, if it finds one."""
        view, linear = case.view, self.linear
        if len(view.outcomes) > len(self._samples):  # With room to grow, if it has grown before.
            room = len(view.outcomes) + len(self._samples) // 4
            self._samples, self._highs = np.zeros((room, len(linear.z))), None
        slots = (view.first + np.arange(len(view.outcomes))) % len(self._samples)
        weights = np.zeros(len(self._samples))
        weights[slots] = case.weights
        highs, primal = self._with_samples(case, slots), self._primal
        if linear.moves:
            linear.move(case.region, view.start)
            for row, sides in enumerate(zip(linear.floors, linear.caps, strict=True)):
                highs.changeRowBounds(row, *sides)
        tail, costs = primal.tail(case, weights), primal.costs(case, weights)
        for column in np.flatnonzero(tail != self._tail).tolist():
            highs.changeCoeff(self._risk_row, column, tail[column])
        self._tail = tail
        highs.changeRowBounds(self._risk_row, -math.inf, primal.tail_cap(case))
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        pulls = duals[primal.up]
        pulls[primal.shorted] -= duals[primal.down]
        return Answer(
            z=np.array(solution.col_value[: len(linear.z)]),
            masses=case.problem.emphasis[0] * case.weights + duals[primal.tails[slots]],
            pulls=pulls / self.scale,
            multipliers=duals[: len(linear.floors)] / self.scale,
            risk_price=-duals[self._risk_row],
        )

    @property
    def scale(self) -> float:
        return self._primal.scale

    def _with_samples(self, case: Case, slots: np.ndarray) -> highspy.Highs:
        changed = slots[(self._samples[slots] != case.view.outcomes).any(axis=1)]
        self._samples[slots] = case.view.outcomes
        old = self._highs
        if old is not None and len(changed) <= len(slots) / 8 + 1:
            for slot in changed.tolist():
                row = int(self._primal.tails[slot])
                for column, value in enumerate((self._samples[slot] * self.scale).tolist()):
                    old.changeCoeff(row, column, value)
            return old
        self._primal: Primal = Primal(case, self._samples)
        self._risk_row = self._primal.programme.total()
        self._tail = np.zeros(len(self._primal.programme.lower))
        self._highs = highs = self._primal.programme.in_highs(WARM_OPTIONS)
        if old is not None:
            highs.setBasis(old.getBasis())
        return highs
