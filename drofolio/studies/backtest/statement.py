"""What a user holds today, as an account's units and cash, and the orders that follow."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets.files.side.holdings import Holdings
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.market.market import Market
from drofolio.datasets.vocabulary.words import SHARES, WEIGHT
from drofolio.engine.events import with_flag
from drofolio.trading.accounts.account import WITHDRAWAL_DELAYED, Account
from drofolio.trading.accounts.liquidity import NO_VOLUME, VOLUME_CAPPED
from drofolio.trading.accounts.orders import FAR, Ticket
from drofolio.trading.order import BREAKS

# Weights typed to a few digits do not add up exactly.
_ROUNDING = 0.005
_STALE_DAYS = 7
_MOST_DISAGREEMENT = 1.5


def quotes(source: Any, market: Market, book: BookReader) -> Floats:
    """Each asset's price in the base currency, from `source` or else the data. NaN without one."""
    last = np.array([market.last_prices.get(asset, np.nan) for asset in market.assets])
    if source is None:
        return last
    quoted, days, codes = book.prices(source)
    rates = dict(market.last_rates)
    for asset, code in codes.items() if market.base_currency else ():
        if code != market.currencies.get(asset, market.base_currency):
            rates[asset] = _rate(code, market, f"the quotes of {asset}")
    prices = np.array([quoted.get(a, np.nan) * rates.get(a, 1) for a in market.assets])
    if (older := np.isnan(prices) & (last > 0)).any():
        names = listing(np.array(market.assets)[older])
        notice(f"--prices lacks {names}, so the data's last prices were used there.")
    for doubt in _doubts(prices, last, days, market):
        warn(doubt)
    return np.where(older, last, prices)


def _doubts(prices: Floats, last: Floats, days: Mapping[str, Any], market: Market) -> Iterator[str]:
    close, day = market.calendar.closes[-1], max(days.values(), default=None)
    usual = int(np.median(np.diff(market.calendar.closes).astype(int)))
    if day is not None and (age := int((close - day).astype(int))) > min(usual + 2, _STALE_DAYS):
        yield f"--prices is of {day}, {age:,} days before the data end, on {close}. Update it."
    elif day is not None and -age > max(2 * usual, _STALE_DAYS):
        yield f"--prices is of {day}, but the data end on {close}. Update the data."
    if stale := [
        f"{a} ({own})" for a, own in days.items() if (day - own).astype(int) > _STALE_DAYS
    ]:
        yield f"--prices is of {day}, but has older quotes for {listing(stale)}. Update those."
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.abs(np.log(prices / last))
    ordinary = np.sqrt(np.nan_to_num(market.returns[-250:] ** 2).mean(axis=0))
    for j in np.flatnonzero(moves > np.clip(6 * ordinary, 0.25, 0.6)):
        rate = market.last_rates.get(market.assets[j], 1)
        yield (
            f"{market.assets[j]} is quoted at {prices[j] / rate:,.6g}, but its last price in the "
            f"data is {last[j] / rate:,.6g}. Check its currency, and for a split."
        )


@dataclass(frozen=True)
class Statement:
    """`weights` are shares of the `wealth` after a `flow`. `shares` are any that were stated."""

    weights: Floats
    wealth: float | None = None
    flow: float = 0.0
    shares: Floats | None = None

    @classmethod
    def of(
        cls,
        held: Holdings,
        market: Market,
        prices: Floats,
        capital: float | None,
        due: float,
        borrows: bool,
    ) -> Self:
        """The capital is by default what the holdings are worth, and any flow that is `due`."""
        if held.units == WEIGHT:
            if (size := held.amounts.sum() + held.cash) > (10 if borrows else 1 + _ROUNDING):
                raise InputError(
                    f"its weights add up to {size:g}. Give shares of 1, write percentages with %, "
                    "or head a column of money 'value' or one of counts 'shares'. Prices go in "
                    "--prices."
                )
            money, worth = held.amounts * (capital or 1), capital
            if worth is None:
                return cls(held.amounts)
        else:
            if held.currency and market.base_currency not in ("", held.currency):
                rate = _rate(held.currency, market, "its values")
                held = replace(held, amounts=held.amounts * rate, cash=held.cash * rate)
            money = held.amounts
            if held.units == SHARES:
                check_priced(market, prices, money != 0)
                money = np.where(money != 0, money * prices, 0)
                _compare_values(held, money, market)
            if (worth := float(money.sum()) + _cash(held, market)) <= 0 and capital is None:
                raise InputError(
                    "its values add up to nothing. List the cash too, or pass --capital."
                )
        if (wealth := (capital or worth) + due) <= 0:
            raise InputError(f"it is worth less than the {-due:,.2f} to be withdrawn. Sell all.")
        if abs(flow := wealth - worth) > 0.005 and (due or abs(flow) > _ROUNDING * wealth):
            change = "added" if flow > 0 else "withdrawn"
            notice(f"The holdings are worth {worth:,.2f}, and {abs(flow):,.2f} is {change}.")
        flow = flow if abs(flow) > 0.005 else 0.0
        return cls(money / wealth, wealth, flow, held.amounts if held.units == SHARES else None)

    def open_in(self, account: Account, market: Market, prices: Floats) -> None:
        assert self.wealth is not None
        priced = bool((prices > 0).any())
        check_priced(market, prices, (self.weights != 0) & priced)
        known, money = np.where(prices > 0, prices, 1), self.weights * self.wealth
        units = money / known if self.shares is None else self.shares
        units = np.where(np.isclose(units, units.round(), 1e-12, 0), units.round(), units)
        cash = self.wealth - self.flow - float(units.dot(known))
        account.hold(units, cash, self.flow, known if priced else None)


def _rate(code: str, market: Market, what: str) -> float:
    """Return what one unit of a currency that a file states is worth in the base currency."""
    if not (rate := market.last_fx.get(code, 0)) > 0:
        raise InputError(
            f"{what} are in {code}, with no rate. Give {code}{market.base_currency} in --fx."
        )
    notice(f"Converted {what} from {code} to {market.base_currency}, at {rate:.6g}.")
    return rate


def _compare_values(held: Holdings, money: Floats, market: Market) -> None:
    """A statement that gives both shares and values must agree with the prices."""
    for j, stated in held.values.items():
        asset = market.assets[j]
        # The value may be in the base currency or in the asset's own.
        ratios = np.abs(money[j] / stated / np.array([1, market.last_rates.get(asset, 1)]))
        if money[j] and np.abs(np.log(ratios)).min() > np.log(_MOST_DISAGREEMENT):
            words = (
                f"{held.amounts[j]:,.6g} shares of {asset} are worth {money[j]:,.2f} at its last "
                f"price, but the holdings give their value as {stated:,.2f}."
            )
            if 80 < ratios[0] < 125:
                raise InputError(
                    f"{words} If it is a bond that is quoted in percent of par, add --read "
                    f"holdings.par={shlex.quote(asset)}. If it is quoted in pence, list it as GBp "
                    "in --currencies."
                )
            warn(f"{words} Check its currency, and for a split.")


def _cash(held: Holdings, market: Market) -> float:
    """In the base currency."""
    if not market.last_fx and len(held.foreign) < 2:
        return held.cash
    for code in (code for code in held.foreign if not market.last_fx.get(code, 0) > 0):
        raise InputError(
            f"it has cash in {code}, with no rate. Give --fx, or list all in one currency."
        )
    return held.cash + sum(units * (market.last_fx[c] - 1) for c, units in held.foreign.items())


def check_priced(market: Market, prices: Floats, needed: np.ndarray) -> None:
    if (lacking := needed & ~(prices > 0)).any():
        names = listing(np.array(market.assets)[lacking])
        raise InputError(f"Shares need a price, and there is none for {names}. Give --prices.")


def orders(
    account: Account, target: Floats | None, market: Market, prices: Floats
) -> tuple[dict[str, Any], str]:
    """Make the account's orders. Returns their columns of the summary, and a status."""
    priced, held, status = bool((prices > 0).any()), account.units.copy(), "ok"
    check_priced(market, prices, (account.aim != 0) & priced)
    account.ticket[Ticket.UNITS :] = 0
    if target is not None or account.flow:
        status = account.trade(target)
    units, spread, commission, impact = account.ticket[Ticket.UNITS :] + 0.0
    gaps = np.abs(account.weights() - account.aim)
    words = status.split("+")
    slowed = VOLUME_CAPPED in words or NO_VOLUME in words
    if account.owed:
        status = with_flag(status, WITHDRAWAL_DELAYED)
        warn(
            f"Too little can be sold now: {-account.flow + 0:,.2f} can be withdrawn, and "
            f"{account.owed:,.2f} must wait for a halt, the volume or --keep to let it be sold."
        )
    if broken := [word.removeprefix(BREAKS) for word in words if word.startswith(BREAKS)]:
        warn(f"These orders break {listing(broken)}. Check them before you send them.")
    if target is not None and not slowed and gaps.sum() > FAR:
        off = f"{gaps.sum():.0%} from their targets, most of all {market.assets[gaps.argmax()]}"
        warn(
            f"--no-sell leaves the weights {off}, so any budget or limit may stay unmet."
            if account.terms.no_sell
            else f"Whole lots and minimum orders leave the weights {off}. --lot 0 allows fractions."
        )
    if slowed:
        warn(
            "The volume lets these orders go only part of the way: they leave the weights "
            f"{gaps.sum():.0%} from their targets, and any budget or limit may stay unmet."
        )
    shares = {"held_shares": held, "shares": account.units, "trade_shares": units}
    return {
        "price": prices,
        **{name: counts + (0.0 if priced else np.nan) for name, counts in shares.items()},
        "cash_left": round(account.cash, 8) + 0.0,
        "value": units * account.ticket[Ticket.PRICE],
        "spread": spread,
        "commission": commission,
        "impact": impact,
        **_in_own_currencies(market, prices),
    }, status


def _in_own_currencies(market: Market, prices: Floats) -> dict[str, Any]:
    """The prices as a broker shows them."""
    if not (base := market.base_currency):
        return {}
    return {
        "currency": base,
        "quote": prices / [market.last_rates.get(asset, 1) for asset in market.assets],
        "quote_currency": [market.currencies.get(asset, base) for asset in market.assets],
    }
