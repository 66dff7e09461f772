"""One cell through the loop."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from drofolio.common.progress import Progress, report
from drofolio.datasets.market.market import Market
from drofolio.engine import Step
from drofolio.engine.ledgers.book import Book
from drofolio.engine.loop import PartRunner, Runner
from drofolio.engine.recorder import Recorder, Track
from drofolio.studies.backtest.assembly import (
    ledger_of,
    part_settings,
    strategy_of,
    window_of,
    without_account,
)
from drofolio.studies.plan.calendar import first_decision
from drofolio.studies.plan.cell import Cell
from drofolio.trading.accounts.account import Account


def runner_of(
    cell: Cell,
    market: Market,
    listeners: Iterable[Callable[[Step], object]] = (),
    in_use: set[int] | None = None,
) -> Runner:
    """Return the cell's runner, with its window full and a runner for each of its parts.

    `in_use` holds the ids of the parts that have one already, since no two may share their state.
    """
    settings, first = cell.settings, cell.warm_up
    in_use, parts = set() if in_use is None else in_use, []
    for part in settings.traits.parts:
        own = part_settings(settings, copy.deepcopy(part) if id(part) in in_use else part)
        in_use.add(id(part))
        runner = runner_of(Cell(own, cell.dataset, first), market, in_use=in_use)
        rates = (
            None
            if market.scoring_rate is None
            else np.nan_to_num(market.scoring_rate[cell.first_trade :])
        )
        parts.append(PartRunner(runner, settings.delay, rates, settings.score_eta or settings.eta))
    window = window_of(cell, market)
    past = slice(first - window.length, first)
    window.extend(market.dates[past].astype(object), market.covariates[past], market.returns[past])
    return Runner(
        strategy_of(cell, market),
        ledger_of(cell, market, first),
        window,
        listeners,
        hold_on_failure=settings.on_failure == "hold",
        parts=parts,
    )


def stream(
    cell: Cell,
    market: Market,
    progress: Progress | None,
    listeners: Iterable[Callable[[Step], object]] = (),
) -> Runner:
    """Run the loop over the market, and return the runner as it ends."""
    if progress:
        done, total = count(1), len(market.dates) - cell.warm_up
        report(0, total)
        listeners = [*listeners, lambda _: progress(next(done), total)]
    runner = runner_of(cell, market, listeners)
    runner.run(market.observations(cell.warm_up))
    return runner


def backtest(cell: Cell, market: Market, progress: Progress | None = None) -> Track:
    """Return the result of every period from the first trade on."""
    figures = (*(Book if cell.settings.capital is None else Account).figures, "eligible")
    recorder = Recorder(market.dates[cell.first_trade :], market.assets, figures)
    waiting = count(-cell.settings.delay)

    def once_trading(step: Step) -> None:
        if next(waiting) >= 0:
            recorder(step)

    runner = stream(cell, market, progress, [once_trading if cell.settings.delay else recorder])
    track = recorder.track()
    if runner.parts and (remarks := getattr(cell.settings.configured.strategy, "remarks", None)):
        track.remarks.update(
            remarks([part.shown() for part in runner.parts], market.periods_per_year)
        )
    return track


def in_weights(cell: Cell, market: Market) -> Cell:
    """Return the backtest that leads up to an allocation, which is kept in weights."""
    settings = without_account(cell.settings)
    first = first_decision(market, settings, windowless=cell.warm_up < settings.window)
    return replace(cell, settings=settings, warm_up=max(first, cell.warm_up))
