"""What a strategy sees after the data end, which is where `allocate` asks it."""

from dataclasses import replace
from typing import cast

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.common.progress import Progress
from drofolio.datasets import periods
from drofolio.datasets.market.market import Market
from drofolio.engine import Strategy, View
from drofolio.strategies.traits import remembers
from drofolio.studies.backtest import accounting
from drofolio.studies.backtest.assembly import (
    costs_of,
    limits_of,
    without_account,
)
from drofolio.studies.backtest.running import alone, in_weights, stream
from drofolio.studies.backtest.statement import Statement
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings
from drofolio.trading.ledger import PortfolioLedger
from drofolio.trading.trader import Trader


def starts_from_holdings(settings: Settings, market: Market) -> bool:
    """Return whether a decision depends on what is held, as it does with costs or a band."""
    costly = settings.costs_weighed and bool(
        settings.cost_bps
        or settings.buy_bps
        or settings.sell_bps
        or settings.costs
        or market.asset_costs
    )
    return (
        settings.cost_aware
        or costly
        or settings.band > 0
        or bool(settings.limits)
        or limits_of(settings).max_turnover is not None
    )


def last_view(
    cell: Cell,
    market: Market,
    held: Statement | None,
    prices: Floats,
    progress: Progress | None,
) -> tuple[Strategy, View, Trader]:
    """Return the strategy, what it sees after the data, and its trader.

    The past is replayed only if it could matter.
    """
    settings, end = cell.settings, len(market.dates)
    carries_on = starts_from_holdings(settings, market) and held is None
    replays = remembers(settings.configured.strategy) or settings.traits.parts or carries_on
    if replays or (settings.risk_budget and cell.warm_up < end):
        past = in_weights(cell, market)
        group = stream(past, market, progress)
        if group.window.seen < end - past.warm_up + group.window.length:
            raise InputError(
                "The backtest lost everything before the data end. Use a later --start."
            )
    else:
        group = alone(replace(cell, settings=without_account(settings), warm_up=end), market)
    books = cast(PortfolioLedger, group.ledger)
    (trader,) = books.traders
    if held is not None:
        trader.hold(held.weights)
    if capital := settings.capital if held is None else held.wealth:
        trader.stop_waiting()
        held = held or _rounded(trader.book.holdings * carries_on, capital, prices)
        assert market.exchange is not None
        now = replace(cell, settings=replace(settings, capital=capital, deposit=0))
        mandate = accounting.account_terms(now, replace(market, flows=None), end)
        account = trader.open_account(market.exchange, mandate, costs_of(settings, market))
        held.open_in(account, market, prices)
        trader.hold(trader.book.holdings)
    date = periods.neighbour(market.dates, market.frequency, 1).item()
    view = trader.show(books.outlook.show(group.window.view(date, market.covariates[-1])))
    if group.parts:
        group.parts.propose(date, market.covariates[-1], group.roster)
        group.roster.raise_first()
        view.parts = group.parts.shown(0, view)
    trader.stop_waiting()
    needed = settings.min_history or settings.history(market.periods_per_year)
    if not view.labels:
        raise InputError(
            f"No asset has all of the last {needed} returns. Lower --window or --min-history."
        )
    if absent := [
        market.assets[j] for j in np.setdiff1d(np.arange(len(market.assets)), view.columns)
    ]:
        member = ", of membership" * (market.context.members is not None)
        notice(
            f"Not eligible, for lack of {needed} returns{member} or of a price: {listing(absent)}."
        )
    return group.strategies[0], view, trader


def _rounded(weights: Floats, capital: float, prices: Floats) -> Statement:
    """The backtest's own holdings, in whole shares where there are prices."""
    money = np.where(prices > 0, np.trunc(weights * capital / prices) * prices, weights * capital)
    return Statement(money / capital, capital)
