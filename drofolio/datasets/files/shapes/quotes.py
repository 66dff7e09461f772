"""Several fields for each instrument, such as open, high, low, close and volume."""

from dataclasses import replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.files import numbers
from drofolio.datasets.files.shapes.dated import Dated
from drofolio.datasets.table import Figures
from drofolio.datasets.vocabulary import fields
from drofolio.datasets.vocabulary.fields import CLOSE, HIGH, LOW, OPEN, PRICES, QUOTE, plain
from drofolio.datasets.vocabulary.words import currency_in, is_currency

# An instrument's columns, by the name of their field.
Instrument = dict[str, int]

_DOWNLOAD = {"open", "high", "low", "close", "adjclose", "adjustedclose", "volume", "dividends"}
_DOWNLOAD |= {"stocksplits", "capitalgains"}


def read(table: Dated) -> Figures | None:
    """One series for each instrument: its adjusted close, or the field that is asked for."""
    names, wanted = table.columns.names, table.settings.value_column
    instruments: dict[str, Instrument] = {}
    whole = instruments
    if table.columns.fields is not None:
        for j, (name, field) in enumerate(zip(names, table.columns.fields, strict=True)):
            instruments.setdefault(name, {})[field] = j
    else:
        picked = {name.casefold() for name in table.part.columns}
        if wanted is None and picked and picked <= {name.casefold() for name in names}:
            return None
        if not (instruments := _by_header(table)):
            return None
        whole = instruments
        if wanted is not None:
            for j in (j for j, name in enumerate(names) if name.casefold() == wanted.casefold()):
                owner = next(name for name, own in instruments.items() if j in own.values())
                instruments = {owner: {wanted: j}}
    chosen = {name: _value_field(table, own) for name, own in instruments.items()}
    field = next(iter(chosen.values()))
    named = [(name, instruments[name][chosen[name]]) for name in instruments]
    figures = table.series(named, f"field {field!r} of a price download", field)
    if len(named) == 1 and (code := _currency(table, named[0][1])):
        figures = replace(figures, currencies={named[0][0]: code})

    def beside(header: str) -> Floats:
        values = np.full(figures.values.shape, np.nan)
        for j, name in enumerate(figures.names):
            if (column := whole[name].get(header)) is not None:
                values[:, j] = table.columns.numbers([column], table.settings)[0][:, 0]
        return values

    headers = list(dict.fromkeys(header for own in whole.values() for header in own))
    return table.companions(figures, field, headers, beside)


def _currency(table: Dated, price: int) -> str | None:
    """The currency of a lone instrument: by a column, by its price's header, or by a sign."""
    if (column := table.currency_column()) is not None:
        codes = sorted(filter(is_currency, table.columns.cells(column).astype(str).unique()))
        if codes[1:]:
            raise InputError(
                f"its prices are in {checks.listing(codes)} on different dates. Give them in one "
                "currency."
            )
        return next(iter(codes), None)
    first = str(table.columns.cells(price).iloc[0]) if table.columns.matrix is None else ""
    signs = (code for sign, code in (("€", "EUR"), ("£", "GBP")) if sign in first)
    return currency_in(table.columns.names[price]) or next(signs, None)


def _by_header(table: Dated) -> dict[str, Instrument]:
    """Instruments whose fields stand in one header row, bare or beside the instrument's name."""
    names = table.columns.names
    if not table.part.assets:  # Volume is as good a covariate as any, except in a plain download.
        words = set(map(plain, names))
        download = {"open", "close"} <= words or ("close" in "".join(words) and words <= _DOWNLOAD)
        return {table.name: {name: j for j, name in enumerate(names)}} if download else {}
    count = len(names) - (table.currency_column() is not None)
    if _are_fields([kind for name in names if (kind := fields.kind_of(name))], count):
        return {table.name: {name: j for j, name in enumerate(names)}}

    found: dict[str, Instrument] = {}
    for j, field in enumerate(map(fields.field_of, names)):
        if field is not None and field.instrument:
            found.setdefault(field.instrument, {})[field.word] = j
    priced = {name: own for name, own in found.items() if set(_kinds(own)) & set(PRICES)}
    others = [j for j in range(len(names)) if all(j not in own.values() for own in priced.values())]
    if not any(len(own) > 1 for own in priced.values()):
        # As in "Close", "Volume BTC", "Volume USD".
        lone = [j for j, name in enumerate(names) if fields.kind_of(name) in PRICES]
        beside = [fields.field_of(name) for name in names]
        sorts = all(plain(name) in ("low", "mid", "high") for name in names)
        if len(lone) == 1 and all(beside) and len(names) > 1 and not sorts:
            return {
                table.name: {
                    f.word if j != lone[0] else names[j]: j for j, f in enumerate(beside) if f
                }
            }
        return {}
    for j in others:
        owners = [name for name in priced if names[j].startswith(name) or names[j].endswith(name)]
        if not (owners or (len(priced) == 1 and HIGH in _kinds(*priced.values()))):
            raise InputError(
                f"most columns are fields of {checks.listing(priced)}, but {names[j]!r} may be "
                f"an asset. {_cannot_tell()}"
            )
        priced[max(owners or priced, key=len)].setdefault(names[j], j)
    return priced if len(priced) > 1 else {table.name: priced.popitem()[1]}


def _are_fields(kinds: list[str], columns: int) -> bool:
    """Whether bare words are fields. LOW, OPEN and MAX are tickers too, but among many others."""
    if columns == 1:
        return bool(kinds) and kinds[0] in (fields.ADJUSTED, CLOSE)
    priced = bool(set(kinds) & set(PRICES))
    whole_bar = {OPEN, HIGH, LOW} <= set(kinds) and (priced or len(kinds) > columns / 2)
    if whole_bar or {OPEN, CLOSE} <= set(kinds):
        return True
    # Low, Mid and High are the names of sorted portfolios.
    sorts = set(kinds) <= {LOW, fields.PRICE, HIGH}
    return len(kinds) > max(1, columns / 3) and not sorts and (priced or QUOTE in kinds)


def _value_field(table: Dated, own: Instrument) -> str:
    numeric = [field for field, j in own.items() if not _is_words(table, field, j)]
    if table.settings.value_column is None:
        _check_bar(table, own)
        adjusted = [field for field in numeric if fields.kind_of(field) == fields.ADJUSTED]
        if CLOSE in _kinds(own) and len(adjusted) == 1 and table.columns.fields is None:
            closes = table.columns.numbers([own[adjusted[0]]], table.settings)[0]
            numeric = [f for f in numeric if f != adjusted[0] or not np.isnan(closes).all()]
    return table.value_header(numeric or list(own))


def _is_words(table: Dated, field: str, j: int) -> bool:
    return fields.kind_of(field) is None and numbers.is_text(table.columns.cells(j))


def _check_bar(table: Dated, own: Instrument) -> None:
    """Refuse columns that are named as a bar's, but whose numbers are not."""
    by_kind = dict(zip(_kinds(own), own.values(), strict=True))
    inner = [by_kind[kind] for kind in (OPEN, CLOSE, fields.PRICE) if kind in by_kind]
    if not (inner and {HIGH, LOW} <= by_kind.keys() and table.columns.fields is None):
        return
    used = [by_kind[LOW], by_kind[HIGH], *inner]
    low, high, *between = table.columns.numbers(used, table.settings)[0].T
    if min(np.mean((price < low) | (price > high)) for price in between) > 0.25:
        names = checks.listing(table.columns.names[j] for j in sorted(used))
        raise InputError(
            f"{names} are named as one instrument's prices, but do not lie between its low and "
            f"its high. {_cannot_tell()}"
        )


def _cannot_tell() -> str:
    return f"Name the price in {audit.option('price', 'NAME')}, or the assets in --assets."


def _kinds(own: Instrument) -> list[str | None]:
    return [fields.kind_of(field) for field in own]
