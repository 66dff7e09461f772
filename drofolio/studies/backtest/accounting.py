"""An account's terms from the settings, and its tables from a finished run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets.market.market import Market
from drofolio.engine.costs import as_cost
from drofolio.engine.recorder import Track
from drofolio.reports.statistics.money import money_weighted_return
from drofolio.reports.store.parquet import coded
from drofolio.strategies.registry import loaded
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.calendar import targets_of
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings
from drofolio.trading.accounts.account import RAN_OUT
from drofolio.trading.accounts.costs import Commission
from drofolio.trading.accounts.liquidity import VOLUME_CAPPED
from drofolio.trading.accounts.orders import FAR
from drofolio.trading.accounts.terms import AccountTerms

_NEED_CAPITAL = (*AccountSettings.names(), "lot", "cash_flows", "volumes")


def account_terms(cell: Cell, market: Market, opens: int) -> AccountTerms:
    """Return the terms of an account whose first trade starts period number `opens`."""
    settings, closes = cell.settings, market.calendar.closes
    capital, flows = settings.capital or 0, settings.deposits(market.dates, market.frequency, opens)
    if market.flows is not None:
        (days, amounts), early = market.flows, _before_opening(settings, market, opens)
        capital += amounts[early].sum()
        arrivals = closes.searchsorted(days)
        flows += np.bincount(arrivals[~early], amounts[~early], len(closes) + 1)[:-1]
    opening = flows[min(opens, len(flows) - 1)] if settings.capital == 0 else 0
    if capital + opening <= 0:
        raise InputError(
            f"The cash flows before the first trade leave a capital of {capital:,.2f}. Raise "
            "--capital, or leave them out."
        )
    fees = settings.commission, settings.commission_per_share, settings.min_commission
    return AccountTerms(
        capital=float(capital),
        opens=opens,
        flows=flows,
        closes=closes,
        commission=Commission(*fees, settings.min_trade),
        impact=settings.impact,
        participation=settings.max_participation or math.inf,
        no_sell=settings.no_sell,
        weighs_costs=settings.costs_weighed,
    )


def _before_opening(settings: Settings, market: Market, opens: int) -> Flags:
    """Return the flows that join the capital. One that opens an empty account is a deposit."""
    assert market.flows is not None
    days, closes = market.flows[0], market.calendar.closes
    if settings.capital == 0:
        return closes.searchsorted(days) < opens
    early: Flags = days < closes[min(opens, len(closes) - 1)]
    return early


def refuse_without_capital(given: Mapping[str, Any]) -> None:
    """Raise an error if an account's option is given without `capital`."""
    stated = [name for name in _NEED_CAPITAL if given.get(name) is not None]
    if "capital" not in stated and (stated := [n for n in stated if given[n] is not False]):
        raise InputError(f"--{stated[0].replace('_', '-')} is for an account. Give --capital too.")


def problems(cell: Cell, market: Market, quoted: bool = False) -> Iterator[str]:
    """Yield what no account could do here. If `quoted`, prices come from elsewhere."""
    settings = cell.settings
    if settings.commission_per_share and not (market.last_prices or quoted):
        yield f"--commission-per-share needs prices, and {market.name} holds returns. Give prices."
    targets = targets_of(settings, market)
    shorts = settings.traits.shorts if targets is None else targets.rows.min() < 0
    if settings.no_sell and (settings.stated_limits.allows_shorts or shorts):
        yield "--no-sell cannot open short positions. Leave out one or the other."


def refuse_costs_in_money(settings: Settings) -> None:
    """Raise an error for a user's cost that is stated in money, in a run that has none."""
    for cost in (as_cost(loaded(each)) for each in settings.costs):
        if cost.needs_account:
            raise InputError(f"The cost {cost.name} is for an account. Give --capital too.")


def tell_about(market: Market, cells: Sequence[Cell]) -> None:
    """Say once how units and flows are counted."""
    if market.exchange is None or all(cell.settings.capital is None for cell in cells):
        return
    for settings in (cell.settings for cell in cells):
        if 0 < abs(settings.deposit) < 1 and (settings.capital or 0) >= 100:
            warn(
                f"--deposit {settings.deposit:g} is an amount of money, and not a share of wealth. "
                f"{abs(settings.deposit):.1%} of the capital is "
                f"{abs(settings.deposit) * (settings.capital or 0):,.2f}."
            )
    if market.exchange.prices is None:
        notice(f"{market.name} has no prices, so orders are in money, in any fraction.")
    else:
        notice(
            "Units are counted in the data's prices. Where those are adjusted, dividends are "
            "reinvested, and the counts are not the historical ones."
        )
    if market.flows is not None:
        (days, amounts), closes = market.flows, market.calendar.closes
        first = closes[cells[0].first_trade]
        for rows, fate in (
            (
                _before_opening(cells[0].settings, market, cells[0].first_trade),
                f"before the first trade, on {first}, join the capital",
            ),
            (days > closes[-2], f"after the last close that trades, {closes[-2]}, are left out"),
        ):
            if rows.any():
                notice(f"Cash flows {fate}: {rows.sum():,}, of {amounts[rows].sum():,.2f} in all.")


def findings(track: Track) -> Iterator[tuple[str, str]]:
    """Whether an account is too small for its targets, or too large."""
    if track.trades is None:
        return
    figures = track.figures
    if (share := len(track.flagged(VOLUME_CAPPED)) / len(track.times)) > 0.5:
        yield (
            VOLUME_CAPPED,
            f"--max-participation left orders unfinished in {share:.0%} of periods.",
        )
    costs = np.where(figures["flow"] < 0, figures["gross"] - figures["carry"] - figures["net"], 0)
    if costs.max() > FAR:
        yield (
            "drained",
            f"fees took {costs.max():.0%} of what a withdrawal left before "
            f"{track.times[costs.argmax()]}, which counts as a loss in every time-weighted figure.",
        )
    apart = figures["off_target"]
    if len(apart := apart[~np.isnan(apart)]) and apart.mean() > FAR:
        yield (
            "far",
            f"whole lots and minimum orders keep the account far from its targets: after trading, "
            f"its weights are off by {apart.mean():.0%} of wealth on average. More capital, fewer "
            "assets or a smaller --lot would bring it nearer.",
        )


def summary_columns(cell: Cell, market: Market, track: Track) -> dict[str, Any]:
    """What an account adds to a run's row."""
    if track.trades is None:
        return {}
    capital, flows = account_terms(cell, market, cell.first_trade).capital, track.figures["flow"]
    closes, final = market.calendar.closes[cell.first_trade :], float(track.figures["wealth"][-1])
    paid_in = np.append(capital + flows[0], flows[1:])
    ending = {"ran_out_on": closes[len(flows) - 1].item()} if track.flagged(RAN_OUT) else {}
    return ending | {
        "capital": capital,
        "net_deposits": float(flows.sum()),
        "total_deposits": (deposits := _deposits(cell, market, flows)),
        "total_withdrawals": max(deposits - float(flows.sum()), 0.0),
        "final_wealth": final,
        "total_costs": float(track.trades[-3:].sum()),
        "money_weighted_return": money_weighted_return(closes[: len(flows) + 1], paid_in, final),
    }


def _deposits(cell: Cell, market: Market, flows: Floats) -> float:
    """Return all that was paid in. The account sees only the sum of the flows at one close."""
    settings, opens = cell.settings, cell.first_trade
    paid = settings.deposits(market.dates, market.frequency, opens).clip(min=0)
    if market.flows is not None:
        (days, amounts), late = market.flows, ~_before_opening(settings, market, opens)
        arrivals = market.calendar.closes.searchsorted(days[late])
        paid += np.bincount(arrivals, amounts[late].clip(min=0), len(paid) + 1)[:-1]
    return float(paid[opens:][: len(flows)].sum())


def trades_table(cell: Cell, market: Market, dates: Any, trades: Floats) -> pa.Table:
    """The rows of trades.parquet, from those of `Track.trades`. At each close, sales come first."""
    order = (2 * trades[0].astype(np.int32) + (trades[3] > 0)).argsort(kind="stable")
    period, column, price, shares, spread, commission, impact = trades.take(order, axis=1)
    period, priced = period.astype(np.intp), bool(market.last_prices)
    unknown = pa.nulls(len(order), pa.float64())
    return pa.table(
        {
            "run_id": coded(np.zeros(len(order), np.int32), [cell.run_id]),
            "date": dates[period],
            "traded_on": market.calendar.closes[cell.first_trade + period],
            "asset": coded(column.astype(np.int32), market.assets),
            "shares": shares if priced else unknown,
            "price": price if priced else unknown,
            "value": shares * price,
            "spread": spread,
            "commission": commission,
            "impact": impact,
        }
    )
