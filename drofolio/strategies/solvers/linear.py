"""Forms as the rows of a linear programme, and LP (36) on top of them."""

import math
from collections.abc import Sequence

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.forms import Hinges
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.programme import Programme, scale_of
from drofolio.strategies.solvers.region import Region


class Linear(Programme):
    """A region and costs as a linear programme in x: the weights z, then each hinge's excess."""

    def __init__(self, region: Region, start: Floats, costs: Sequence[Hinges] = ()) -> None:
        super().__init__()
        self.region, self.costs = region, costs
        self.z = z = self.variables(len(region.lower), region.lower, region.upper)
        for row in region.rows:
            used = row.coefficients != 0
            self.total((z[used], row.coefficients[used]), floor=row.floor, cap=row.cap)
        self._sums = [_Sum(self, form) for form in (*region.hinges, *costs)]
        self.moves = any(each.form.of == "trades" for each in self._sums)
        self.move(start)

    def states(self, problem: Problem) -> bool:
        """Return whether this programme has the problem's limits and costs, and can be reused."""
        return problem.region is self.region and problem.costs is self.costs

    def move(self, start: Floats) -> None:
        """Measure trades from the weights `start`."""
        for each in self._sums:
            each.move(self, start)

    def carry(self, rate: float) -> tuple[Floats, float]:
        """Return the slopes in x and the constant of the holding cost, less interest on cash."""
        slopes, level = self._paid(on_trades=False)
        slopes[self.z] += rate
        return slopes, level - rate

    def trading(self) -> tuple[Floats, float]:
        """Return the slopes in x and the constant of the trading cost."""
        return self._paid(on_trades=True)

    def _paid(self, on_trades: bool) -> tuple[Floats, float]:
        slopes, level = np.zeros(len(self.lower)), 0.0
        for each in self._sums:
            if each.form.cap is None and (each.form.of == "trades") == on_trades:
                slopes[each.variables] += each.slopes
                level += each.level
        return slopes, level


class _Sum:
    """A sum of hinges as slopes'x + level, by a·u₊ + b·(-u)₊ = (a + b)·u₊ - b·u."""

    def __init__(self, lp: Linear, form: Hinges) -> None:
        self.form, z, region = form, lp.z, lp.region
        # A hinge that the bounds keep to one side is only a slope.
        above = (form.points <= region.lower) if form.of == "weights" else form.points == math.inf
        self._bent = ~above & (form.above + form.below > 0)
        self._assets = np.nonzero(self._bent)[1]
        parts = lp.variables(len(self._assets))
        self._rows = lp.each((parts, 1))
        if form.of == "exposure":
            lp.put(self._rows[:, None], z, -1)
        else:
            lp.put(self._rows, z[self._assets], -1)
        self._straight = np.where(above, form.above, -form.below)
        on_z = np.broadcast_to(self._straight.sum(axis=0), z.shape)
        self.variables = np.concatenate([z, parts])
        self.slopes = np.concatenate([on_z, (form.above + form.below)[self._bent]])
        if form.cap is not None:
            used = self.slopes != 0
            self._cap = lp.total((self.variables[used], self.slopes[used]))

    def move(self, lp: Linear, start: Floats) -> None:
        points = self.form.points + start if self.form.of == "trades" else self.form.points
        lp.floors[self._rows] = -points[self._bent]
        self.level = -float(np.vdot(self._straight, points))
        if self.form.cap is not None:
            lp.caps[self._cap] = self.form.cap - self.level


class Primal(Linear):
    """The primal LP (36), with a variable for ‖z‖ and a shortfall for each sample in `kept`.

    Returns are multiplied by `scale`. The first `limits` rows are those of `Linear`.
    """

    def __init__(self, problem: Problem, kept: slice | np.ndarray = slice(None)) -> None:
        view, region, (on_mean, on_tail) = problem.view, problem.region, problem.objective_weights
        super().__init__(region, view.start, problem.costs)
        self.limits, self.scale = len(self.floors), scale_of(view.outcomes)
        samples, z = view.outcomes[kept], self.z
        self.v, self.size = self.variables(1, -math.inf), self.variables(1)
        shortfalls = self.variables(len(samples))
        self.tails = self.each((shortfalls, 1), (self.v, 1), floor=0)
        self.put(self.tails[:, None], z, samples * self.scale)
        if problem.norm == 1:  # The 2-norm needs a cone, which the caller adds.
            self.shorted = z[region.lower < 0]
            self.up = self.each((z, -1), (self.size, 1), floor=0)
            self.down = self.each((self.shorted, 1), (self.size, 1), floor=0)

        mean, level = self.carry(view.rate)
        tail = mean * self.scale
        tail[self.v], tail[shortfalls] = 1, problem.weights[kept] / problem.eta
        tail[self.size] = problem.radius * self.scale / problem.eta
        mean[z] -= problem.weights.dot(view.outcomes)
        mean[self.size] = problem.radius
        self.slopes = (on_mean * mean + self.trading()[0]) * self.scale + on_tail * tail
        if region.max_cvar is not None:
            used = np.flatnonzero(tail)
            self.total((used, tail[used]), cap=(region.max_cvar - level) * self.scale)
