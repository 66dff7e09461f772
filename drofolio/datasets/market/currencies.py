"""Prices and returns in the base currency, at the last rate known at each close."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats, Indices
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.datasets import audit
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.settings import AccountSources
from drofolio.datasets.table import Table
from drofolio.datasets.vocabulary import pairs as names_of_pairs
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.pairs import HUNDREDTHS, Pair, code_of, pair_of

_STALE_DAYS = 7
# Even a devaluation seldom moves a rate this far from one quote to the next.
_WILDEST_MOVE = 1.5
# A rate at each close, and how many days old it is.
_Rate = tuple[Floats, Floats]


@dataclass(frozen=True)
class Currencies:
    """Each listed name's currency, and by currency what one unit is worth in the `base`."""

    base: str = ""
    of: Mapping[str, str] = field(default_factory=dict)
    rates: Mapping[str, _Rate] = field(default_factory=dict)

    @classmethod
    def read(cls, given: AccountSources, book: BookReader, stated: Mapping[str, str]) -> Self:
        """Read the currencies and the rates. `stated` are the currencies that the data give."""
        stated = {name: code for name, code in stated.items() if name in book.names.assets}
        converts = given.fx is not None and (stated or given.cash_flows is not None)
        if given.currencies is None and not converts:
            _tell_if_mixed({*stated.values(), *filter(None, [code_of(given.base_currency or "")])})
            if given.fx is not None:
                raise InputError(
                    "--fx needs --currencies, to say which asset is in which. Give it."
                )
            return cls()
        listed = {} if given.currencies is None else read_currencies(given.currencies, book)
        for name in (name for name in stated if listed.get(name, stated[name]) != stated[name]):
            warn(f"The data say that {name} is in {stated[name]}, but {listed[name]} was used.")
        listed = stated | listed
        wholes = {HUNDREDTHS.get(code, code) for code in listed.values()}
        complete = listed.keys() >= set(book.names.assets)
        if given.base_currency is None and not (len(wholes) == 1 and complete):
            raise InputError("--currencies needs a --base-currency, such as EUR. Give one.")
        base = _code(given.base_currency or wholes.pop())
        closes = len(book.calendar.closes)
        one = np.full(closes, 100.0 if base in HUNDREDTHS else 1.0)
        rates = {HUNDREDTHS.get(base, base): (one, np.zeros(closes))}
        pairs = {} if given.fx is None else read_rates(given.fx, book)
        for _ in pairs:  # Each round reaches the currencies that are one cross further away.
            for (first, second), (rate, age) in [p for p in pairs.items() if {*p[0]} & {*rates}]:
                for own, via, factor in ((first, second, rate), (second, first, 1 / rate)):
                    if via in rates and own not in rates:
                        rates[own] = factor * rates[via][0], np.maximum(age, rates[via][1])
        for code, whole in HUNDREDTHS.items():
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

    def of_benchmark(
        self, names: Sequence[str], returns: Floats, closes: np.ndarray, rows: slice
    ) -> Floats:
        """Return a benchmark's returns in the base currency. It may be listed by any of `names`."""
        listed = self.of
        if names[0] == "market" and self.base:  # The French library's market is in dollars.
            listed = {"market": "USD", **listed}
        if (name := next((name for name in names if name in listed), None)) is None:
            return returns
        rate = replace(self, of=listed).rate(name, returns, closes, rows)
        converted: Floats = (1 + returns) * (rate[1:] / rate[:-1]) - 1
        return converted

    def tell_if_not_dollars(self, risk_free: Any) -> None:
        """Warn of a rate of US bills beside results in another currency."""
        short = risk_free.casefold() if isinstance(risk_free, str) else ""
        if self.base not in ("", "USD") and short.startswith(("ff3", "ff5", "fred:dtb", "fred:tb")):
            warn(
                f"--risk-free {risk_free} is what dollars earn, but the results are in "
                f"{self.base}. Give a rate for {self.base}."
            )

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
                f"{closes[lacking[0]]}. Give {HUNDREDTHS.get(code, code)}{self.base} in "
                f"--fx{later}."
            )
        moves = np.abs(np.log(rate[used[1:]] / rate[used[:-1]]))
        if len(jumps := used[1:][(moves > np.log(_WILDEST_MOVE)) & (np.diff(used) == 1)]):
            warn(
                f"The rate of {code} jumps from {rate[jumps[0] - 1]:.4g} to {rate[jumps[0]]:.4g} "
                f"{self.base} on {closes[jumps[0]]}. Check --fx for a misplaced decimal point."
            )
        if len(stale := used[age[used] > _STALE_DAYS]):
            warn(
                f"The rate of {code}, for {name}, is stale at {len(stale):,} closes, first "
                f"{closes[stale[0]]}, by up to {age[stale].max():,.0f} days. Update --fx."
            )
        return rate


def _tell_if_mixed(codes: set[str]) -> None:
    if len(codes) > 1:
        warn(
            f"The prices and the money are in several currencies, {listing(sorted(codes))}, but "
            "are treated as one. To convert them, give --fx and --base-currency."
        )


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
    return code_of(code)


def read_currencies(source: Any, book: BookReader) -> dict[str, str]:
    with book.reading(source, "currencies") as (name, own):
        table = book.table(source, own, name)
        at = table.name_column(book.names) or 0
        found = table.picked(own.value_column, "currency", "value") or table.meaning(words.CURRENCY)
        others = [j for j in range(len(table.header)) if j != at]
        found = found or [j for j in others if table.mostly(j, lambda c: len(c) == 3)] or others
        if not found:
            raise InputError("it needs a column of assets, and one headed 'currency'.")
        if found[1:]:
            raise table.several(found, "currency")
        audit.mark_column(at, "asset")
        audit.mark_column(found[0], "currency")
        listed: dict[str, str] = {}
        for asset, cell in zip(table.cells(at), table.cells(found[0]), strict=True):
            asset = book.names.assets[j] if (j := book.names.place(asset)) >= 0 else asset
            if cell and listed.setdefault(asset, _code(cell)) != _code(cell):
                raise InputError(f"{asset} has two currencies. Keep one.")
        _check_names(listed, book.names.assets, book)
        audit.took_list("currency", listed)
    return listed


def _check_names(listed: Mapping[str, str], assets: Sequence[str], book: BookReader) -> None:
    """A longer list does no harm, unless one of its strangers may be a misspelt asset."""
    strangers = listed.keys() - {*assets, *book.others}
    if strangers and listed.keys() < {*listed, *assets} and not book.settings.assets:
        raise book.names.unknown(min(strangers), "Correct it, or list every asset.")


def read_rates(source: Any, book: BookReader) -> dict[Pair, _Rate]:
    """Return each pair's rate at each close of the data, with its age in days."""
    found, closes, columns = {}, book.calendar.closes, {}
    with book.reading(source, "fx") as (_, own):
        table = book.by_date(source, "fx", own, assets=True)
        for name, column in zip(table.names, table.values.T, strict=True):
            days, rates = table.days[~np.isnan(column)], column[~np.isnan(column)]
            if not len(days):  # The ECB still lists the currencies that the euro replaced.
                continue
            first, second = _pair(name, table, own.reading.base)
            if (rates <= 0).any():
                raise InputError(f"{name} is not above 0 on {days[rates.argmin()]}. Correct it.")
            if names_of_pairs.is_average(name):
                warn(
                    f"{name} is an average over each period, dated at its start, so it looks ahead "
                    "and is no rate at any close. Give the daily series."
                )
            # A rate in pence is one in pounds, a hundred times over.
            size = 100.0 ** ((first in HUNDREDTHS) - (second in HUNDREDTHS))
            per = re.search(r"\bper ([1-9]\d*)\b", name)
            size *= own.reading.scale or 1 / int(per[1] if per else 1)
            pair = HUNDREDTHS.get(first, first), HUNDREDTHS.get(second, second)
            known = book.calendar.place(days, closes)
            age = (closes - np.append(closes[0], days)[known]).astype(float)
            found[pair] = np.append(np.nan, rates * size)[known], age
            columns["".join(pair)] = column * size
            both_ways = column * size * columns.get("".join(pair[::-1]), np.nan)
            if (np.abs(both_ways - 1) > 0.05).sum() > np.isfinite(both_ways).sum() / 2:
                raise InputError(
                    f"{name} contradicts the inverse rate beside it. Leave one of them out, as in "
                    f"{audit.option('ignore', name)}."
                )
        audit.took_history(table.days, list(columns), np.column_stack([*columns.values()] or [[]]))
    return found


def _pair(name: str, table: Table, base: str | None) -> Pair:
    file, is_code = table.origin.name, re.fullmatch("[A-Za-z]{3}", name.strip())
    if is_code and (base or names_of_pairs.are_ecb_rates(file, table.names)):
        return _code(base or "EUR"), _code(name)
    if pair := pair_of(name) or (len(table.names) == 1 and pair_of(file)):
        return pair
    fix = audit.option(f"rename.{name}", "EURUSD") + ", where EURUSD means dollars for a euro"
    if is_code:
        fix = audit.option("base", "EUR") + ", if each column gives its units for one euro"
    raise InputError(f"{name!r} names no pair of currencies. Say which, as in {fix}.")
