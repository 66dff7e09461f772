"""The portfolio in a region that is nearest to a point, or has the least variance."""

from collections.abc import Iterator, Sequence

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError, SolverError
from drofolio.engine.events import OK, Decision
from drofolio.engine.forms import Convex
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.strategies.solvers.check import TOLERANCE
from drofolio.strategies.solvers.feasibility import refuse_if_empty
from drofolio.strategies.solvers.integers import TIME_LIMIT, nearest_sides
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.programme import least_in_box
from drofolio.strategies.solvers.region import Region

# Beyond this many assets, a dense identity costs more than an interior-point method.
_MOST_DENSE = 300
# The size of the working set. With many assets, most stay at 0 and are left out until needed.
_WORKING = 48
_ENDLESS = 1e30
_EQUATION = 5


def nearest(point: Floats, region: Region, start: Floats) -> Floats:
    """Return the portfolio that is nearest to `point`, in a region without counts."""
    return least_quadratic(None, -point, region, start)


def least_quadratic(metric: Floats | None, slopes: Floats, region: Region, start: Floats) -> Floats:
    """Return the z that minimises z'·metric·z / 2 + slopes'z. The metric None is the identity.

    Each answer is checked against the region's limits. Its optimality is proved by duality, unless
    the region has cvxpy constraints.
    """
    for found in _candidates(slopes, region, start, metric):
        z = region.tidy(found, 1e-8)
        if max(np.abs(z - found).max(), region.violation(z, start)) <= BUDGET_TOLERANCE:
            return z
    refuse_if_empty(region, start)
    raise SolverError("every solver failed. Check the data, or pass --on-failure hold.")


def projection(
    point: Floats, region: Region, start: Floats, labels: Sequence[str], seconds: float
) -> Decision:
    """Return the portfolio nearest to `point`. With `Counts`, record the search's gap too."""
    if not region.counts:
        return Decision(nearest(point, region, start))
    if region.of_kind(Convex):
        raise InputError(
            "--max-assets and --min-position cannot go with cvxpy constraints. Drop one."
        )
    if region.crossed or (choice := nearest_sides(point, region, start, labels, seconds)) is None:
        refuse_if_empty(region, start)
        raise SolverError("no portfolio was found in time. Raise --time-limit.")
    z = nearest(point, region.holding(choice.sides), start)
    return Decision(z, status=TIME_LIMIT if choice.cut_short else OK, details={"gap": choice.gap})


def _candidates(
    slopes: Floats, region: Region, start: Floats, metric: Floats | None
) -> Iterator[Floats]:
    if region.crossed:
        return
    if metric is not None or len(slopes) <= _MOST_DENSE:
        # This leaves out hinges and cvxpy constraints, and will do where they do not bind.
        yield from _active_set(np.eye(len(slopes)) if metric is None else metric, slopes, region)
    yield from (_in_cvxpy if region.of_kind(Convex) else _interior)(slopes, region, start, metric)


def _active_set(curvature: Floats, slopes: Floats, region: Region) -> Iterator[Floats]:
    import daqp

    rows, floors, caps = region.matrix
    lower, upper = region.lower, region.upper
    free = np.ones(len(slopes), dtype=bool)
    if len(slopes) > 2 * _WORKING:
        free = lower != 0
        free[(curvature.mean(axis=1) + slopes).argsort()[:_WORKING]] = True
    while True:
        below, above = np.concatenate([lower[free], floors]), np.concatenate([upper[free], caps])
        kinds = np.where(below == above, _EQUATION, 0).astype(np.intc)
        ends = (np.minimum(above, _ENDLESS), np.maximum(below, -_ENDLESS))
        block = curvature.compress(free, 0).compress(free, 1)
        found, _, outcome, about = daqp.solve(
            block, slopes[free], rows.compress(free, 1), *ends, kinds, primal_tol=1e-10
        )
        if outcome != 1:
            if free.all():
                return
            free[:] = True
            continue
        z, duals = np.zeros(len(slopes)), -np.asarray(about["lam"])[len(found) :]
        z[free] = found
        gradient = curvature.dot(z) + slopes
        reduced = gradient - duals.dot(rows)
        if not len(wanted := np.flatnonzero(~free & (reduced < -1e-11) & (upper > 0))):
            break
        free[wanted[reduced[wanted].argsort()[:_WORKING]]] = True
    slack = TOLERANCE * (1 + float(np.abs(gradient).max()))
    bound = least_in_box(reduced, lower, upper, slack) + least_in_box(duals, floors, caps, slack)
    if gradient.dot(z) - bound <= slack:  # By convexity, this proves optimality.
        yield z


def _interior(
    slopes: Floats, region: Region, start: Floats, metric: Floats | None
) -> Iterator[Floats]:
    from scipy import sparse

    lp, curvature = Linear(region, start), sparse.eye(len(slopes)) if metric is None else metric
    slopes = np.append(slopes, np.zeros(len(lp.lower) - len(slopes)))
    if found := lp.in_clarabel(slopes, curvature):
        x, duals, _ = found
        slopes[lp.z] += curvature @ x[lp.z]
        slack = 10 * TOLERANCE * (1 + float(np.abs(slopes).max()))
        if slopes.dot(x) - lp.least(slopes, duals, slack) <= slack:
            yield x[lp.z]


def _in_cvxpy(
    slopes: Floats, region: Region, start: Floats, metric: Floats | None
) -> Iterator[Floats]:
    import cvxpy as cp

    from drofolio.strategies.solvers.attempts import attempts

    refuse_if_empty(region, start)
    z = cp.Variable(len(slopes))
    square = cp.sum_squares(z) if metric is None else cp.quad_form(z, cp.psd_wrap(metric))
    problem = cp.Problem(cp.Minimize(square + 2 * slopes @ z), region.constraints(z, start))
    yield from (z.value for _ in attempts(problem, ("clarabel", "ecos")))
