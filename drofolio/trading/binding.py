"""How a run's limits are shared between a strategy's own optimiser and the steps that follow it."""

import math
from dataclasses import replace
from typing import Any, cast

from drofolio.engine import Strategy
from drofolio.engine.costs import Costs
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.traits import is_constrainable, own_limits, traits_of


def bound(strategy: Any, limits: Limits, costs: Costs, sized: bool, banded: bool) -> Strategy:
    """Return the strategy with whichever of the limits and costs it can apply itself.

    If the weights will be `sized` to a risk target or `banded`, those later steps need the
    strategy's uncapped target, so any cap on turnover is left for the steps to apply.
    """
    if not is_constrainable(strategy):
        return cast(Strategy, strategy)
    if not traits_of(strategy).optimises:
        limits = Limits(min_exposure=limits.min_exposure, max_exposure=limits.max_exposure)
    if sized:
        limits = limits.invested()
    if sized or banded:
        limits = replace(limits, max_turnover=None)
    return cast(Strategy, strategy.within(limits, costs))


def limits_on_trades(strategy: Any, limits: Limits) -> Limits:
    """Return the run's and the strategy's limits, with defaults loosened as its traits ask."""
    traits, limits = traits_of(strategy), own_limits(strategy).joined(limits)
    room: dict[str, Any] = {}
    if traits.own_exposure:
        room |= {"min_exposure": -math.inf, "max_exposure": math.inf}
        # What a cap cuts from a long-only rule is cash, and buys no asset that the rule rejected.
        if traits.shorts is False and "weights" not in traits.uses:
            room["min_exposure"] = 0.0
    if traits.shorts or (traits.shorts is None and not limits.on_weights):
        room["min_weight"] = -math.inf
    unstated = {name: end for name, end in room.items() if getattr(limits, name) is None}
    return replace(limits, **unstated) if unstated else limits
