"""An account's inputs, joined to the returns: prices, lots, volumes and cash flows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import words
from drofolio.datasets.files.side import amounts
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import AccountSources
from drofolio.datasets.table import Table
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


def cash_flows(source: Any, book: BookReader, base: str | None) -> tuple[Days, Floats]:
    """Their dates and amounts."""
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame([(str(k), v) for k, v in source.items()], columns=["date", "amount"])
    with book.reading(source, "cash_flows") as (name, own):
        table = book.table(source, own, name)
        if not (dated := table.date_columns()):
            raise InputError("it has no dates. Give rows of date and amount.")
        amounts.raise_if_several(
            table, dated[:2] if table.cells(dated[0]) != table.cells(dated[-1]) else []
        )
        table = table.only([not any(map(words.is_total, row)) for row in table.rows])
        if (internal := np.array([any(map(words.is_internal, row)) for row in table.rows])).any():
            if internal.all():
                raise InputError("it lists only trades, income and fees. Give the deposits.")
            notice(f"{name}: left out trades, income and fees, in {internal.sum():,} of its rows.")
            table = table.only(~internal)
        found = [table.named(own.value_column)] if own.value_column else table.number_columns()
        found = [j for j in found if "balance" not in table.header[j].casefold()] or found
        for j in table.meaning(words.CURRENCY):
            if len(codes := {cell.upper() for cell in (*table.cells(j), base or "") if cell}) > 1:
                raise InputError(
                    f"it mixes {listing(sorted(codes))}. Give amounts in the base currency."
                )
        out = [j for j in found if words.is_withdrawal(table.header[j])]
        amounts.raise_if_several(table, [j for j in found if j not in out])
        columns = [-abs(table.numbers(j)[0]) if j in out else table.numbers(j)[0] for j in found]
        if not found or (empty := np.isnan(columns).all(axis=0)).any():
            where = f"row {table.lines[empty.argmax()]}" if found else "it"
            raise InputError(f"{where} has no amount. Write one, below 0 for a withdrawal.")
        money = np.nansum(columns, axis=0)
        for j in set(range(len(table.header))) - {*dated, *found}:  # A kind may say it instead.
            if (money >= 0).all():
                money = np.where(
                    [words.is_withdrawal(cell) for cell in table.cells(j)], -money, money
                )
        return table.days(dated[0], own, book.calendar.zone), money


def _prices(returns: Table) -> Floats:
    assert returns.prices is not None
    prices = np.r_[np.full((1, len(returns.names)), np.nan), returns.prices]
    with np.errstate(divide="ignore", invalid="ignore"):
        opening = returns.prices / (1 + returns.values)
    # The close before an asset's first return is in no row.
    np.copyto(prices[:-1], opening, where=np.isnan(prices[:-1]))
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
