"""When a backtest takes its decisions."""

from collections.abc import Collection

import numpy as np

from drofolio.common.arrays import Flags
from drofolio.common.errors import InputError
from drofolio.datasets.dates import date_span
from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.context import Timeline
from drofolio.engine.ledgers.schedule import due_periods
from drofolio.strategies.traits import Traits
from drofolio.studies.plan.settings import Settings

_NEED_A_WINDOW = {"window", "target_volatility", "risk_budget", "min_history", "limits"}


def needs_no_window(traits: Traits, given: Collection[str]) -> bool:
    """Say whether neither the strategy nor any of the settings that are `given` reads the past."""
    return not traits.reads_history and _NEED_A_WINDOW.isdisjoint(given)


def first_decision(market: Market, settings: Settings, windowless: bool = False) -> int:
    """Return the first period with enough history, any targets to follow, money and a trade due."""
    first = 0 if windowless else settings.warm_up(market.periods_per_year)
    if market.exchange is not None and market.exchange.volatility is not None:
        first = max(first, 2)  # Impact needs a volatility, which needs two returns.
    if settings.score_from is not None:
        first = _first_scored(market, settings, first)
    if (targets := targets_of(settings, market)) is not None and targets.dated:
        standing = targets.index[:-1] > 0
        if not standing.any():
            raise InputError(
                f"The weights all come after {market.name} ends, in {market.spell(-1)}. Check "
                "their dates."
            )
        first = max(int(standing.argmax()), first)
    # A table of weights sets the first date itself, and a regular deposit then opens the account.
    opens_now = targets is not None and targets.dated and settings.deposit > 0
    if settings.capital == 0 and not opens_now:
        first = _first_funded(market, settings, first + settings.delay) - settings.delay
    if market.trade_dates is not None and first < len(market.dates):
        if not (due := market.trade_dates.renewed[first:-1]).any():
            raise InputError(
                f"No rebalancing date falls where {market.name} can trade, {market.spell(first)} "
                f"to {market.spell(-1)}. Check the dates, or lower --window."
            )
        first += int(due.argmax())
    return first


def _first_scored(market: Market, settings: Settings, earliest: int) -> int:
    """Return the decision that is traded in the first period of `score_from`."""
    day = market.dates[-1]
    if (span := date_span(settings.score_from or "")) is not None:
        day = span[0]
    if (asked := int(market.dates.searchsorted(day))) == len(market.dates):
        raise InputError(
            f"--score-from {settings.score_from} is after {market.name} ends, in "
            f"{market.spell(-1)}. Give an earlier date."
        )
    if asked - settings.delay < earliest:
        raise InputError(
            f"--score-from {settings.score_from} leaves {asked:,} periods of history, and the run "
            f"needs {earliest + settings.delay:,}. Give a later date, an earlier --start, or a "
            "shorter --window."
        )
    return asked - settings.delay


def first_in_full(market: Market, settings: Settings, first: int) -> int:
    """Return the first period from `first` on in which every asset of a given mix can be bought."""
    if (targets := targets_of(settings, market)) is None or market.context.listed is None:
        return first
    ready = market.context.listed + (settings.min_history or 0)
    for period in range(first, len(market.dates)):
        if (ready[targets.at(period) != 0] <= period).all():
            return period
    return first


def due_from(first: int, settings: Settings, market: Market) -> Flags:
    """Return whether a decision is due, in each period from `first` on.

    A stated schedule comes first. A table of weights is traded at its rows, and under a band it is
    looked at between them too.
    """
    if market.trade_dates is not None:
        return np.append(True, market.trade_dates.renewed[first + 1 : -1])
    targets = targets_of(settings, market)
    if targets is not None and targets.dated and settings.rebalance == 1 and not settings.band:
        return np.append(True, targets.renewed[first + 1 : -1])
    return due_periods(settings.rebalance, market.dates[first:].tolist())


def targets_of(settings: Settings, market: Market) -> Timeline | None:
    """Return the user's own weights, if the strategy follows them."""
    return market.targets if "weights" in settings.traits.uses else None


def _first_funded(market: Market, settings: Settings, opens: int) -> int:
    """An account with no capital opens when its first deposit arrives."""
    if opens >= len(market.dates):
        return opens
    arriving = settings.deposits(market.dates, market.frequency, opens)
    arriving[opens] = 0
    if market.flows is not None:
        days, amounts = market.flows
        closes = market.calendar.closes.searchsorted(days).clip(min=opens)
        arriving += np.bincount(closes, amounts, len(arriving) + 1)[:-1]
    if not (funded := arriving[:-1] > 0).any():
        raise InputError(
            "With a --capital of 0, no money ever reaches the account. Give a --deposit, or "
            "--cash-flows that fall within the data."
        )
    return int(funded.argmax())
