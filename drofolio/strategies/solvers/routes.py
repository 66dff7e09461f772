"""The routes, and the order in which they are tried."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError, LimitsError, SolverError
from drofolio.engine import Decision, View
from drofolio.engine.events import with_flag
from drofolio.strategies.solvers import integers
from drofolio.strategies.solvers.check import TOLERANCE
from drofolio.strategies.solvers.clashes import refuse_if_empty
from drofolio.strategies.solvers.direct_conic import Conic
from drofolio.strategies.solvers.highs import Highs
from drofolio.strategies.solvers.native import Native
from drofolio.strategies.solvers.problem import Case, Problem, Route
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.through_cvxpy import ThroughCvxpy

# Fastest first. Each backs up those before it.
ROUTES: dict[str, type[Route]] = {
    "native": Native,
    "highs": Highs,
    "conic": Conic,
    "ecos": ThroughCvxpy,
    "clarabel": ThroughCvxpy,
}
PORTFOLIO_SOLVERS = ("auto", *ROUTES)

_LARGE_RADIUS = 1e3
_FAILED = "every solver failed. Check the data, or pass --on-failure hold."


def check_solver(problem: Problem, kind: Region, solver: str) -> None:
    """Refuse a named solver that cannot solve the problem in regions of this kind."""
    if solver != "auto" and (lacking := ROUTES[solver].lacks(problem, kind)):
        raise InputError(f"{solver} cannot solve {lacking}. Use --solver auto.")
    if kind.counts and problem.nonlinear:
        raise InputError(
            f"--max-assets and --min-position cannot go with {problem.nonlinear}, since HiGHS "
            "takes integers only in a linear problem. Drop one."
        )


class Routes:
    """Tries each route that fits, from the one named on, until an answer checks out."""

    def __init__(
        self, problem: Problem, kind: Region, solver: str, region_at: Callable[[View], Region]
    ) -> None:
        names = [name for name, route in ROUTES.items() if not route.lacks(problem, kind)]
        self._first = names[0] if solver == "auto" else solver
        routes = dict.fromkeys(ROUTES[name] for name in names[names.index(self._first) :])
        self._routes = [route(problem, self._first) for route in routes]
        self._problem, self._kind, self._region_at = problem, kind, region_at
        self._counts = kind.counts
        self._labels: tuple[str, ...] = ()
        self._trading: Floats | None = None

    def __call__(self, view: View, weights: Floats, radius: float) -> Decision:
        if self._problem.costs.weighed and view.labels is not self._labels:
            self._labels, self._trading = view.labels, self._problem.costs.of(view.labels)
        case = Case(self._problem, view, self._region_at(view), weights, radius, self._trading)
        if radius > _LARGE_RADIUS and radius > (ample := _ample_radius(view)):
            decision = self(view, weights, ample)
            decision.objective = case.objective(decision.action)
            return decision
        return self._with_integers(case) if self._counts else self._solved(case)

    def _solved(self, case: Case) -> Decision:
        try:
            for route in self._routes:
                for solver, decision in route.solutions(case):
                    if solver != self._first:
                        decision.status = f"fallback_{solver}"
                    return decision
        except LimitsError:
            self._name_clash(case)
            raise
        self._name_clash(case)
        raise SolverError(_FAILED)

    def _with_integers(self, case: Case) -> Decision:
        region = case.region
        decision = self._solved(
            replace(case, region=replace(region, holdings=len(region.lower), position=0.0))
        )
        gap = 0.0
        if region.violation(decision.action) > TOLERANCE:
            if (choice := integers.best_sides(case)) is None:
                self._name_clash(case)
                raise SolverError("no portfolio was found in time. Raise --time-limit.")
            decision, gap = (
                self._solved(replace(case, region=region.holding(choice.sides))),
                choice.gap,
            )
            if choice.cut_short:
                decision.status = with_flag(decision.status, integers.TIME_LIMIT)
        decision.details = {"gap": gap}
        return decision

    def _name_clash(self, case: Case) -> None:
        refuse_if_empty(case.region)
        if (cap := case.problem.max_cvar) is None:
            return
        costs = replace(case.problem.costs, weighed=False)
        safest = replace(case.problem, gamma=0.0, max_cvar=None, costs=costs)
        with suppress(SolverError):
            routes = Routes(safest, self._kind, "auto", lambda _: case.region)
            if (least := routes(case.view, case.weights, case.radius).objective) > cap:
                raise LimitsError(
                    f"Limits cannot be met: --max-cvar {cap:g} clashes with the exposure and any "
                    f"other limits, within which the least worst-case CVaR is {least:.4g}. Raise "
                    "it, or allow cash with --min-exposure 0."
                )


def _ample_radius(view: View) -> float:
    """One at which ‖z‖ already outweighs any return. Beyond it, solvers only lose their digits."""
    return max(_LARGE_RADIUS, 100 * len(view.labels) * float(abs(view.outcomes).max()))
