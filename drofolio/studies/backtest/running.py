"""Cells through the loop."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from drofolio.common.progress import Progress, report
from drofolio.datasets.market.market import Market
from drofolio.engine.loop import Group
from drofolio.engine.recorder import Recorder, Track
from drofolio.studies.backtest.assembly import without_account
from drofolio.studies.backtest.grouping import Member, groups_of
from drofolio.studies.plan.calendar import first_decision
from drofolio.studies.plan.cell import Cell


def backtests(
    cells: Sequence[Cell], market: Market, progress: Progress | None = None
) -> list[Track | BaseException]:
    """Return each cell's periods from its first trade on, or the error in which its run ended.

    The cells that can advance together do so. `progress` is told each group's periods.
    """
    outcomes: dict[int, Track | BaseException] = {}
    for places, group in groups_of([Member.of(cell, market) for cell in cells], market):
        leader = cells[places[0]]
        times, delay = market.dates[leader.first_trade :], leader.settings.delay
        recorder = Recorder(times, market.assets, group.ledger.figures, len(places), delay)
        group.watchers.append(recorder)
        _run(group, leader, market, progress)
        for row, place in enumerate(places):
            if row in group.roster.errors:
                outcomes[place] = group.roster.errors[row]
                continue
            outcomes[place] = track = recorder.track(row)
            remarks = getattr(cells[place].settings.configured.strategy, "remarks", None)
            if group.parts and remarks:
                track.remarks.update(remarks(group.parts.shown(row), market.periods_per_year))
    return [outcomes[place] for place in range(len(cells))]


def backtest(cell: Cell, market: Market, progress: Progress | None = None) -> Track:
    """Return one cell's periods from its first trade on."""
    _announce(cell, market, progress)
    (outcome,) = backtests([cell], market, progress)
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def alone(cell: Cell, market: Market) -> Group:
    """Return a group of this one cell, as it stands before its first decision."""
    ((_, group),) = groups_of([Member.of(cell, market)], market)
    group.roster.raise_first()
    return group


def stream(cell: Cell, market: Market, progress: Progress | None) -> Group:
    """Run one cell over the market without recording it, and return its group as it ends."""
    _announce(cell, market, progress)
    group = alone(cell, market)
    _run(group, cell, market, progress)
    group.roster.raise_first()
    return group


def _announce(cell: Cell, market: Market, progress: Progress | None) -> None:
    if progress:
        report(0, len(market.dates) - cell.warm_up)


def _run(group: Group, leader: Cell, market: Market, progress: Progress | None) -> None:
    if progress:
        done, total = count(1), len(market.dates) - leader.warm_up
        group.watchers.append(lambda *_: progress(next(done), total))
    group.run(market.observations(leader.warm_up))


def in_weights(cell: Cell, market: Market) -> Cell:
    """Return the backtest that leads up to an allocation, which is kept in weights."""
    settings = without_account(cell.settings)
    first = first_decision(market, settings, windowless=cell.warm_up < settings.window)
    return replace(cell, settings=settings, warm_up=max(first, cell.warm_up))
