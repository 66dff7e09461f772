"""One cell through the loop."""

from collections.abc import Callable, Iterable
from itertools import count

from drofolio.datasets.market.market import Market
from drofolio.engine import Step, Strategy, Window, run_loop
from drofolio.engine.ledgers.portfolio import PortfolioLedger
from drofolio.engine.recorder import Recorder, Track
from drofolio.studies.backtest.assembly import strategy_of
from drofolio.studies.plan.cell import Cell

# Called with the work done so far and the work in all.
Progress = Callable[[int, int], object]


def stream(
    cell: Cell,
    market: Market,
    strategy: Strategy,
    progress: Progress | None,
    listeners: Iterable[Callable[[Step], object]] = (),
) -> tuple[Window, PortfolioLedger]:
    """Run the loop over the market, and return the window and the ledger as they end."""
    settings = cell.settings
    length = cell.warm_up if settings.expanding else settings.window
    covariates = len(market.covariate_names)
    window = Window(length, market.assets, covariates, expanding=settings.expanding)
    ledger = PortfolioLedger(len(market.assets), settings.cost_bps, settings.rebalance)
    if progress:
        done, total = count(1), len(market.dates) - cell.warm_up
        listeners = [*listeners, lambda _: progress(next(done), total)]
    source, hold = market.observations(cell.warm_up - length), settings.on_failure == "hold"
    run_loop(source, strategy, ledger, window, listeners, hold_on_failure=hold)
    return window, ledger


def backtest(cell: Cell, market: Market, progress: Progress | None = None) -> Track:
    """The result of every period."""
    dates = market.dates[cell.warm_up :]
    recorder = Recorder(dates, market.assets, PortfolioLedger.figures)
    stream(cell, market, strategy_of(cell), progress, [recorder])
    return recorder.track()
