"""Whether limits can be met, which of them clash, and which gives way."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import highspy
import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import LimitsError
from drofolio.engine.events import Decision, with_flag
from drofolio.engine.forms import Convex, Hinges
from drofolio.strategies.solvers.integers import add_counts
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.region import Region

OUT_OF_REACH = "target_out_of_reach"
_SECONDS = 10.0
_Found = TypeVar("_Found")


def feasible(region: Region, start: Floats) -> bool:
    """Return whether any portfolio meets the region's linear limits, according to HiGHS."""
    infeasible = highspy.HighsModelStatus.kInfeasible
    return not region.crossed and _run(region, start, 0).getModelStatus() != infeasible


def refuse_if_empty(region: Region, start: Floats) -> None:
    """Raise `LimitsError` if the region is empty, naming a minimal set of conflicting limits."""
    if feasible(region, start):
        return
    assets, (exposure, *others) = len(start), region.stated
    clashing = [exposure.wording]
    if not feasible(free := region.at_exposure(-math.inf, math.inf), start):
        region, clashing = free, []
    for limit in others:
        rest = Region(assets, (each for each in region.stated if each is not limit))
        if feasible(rest, start):
            clashing.append(limit.wording)
        else:
            region = rest
    verb = "clash" if len(clashing) > 1 else "is out of reach"
    raise LimitsError(
        f"Limits cannot be met: {' and '.join(clashing)} {verb} on the {assets} eligible assets. "
        "Loosen one."
    )


def most_invested(region: Region, wanted: float) -> Region:
    """Return the region with its exposure fixed at the feasible value nearest to `wanted`."""
    start, destination = np.zeros(len(region.lower)), region.destination
    if not region.of_kind(Convex) and feasible(destination.at_exposure(wanted, wanted), start):
        return region.at_exposure(wanted, wanted)
    for least, most, sign in ((region.least, wanted, -1), (wanted, region.most, 1)):
        total = _extreme_exposure(destination.at_exposure(least, most), start, sign)
        if total is not None:
            return region.at_exposure(total, total)
    return region


def paced(
    region: Region, exempt: float, solve: Callable[[Region], _Found]
) -> tuple[_Found, Region] | None:
    """Return the result of `solve` and the region used, or None if the limits cannot be met.

    If the first attempt fails, caps on trades are raised by `exempt`, since the proceeds of forced
    sales may have to be reinvested.
    """
    with suppress(LimitsError):
        return solve(region), region
    if not exempt:
        return None
    stated = [
        each._replace(form=replace(form, cap=(form.cap or 0) + exempt))
        if each.on_trades and isinstance(form := each.form, Hinges)
        else each
        for each in region.stated
    ]
    return paced(Region(len(region.lower), stated), 0, solve)


def decided(region: Region, exempt: float, solve: Callable[[Region], Decision]) -> Decision:
    """Return the decision within all limits, or else a flagged one without the trade limits."""
    if region.destination is region:
        return solve(region)
    if found := paced(region, exempt, solve):
        return found[0]
    decision = solve(region.destination)
    decision.status = with_flag(decision.status, OUT_OF_REACH)
    return decision


def _extreme_exposure(region: Region, start: Floats, sign: int) -> float | None:
    if region.of_kind(Convex):
        import cvxpy as cp

        z = cp.Variable(len(start))
        cp.Problem(cp.Minimize(sign * cp.sum(z)), region.constraints(z)).solve(cp.CLARABEL)
        if z.value is None:
            return None
        # Just inside, since a curved limit leaves a single point at its extreme.
        return float(np.clip(round(z.value.sum(), 7) + sign * 1e-7, region.least, region.most))
    highs = _run(region, start, sign)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return float(sum(highs.getSolution().col_value[: len(start)]))


def _run(region: Region, start: Floats, sign: int) -> highspy.Highs:
    lp = Linear(region, start)
    if region.counts:
        add_counts(lp)
    highs = lp.in_highs({"time_limit": _SECONDS}, np.full(len(start), float(sign)))
    highs.run()
    return highs
