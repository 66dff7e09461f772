"""The limits that an account's rounding observes, and against which its orders are checked."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.engine.forms import Bounds, Constraint, Hinges, Row
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.engine.ledgers.eligibility import Eligibility
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.solvers.region import Region

# Whole lots cannot meet an equality, such as an exposure of exactly 0, so it gets this tolerance.
_ROOM_IN_AN_EQUATION = 0.01


class ExecutionLimits:
    """The limits of an account's latest target over all assets, and which assets it may trade.

    Attributes
    ----------
    eligible : the columns that the last decision could hold.
    credit : the share of wealth that a stated exposure lets the account borrow.
    """

    def __init__(self, assets: tuple[str, ...], limits: Limits, eligibility: Eligibility) -> None:
        self.eligibility, self.eligible = eligibility, np.arange(len(assets))
        self._assets = len(assets)
        built_in = limits.ends(assets)
        self.credit = max(built_in.most - 1, 0) if built_in.most < math.inf else 0.0
        if limits.min_exposure is None:  # Cash left by rounding then breaks no limit.
            built_in = built_in.at_exposure(-math.inf, built_in.most)
        self._built_in = Region(len(assets), map(_with_room, built_in.stated))
        self.region = self._built_in if _can_be_missed(built_in) else None
        self._plain = self.region

    def follow(self, columns: Indices, own: Sequence[Constraint]) -> None:
        """Adopt the limits of a target over these columns, with the user's `own` limits."""
        self.region = self._plain
        if not own and (self.region is None or self.region.lower.max() <= 0):
            return
        places = np.full(self._assets, -1)
        places[columns] = np.arange(len(columns))
        stated = [_only_where(places >= 0, each) for each in self._built_in.stated]
        stated += [_with_room(each._replace(form=each.form.take(places))) for each in own]
        self.region = Region(self._assets, stated)

    def dropped(self, period: int) -> Flags:
        """Return a mask of the assets that must be sold, as ineligible or without a price."""
        dropped = np.isin(np.arange(self._assets), self.eligible, invert=True)
        if self.eligibility.always:
            return dropped
        return dropped | self.eligibility.untradable(period)[0]

    def for_trade(self, target: Floats | None, before: Floats) -> Region | None:
        """Return the limits on this close's orders, or None if rounding cannot miss any.

        A cap on trades is raised to what the `target` itself needs, as in the first purchase, and
        does not count a cash flow between rebalances.
        """
        if self.region is None or self.region.destination is self.region:
            return self.region
        if target is None:
            return self.region.destination
        stated = []
        for each in self.region.stated:
            if each.on_trades and isinstance(form := each.form, Hinges):
                cap = max(form.cap or 0, form.value(target, before))
                each = each._replace(form=replace(form, cap=cap))
            stated.append(each)
        return Region(self._assets, stated)


def exceeds_a_cap(region: Region, weights: Floats) -> bool:
    """Return whether a group's weight, the leverage or the exposure is above its limit."""
    rows, _, caps = region.matrix
    sums = (form.violation(weights, weights) for form in region.destination.hinges)
    return bool(max([*(rows.dot(weights) - caps), *sums]) > 1e-9)


def met_by(region: Region, weights: Floats) -> Region:
    """Return the region without those limits that the weights exceed."""
    exposure, *others = region.stated
    kept = [each for each in others if each.form.violation(weights, weights) <= BUDGET_TOLERANCE]
    met = region if len(kept) == len(others) else Region(len(weights), [exposure, *kept])
    total = float(weights.sum())
    if met.least - BUDGET_TOLERANCE <= total <= met.most + BUDGET_TOLERANCE:
        return met
    return met.at_exposure(min(met.least, total), max(met.most, total))


def _can_be_missed(region: Region) -> bool:
    """Return whether rounding could break any of the region's limits.

    Rounding towards 0 cannot break a ban on shorts, or exceed a loan that is allowed.
    """
    on_weights = np.isfinite(region.upper).any() or region.lower[np.isfinite(region.lower)].any()
    hedged = region.lower.min() < 0 and region.least > -math.inf
    on_exposure = region.most < 1 or region.least > 0 or hedged
    return bool(on_weights or on_exposure or len(region.stated) > 3)


def _with_room(limit: Constraint) -> Constraint:
    form = limit.form
    if not isinstance(form, Row) or form.floor != form.cap:
        return limit
    room = _ROOM_IN_AN_EQUATION
    return limit._replace(form=Row(form.coefficients, form.floor - room, form.cap + room))


def _only_where(eligible: Flags, limit: Constraint) -> Constraint:
    """Return the limit without any minimum weight on the assets that are not eligible."""
    if not isinstance(form := limit.form, Bounds):
        return limit
    lower = np.where(eligible, form.lower, np.minimum(form.lower, 0))
    return limit._replace(form=Bounds(lower, form.upper))
