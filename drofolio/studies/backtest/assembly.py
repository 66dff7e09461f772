"""From a cell's settings to the strategy that runs, and the terms on which it is traded."""

from typing import Any

from drofolio.common import checks
from drofolio.datasets.market.market import Market
from drofolio.engine import Strategy
from drofolio.engine.costs import Costs, as_cost
from drofolio.strategies import Limits
from drofolio.strategies.adapters import Relative
from drofolio.strategies.limits.own import Own
from drofolio.strategies.registry import loaded
from drofolio.strategies.traits import memory_years_of, own_limits, traits_of
from drofolio.studies.backtest.accounting import account_terms
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings
from drofolio.trading.binding import bound, limits_on_trades
from drofolio.trading.risk.forecaster import Forecaster, RiskBudget
from drofolio.trading.sizing import RiskTarget, VolatilityTarget
from drofolio.trading.trader import Terms


def strategy_of(cell: Cell, market: Market) -> Strategy:
    """Return the strategy, with whichever of the limits and the costs it can take itself."""
    settings = cell.settings
    strategy = bound(
        settings.configured.strategy,
        settings.stated_limits,
        costs_of(settings, market),
        sized=settings.sized,
        banded=settings.band > 0,
    )
    return Relative(strategy) if settings.relative else strategy


def costs_of(settings: Settings, market: Market) -> Costs:
    """Return what the book pays."""
    per_year = market.periods_per_year
    return Costs(
        trading=settings.cost_bps / 1e4,
        weighed=settings.costs_weighed,
        assets=market.asset_costs,
        borrow=settings.borrow_bps / 1e4 / per_year,
        short=settings.short_bps / 1e4 / per_year,
        fee=settings.fee_bps / 1e4 / per_year,
        buy=settings.buy_bps / 1e4,
        sell=settings.sell_bps / 1e4,
        own=tuple(as_cost(loaded(each)) for each in settings.costs),
        periods_per_year=per_year,
    )


def limits_of(settings: Settings) -> Limits:
    """Return the limits on each trade: the run's, with any that the strategy brings."""
    return limits_on_trades(settings.configured.strategy, settings.stated_limits)


def longest_window(settings: Settings, market: Market) -> int | None:
    """Return the most periods that the strategy is shown, or None if it is shown all the past."""
    usual = None if settings.expanding else settings.history(market.periods_per_year)
    return memory_of(settings, market) or usual


def memory_of(settings: Settings, market: Market) -> int | None:
    """Return the periods that the strategy asks to see, whatever the window, if it does."""
    if (years := memory_years_of(settings.configured.strategy)) is None:
        return None
    periods = checks.number("memory_years", years, 0, 1e6, strict=True) * market.periods_per_year
    return max(round(periods), 2)


def terms_of(cell: Cell, market: Market) -> Terms:
    """Return the terms on which the cell's portfolio is traded, from its first decision on."""
    settings, traits, limits = cell.settings, cell.settings.traits, limits_of(cell.settings)
    stated = settings.stated_limits or own_limits(settings.configured.strategy)
    in_money = settings.capital is not None and market.exchange is not None
    return Terms(
        name=cell.name,
        limits=limits,
        costs=costs_of(settings, market),
        own_limits=[Own(loaded(each), frozenset(market.assets)) for each in settings.limits],
        checked=not settings.limits and (traits.checks_limits or not stated),
        fully_invested=not limits.states_exposure and not traits.parts,
        own_exposure=traits.own_exposure,
        risk_target=_risk_target(settings, market, cell.warm_up),
        delay=settings.delay,
        band=settings.band,
        hold_on_failure=settings.on_failure == "hold",
        account=account_terms(cell, market, cell.first_trade) if in_money else None,
    )


def without_account(settings: Settings, **changes: Any) -> Settings:
    """Return the same settings for a book in weights, which cannot pay a cost in money."""
    costs = tuple(each for each in settings.costs if not as_cost(loaded(each)).needs_account)
    return settings.unchecked(capital=None, costs=costs, **changes)


def part_settings(settings: Settings, part: Any) -> Settings:
    """Return the settings under which one of a strategy's parts would run alone."""
    least, most = settings.min_exposure, settings.max_exposure
    if least is None and most is not None and most < 1 and not traits_of(part).own_exposure:
        least = most  # The whole may hold cash, so a part that may not is as invested as it can be.
    return without_account(
        settings,
        strategy=part,
        params=None,
        stated=frozenset(),
        walk_forward=False,
        min_exposure=least,
    )


def history_for_eligibility(settings: Settings, market: Market) -> int | None:
    """Return how many returns make an asset eligible, or None for all that the window holds."""
    traits = settings.traits
    if settings.min_history:
        return settings.min_history
    if traits.parts and not traits.history_months:  # It can hold whatever any of its parts can.
        own = (history_for_eligibility(part_settings(settings, p), market) for p in traits.parts)
        return min((each for each in own if each is not None), default=None)
    if memory := memory_of(settings, market):
        return min(settings.window, memory)
    return None if traits.reads_history or settings.sized else 0


def forecaster_of(settings: Settings, market: Market, period: int) -> Forecaster:
    """Return a forecaster with no record, which stands before that period."""
    paid = limits_of(settings).states_exposure
    rates, eta = market.context.known_rates if paid else None, settings.score_eta or settings.eta
    model = loaded(settings.risk_model)
    return Forecaster(market.returns, rates, eta, market.periods_per_year, period, model)


def _risk_target(settings: Settings, market: Market, first: int) -> RiskTarget | None:
    if settings.risk_budget is not None:
        forecaster = forecaster_of(settings, market, first)
        return RiskBudget(settings.risk_budget, forecaster, len(market.assets))
    if settings.target_volatility is None:
        return None
    return VolatilityTarget(
        settings.target_volatility, 0 if settings.expanding else settings.window
    )
