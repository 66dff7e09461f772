"""The portfolio in a region that is nearest to a point, or has the least variance."""

from collections.abc import Iterator

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import SolverError
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE, Costs
from drofolio.strategies.solvers import interior
from drofolio.strategies.solvers.clashes import refuse_if_empty
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.region import Region

# Beyond this many assets, a dense identity costs more than an interior-point method.
_MOST_DENSE = 300
_ENDLESS = 1e30
_EQUATION = 5


def nearest(point: Floats, region: Region, metric: Floats | None = None) -> Floats:
    """The z that minimises (z - point)' metric (z - point), in a region without integers."""
    for z in _attempts(point, region, metric):
        if region.violation(z) <= BUDGET_TOLERANCE:
            return region.tidy(z)
    refuse_if_empty(region)
    raise SolverError("every solver failed. Check the data, or pass --on-failure hold.")


def _attempts(point: Floats, region: Region, metric: Floats | None) -> Iterator[Floats]:
    slopes = -point if metric is None else -metric.dot(point)
    if metric is not None or len(point) <= _MOST_DENSE:
        # This leaves out the caps on leverage and turnover, and will do where they do not bind.
        yield from _active_set(np.eye(len(point)) if metric is None else metric, slopes, region)

    from scipy import sparse

    lp = Linear(region, Costs())
    slopes = np.r_[slopes, np.zeros(len(lp.lower) - len(point))]
    if found := interior.minimise(lp, slopes, sparse.eye(len(point)) if metric is None else metric):
        yield found[0][: len(point)]


def _active_set(curvature: Floats, slopes: Floats, region: Region) -> Iterator[Floats]:
    import daqp

    floors = np.concatenate([region.lower, [region.least], region.floors])
    caps = np.concatenate([region.upper, [region.most], region.caps])
    rows = np.concatenate([np.ones((1, len(slopes))), region.members])
    kinds = np.where(floors == caps, _EQUATION, 0).astype(np.intc)
    ends = (np.minimum(caps, _ENDLESS), np.maximum(floors, -_ENDLESS))
    z, _, outcome, _ = daqp.solve(curvature, slopes, rows, *ends, kinds, primal_tol=1e-10)
    if outcome == 1:
        yield np.asarray(z)
