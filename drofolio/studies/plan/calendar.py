"""When a backtest takes its decisions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drofolio.common.arrays import Flags
from drofolio.common.errors import InputError
from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.schedule import due_periods
from drofolio.studies.plan.settings import Settings, traits_of


def only_replays(given: Mapping[str, Any]) -> bool:
    """Whether nothing in the settings needs a window of the past."""
    strategy = given.get("strategy")
    strategies = strategy if isinstance(strategy, list | tuple) else [strategy]
    names = [each.casefold() if isinstance(each, str) else None for each in strategies]
    replays = all(traits_of(name).follows_table for name in names)
    windowed = {"window", "target_volatility", "risk_budget", "min_history", "limits"}
    return replays and not given.keys() & windowed


def first_decision(market: Market, window: int, replay: bool) -> int:
    """The first period with a full window, any targets to follow, and a trade due."""
    first = 0 if replay else window
    if market.exchange is not None and market.exchange.volatility is not None:
        first = max(first, 2)  # Impact needs a volatility, which needs two returns.
    if market.targets is not None and market.targets.dated:
        standing = market.targets.index[:-1] > 0
        if not standing.any():
            raise InputError(
                f"The weights all come after {market.name} ends, in {market.spell(-1)}. Check "
                "their dates."
            )
        first = max(int(standing.argmax()), first)
    if market.trade_dates is not None and first < len(market.dates):
        if not (due := market.trade_dates.renewed[first:-1]).any():
            raise InputError(
                f"No rebalancing date falls where {market.name} can trade, {market.spell(first)} "
                f"to {market.spell(-1)}. Check the dates, or lower --window."
            )
        first += int(due.argmax())
    return first


def due_from(first: int, settings: Settings, market: Market) -> Flags:
    """Whether a decision is due, in each period from `first` on. A stated schedule comes first.

    A table of weights is traded at its rows, and under a band looked at between them too.
    """
    if market.trade_dates is not None:
        return market.trade_dates.renewed[first:-1]
    targets = market.targets if settings.traits.follows_table else None
    if targets is not None and targets.dated and settings.rebalance == 1 and not settings.band:
        return np.append(True, targets.renewed[first + 1 : -1])
    return due_periods(settings.rebalance, market.dates[first:].tolist())
