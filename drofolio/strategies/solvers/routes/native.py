"""The route through the compiled core, which solves and checks in one call."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from drofolio.common import core
from drofolio.engine import Decision
from drofolio.engine.forms import Bounds, CVaRCap, Hinges, Row
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.region import Region


class Native:
    """The compiled route. It keeps its basis as the window, the assets or the limits change."""

    forms: ClassVar[tuple[type, ...]] = (Bounds, Row, Hinges, CVaRCap)
    norms: ClassVar[tuple[int, ...]] = (1,)

    def __init__(self, solver: str) -> None:
        self.solver = core.compiled.Solver()
        self._region: Region | None = None
        self._costs: Sequence[Hinges] = ()

    def model(self, problem: Problem) -> Any:
        """Return the compiled form of what stays the same from one period to the next."""
        region, costs = problem.region, problem.costs
        if region is not self._region or costs is not self._costs:
            self._model = core.compiled.Model(
                problem.eta, problem.gamma, region.max_cvar, problem.view.columns.tolist(),
                region.lower, region.upper, *region.matrix, [*region.hinges, *costs],
            )  # fmt: skip
            self._region, self._costs = region, costs
        return self._model

    def solutions(self, problem: Problem) -> Iterable[tuple[str, Decision]]:
        view, model = problem.view, self.model(problem)
        z = np.empty(len(view.labels))
        objective = self.solver.solve(
            model, view.outcomes, problem.weights, view.start, view.first, problem.radius,
            view.rate, z,
        )  # fmt: skip
        return () if objective is None else (("native", Decision(z, objective)),)
