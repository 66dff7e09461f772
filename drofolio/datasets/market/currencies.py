"""Prices and returns in the base currency, at the last rate known at each close."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.datasets.files import words
from drofolio.datasets.files.side import amounts
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.settings import AccountSources
from drofolio.datasets.table import Table

_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}
_PAIR = re.compile(r"([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=X?| CURNCY)?|([A-Z]{3})=X")
_STALE_DAYS = 7
# A rate at each close, and how many days old it is.
_Rate = tuple[Floats, Floats]


@dataclass(frozen=True)
class Currencies:
    """Each listed name's currency, and by currency what one unit is worth in the `base`."""

    base: str = ""
    of: Mapping[str, str] = field(default_factory=dict)
    rates: Mapping[str, _Rate] = field(default_factory=dict)

    @classmethod
    def read(cls, given: AccountSources, book: BookReader) -> Self:
        if given.currencies is None:
            if given.fx is not None:
                raise InputError(
                    "--fx needs --currencies, to say which asset is in which. Give it."
                )
            return cls()
        listed = _listed(given.currencies, book)
        wholes = {_HUNDREDTHS.get(code, code) for code in listed.values()}
        complete = listed.keys() >= set(book.names.assets)
        if given.base_currency is None and not (len(wholes) == 1 and complete):
            raise InputError("--currencies needs a --base-currency, such as EUR. Give one.")
        base = _code(given.base_currency or wholes.pop())
        closes = len(book.calendar.closes)
        one = np.full(closes, 100.0 if base in _HUNDREDTHS else 1.0)
        rates = {_HUNDREDTHS.get(base, base): (one, np.zeros(closes))}
        pairs = {} if given.fx is None else _pairs(given.fx, book)
        for _ in pairs:  # Each round reaches the currencies that are one cross further away.
            for (first, second), (rate, age) in [p for p in pairs.items() if {*p[0]} & {*rates}]:
                for own, via, factor in ((first, second, rate), (second, first, 1 / rate)):
                    if via in rates and own not in rates:
                        rates[own] = factor * rates[via][0], np.maximum(age, rates[via][1])
        for code, whole in _HUNDREDTHS.items():
            if whole in rates:
                rates[code] = rates[whole][0] / 100, rates[whole][1]
        return cls(base, listed, rates)

    def last(self, name: str, close: int) -> float:
        """What one unit of a name's prices is worth at a close."""
        return float(self.rates[self.of[name]][0][close]) if self.of.get(name) in self.rates else 1

    def converted(self, table: Table, rows: slice) -> Table:
        """A table of returns. A rate may be lacking only outside the `rows` that are used."""
        foreign = [
            j for j, name in enumerate(table.names) if self.of.get(name, self.base) != self.base
        ]
        if not foreign:
            return table
        values, prices = table.values.copy(), None if table.prices is None else table.prices.copy()
        for j in foreign:
            rate = self.rate(table.names[j], table.values[:, j], table.bounds(), rows)
            values[:, j] = (1 + values[:, j]) * (rate[1:] / rate[_last_closes(values[:, j])]) - 1
            if prices is not None:  # A price that is only carried still moves with the rate.
                carried = pd.Series(prices[:, j]).ffill().to_numpy()
                prices[:, j] = np.where(np.isnan(values[:, j]), prices[:, j], carried) * rate[1:]
        last = {
            name: price * self.last(name, rows.stop) for name, price in table.last_prices.items()
        }
        return replace(table, values=values, prices=prices, last_prices=last)

    def rate(self, name: str, returns: Floats, closes: np.ndarray, rows: slice) -> Floats:
        """(T + 1,) the rate of a name's currency, checked wherever it has a return."""
        code, unknown = self.of[name], np.full(len(closes), np.nan)
        rate, age = self.rates.get(code, (unknown, unknown))
        used = np.flatnonzero(~np.isnan(returns[rows])) + rows.start
        used = np.union1d(used, used + 1)
        if len(lacking := used[np.isnan(rate[used])]):
            later = ", or pass a later --start" * (len(lacking) < len(used))
            raise InputError(
                f"{name} is in {code}, and there is no rate to {self.base} on or before "
                f"{closes[lacking[0]]}. Give {_HUNDREDTHS.get(code, code)}{self.base} in "
                f"--fx{later}."
            )
        if len(stale := used[age[used] > _STALE_DAYS]):
            warn(
                f"The rate of {code}, for {name}, is stale at {len(stale):,} closes, first "
                f"{closes[stale[0]]}, by up to {age[stale].max():,.0f} days. Update --fx."
            )
        return rate


def _last_closes(returns: Floats) -> Indices:
    """Return the close from which each return runs. After a halt, that is the last with a price."""
    periods = np.arange(len(returns))
    ends = np.maximum.accumulate(np.where(np.isnan(returns), 0, periods + 1))
    before = np.r_[0, ends[:-1]]
    return np.where(before > 0, before, periods)


def _code(text: Any) -> str:
    code = str(text).strip()
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise InputError(f"{code!r} is no currency. Give three letters, such as USD.")
    return code if code in _HUNDREDTHS else code.upper()


def _listed(source: Any, book: BookReader) -> dict[str, str]:
    with book.reading(source, "currencies") as (name, own):
        table = book.table(source, own, name)
        at = table.name_column(book.names) or 0
        found = (
            [table.named(own.value_column)] if own.value_column else table.meaning(words.CURRENCY)
        )
        others = [j for j in range(len(table.header)) if j != at]
        found = found or [j for j in others if table.mostly(j, lambda c: len(c) == 3)] or others
        if not found:
            raise InputError("it needs a column of assets, and one headed 'currency'.")
        amounts.raise_if_several(table, found)
        listed: dict[str, str] = {}
        for asset, cell in zip(table.cells(at), table.cells(found[0]), strict=True):
            asset = book.names.assets[j] if (j := book.names.place(asset)) >= 0 else asset
            if cell and listed.setdefault(asset, _code(cell)) != _code(cell):
                raise InputError(f"{asset} has two currencies. Keep one.")
        _check_names(listed, book.names.assets, book)
    return listed


def _check_names(listed: Mapping[str, str], assets: Sequence[str], book: BookReader) -> None:
    """A longer list does no harm, unless one of its strangers may be a misspelt asset."""
    strangers = listed.keys() - {*assets, *book.others}
    if strangers and listed.keys() < {*listed, *assets} and not book.settings.assets:
        raise book.names.unknown(min(strangers), "Correct it, or list every asset.")


def _pairs(source: Any, book: BookReader) -> dict[tuple[str, str], _Rate]:
    pairs, closes = {}, book.calendar.closes
    with book.reading(source, "fx") as (_, own):
        table = book.by_date(source, "fx", own, assets=True)
        for name, column in zip(table.names, table.values.T, strict=True):
            lone = table.origin.name.upper() if len(table.names) == 1 else ""
            if not (found := _PAIR.fullmatch(name.strip().upper()) or _PAIR.fullmatch(lone)):
                raise InputError(
                    f"{name!r} names no pair. Head it like EURUSD: dollars for a euro."
                )
            days, rates = table.days[~np.isnan(column)], column[~np.isnan(column)]
            if (rates <= 0).any():
                raise InputError(f"{name} is not above 0 on {days[rates.argmin()]}. Correct it.")
            known = book.calendar.place(days, closes)
            age = (closes - np.append(closes[0], days)[known]).astype(float)
            # At Yahoo, JPY=X is yen for a dollar.
            pair = ("USD", found[3]) if found[3] else (found[1], found[2])
            pairs[pair] = np.append(np.nan, rates)[known], age
    return pairs
