"""Current holdings, as shares, money or weights: a broker's statement, or a list of trades."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import words
from drofolio.datasets.files.fields import plain
from drofolio.datasets.files.side import amounts
from drofolio.datasets.files.side.finding import grid_of, table_in
from drofolio.datasets.files.side.records import Names, Records, is_number
from drofolio.datasets.files.side.weights import as_table_by_name, without_percent
from drofolio.datasets.files.words import PRICE, SHARES, VALUE, WEIGHT
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.zones import Zone

_CLOSING_CASH = "(ending|closing)cash(balance)?|cashbalance"
_STATED_CASH = "(total)?cash(total)?|(solde)?(especes|liquidites)|guthaben|kontostand|efectivo"


@dataclass(frozen=True)
class Holdings:
    """How much of each asset is held, in `units`. Beside money or shares, `cash` is money.

    Of that, `foreign` is what was listed as so many units of a named currency.
    """

    amounts: Floats
    units: str
    cash: float
    foreign: Mapping[str, float]


def read_holdings(
    source: Any, assets: Sequence[str], settings: DataSettings, zone: Zone
) -> Holdings:
    """From a file, a DataFrame, or weights by name."""
    names = Names(assets)
    grid = as_table_by_name(grid_of(source, settings, names), names)
    table = table_in(grid, names, settings.sheet, "holdings")
    amounts.refuse_ends(table)
    kinds, stated = (SHARES, VALUE, WEIGHT), settings.value_column
    found = amounts.amounts_in(table, names, kinds, stated, settings.na_values)
    if found.kind == PRICE:
        raise InputError(
            "it holds prices, which belong in --prices. Give what you hold, headed 'weight', "
            "'value' or 'shares'."
        )
    units = found.kind if found.kind in kinds and not found.in_percent else WEIGHT
    places = amounts.by_asset(found, names, "holdings", "If it is to be sold, list it as cash.")
    values = found.values * _current(found, names, settings, zone)
    if found.kind == WEIGHT:
        values = without_percent(values, values.sum(keepdims=True), "holdings")
    held = np.bincount(places[places >= 0], values[places >= 0], len(assets)).round(12)
    listed = found.cash.any() or units == WEIGHT
    cash = float(values[found.cash].sum()) if listed else _closing_cash(table)
    foreign: dict[str, float] = {}
    if units == SHARES and not found.table.meaning(VALUE):
        for i in np.flatnonzero(found.cash):
            for code in filter(words.is_currency, re.findall("[A-Za-z]+", found.names[i])):
                foreign[code] = foreign.get(code, 0) + float(values[i])
    return Holdings(held.astype(float), str(units), cash, foreign)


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
    for j in (j for j in table.date_columns() if words.meaning(table.header[j]) != words.START):
        days = table.days(j, settings, zone, blank="NaT")
        if len(dates := np.unique(days[~np.isnat(days)])) < 2:
            continue
        for k in table.meaning(words.ACCOUNT):  # Each account's statement has its own date.
            latest = pd.Series(days).groupby(np.array(table.cells(k))).transform("max").to_numpy()
            if words.meaning(table.header[j]) == words.DATE and (latest == days).all():
                return every
        last, before = (set(np.array(found.names)[days == day]) for day in dates[[-1, -2]])
        if len(last) < 2 <= len(set(found.names)) or len(last & before) < len(last) / 2:
            raise InputError(
                f"by its column {table.label(j)!r} its rows may be purchases to add up, or "
                f"holdings "
                "on several dates. Keep only today's rows, or head that column 'Purchase date'."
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
