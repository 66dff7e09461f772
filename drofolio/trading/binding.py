"""How a run's limits are shared between a strategy's own optimiser and the steps that follow it."""

import math
from dataclasses import replace
from typing import Any, cast

from drofolio.engine import Strategy
from drofolio.engine.costs import Costs
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.traits import is_constrainable, own_limits, traits_of


def bound(strategy: Any, limits: Limits, costs: Costs, sized: bool, banded: bool) -> Strategy:
    """Return the strategy with whichever of the limits and the costs it can take itself.

    If its weights are to be `sized` to a risk target or held within a band, those later steps need
    its whole target, so they keep to any cap on turnover in its place.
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
    """Return the run's limits and the strategy's own, with room for what its traits ask."""
    traits, limits = traits_of(strategy), own_limits(strategy).joined(limits)
    room: dict[str, Any] = {}
    if traits.own_exposure:
        room |= {"min_exposure": -math.inf, "max_exposure": math.inf}
    if traits.shorts or (traits.shorts is None and not limits.on_weights):
        room["min_weight"] = -math.inf
    unstated = {name: end for name, end in room.items() if getattr(limits, name) is None}
    return replace(limits, **unstated) if unstated else limits
