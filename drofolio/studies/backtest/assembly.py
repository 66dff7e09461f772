"""From a cell's settings to the strategy, the window and the ledger that run."""

import math
from dataclasses import replace

from drofolio.common import checks
from drofolio.datasets.market.market import Market
from drofolio.engine import Strategy, Window
from drofolio.engine.ledgers.book import Costs
from drofolio.engine.ledgers.portfolio import PortfolioLedger, Terms
from drofolio.strategies import Limits, presets
from drofolio.strategies.abilities import is_constrainable, memory_years_of, own_limits
from drofolio.strategies.adapters import as_strategy, loaded
from drofolio.strategies.baselines import Given
from drofolio.strategies.overlays import Relative, Scaled, projected
from drofolio.studies.plan.calendar import due_from
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings

# What the strategy `weights` may hold where nothing else is stated.
_ANYTHING = {"min_weight": -math.inf, "min_exposure": -math.inf, "max_exposure": math.inf}


def strategy_of(cell: Cell, market: Market) -> Strategy:
    """The strategy, fitted to the limits and the costs."""
    settings, limits = cell.settings, _stated_limits(cell.settings)
    strategy, costs = _bare_strategy(settings, market), costs_of(settings, market)
    if settings.target_volatility is None:
        strategy = presets.for_portfolio(strategy, limits, costs)
        return Relative(strategy) if settings.relative else strategy
    if is_constrainable(strategy):
        strategy = strategy.within(replace(limits.invested(), max_turnover=None), costs)
    window = 0 if settings.expanding else settings.window
    return projected(Scaled(strategy, settings.target_volatility, limits, window), limits)


def costs_of(settings: Settings, market: Market) -> Costs:
    """What the book pays."""
    fees = (
        bps / 1e4 / market.periods_per_year for bps in (settings.borrow_bps, settings.short_bps)
    )
    return Costs(settings.cost_bps / 1e4, settings.costs_weighed, market.asset_costs, *fees)


def limits_of(settings: Settings) -> Limits:
    """The run's limits, with any that the strategy brings."""
    own = Limits() if settings.built_in else own_limits(loaded(settings.strategy))
    return own.joined(_stated_limits(settings))


def window_of(cell: Cell, market: Market) -> Window:
    """An empty window, which is full at the first decision."""
    settings = cell.settings
    longest = memory_of(settings, market) or (None if settings.expanding else settings.window)
    length, covariates = min(longest or cell.warm_up, cell.warm_up), len(market.covariate_names)
    return Window(length, market.assets, covariates, expanding=True, longest=longest)


def memory_of(settings: Settings, market: Market) -> int | None:
    """The periods that the strategy asks to see, whatever the window, if it does."""
    classes = {kind.name: kind for kind in presets.PRESETS}
    strategy = classes.get(settings.strategy) if settings.built_in else loaded(settings.strategy)
    if (years := memory_years_of(strategy)) is None:
        return None
    periods = checks.number("memory_years", years, 0, 1e6, strict=True) * market.periods_per_year
    return max(round(periods), 2)


def ledger_of(cell: Cell, market: Market, first: int) -> PortfolioLedger:
    """An empty book, whose first period is number `first`."""
    settings, limits, around = cell.settings, limits_of(cell.settings), market.around
    if limits.min_exposure is None and limits.max_exposure is None:
        around = replace(around, rates=None, known_rates=None)
    as_given = settings.strategy == "weights" and settings.target_volatility is None
    # A long memory asks no more of an asset than the window does.
    shortest = (memory := memory_of(settings, market)) and min(settings.window, memory)
    terms = Terms(
        due_from(first, settings, market).tolist(),
        costs_of(settings, market),
        limits.exposure,
        0 if as_given else settings.min_history or shortest,
        settings.delay,
        settings.band,
        math.inf if limits.max_turnover is None else limits.max_turnover,
        shortest,
    )
    return PortfolioLedger(market.assets, around, terms, first)


def _stated_limits(settings: Settings) -> Limits:
    limits = settings.limits
    if settings.strategy != "weights":
        return limits
    free = {name: end for name, end in _ANYTHING.items() if getattr(limits, name) is None}
    return replace(limits, **free)  # type: ignore[arg-type]


def _bare_strategy(settings: Settings, market: Market) -> Strategy:
    if not settings.built_in:
        return as_strategy(loaded(settings.strategy))
    if settings.strategy == "weights":
        assert market.targets is not None
        return Given(market.targets, market.dates)
    return presets.named(settings.strategy, settings.strategy_options)
