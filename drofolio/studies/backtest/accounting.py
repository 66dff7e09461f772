"""An account's mandate from the settings, and its tables from a finished run."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.market.market import Market
from drofolio.engine.recorder import Track
from drofolio.reports.statistics.money import money_weighted_return
from drofolio.reports.store.parquet import coded
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.cell import Cell
from drofolio.trading.accounts.account import VOLUME_CAPPED
from drofolio.trading.accounts.mandate import Mandate
from drofolio.trading.accounts.orders import FAR, Rules

_NEED_CAPITAL = (*AccountSettings.names(), "lot", "cash_flows", "volumes")


def mandate_of(cell: Cell, market: Market, opens: int) -> Mandate:
    """That of an account whose first trade starts period number `opens`."""
    settings, closes = cell.settings, market.calendar.closes
    capital, flows = settings.capital or 0, settings.deposits(market.dates, market.frequency, opens)
    if market.flows is not None:
        days, amounts = market.flows
        early, arrivals = days < closes[min(opens, len(closes) - 1)], closes.searchsorted(days)
        capital += amounts[early].sum()
        flows += np.bincount(arrivals[~early], amounts[~early], len(closes) + 1)[:-1]
    if capital <= 0:
        raise InputError(
            f"The cash flows before the first trade leave a capital of {capital:,.2f}. Raise "
            "--capital, or leave them out."
        )
    fees = settings.commission, settings.commission_per_share, settings.min_commission
    return Mandate(
        float(capital), opens, flows, closes, Rules(settings.min_trade, *fees), settings.impact,
        settings.max_participation or math.inf, settings.no_sell, settings.costs_weighed,
    )  # fmt: skip


def refuse_without_capital(given: dict[str, Any]) -> None:
    """Those flags would do nothing."""
    stated = [name for name in _NEED_CAPITAL if given.get(name) is not None]
    if "capital" not in stated and (stated := [n for n in stated if given[n] is not False]):
        raise InputError(f"--{stated[0].replace('_', '-')} is for an account. Give --capital too.")


def problems(cell: Cell, market: Market, quoted: bool = False) -> Iterator[str]:
    """What no account could do on this market. It is `quoted` if prices come from elsewhere."""
    settings = cell.settings
    if settings.commission_per_share and not (market.last_prices or quoted):
        yield f"--commission-per-share needs prices, and {market.name} holds returns. Give prices."
    tabled = settings.traits.follows_table and market.targets and market.targets.rows.min() < 0
    if settings.no_sell and (settings.mandate.allows_shorts or tabled):
        yield "--no-sell cannot open short positions. Leave out one or the other."


def tell_about(market: Market, cells: Sequence[Cell]) -> None:
    """Say once how units and flows are counted."""
    if market.exchange is None:
        return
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
            (days < first, f"before the first trade, on {first}, join the capital"),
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


def summary_columns(cell: Cell, market: Market, track: Track) -> dict[str, float]:
    """What an account adds to a run's row."""
    if track.trades is None:
        return {}
    capital, flows = mandate_of(cell, market, cell.first_trade).capital, track.figures["flow"]
    closes, final = market.calendar.closes[cell.first_trade :], float(track.figures["wealth"][-1])
    paid_in = np.append(capital + flows[0], flows[1:])
    return {
        "capital": capital,
        "net_deposits": float(flows.sum()),
        "final_wealth": final,
        "total_costs": float(track.trades[-3:].sum()),
        "money_weighted_return": money_weighted_return(closes[: len(flows) + 1], paid_in, final),
    }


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
