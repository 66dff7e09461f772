"""The route through the compiled core, which solves and checks in one call."""

import math
from collections.abc import Iterable

import numpy as np

from drofolio.common import core
from drofolio.engine import Decision
from drofolio.strategies.solvers.problem import Case, Problem
from drofolio.strategies.solvers.region import Region


class Native:
    """Keeps its basis when the window rolls or grows, and when assets come and go."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._solver = core.compiled.Solver()
        self._region: Region | None = None

    @staticmethod
    def lacks(problem: Problem, region: Region) -> str | None:
        beyond = {
            "anything in this install, which has no compiled core": not core.PRESENT,
            "--max-cvar": problem.max_cvar is not None,
            "--max-leverage": region.leverage < math.inf,
            "--max-turnover": region.start is not None,
        }
        return next((what for what, stated in beyond.items() if stated), problem.nonlinear)

    def solutions(self, case: Case) -> Iterable[tuple[str, Decision]]:
        view, region = case.view, case.region
        if region is not self._region:
            problem, costs = case.problem, case.problem.costs
            self._region, self._model = (
                region,
                core.compiled.Model(
                    problem.eta,
                    problem.gamma,
                    costs.borrow,
                    costs.short,
                    view.columns.tolist(),
                    region.lower,
                    region.upper,
                    case.trading,
                    region.members.tolist(),
                    [region.least, *region.floors],
                    [region.most, *region.caps],
                ),
            )
        z, start = np.empty(len(view.labels)), None if case.trading is None else view.start
        objective = self._solver.solve(
            self._model, view.outcomes, case.weights, start, view.first, case.radius, view.rate, z
        )
        return () if objective is None else (("native", Decision(z, objective)),)
