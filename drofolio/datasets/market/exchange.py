"""An account's inputs, joined to the returns: prices, lots, volumes and cash flows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files.side.flows import read_flows
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.market.currencies import Currencies
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import AccountSources
from drofolio.datasets.table import Table
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.pairs import code_of
from drofolio.engine.ledgers.exchange import Exchange


def exchange_of(
    returns: Table, given: AccountSources, book: BookReader, year: int | None
) -> Exchange:
    """With a `year` of periods, it has the volumes and the volatilities too."""
    lots, prices = _lots(given.lot, book), None if returns.prices is None else _prices(returns)
    if year is None:
        return Exchange(lots, prices)
    units = returns.volumes if given.volumes is None else _volumes(given.volumes, book)
    if returns.prices is None:
        raise InputError(
            f"--impact and --max-participation need prices, to value the volume, and "
            f"{returns.origin.name} holds returns. Give prices."
        )
    units = np.full(returns.values.shape, np.nan) if units is None else units
    if (units < 0).any():
        row, column = np.argwhere(units < 0)[0]
        raise InputError(
            f"The volume of {returns.names[column]} is negative on {returns.spell(row)}. "
            f"Correct it."
        )
    before = np.full((1, len(lots)), np.nan)
    volatility = pd.DataFrame(returns.values).rolling(max(year, 2), 2).std().to_numpy()
    volume = pd.DataFrame(units * returns.prices).rolling(year, 1).mean().to_numpy()
    active = np.r_[before, units] > 0
    return Exchange(lots, prices, np.r_[before, volatility], np.r_[before, volume], active)


def cash_flows(
    source: Any, book: BookReader, base: str | None, currencies: Currencies
) -> tuple[Days, Floats]:
    """Return the dates of the deposits and withdrawals, and their amounts in the base currency."""
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame([(str(k), v) for k, v in source.items()], columns=["date", "amount"])
    with book.reading(source, "cash_flows") as (name, own):
        flows = read_flows(source, own, book.calendar.zone, name)
        base = currencies.base or code_of(base or "")
        if len(codes := {*flows.currencies, base} - {""}) < 2:
            return flows.days, flows.amounts
        closes = (book.calendar.closes.searchsorted(flows.days, side="right") - 1).clip(0)
        rates = np.ones(len(closes))
        for i, code in enumerate(flows.currencies):
            if code not in ("", base):
                known = currencies.rates.get(code)
                rates[i] = np.nan if known is None else pd.Series(known[0]).bfill()[closes[i]]
        if np.isnan(rates).any():
            raise InputError(
                f"it mixes {listing(sorted(codes))}, and no rate converts "
                f"{flows.currencies[np.isnan(rates).argmax()]}. Give --base-currency, --currencies "
                "and --fx, or amounts in one currency."
            )
        notice(
            f"{name}: its amounts in {listing(sorted(codes - {base}))} were converted to {base}, "
            "at the last close on or before each date."
        )
        return flows.days, flows.amounts * rates


def _prices(returns: Table) -> Floats:
    assert returns.prices is not None
    prices = np.r_[np.full((1, len(returns.names)), np.nan), returns.prices]
    with np.errstate(divide="ignore", invalid="ignore"):
        opening = returns.prices / (1 + returns.values)
    # The close before an asset's first return is in no row.
    if (missing := np.isnan(prices[:-1])).any():
        # A price that is carried over stays exact, so that not even its rounding looks ahead.
        carried = pd.DataFrame(prices[:-1]).ffill().to_numpy()
        np.copyto(opening, carried, where=np.abs(opening - carried) <= 1e-12 * carried)
        np.copyto(prices[:-1], opening, where=missing)
    if not (prices > 0).all():
        prices = pd.DataFrame(np.where(prices > 0, prices, np.nan)).ffill().fillna(1).to_numpy()
    return np.ascontiguousarray(prices)


def _lots(source: Any, book: BookReader) -> Floats:
    if source is None or isinstance(source, float):
        return np.full(len(book.names.assets), 1.0 if source is None else source)
    with book.reading(source, "lot") as (name, own):
        found = book.amounts(source, own, name, words.SHARES)
        if (found.values < 0).any():
            raise InputError(
                f"the lot of {found.names[found.values.argmin()]} is below 0. Correct it."
            )
        lots: Floats = book.spread(found.names, found.values[None], 1.0)[0]
        return lots


def _volumes(source: Any, book: BookReader) -> Floats:
    """The units traded in each period."""
    with book.reading(source, "volumes") as (_, own):
        table = book.by_date(source, "volumes", own)
        values, closes = book.spread(table.names, table.values, np.nan), book.calendar.closes
        apart, usual = np.diff(table.days).astype(int), np.diff(closes).astype(int)
        if not len(apart) or np.median(apart) > 2 * np.median(usual):
            raise InputError(
                "its rows are further apart than the data's. Give one for each period."
            )
    period = closes.searchsorted(table.days) - 1
    summed = pd.DataFrame(values).groupby(period).sum(min_count=1)
    return summed.reindex(range(len(closes) - 1)).to_numpy()
