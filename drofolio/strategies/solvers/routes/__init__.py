"""The routes, and the choice among them: the first that takes a problem's forms."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from drofolio.common import core
from drofolio.common.errors import InputError, LimitsError, SolverError
from drofolio.engine import Decision
from drofolio.engine.events import with_flag
from drofolio.engine.forms import Counts, CVaRCap
from drofolio.strategies.solvers import integers
from drofolio.strategies.solvers.check import TOLERANCE
from drofolio.strategies.solvers.feasibility import refuse_if_empty
from drofolio.strategies.solvers.problem import Problem, Route
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.routes.conic import Conic
from drofolio.strategies.solvers.routes.highs import Highs
from drofolio.strategies.solvers.routes.native import Native
from drofolio.strategies.solvers.routes.through_cvxpy import ThroughCvxpy

# The routes, fastest first. Each is the fallback for those before it.
ROUTES: dict[str, type[Route]] = {
    "native": Native,
    "highs": Highs,
    "conic": Conic,
    "ecos": ThroughCvxpy,
    "clarabel": ThroughCvxpy,
}
PORTFOLIO_SOLVERS = ("auto", *ROUTES)
LARGE_RADIUS = 1e3


def routes_for(region: Region, norm: int, solver: str) -> list[str]:
    """Return the names of the routes that can solve this problem, starting at any named one.

    Raise an error if the named solver cannot solve it.
    """
    if solver != "auto" and (lacking := next(_lacks(solver, region, norm), None)):
        raise InputError(f"{solver} cannot solve {lacking}. Use --solver auto.")
    if region.counts and (lacking := next(_lacks("highs", region, norm), None)):
        raise InputError(
            f"--max-assets and --min-position cannot go with {lacking}, since HiGHS takes integers "
            "only in a linear problem. Drop one."
        )
    names = [name for name in ROUTES if not any(_lacks(name, region, norm))]
    return names if solver == "auto" else names[names.index(solver) :]


def _lacks(name: str, region: Region, norm: int) -> Iterator[str]:
    route = ROUTES[name]
    if route is Native and not core.PRESENT:
        yield "anything in this install, which has no compiled core"
    yield from (c.wording for c in region.stated if not isinstance(c.form, (*route.forms, Counts)))
    if norm not in route.norms:
        yield f"norm {norm}"


class Router:
    """Tries each suitable route until an answer passes its check. It also handles `Counts`."""

    def __init__(self, solver: str, time_limit: float) -> None:
        self._solver, self._time_limit = solver, time_limit
        self._region: Region | None = None
        self._made: dict[tuple[type[Route], bool], Route] = {}

    def __call__(self, problem: Problem) -> Decision:
        if (region := problem.region) is not self._region:
            self._first, *_ = names = routes_for(region, problem.norm, self._solver)
            self._kinds = list(dict.fromkeys(ROUTES[name] for name in names))
            self._region, self._relaxed = region, region.without(Counts)
        if problem.radius > LARGE_RADIUS and problem.radius > (ample := _ample_radius(problem)):
            decision = self(replace(problem, radius=ample))
            decision.objective = problem.objective(decision.action)
            return decision
        return self._solved(problem) if self._relaxed is region else self._with_counts(problem)

    def native(self) -> Native:
        """Return the compiled route, so that a batch can solve from the same warm start."""
        if (Native, False) not in self._made:
            self._made[Native, False] = Native("native")
        return cast(Native, self._made[Native, False])

    def _solved(self, problem: Problem, chosen: bool = False) -> Decision:
        """Return the first checked decision that any route finds.

        Problems with `chosen` holdings use separate solvers, so that both kinds keep their warm
        starts.
        """
        for kind in () if problem.region.crossed else self._kinds:
            if (route := self._made.get((kind, chosen))) is None:
                route = self._made[kind, chosen] = kind(self._first)
            for solver, decision in route.solutions(problem):
                if solver != self._first:
                    decision.status = f"fallback_{solver}"
                return decision
            self._refuse_if_empty(problem)
        self._refuse_if_empty(problem)
        raise SolverError("every solver failed. Check the data, or pass --on-failure hold.")

    def _with_counts(self, problem: Problem) -> Decision:
        region = problem.region
        decision, gap = self._solved(replace(problem, region=self._relaxed)), 0.0
        if region.violation(decision.action, problem.view.start) > TOLERANCE:
            if (choice := integers.best_sides(problem, self._time_limit)) is None:
                self._refuse_if_empty(problem)
                raise SolverError("no portfolio was found in time. Raise --time-limit.")
            decision = self._solved(replace(problem, region=region.holding(choice.sides)), True)
            gap = choice.gap
            if choice.cut_short:
                decision.status = with_flag(decision.status, integers.TIME_LIMIT)
        decision.details = {"gap": gap}
        return decision

    def _refuse_if_empty(self, problem: Problem) -> None:
        region = problem.region
        refuse_if_empty(region, problem.view.start)
        if (cap := region.max_cvar) is None:
            return
        carry = [cost for cost in problem.costs if cost.of != "trades"]
        safest = replace(problem, gamma=0.0, region=region.without(CVaRCap), costs=carry)
        with suppress(SolverError):
            if (least := Router("auto", self._time_limit)(safest).objective) > cap:
                raise LimitsError(
                    f"Limits cannot be met: --max-cvar {cap:g} clashes with the exposure and any "
                    f"other limits, within which the least worst-case CVaR is {least:.4g}. Raise "
                    "it, or allow cash with --min-exposure 0."
                )


def _ample_radius(problem: Problem) -> float:
    """Return a radius at which ‖z‖ outweighs any return. A larger one only loses precision."""
    outcomes = problem.view.outcomes
    return max(LARGE_RADIUS, 100 * outcomes.shape[1] * float(np.abs(outcomes).max()))
