"""Which assets to hold, where their number is capped or small positions are barred.

HiGHS chooses the side of each asset. Its weights are then found, and checked, as any others are.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.problem import Case
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.warm_primal import Primal

TIME_LIMIT = "time_limit"

_OPTIONS = {"mip_rel_gap": 1e-7, "mip_abs_gap": 1e-8, "mip_feasibility_tolerance": 1e-8}


class Choice(NamedTuple):
    """`gap` is how much better the best choice might be, relative to this one's objective."""

    sides: Floats
    cut_short: bool
    gap: float


def add_counts(lp: Linear, region: Region, reach: float = 100.0) -> tuple[Indices, Indices]:
    """Add whether each asset is long, and whether short. `reach` bounds what nothing else does."""
    z, furthest = lp.z, min(region.leverage, reach)
    bottom = np.maximum(region.lower, -furthest)
    top = np.minimum(np.minimum(region.upper, furthest), region.most - bottom.sum() + bottom)
    long = lp.variables(len(z), 0, top > 0, whole=True)
    short = lp.variables(len(z), 0, bottom < 0, whole=True)
    lp.each((z, 1), (long, -np.maximum(top, 0)), (short, region.position), cap=0)
    lp.each((z, 1), (long, -region.position), (short, np.maximum(-bottom, 0)), floor=0)
    lp.each((long, 1), (short, 1), cap=1)
    lp.total((long, 1), (short, 1), cap=region.holdings)
    return long, short


def best_sides(case: Case) -> Choice | None:
    """The choice with the least cost, or None if none was found."""
    primal, region = Primal(case, case.view.outcomes), case.region
    lp = primal.programme
    lp.move(region, case.view.start)
    sides = add_counts(lp, region)
    if math.isfinite(region.holdings):  # True of every solution, and it spares much of the search.
        lp.total((primal.size, region.holdings), (lp.z, -1), floor=0)
    tail = primal.tail(case, case.weights)
    lp.total((np.flatnonzero(tail), tail[tail != 0]), cap=primal.tail_cap(case))
    return _chosen(lp, primal.costs(case, case.weights), sides, case.problem.time_limit)


def nearest_sides(point: Floats, region: Region, seconds: float) -> Choice | None:
    """The choice that comes nearest to `point`, in the sum of absolute differences."""
    lp = Linear(region, Costs())
    long, short = add_counts(lp, region, reach=10 + 2 * float(np.abs(point).sum()))
    gaps = lp.variables(len(point))
    lp.each((gaps, 1), (lp.z, -1), floor=-point)
    lp.each((gaps, 1), (lp.z, 1), floor=point)
    lp.each((gaps, 1), (long, np.abs(point)), (short, np.abs(point)), floor=np.abs(point))
    costs = np.zeros(len(lp.lower))
    costs[gaps] = 1
    return _chosen(lp, costs, (long, short), seconds)


def _chosen(
    lp: Linear, costs: Floats, sides: tuple[Indices, Indices], seconds: float
) -> Choice | None:
    highs = lp.in_highs(_OPTIONS | {"time_limit": seconds})
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.run()
    solution = highs.getSolution()
    if not solution.value_valid:
        return None
    long, short = (np.array(solution.col_value)[side].round() for side in sides)
    cut_short = highs.getModelStatus() != highspy.HighsModelStatus.kOptimal
    return Choice(long - short, cut_short, highs.getInfo().mip_gap if cut_short else 0.0)
