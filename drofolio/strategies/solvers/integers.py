"""Which assets to hold, where their number is capped or small positions are barred.

HiGHS chooses whether each asset is long, short or not held. The weights are then solved for and
checked in the usual way.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.strategies.solvers.linear import Linear, Primal
from drofolio.strategies.solvers.problem import Problem
from drofolio.strategies.solvers.region import Region

TIME_LIMIT = "time_limit"

_OPTIONS = {"mip_rel_gap": 1e-7, "mip_abs_gap": 1e-8, "mip_feasibility_tolerance": 1e-8}
# On problems this small, HiGHS spends most of its time preparing for a search that is short.
_SMALL = 100
PLAIN_SEARCH = dict.fromkeys(
    ("mip_allow_restart", "mip_detect_symmetry", "mip_allow_cut_separation_at_nodes"), False
)
PLAIN_SEARCH |= {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


class Choice(NamedTuple):
    """The side chosen for each asset. `gap` is the search's relative optimality gap."""

    sides: Floats
    cut_short: bool
    gap: float


def add_counts(lp: Linear, reach: float = 100.0) -> tuple[Indices, Indices]:
    """Add and return binary variables for whether each asset is long, and whether it is short.

    `reach` bounds any weight that no limit bounds.
    """
    z, region = lp.z, lp.region
    bottom, top = np.maximum(region.lower, -reach), np.minimum(region.upper, reach)
    for form in (form for form in region.hinges if form.of == "weights"):
        with np.errstate(divide="ignore", invalid="ignore"):  # No single hinge can exceed the cap.
            top = np.fmin(top, np.fmin.reduce(form.points + form.cap / form.above))
            bottom = np.fmax(bottom, np.fmax.reduce(form.points - form.cap / form.below))
    top = np.minimum(top, region.most - bottom.sum() + bottom)
    smallest = np.where(
        region.lower == region.upper, np.minimum(region.position, np.abs(top)), region.position
    )
    long = lp.variables(len(z), 0, top > 0, whole=True)
    short = lp.variables(len(z), 0, bottom < 0, whole=True)
    lp.each((z, 1), (long, -np.maximum(top, 0)), (short, smallest), cap=0)
    lp.each((z, 1), (long, -smallest), (short, np.maximum(-bottom, 0)), floor=0)
    lp.each((long, 1), (short, 1), cap=1)
    lp.total((long, 1), (short, 1), cap=region.holdings)
    return long, short


def best_sides(problem: Problem, seconds: float) -> Choice | None:
    """Return the choice of sides with the lowest cost, or None if none was found."""
    lp, holdings = Primal(problem), problem.region.holdings
    sides = add_counts(lp)
    if math.isfinite(holdings):  # True of every solution, and it spares much of the search.
        lp.total((lp.size, holdings), (lp.z, -1), floor=0)
        # So ‖z‖∞ has a floor, and an asset that is not held lies that far below it.
        low = max(problem.region.least, 0) / holdings
        lp.each((lp.z, -1), (lp.size, 1), (sides[0], low), floor=low)
    plain = PLAIN_SEARCH | {
        "presolve": "off",
        "mip_pscost_minreliable": 0,
        "mip_pool_soft_limit": 1,
    }
    return _chosen(lp, lp.slopes, sides, seconds, plain if len(lp.z) <= _SMALL else {})


def nearest_sides(
    point: Floats, region: Region, start: Floats, labels: Sequence[str], seconds: float
) -> Choice | None:
    """Return the choice of sides nearest to `point`, by the sum of absolute differences.

    Ties are common. They are broken in favour of larger weights, and then by asset name, so that
    the order of the columns does not matter.
    """
    order = np.argsort(labels, kind="stable")
    point, lp = point[order].round(9), Linear(region.take(order), start[order].round(12))
    long, short = add_counts(lp, reach=10 + 2 * float(np.abs(point).sum()))
    gaps = lp.variables(len(point))
    lp.each((gaps, 1), (lp.z, -1), floor=-point)
    lp.each((gaps, 1), (lp.z, 1), floor=point)
    lp.each((gaps, 1), (long, np.abs(point)), (short, np.abs(point)), floor=np.abs(point))
    costs = np.zeros(len(lp.lower))
    costs[gaps] = 1
    liking = 1e-4 * np.abs(point) + 1e-6 * (2 - np.sqrt(np.linspace(0, 1, len(point))))
    costs[long], costs[short] = (
        np.where(side * point > 1e-7, -liking, 4e-6 - liking.clip(0, 2e-6)) for side in (1, -1)
    )
    choice = _chosen(lp, costs, (long, short), seconds, {})
    return choice and choice._replace(sides=choice.sides[order.argsort()])


def _chosen(
    lp: Linear, costs: Floats, sides: tuple[Indices, Indices], seconds: float, more: dict[str, Any]
) -> Choice | None:
    highs = lp.in_highs(_OPTIONS | more | {"time_limit": seconds}, costs)
    highs.cbMipInterrupt += lambda _: None  # Let Python run, so that it sees Ctrl-C.
    highs.run()
    solution = highs.getSolution()
    if not solution.value_valid:
        return None
    long, short = (np.array(solution.col_value)[side].round() for side in sides)
    cut_short = highs.getModelStatus() != highspy.HighsModelStatus.kOptimal
    return Choice(long - short, cut_short, highs.getInfo().mip_gap if cut_short else 0.0)
