"""From a cell's settings to the strategy that runs."""

from drofolio.engine import Strategy
from drofolio.engine.ledgers.portfolio import Costs
from drofolio.strategies import presets
from drofolio.strategies.adapters import as_strategy, loaded
from drofolio.studies.plan.cell import Cell


def strategy_of(cell: Cell) -> Strategy:
    """The strategy, fitted to the limits and the trading cost."""
    settings, given = cell.settings, cell.settings.strategy
    if settings.built_in:
        strategy = presets.named(given, settings.strategy_options)
    else:
        strategy = as_strategy(loaded(given))
    return presets.for_portfolio(
        strategy, settings.limits, Costs(settings.cost_bps / 1e4, settings.cost_aware)
    )
