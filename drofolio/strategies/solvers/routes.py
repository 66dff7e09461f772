"""The routes, and the order in which they are tried."""

from collections.abc import Callable

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError, SolverError
from drofolio.engine import Decision, View
from drofolio.strategies.solvers.problem import Problem, Route
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.through_cvxpy import ThroughCvxpy
from drofolio.strategies.solvers.warm_dual import Highs

# Fastest first. Each backs up those before it.
ROUTES: dict[str, type[Route]] = {"highs": Highs, "ecos": ThroughCvxpy, "clarabel": ThroughCvxpy}
PORTFOLIO_SOLVERS = ("auto", *ROUTES)

_LARGE_RADIUS = 1e3


def check_solver(problem: Problem, solver: str) -> None:
    """Refuse a named solver that cannot solve the problem."""
    if solver != "auto" and (lacking := ROUTES[solver].lacks(problem)):
        raise InputError(f"{solver} cannot solve {lacking}. Use --solver auto.")


class Routes:
    """Tries each route that fits, from the one named on, until an answer checks out."""

    def __init__(
        self, problem: Problem, solver: str, region_of: Callable[[tuple[str, ...]], Region]
    ) -> None:
        names = [name for name, route in ROUTES.items() if not route.lacks(problem)]
        self._first = names[0] if solver == "auto" else solver
        kinds = dict.fromkeys(ROUTES[name] for name in names[names.index(self._first) :])
        self._routes = [kind(problem, self._first) for kind in kinds]
        self._problem, self._region_of = problem, region_of
        self._labels: tuple[str, ...] | None = None

    def __call__(self, view: View, weights: Floats, radius: float) -> Decision:
        if view.labels != self._labels:
            self._region, self._labels = self._region_of(view.labels), view.labels
        if radius > _LARGE_RADIUS and radius > (ample := _ample_radius(view)):
            decision = self(view, weights, ample)
            decision.objective = self._problem.objective(decision.action, view, weights, radius)
            return decision
        for route in self._routes:
            for solver, decision in route.solutions(view, self._region, weights, radius):
                if solver != self._first:
                    decision.status = f"fallback_{solver}"
                return decision
        raise SolverError("every solver failed. Check the data, or pass --on-failure hold.")


def _ample_radius(view: View) -> float:
    """One at which ‖z‖ already outweighs any return. Beyond it, solvers only lose their digits."""
    return max(_LARGE_RADIUS, 100 * len(view.labels) * float(abs(view.outcomes).max()))
