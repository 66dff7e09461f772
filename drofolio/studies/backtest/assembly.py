"""From a cell's settings to the strategy, the window and the ledger that run."""

import math
from dataclasses import replace
from typing import Any, cast

from drofolio.common import checks
from drofolio.datasets.market.market import Market
from drofolio.engine import Strategy, Window
from drofolio.engine.costs import Costs
from drofolio.strategies import Limits, presets
from drofolio.strategies.adapters import Relative, as_strategy, loaded
from drofolio.strategies.baselines import Given
from drofolio.strategies.limits.own import Own
from drofolio.strategies.traits import is_constrainable, memory_years_of, own_limits
from drofolio.studies.backtest.accounting import mandate_of
from drofolio.studies.plan.calendar import due_from
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings
from drofolio.trading.ledger import PortfolioLedger, Terms
from drofolio.trading.risk.forecaster import Forecaster, RiskBudget
from drofolio.trading.sizing import RiskTarget, VolatilityTarget


def strategy_of(cell: Cell, market: Market) -> Strategy:
    """The strategy, with whichever of the limits and the costs it can take itself."""
    settings, limits = cell.settings, cell.settings.mandate
    strategy: Any = _bare_strategy(settings, market)
    if settings.built_in and not settings.traits.optimises:
        limits = Limits(min_exposure=limits.min_exposure, max_exposure=limits.max_exposure)
    if settings.sized:
        limits = limits.invested()
    if settings.sized or settings.band:  # These steps start from the whole target.
        limits = replace(limits, max_turnover=None)
    if is_constrainable(strategy):
        strategy = strategy.within(limits, costs_of(settings, market))
    return Relative(strategy) if settings.relative else cast(Strategy, strategy)


def costs_of(settings: Settings, market: Market) -> Costs:
    """What the book pays."""
    fees = (
        bps / 1e4 / market.periods_per_year for bps in (settings.borrow_bps, settings.short_bps)
    )
    return Costs(settings.cost_bps / 1e4, settings.costs_weighed, market.asset_costs, *fees)


def limits_of(settings: Settings) -> Limits:
    """The limits on each trade: the run's, with any that the strategy brings."""
    limits = settings.mandate
    if settings.traits.follows_table:  # It may hold anything that is not ruled out.
        ends = {"min_weight": -math.inf, "min_exposure": -math.inf, "max_exposure": math.inf}
        free: Any = {name: end for name, end in ends.items() if getattr(limits, name) is None}
        return replace(limits, **free)
    if settings.built_in:
        return limits
    strategy = loaded(settings.strategy)
    limits = own_limits(strategy).joined(limits)
    # One that is made of our parts is long-only by default, as ours are.
    ours = hasattr(strategy, "traits") or hasattr(strategy, "explain")
    return limits if ours and is_constrainable(strategy) else limits.for_any_rule()


def window_of(cell: Cell, market: Market) -> Window:
    """An empty window, which is full at the first decision."""
    settings = cell.settings
    longest = memory_of(settings, market) or (None if settings.expanding else settings.window)
    length, covariates = min(longest or cell.warm_up, cell.warm_up), len(market.covariate_names)
    return Window(length, market.assets, covariates, expanding=True, longest=longest)


def memory_of(settings: Settings, market: Market) -> int | None:
    """The periods that the strategy asks to see, whatever the window, if it does."""
    strategy = presets.NAMED[settings.strategy] if settings.built_in else loaded(settings.strategy)
    if (years := memory_years_of(strategy)) is None:
        return None
    periods = checks.number("memory_years", years, 0, 1e6, strict=True) * market.periods_per_year
    return max(round(periods), 2)


def ledger_of(cell: Cell, market: Market, first: int) -> PortfolioLedger:
    """An empty book, whose first period is number `first`."""
    settings, limits, context = cell.settings, limits_of(cell.settings), market.context
    traits = settings.traits
    if fully_invested := limits.min_exposure is None and limits.max_exposure is None:
        context = replace(context, rates=None, known_rates=None)
    as_given = traits.follows_table and not settings.sized
    # A long memory asks no more of an asset than the window does.
    shortest = (memory := memory_of(settings, market)) and min(settings.window, memory)
    brought = not settings.built_in and own_limits(loaded(settings.strategy))
    unlimited = not (settings.mandate or settings.limits or brought)
    terms = Terms(
        name=cell.name,
        due=due_from(first, settings, market).tolist(),
        limits=limits,
        costs=costs_of(settings, market),
        own_limits=[Own(loaded(each), frozenset(market.assets)) for each in settings.limits],
        checked=unlimited or (traits.optimises and not settings.limits),
        fully_invested=fully_invested,
        own_exposure=traits.follows_table,
        risk_target=_risk_target(settings, market, first),
        delay=settings.delay,
        band=settings.band,
        history=0 if as_given else settings.min_history or shortest,
        shortest=shortest,
        hold_on_failure=settings.on_failure == "hold",
    )
    ledger = PortfolioLedger(market.assets, context, terms, first)
    if settings.capital is not None and market.exchange is not None:
        ledger.open_account(market.exchange, mandate_of(cell, market, first + settings.delay))
    return ledger


def forecaster_of(settings: Settings, market: Market, period: int) -> Forecaster:
    """One with no record, which stands before that period."""
    limits = limits_of(settings)
    paid = limits.min_exposure is not None or limits.max_exposure is not None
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


def _bare_strategy(settings: Settings, market: Market) -> Strategy:
    if not settings.built_in:
        return as_strategy(loaded(settings.strategy))
    if settings.traits.follows_table:
        assert market.targets is not None
        return Given(market.targets, market.dates)
    return cast(Strategy, presets.NAMED[settings.strategy](**settings.strategy_options))
