"""The steps between a sized target and its orders, and the check that ends them.

the strategy's weights → size → wait out the delay → leave what cannot be traded → band
→ turnover cap → orders
"""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.common.errors import LimitsError
from drofolio.engine.forms import Bounds, Hinges
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.strategies.solvers.feasibility import paced
from drofolio.strategies.solvers.region import Region
from drofolio.trading.order import (
    BREAKS,
    NOT_BOUGHT,
    NOT_SOLD,
    TURNOVER_CAPPED,
    WITHIN_BAND,
    Order,
    TradeContext,
)

_DUST = 1e-9


class Delay:
    """The step that holds each order back for a fixed number of periods."""

    def __init__(self, periods: int) -> None:
        self.waiting: deque[Order | None] = deque([None] * periods)

    def __call__(self, order: Order | None, close: TradeContext) -> Order | None:
        self.waiting.append(order)
        return self.waiting.popleft()


@dataclass(frozen=True)
class LeaveUntradable:
    """The step that neither buys an unpriced asset nor sells a halted one, and adjusts the rest.

    An asset that has no price and is not halted has been delisted, and is sold at its last price.

    `widened(order, columns)` gives the order's limits over more assets than were eligible.
    """

    assets: tuple[str, ...]
    widened: Callable[[Order, Indices], Region]

    def __call__(self, order: Order | None, close: TradeContext) -> Order | None:
        if order is None:
            return None
        (unpriced, halted), holdings = close.untradable(), close.holdings
        if len(stuck := np.setdiff1d(np.flatnonzero(halted & (holdings != 0)), order.columns)):
            labels = (*order.labels, *(self.assets[j] for j in stuck))
            order.region, order.labels = self.widened(order, stuck), labels
            order.columns = np.append(order.columns, stuck)
            order.wanted, order.target = (
                np.pad(z, (0, len(stuck))) for z in (order.wanted, order.target)
            )
        fixed, held, wanted = unpriced[order.columns], holdings[order.columns], order.target
        if not fixed.any():
            return order
        allowed = np.where(halted[order.columns], held, np.where(fixed, 0, wanted))
        order.ended = fixed & ~halted[order.columns]
        order.overruled = [each for each in order.region.stated if isinstance(each.form, Bounds)]
        order.region = order.region.fixing(fixed, allowed)
        if not (missed := np.abs(allowed - wanted) > _DUST).any():
            order.target = allowed
            return order
        bought = missed & (np.abs(wanted) > np.abs(allowed))
        for flag, which in ((NOT_BOUGHT, bought), (NOT_SOLD, missed & ~bought)):
            if which.any():
                order.flag(flag)
        region = order.region
        if order.own_exposure and math.isinf(region.most):
            region = region.at_exposure(region.least, max(float(wanted.sum()), 1))
        order.wanted = order.target = _rescaled(allowed, ~fixed, region)
        with suppress(LimitsError):
            order.target = order.nearest(order.wanted, region.destination, held)
        return order


def _rescaled(z: Floats, free: Flags, region: Region) -> Floats:
    """Return z with its `free` weights rescaled to bring the exposure within its limits.

    The side (long or short) that is too large is shrunk before the other side is grown.
    """
    excess = float(z.sum()) - min(max(float(z.sum()), region.least), region.most)
    heavy, light = z * (free & (z * excess > 0)), z * (free & (z * excess < 0))
    cut = min(excess / heavy.sum(), 1) if heavy.any() else 0.0
    raised = (excess - cut * heavy.sum()) / light.sum() if light.any() else 0.0
    rescaled: Floats = z - cut * heavy - raised * light
    return rescaled


@dataclass(frozen=True)
class Band:
    """The step that skips a trade if every weight, and the cash, is within `width` of target.

    A trade that closes a position is never skipped.
    """

    width: float

    def __call__(self, order: Order | None, close: TradeContext) -> Order | None:
        if order is None or close.first_purchase:
            return order
        held, target = close.holdings, np.zeros(len(close.holdings))
        target[order.columns] = order.target
        furthest = max(np.abs(target - held).max(), abs((target - held).sum()))
        if furthest <= self.width + 1e-12 and not (np.abs(held[target == 0]) > _DUST).any():
            order.trades = False
        return order


def cap_turnover(order: Order | None, close: TradeContext) -> Order | None:
    """Move the order as far towards its target as the limits on trades allow.

    The first purchase and forced sales are exempt.
    """
    if order is None or not order.trades or not order.labels:
        return order
    held = order.start(close.holdings)
    if close.first_purchase:
        order.region = order.region.destination
    paces = [each.form for each in order.region.stated if each.on_trades]
    if all(form.violation(order.target, held) <= BUDGET_TOLERANCE for form in paces):
        return order
    stated, total = order.region, float(order.target.sum())
    if order.own_exposure:
        order.region = stated.at_exposure(total, total)
    forced = round(float(np.abs(close.holdings).sum() - np.abs(held).sum()), 12) + close.flow
    order.flag(TURNOVER_CAPPED)
    if found := paced(
        order.region, forced, lambda region: order.nearest(order.wanted, region, held)
    ):
        order.target, region = found
        order.region = region.at_exposure(stated.least, stated.most)
        return order
    # No portfolio meets both the cap and the other limits, so step towards one that meets the
    # latter.
    with suppress(LimitsError):
        order.target = order.nearest(held, order.region.destination, held)
    step, order.region = order.target - held, stated
    sizes = [(f.cap or 0, f.value(order.target, held)) for f in paces if isinstance(f, Hinges)]
    order.target = held + step * min([1, *(cap / size for cap, size in sizes if size > 0)])
    return order


def check(order: Order | None, close: TradeContext) -> Order | None:
    """Add a "breaks_" flag to the order's status for every limit that the trade breaks."""
    if order is None:
        return None
    if not order.trades:
        order.flag(WITHIN_BAND)
    elif order.labels:
        stated = order.region.adding(order.overruled)
        broken = stated.broken(order.target, order.start(close.holdings))
        excess = order.decision.excess_cvar
        if excess and excess(order.target[: len(order.view.labels)]) > BUDGET_TOLERANCE:
            broken.append("max_cvar")
        for name in broken:
            order.flag(BREAKS + name)
    return order
