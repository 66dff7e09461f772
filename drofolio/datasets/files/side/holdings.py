"""Current holdings, as shares, money or weights: a broker's statement, or a list of trades."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side import amounts
from drofolio.datasets.files.side.finding import grid_of, table_in
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.files.side.weights import as_table_by_name, without_percent
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.fields import plain
from drofolio.datasets.vocabulary.words import PRICE, SHARES, VALUE, WEIGHT
from drofolio.datasets.zones import Zone

_PURCHASE_PRICE = re.compile("(purchase|buy|entry)price")
_CLOSING_CASH = "(ending|closing)cash(balance)?|cashbalance"
_STATED_CASH = "(total)?cash(total)?|(solde)?(especes|liquidites)|guthaben|kontostand|efectivo"


@dataclass(frozen=True)
class Holdings:
    """How much of each asset is held, in `units`. Beside money or shares, `cash` is money.

    Of that, `foreign` is what was listed as so many units of a named currency. `values` are
    what a statement in shares says that the assets at some places are worth. `currency` is any
    that a statement in money states.
    """

    amounts: Floats
    units: str
    cash: float
    foreign: Mapping[str, float]
    values: Mapping[int, float] = field(default_factory=dict)
    currency: str = ""


def read_holdings(
    source: Any, assets: Sequence[str], settings: DataSettings, zone: Zone
) -> Holdings:
    """From a file, a DataFrame, or weights by name."""
    names = Names(assets)
    grid = as_table_by_name(grid_of(source, settings, names), names)
    table = table_in(grid, names, settings, "holdings")
    amounts.refuse_ends(table)
    kinds, stated = (SHARES, VALUE, WEIGHT), settings.value_column
    found = amounts.amounts_in(table, names, kinds, stated, settings.na_values)
    if found.kind == PRICE:
        raise InputError(
            "it holds prices, which belong in --prices. Give what you hold, headed 'weight', "
            "'value' or 'shares'."
        )
    units = found.kind if found.kind in kinds and not found.in_percent else WEIGHT
    places = amounts.by_asset(
        found,
        names,
        "holdings",
        "If it is money, or is to be sold, use the key cash in place of skip.",
    )
    current = _current(found, names, settings, zone)
    found.table.without(~current, "of an earlier date")
    at = found.table.name_column(names)
    at_par = [
        settings.reading.match("par", found.table.told_by(i, at)) > 0 for i in range(len(places))
    ]
    values = found.values * current / np.where(np.array(at_par) & (units == SHARES), 100, 1)
    if found.kind == WEIGHT:
        values = without_percent(values, values.sum(keepdims=True), "holdings")
    held = np.bincount(places[places >= 0], values[places >= 0], len(assets)).round(12)
    listed = found.cash.any() or units == WEIGHT
    cash = float(values[found.cash].sum()) if listed else _closing_cash(table)
    foreign: dict[str, float] = {}
    for i in np.flatnonzero(found.cash & (units == SHARES)):
        if code := _currency_of_cash(found, int(i)):
            foreign[code] = foreign.get(code, 0) + float(values[i])
    worth = _stated_values(found, places, current) if units == SHARES else {}
    code = max(found.table.currencies(found.column)) if units == VALUE else None
    _record(assets, held.astype(float), str(units), cash)
    return Holdings(held.astype(float), str(units), cash, foreign, worth, code or "")


def _currency_of_cash(found: amounts.Amounts, i: int) -> str | None:
    """The currency in which a row of cash was counted, unless that was the account's own."""
    table, row = found.table, found.table.rows[i]
    codes = [row[j] for j in table.meaning(words.CURRENCY) if words.is_currency(row[j])]
    if not (worth := [j for j in table.meaning(VALUE) if is_number(row[j])]):
        return words.currency_in(found.names[i]) or next(iter(codes), None)
    # A value that is not the quantity, or whose header names a currency, is converted already.
    counts = {row[j] for j in table.meaning(SHARES) if is_number(row[j])}
    converted = words.currency_in(table.header[worth[-1]]) or counts != {row[worth[-1]]}
    return None if converted else next(iter(codes), None)


def _stated_values(found: amounts.Amounts, places: Indices, current: Flags) -> dict[int, float]:
    """What the statement itself says that each asset is worth, unless it lists trades."""
    table = found.table
    columns = [j for j in table.meaning(VALUE) if j in table.number_columns()]
    if not columns or table.meaning(words.SIDE, words.START) or amounts.side_columns(table, None):
        return {}
    money = table.numbers(columns[-1])[0] * table.multiple(columns[-1]) * current
    sums = (
        pd.Series(money[places >= 0])
        .groupby(places[places >= 0])
        .agg(lambda x: x.sum(skipna=False))
    )
    return {
        int(j): float(value) for j, value in zip(sums.index, sums, strict=True) if abs(value) > 0
    }


def _record(assets: Sequence[str], held: Floats, units: str, cash: float) -> None:
    positions = {assets[j]: held[j] for j in np.flatnonzero(held).tolist()}
    audit.took_list(units, positions | ({"cash balance": cash} if cash else {}))
    money = f"{cash:.1%}" if units == WEIGHT else f"{cash:,.2f}"
    audit.current().summary = (
        f"{audit.counted(len(positions), 'position')} by {units}"
        f"{f', and cash of {money}' if cash else ', and no cash'}{audit.left_out()}"
    )


def _current(found: amounts.Amounts, names: Names, settings: DataSettings, zone: Zone) -> Flags:
    """The rows that add up to today's holdings: all trades or lots, or the latest snapshot."""
    table, every = found.table, np.ones(len(found.names), dtype=bool)
    sides = amounts.side_columns(table, table.name_column(names))
    if any(plain(cell) not in (*words.POSITIONS, "") for j in sides for cell in table.cells(j)):
        if found.kind != SHARES:
            raise InputError(
                f"by its column {table.label(sides[0])!r} it lists trades, which add up only "
                f"in shares. Give those."
            )
        notice(
            "holdings: added up its purchases and sales. It says nothing of cash, so check that."
        )
        return every
    if any(_PURCHASE_PRICE.search(plain(name)) for name in table.header) and any(
        plain(name) == "tradedate" for name in table.header
    ):
        return every  # Each row is a lot, and any other date is that of its quote.
    for j in (j for j in table.date_columns() if table.meaning_of(j) != words.START):
        days = table.days(j, settings, zone, blank="NaT")
        if len(dates := np.unique(days[~np.isnat(days)])) < 2:
            continue
        for k in table.meaning(words.ACCOUNT):  # Each account's statement has its own date.
            latest = pd.Series(days).groupby(np.array(table.cells(k))).transform("max").to_numpy()
            if table.meaning_of(j) == words.DATE and (latest == days).all():
                return every
        last, before = (set(np.array(found.names)[days == day]) for day in dates[[-1, -2]])
        if len(last) < 2 <= len(set(found.names)) or len(last & before) < len(last) / 2:
            raise InputError(
                f"by its column {table.label(j)!r} its rows may be purchases to add up, or "
                f"holdings "
                f"on several dates. If they are purchases, add {table.option('start', j)}. "
                "Otherwise keep only today's rows."
            )
        notice(f"holdings: took the rows of its last {table.label(j)!r}, {dates[-1]}.")
        return np.asarray((days == dates[-1]) | np.isnat(days))
    return every


def _closing_cash(table: Records) -> float:
    """From another section of a statement, or from a line above its table."""
    pairs = [row for row in table.above if sum(map(bool, row)) == 2]
    for row in (*table.elsewhere, *pairs):
        label = _CLOSING_CASH + f"|{_STATED_CASH}" * (row in pairs)
        closing = any(re.fullmatch(label, plain(cell)) for cell in row)
        if closing and (cells := [cell for cell in row if is_number(cell)]):
            money = float(Records([""], [cells[:1]], [0], "", table.usual_mark).numbers(0)[0][0])
            notice(f"holdings: took the cash, {money:,.2f}, from another section.")
            return money
    return 0.0
