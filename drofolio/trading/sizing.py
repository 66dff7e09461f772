"""The first step: scale the weights to a target for their risk, within the limits."""

import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError, LimitsError
from drofolio.engine import View
from drofolio.engine.events import OK
from drofolio.engine.forms import CVaRCap
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.strategies.solvers.region import Region
from drofolio.trading.order import MOVED_INSIDE_LIMITS, Order, TradeContext

_ROUNDING = 1e-9


class RiskTarget(Protocol):
    def scale(self, weights: Floats, view: View) -> float:
        """Return the factor that scales these weights to the target risk."""

    def observe(self, weights: Floats, outcome: Floats) -> None:
        """Record the weights and the returns of all assets in a period that has ended."""


@dataclass(frozen=True)
class VolatilityTarget:
    """A target for annual volatility, measured on the last `window` periods, or all if 0."""

    volatility: float
    window: int = 0

    def scale(self, weights: Floats, view: View) -> float:
        returns = view.outcomes[-self.window :].dot(weights)
        risk = float(returns.std(ddof=1)) * math.sqrt(view.periods_per_year)
        return self.volatility / risk if risk > 1e-12 else 1.0

    def observe(self, weights: Floats, outcome: Floats) -> None:
        """Do nothing, since `scale` reads all that it needs from the view."""


class Size:
    """The step that scales weights to any risk target, and moves them inside the limits."""

    def __init__(self, target: RiskTarget | None) -> None:
        self.target, self.scale = target, 1.0

    def __call__(self, order: Order | None, close: TradeContext) -> Order | None:
        if order is None or not order.labels:
            return order
        capped = any(isinstance(each.form, CVaRCap) for each in order.view.constraints)
        if capped and order.decision.excess_cvar is None:
            raise InputError("only a mean-CVaR strategy can keep to a CVaRCap. Use one.")
        region = stated = order.region.destination
        start, total = order.view.start, float(order.wanted.sum())
        if order.own_exposure:
            least, most = (total, total) if self.target is None else (-math.inf, 1.0)
            floor, cap = stated.least - order.view.frozen, stated.most - order.view.frozen
            least = floor if floor > -math.inf else min(least, cap)
            most = cap if cap < math.inf else max(most, least)
            region = region.at_exposure(least, most)
        if self.target is not None:
            self.scale = _allowed(self.target.scale(order.wanted, order.view), order.wanted, region)
            order.wanted = order.wanted * self.scale
        order.target = order.wanted
        # If a holding is halted, a later step applies the limits again.
        with suppress(LimitsError) if order.view.frozen else nullcontext():
            order.target = order.nearest(order.wanted, region, start)
        if moved := order.target is not order.wanted:
            order.flag(MOVED_INSIDE_LIMITS)
        if self.target is not None:
            if moved:  # The moved weights have a different risk, so size them again.
                wanted = self.target.scale(order.target, order.view)
                again = _furthest(_allowed(wanted, order.target, region), order.target, region)
                order.wanted = order.target = order.target * again
                self.scale *= again
            order.flag(OK, scale=self.scale)
            order.decision = replace(order.decision, objective=math.nan)  # The objective is stale.
        return order


def _allowed(wanted: float, z: Floats, region: Region) -> float:
    """Return the scale nearest to `wanted` that meets the bounds, rows and hinges at 0.

    If no scale meets them all, only the exposure and those hinges are enforced.
    """
    rows, floors, caps = region.matrix
    hinges = [form for form in region.hinges if not form.points.any() and form.of != "trades"]
    sizes = np.r_[[form.value(z, z) for form in hinges], rows.dot(z), z]
    floors = np.r_[[-math.inf] * len(hinges), floors, region.lower]
    caps = np.r_[[form.cap or 0 for form in hinges], caps, region.upper]
    moved = np.abs(sizes) > BUDGET_TOLERANCE
    ends = np.sort([floors[moved] / sizes[moved], caps[moved] / sizes[moved]], axis=0)
    for kept in (ends, ends[:, : moved[: len(hinges) + 1].sum()]):
        least, most = kept[0].max(initial=0), kept[1].min(initial=math.inf)
        if least <= most + _ROUNDING and most > 0:
            break
    return float(min(max(wanted, least), max(most, 0)))


def _furthest(wanted: float, z: Floats, region: Region) -> float:
    """Return the scale furthest from 1 towards `wanted` at which z still meets every limit."""
    slack = max(region.violation(z), 0) + _ROUNDING
    if region.violation(z * wanted) <= slack:
        return wanted
    good, bad = 1.0, wanted
    for _ in range(40):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if region.violation(z * middle) <= slack else (good, middle)
    return good
