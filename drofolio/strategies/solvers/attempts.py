"""Solving a cvxpy problem with an interior-point solver. Importing this imports cvxpy."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import cvxpy as cp

from drofolio.common.errors import InputError, LimitsError

_OPTIONS = {
    "ecos": {"abstol": 1e-9, "reltol": 1e-9, "feastol": 1e-9, "max_iters": 200},
    "clarabel": {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9},
    "highs": {},
}
# ECOS is installed only where it has wheels. Elsewhere Clarabel takes its place.
_HAS_ECOS = find_spec("ecos") is not None
# Above this many parameter entries, cvxpy's reusable compilation costs more than it saves.
_MOST_PARAMETERS = 20_000


def solvers_for(solver: str) -> tuple[str, ...]:
    """Return the solvers to try in order: any named one first, and then the fallbacks."""
    if solver == "ecos" and not _HAS_ECOS:
        raise InputError("ECOS is not installed. Run `pip install ecos`, or use --solver clarabel.")
    first = () if solver == "auto" else (solver,)
    return tuple(dict.fromkeys((*first, "ecos" if _HAS_ECOS else "clarabel", "clarabel")))


def attempts(problem: cp.Problem, solvers: tuple[str, ...]) -> Iterator[str]:
    """Solve with each solver in turn, and yield its name whenever it reports an optimum.

    The caller checks the solution and stops at the first good one. Solutions reported as inaccurate
    come last. If no solver succeeds and one finds the problem infeasible or unbounded, the user's
    model is at fault, and an error is raised.
    """
    if not problem.is_dcp():
        raise InputError("the model is not convex by cvxpy's rules. Restate it to follow them.")
    entries = sum(parameter.size for parameter in problem.parameters())
    fresh = entries > _MOST_PARAMETERS or not problem.is_dpp()

    def solve(solver: str) -> str:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # The status says the same.
                problem.solve(solver=solver.upper(), ignore_dpp=fresh, **_OPTIONS[solver])
        except cp.SolverError:
            return str(cp.SOLVER_ERROR)
        return str(problem.status)

    solvers = tuple(dict.fromkeys(s if s != "ecos" or _HAS_ECOS else "clarabel" for s in solvers))
    verdicts: list[str] = []
    for solver in solvers:
        verdicts.append(solve(solver))
        if verdicts[-1] == cp.OPTIMAL:
            yield solver
    for solver, verdict in zip(solvers, verdicts, strict=True):
        if verdict == cp.OPTIMAL_INACCURATE and solve(solver) == verdict:
            yield solver
    if {cp.OPTIMAL, cp.OPTIMAL_INACCURATE} & set(verdicts):
        return
    if cp.INFEASIBLE in verdicts:
        raise LimitsError("no decision meets the constraints. Loosen them.")
    if cp.UNBOUNDED in verdicts:
        raise InputError("the cost can fall without end. Add constraints that bound the decision.")
