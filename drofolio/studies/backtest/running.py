"""One cell through the loop."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count

from drofolio.common.progress import Progress, report
from drofolio.datasets.market.market import Market
from drofolio.engine import Step, Strategy, Window, run_loop
from drofolio.engine.costs import as_cost
from drofolio.engine.ledgers.book import Book
from drofolio.engine.recorder import Recorder, Track
from drofolio.strategies.registry import loaded
from drofolio.studies.backtest.assembly import ledger_of, strategy_of, window_of
from drofolio.studies.plan.calendar import first_decision
from drofolio.studies.plan.cell import Cell
from drofolio.trading.accounts.account import Account
from drofolio.trading.ledger import PortfolioLedger


def in_weights(cell: Cell, market: Market) -> Cell:
    """Return the backtest that leads up to an allocation, which is kept in weights."""
    costs = [each for each in cell.settings.costs if not as_cost(loaded(each)).needs_account]
    settings = replace(cell.settings, capital=None, costs=tuple(costs))
    windowless = cell.warm_up < settings.window
    first = first_decision(market, settings, windowless)
    return replace(cell, settings=settings, warm_up=max(first, cell.warm_up))


def stream(
    cell: Cell,
    market: Market,
    strategy: Strategy,
    progress: Progress | None,
    listeners: Iterable[Callable[[Step], object]] = (),
) -> tuple[Window, PortfolioLedger]:
    """Run the loop over the market, and return the window and the ledger as they end."""
    window, ledger = window_of(cell, market), ledger_of(cell, market, cell.warm_up)
    if progress:
        done, total = count(1), len(market.dates) - cell.warm_up
        report(0, total)
        listeners = [*listeners, lambda _: progress(next(done), total)]
    source = market.observations(cell.warm_up - window.length)
    hold = cell.settings.on_failure == "hold"
    run_loop(source, strategy, ledger, window, listeners, hold_on_failure=hold)
    return window, ledger


def backtest(cell: Cell, market: Market, progress: Progress | None = None) -> Track:
    """The result of every period from the first trade on."""
    figures = (*(Book if cell.settings.capital is None else Account).figures, "eligible")
    recorder = Recorder(market.dates[cell.first_trade :], market.assets, figures)
    waiting = count(-cell.settings.delay)

    def once_trading(step: Step) -> None:
        if next(waiting) >= 0:
            recorder(step)

    listener = once_trading if cell.settings.delay else recorder
    stream(cell, market, strategy_of(cell, market), progress, [listener])
    return recorder.track()
