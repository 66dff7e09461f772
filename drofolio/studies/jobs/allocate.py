"""`allocate`: the decision for the period after the data."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Flags, Floats
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import collecting, notice, recorded, warn
from drofolio.common.options import Options, option, switch, words
from drofolio.common.progress import Progress
from drofolio.datasets import periods
from drofolio.datasets.files.side.records import Names
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.market.market import Market, load_market
from drofolio.datasets.settings import Source, Sources, source_or_numbers
from drofolio.datasets.table import about
from drofolio.engine import Decision, View
from drofolio.engine.asking import ask
from drofolio.engine.events import OK, with_flag
from drofolio.reports import Allocation
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.strategies.traits import nominal_cost_of
from drofolio.studies.backtest import accounting, cautions, forecasts, statement
from drofolio.studies.backtest.assembly import (
    limits_of,
)
from drofolio.studies.backtest.keeping import leaving_alone
from drofolio.studies.backtest.last_view import last_view, starts_from_holdings
from drofolio.studies.backtest.statement import Statement
from drofolio.studies.backtest.validation import refuse_unusable, validate
from drofolio.studies.keywords import AllocateKeywords
from drofolio.studies.plan.calendar import needs_no_window
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.config import ConfigPath, gather, with_inputs
from drofolio.studies.plan.markets import with_groups, with_stored_run
from drofolio.studies.plan.settings import Settings
from drofolio.studies.provenance.description import resolved
from drofolio.studies.provenance.manifest import describe, digest, free_folder, saved, with_runs
from drofolio.trading.accounts.account import Account
from drofolio.trading.order import BREAKS
from drofolio.trading.trader import Trader

_CHOICES = ("chosen_k", "chosen_bandwidth")
_SELECTED = ("chosen_", "covariates_chosen", "bandwidth_of_")


@dataclass(frozen=True, kw_only=True)
class AllocationSettings(Options):
    """What `allocate` takes beyond a backtest's settings."""

    holdings: Any = option(
        None, source_or_numbers, "PATH", "What you hold: asset, and weight, value or shares."
    )
    prices: Any = option(
        None, source_or_numbers, "PATH", "Each asset's price. Default: the data's last ones."
    )
    keep: tuple[str, ...] = option((), words, "A,B", "Holdings to leave alone: no order is made.")
    forecast: bool = option(
        True, switch, None, "Say what the weights can lose, which takes a backtest."
    )


def allocate(
    strategy: Any = None,
    returns: Source | None = None,
    covariates: Source | None = None,
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Unpack[AllocateKeywords],
) -> Allocation:
    """Decide the weights for the period after the data, as a backtest would on reaching it.

    It takes the arguments of `run`, and `holdings`: current weights by asset, or a table of them.
    With `capital`, and `prices` unless the data are prices, it gives the orders too. `keep` names
    holdings that are to be neither bought nor sold.

    >>> held = {"Utils": 0.7, "Hlth": 0.3}
    >>> allocate("ew", assets=["Utils", "Hlth"], holdings=held).trades.round(2).to_dict()
    {'Utils': -0.2, 'Hlth': 0.2}
    """
    arguments = with_inputs(strategy, returns, covariates, settings)
    given, output = gather(config, arguments, Sources, Settings, AllocationSettings)
    own, sources, checked = (
        AllocationSettings.taken(given),
        Sources.taken(given),
        Settings.of(given),
    )
    with collecting() as notices:
        liquidity = checked.needs_volumes
        market = load_market(
            with_stored_run(sources), checked, keep_end=True, account=True, liquidity=liquidity
        )
        length = checked.warm_up(market.periods_per_year)
        if needs_no_window(checked.traits, given):
            length = min(length, len(market.dates))
        cell = Cell(with_groups(checked, market), market.name, length)
        refuse_unusable([cell], checked.params or (), sources.weights is not None)
        validate([cell], market, scored=False)
        cautions.tell_unused({None: given}, [cell])
        cautions.tell_pointless(cell, market)
        if "covariates" in checked.traits.uses:
            _check_fresh(market)
        book = BookReader(Names(market.assets), market.calendar, checked)
        prices = statement.quotes(own.prices, market, book)
        held = None if own.holdings is None else _held(own, cell, market, book, prices)
        if held is None and checked.capital == 0:
            held = _first_deposit(cell, market)
        capital = checked.capital if held is None else held.wealth
        if capital is None:
            accounting.refuse_costs_in_money(checked)
        accounting.refuse_without_capital(given | {"capital": capital})
        if own.prices is not None and capital is None:
            raise InputError("--prices needs --capital, or holdings as values or shares. Give one.")
        for problem in accounting.problems(cell, market, quoted=own.prices is not None):
            raise InputError(problem)
        stated = resolved(sources, checked, market)  # Before the strategy's state moves on.
        free_cell, free_market = cell, market
        if own.keep:
            cell, market = leaving_alone(
                own.keep, cell, market, None if held is None else held.weights
            )
        decider, view, trader = last_view(cell, market, held, prices, progress)
        cell, market = free_cell, free_market
        decision, holdings = ask(decider, trader.check, view), trader.book.holdings.copy()
        proposed = decision.action
        traded, decision, _ = trader.trade(decision)
        weights, status = holdings if traded is None else traded, decision.status
        orders: dict[str, Any] = {}
        if isinstance(trader.book, Account):
            weights = trader.book.aim if trader.book.flow else weights
            orders, filled = statement.orders(trader.book, traded, market, prices)
            status = with_flag(status, filled)
        status = _against_risk_target(checked, trader, view, weights, status)
        if held is None and not starts_from_holdings(checked, market):
            holdings = np.zeros(len(holdings))
        wanted = trader.book.spread(proposed, view.columns) != 0
        _tell(checked, market, weights, holdings, wanted, status, stated=held is not None)

    nominal = nominal_cost_of(decider, view, proposed)
    summary = pd.DataFrame(
        {"dataset": market.name, "strategy": cell.name, "date": view.time, "asset": market.assets}
        | {"weight": weights, "holding": holdings, "trade": weights - holdings}
        | {"certificate": decision.objective, "nominal_cost": nominal}
        | {"premium": max(decision.objective - nominal, 0), "radius": decision.radius}
        | {"ess": decision.ess, "status": status}
        | {name: (decision.details or {}).get(name, math.nan) for name in _CHOICES}
        | {n: v for n, v in (decision.details or {}).items() if n.startswith(_SELECTED)}
        | orders
    )
    stated["holdings_sha256"] = None if held is None else digest(holdings.tolist())
    stated |= {name: value for name, value in own.values().items() if value is not None}
    if orders:
        stated["prices_sha256"] = digest(prices.tolist())
    manifest = describe("allocate", f"allocate-{cell.name}-{market.name}", stated, market.inputs)
    manifest = with_runs(manifest, [cell], given)
    now = dict(zip(market.covariate_names, view.now.tolist(), strict=True))
    manifest |= recorded(notices) | {
        "frequency": market.frequency,
        "last_date": str(market.dates[-1]),
        "covariates_now": {
            name: None if math.isnan(value) else value for name, value in now.items()
        },
    }
    files: dict[str, bytes] = {
        File.SUMMARY: parquet.to_bytes(summary),
        File.SAMPLES: parquet.to_bytes(_samples(market, view, decision)),
    }
    results, book_now = Allocation(manifest, files), trader.book
    if own.forecast:
        wealth = worth = math.nan
        if isinstance(book_now, Account):
            weights, wealth = book_now.weights(), book_now.wealth
            worth = wealth if held is None or held.wealth is None else held.wealth - held.flow
        facts = {"date": view.time, "wealth": wealth, "wealth_before": worth}
        before = None if held is None else holdings * (wealth / worth if worth > 0 else 1)
        outlook = partial(forecasts.outlook, cell, market, before, weights, facts)
        results.defer(outlook, File.RISK, File.RISK_PARTS)
    return saved(results, free_folder(manifest, output), output)


def _check_fresh(market: Market) -> None:
    missing = np.isnan(market.covariates)
    if missing.any():
        last = periods.spell(market.dates[missing.any(axis=1).argmax() - 2], market.frequency)
        raise InputError(
            f"The covariates are too stale to decide: the returns run to "
            f"{periods.spell(market.dates[-1], market.frequency)}, but "
            f"{checks.listing(np.array(market.covariate_names)[missing[-1]])} only to {last}. "
            "Update them, or pass --covariate-lag, --covariates derived or an earlier --end."
        )


def _held(
    own: AllocationSettings, cell: Cell, market: Market, book: BookReader, prices: Floats
) -> Statement:
    """With any deposit or cash flow that falls on the last close."""
    held, settings, due = book.holdings(own.holdings), cell.settings, _due_now(cell, market)
    if settings.deposit and not due:
        notice("No --deposit falls on the last close. To invest money now, list it as cash.")
    with about(own.holdings if isinstance(own.holdings, str) else "holdings"):
        borrows = limits_of(settings).exposure[1] > 1
        return Statement.of(held, market, prices, settings.capital or None, due, borrows)


def _due_now(cell: Cell, market: Market) -> float:
    """Return the deposits and cash flows that fall on the last close."""
    due = cell.settings.deposits(market.dates, market.frequency, cell.warm_up)[-1]
    if market.flows is not None:
        days, amounts = market.flows
        due += amounts[market.calendar.closes.searchsorted(days) == len(market.dates)].sum()
    return float(due)


def _first_deposit(cell: Cell, market: Market) -> Statement:
    """Return an empty account with the money that opens it."""
    if (due := _due_now(cell, market) or cell.settings.deposit) <= 0:
        raise InputError("With a --capital of 0 there is nothing to invest. Give a --deposit.")
    return Statement(np.zeros(len(market.assets)), due, due)


def _against_risk_target(
    settings: Settings, trader: Trader, view: View, weights: Floats, status: str
) -> str:
    """Return the status, and warn if the weights after the orders are riskier than was asked."""
    held = trader.book.weights() if isinstance(trader.book, Account) else weights
    if trader.risk_target is None or not held[view.columns].any():
        return status
    if (scale := trader.risk_target.scale(held[view.columns], view)) > 0.99:
        return status
    name = "target_volatility" if settings.risk_budget is None else "risk_budget"
    warn(
        f"--{name.replace('_', '-')} is not met: the positions would have to be {1 - scale:.0%} "
        "smaller. A limit, a holding that is not sold, or whole lots stand in the way."
    )
    return with_flag(status, BREAKS + name)


def _tell(
    settings: Settings,
    market: Market,
    weights: Floats,
    holdings: Floats,
    wanted: Flags,
    status: str,
    stated: bool,
) -> None:
    if status != OK:
        notice(f"The decision's status is {status}.")
    if (
        market.carried is not None
        and (stale := market.carried[-1] & (wanted | (weights != 0))).any()
    ):
        warn(
            f"No price on the last date for {listing(np.array(market.assets)[stale])}, so they are "
            "not traded. Update the data, or leave them out with --assets."
        )
    if holdings.any() and not stated:
        notice("With no --holdings, trades start from what the backtest holds at its end.")
    if stated and holdings.sum() < 0.995 < weights.sum():
        notice(f"The holdings leave {1 - holdings.sum():.1%} in cash, which the trades invest.")
    if settings.delay:
        notice(f"With --delay {settings.delay}, these weights are to be traded that much later.")


def _samples(market: Market, view: View, decision: Decision) -> pd.DataFrame:
    weights = math.nan if decision.sample_weights is None else decision.sample_weights
    known = pd.DataFrame(view.covariates, columns=list(market.covariate_names)).add_prefix("x_")
    samples = pd.DataFrame({"date": view.times, "weight": weights}).join(known)
    return samples.sort_values("weight", ascending=False, kind="stable")
