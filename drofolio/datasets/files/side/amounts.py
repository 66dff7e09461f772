"""A number for each asset: what is held, a target, a cost or a price."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import audit
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.files.side.rows import that_count
from drofolio.datasets.vocabulary import fields, words
from drofolio.datasets.vocabulary.fields import CLOSE, kind_of, plain
from drofolio.datasets.vocabulary.words import PRICE, SHARES, VALUE, WEIGHT

# Under such headers, buy and short are no sides.
_NO_SIDE = "rating|recommend|analyst|signal|term|period|duration|maturity|gain"
_CASH_CLASSES = ("cash", "money market")
# Such a weight may be the one to hold, but not if an unnamed column could be.
_OF_OTHERS = "bench|bmk|index|active"

# The keys of `read` that can name the column of numbers, whatever the input.
_ANY_NUMBER = (WEIGHT, VALUE, "amount", SHARES)


@dataclass(frozen=True)
class Amounts:
    """The rows of `table` that count, with each one's name and number. `cash` marks money."""

    table: Records
    names: list[str]
    values: Floats
    cash: Flags
    kind: str | None
    in_percent: bool
    column: int


def amounts_in(
    table: Records, names: Names, kinds: Sequence[str], stated: str | None, missing: Sequence[str]
) -> Amounts:
    """From the column that is `stated`, or else the one of the first of `kinds` that is there."""
    at = table.name_column(names)
    at = 0 if at is None else at
    if table.mostly(at, lambda cell: names.place(cell) < 0) and table.date_columns()[:1] == [at]:
        raise InputError(
            f"it is a history by date. It needs a column of assets, and one headed {kinds[0]!r}."
        )
    table = that_count(table, at, names)
    column, kind = _column(table, at, kinds, stated)
    values, in_percent = table.numbers(column, missing)
    cash = _cash_rows(table, at, column, names)
    audit.mark_column(at, "asset")
    audit.mark_column(column, kind or kinds[0])
    audit.mark_rows(table.only(cash).lines, f"{audit.USED}: cash")
    if (shorts := _short_column(table, at, kind)) not in (None, column):
        values = np.nan_to_num(values) - np.abs(np.nan_to_num(table.numbers(shorts, missing)[0]))
    if table.reading.scale or kind in (SHARES, VALUE):
        values = values * table.multiple(column)
    if kind == SHARES and (worth := _among(table, at, VALUE)):
        money = table.numbers(worth[-1], missing)[0] * table.multiple(worth[-1])
        # A short may show only in the sign of its value.
        values = np.where(cash & ~np.isnan(money), money, np.where(money < 0, -abs(values), values))
    if (empty := np.isnan(values)).any():
        label = table.rows[empty.argmax()][at] or next(filter(None, table.rows[empty.argmax()]))
        label = label.partition(",")[0]
        fix = f" If it is money, add {audit.option('cash', label)}." * (kind == SHARES)
        raise InputError(
            f"row {table.lines[empty.argmax()]} has no number. Write one, or leave the row out "
            f"with {audit.option('skip', label)}.{fix}"
        )
    if (
        kind in (WEIGHT, None)
        and not (in_percent or table.reading.scale)
        and words.in_percent(table.header[column])
    ):
        if abs(values.sum() - 1) < 0.01:
            warn(f"{table.label(column)!r} is read as percent, and so adds up to only 1%.")
        values, in_percent = values / 100, True
    if kind == VALUE:
        _check_one_currency(table, column)
    return Amounts(
        table,
        table.cells(at),
        values * _signs(table, at, values, cash),
        cash,
        kind,
        in_percent,
        column,
    )


def _among(table: Records, at: int, kind: str | None) -> list[int]:
    return [j for j in table.meaning(kind) if j != at and j in table.number_columns()]


def _column(
    table: Records, at: int, kinds: Sequence[str], stated: str | None
) -> tuple[int, str | None]:
    for key in (*kinds, *_ANY_NUMBER):
        if key in table.stated:
            meaning = words.STATED_BY[key]
            return table.stated[key], meaning if meaning in (
                *kinds,
                VALUE,
            ) and WEIGHT in kinds else kinds[0]
    counts = _times_price(table, at) if SHARES in kinds else None
    if stated is not None:
        column = table.named(stated)
        return column, SHARES if column == counts else table.meaning_of(column)
    for kind in kinds:
        found = [j for j in _among(table, at, kind) if j != _short_column(table, at, kind)]
        if kind == SHARES and counts is not None and (counts in found or not found):
            return counts, SHARES
        if found and all(re.search(_OF_OTHERS, plain(table.header[j])) for j in found):
            found = sorted(found + _among(table, at, None))
        if len(found) > 1:  # Copies of one column leave nothing to choose.
            found = found[:1] if len({tuple(table.cells(j)) for j in found}) == 1 else found
            _only_one(table, found, [kind])
        if found:
            return found[0], kind
    others = [j for j in range(len(table.header)) if j != at and any(table.cells(j))]
    found = [j for j in table.number_columns() if j != at] or [
        j for j in others if j not in table.date_columns()
    ]
    if not found and len(table.header) > 1:
        found = [int(at == 0)]
    if not found:
        raise InputError(f"it needs a column of assets, and one headed {kinds[0]!r}.")
    _only_one(table, found, kinds)
    return found[0], words.meaning(table.header[found[0]])


def _short_column(table: Records, at: int, kind: str | None) -> Any:
    """The second of a pair such as Long quantity and Short quantity."""
    sides = {
        side: j
        for j in _among(table, at, kind)
        for side in ("long", "short")
        if side in plain(table.header[j])
    }
    return sides["short"] if len(set(sides.values())) == 2 else None


def _only_one(table: Records, columns: Sequence[int], kinds: Sequence[str]) -> None:
    if len(columns) > 1:
        error = table.several(columns, kinds[0] if kinds[0] in words.STATED_BY else "value")
        others = f" For money or weights, write value or weight in place of {SHARES}."
        raise InputError(f"{error}{others * (len(kinds) > 1)}")


def _times_price(table: Records, at: int) -> int | None:
    """The column that gives another when multiplied by the price."""
    prices = _among(table, at, PRICE)
    others = [j for kind in (None, SHARES, VALUE) for j in _among(table, at, kind)]
    if not prices or len(others) < 2:
        return None
    found = {
        j: table.numbers(j)[0]
        for j in (*prices, *others)
        if all(c in ("", "-", "--") or is_number(c) for c in table.cells(j))
    }
    for count in (j for j in others if j in found):
        for price in (j for j in prices if j in found):
            product = found[count] * found[price]
            telling = ~np.isnan(product) & (found[price] != 1)
            for worth in (j for j in others if j != count and j in found and telling.any()):
                if np.isclose(abs(product), abs(found[worth]), 0.005, 0.01)[telling].mean() > 0.75:
                    return count
    return None


def _cash_rows(table: Records, at: int, column: int, names: Names) -> Flags:
    """Cash is known by its whole row, since a ticker may be CASH, and an account's type "Cash"."""
    prices, spelled, cash = _among(table, at, PRICE), set(table.cells(at)), []
    telling = [j for j in range(len(table.header)) if j == at or not _types_accounts(table, j)]
    classes = [j for j in table.meaning(words.KIND) if j in telling]
    for i, row in enumerate(table.rows):
        name, place = row[at], names.place(row[at])
        said = any(words.is_cash(row[j]) for j in telling)
        at_par = any(re.fullmatch(r"\D?1([.,]0*)?", row[j]) for j in prices)
        priced = not at_par and any(is_number(row[j]) and row[j].strip("$€£0.,") for j in prices)
        classed = any(row[j].casefold().startswith(_CASH_CLASSES) for j in classes)
        stated = table.reading.match("cash", table.told_by(i, at) if name else row)
        if stated or (classed and (place < 0 or at_par)):
            cash.append(True)
        elif place < 0:  # A security may have the word in its name, but has a price of its own.
            cash.append((said and (words.is_cash(name) or not priced)) or words.is_currency(name))
        elif not said or priced:
            cash.append(False)
        elif at_par or not is_number(row[column]):
            cash.append(at_par or words.is_cash(name))
        elif (asset := names.assets[place]) == name or not (
            words.is_cash(name) and asset.isupper()
        ):
            cash.append(False)
        elif asset in spelled:
            cash.append(True)
        else:
            raise InputError(
                f"{name!r} could be money or the asset {asset}. For money, add "
                f"{audit.option('cash', name)}. For the asset, write {asset}."
            )
    return np.array(cash, dtype=bool)


def _types_accounts(table: Records, j: int) -> bool:
    """Whether a column says "Cash" as against "Margin", or of most rows, and so nothing of one."""
    cells = {cell.casefold() for cell in table.cells(j) if cell}
    return cells <= {"cash", "margin", "short"} or (
        len(table.rows) > 2 and table.mostly(j, words.is_cash)
    )


def _signs(table: Records, at: int, values: Floats, cash: Flags) -> Floats:
    signs = np.ones(len(values))
    for j in side_columns(table, at):
        for i, cell in enumerate(table.cells(j)):
            if not (sign := words.sign_of(cell)) and not cash[i]:
                raise InputError(
                    f"{cell!r} in row {table.lines[i]}, column {table.label(j)!r}, is neither long "
                    f"nor short, a purchase nor a sale. Leave such rows out with "
                    f"{audit.option('skip', cell)}, or the column with {table.option('ignore', j)}."
                )
            if sign * values[i] < 0 and sign > 0:
                raise InputError(
                    f"row {table.lines[i]} is negative, but its {table.label(j)!r} is {cell}. "
                    f"Correct it."
                )
            signs[i] = -1 if sign < 0 < values[i] else signs[i]
    for j in table.meaning(None):  # A column of kinds may name the shorts alone.
        if j != at and not re.search(_NO_SIDE, plain(table.header[j])):
            asks = re.fullmatch("(is)?short(position|sale)?", plain(table.header[j]))
            said = ("yes", "y", "true", "x", "1", "short") if asks else ("short",)
            signs[np.array([plain(cell) in said for cell in table.cells(j)]) & (values > 0)] = -1
    return signs


def side_columns(table: Records, at: int | None) -> list[int]:
    """Those that say long or short, or buy or sell."""
    return [
        j
        for j, name in enumerate(table.header)
        if j != at
        and (
            table.mostly(j, words.sign_of)
            or (table.meaning_of(j) == words.SIDE and any(table.cells(j)))
        )
        and (table.meaning_of(j) == words.SIDE or any(len(cell) > 1 for cell in table.cells(j)))
        and not re.search(_NO_SIDE, plain(name))
    ]


def _check_one_currency(table: Records, column: int) -> None:
    if words.currency_in(table.header[column]):
        return
    if not table.meaning(words.CURRENCY) and len(signs := {*table.currencies(column)} - {""}) > 1:
        raise InputError(
            f"its values are in {listing(sorted(signs))}. Give shares, or values in one currency."
        )
    for j in table.meaning(words.CURRENCY):
        if len(found := {cell for cell in table.cells(j) if cell}) > 1:
            raise InputError(
                f"its values may be in {listing(sorted(found))}, by the column {table.label(j)!r}. "
                "Give shares, or if all values are in one currency, add "
                f"{table.option('ignore', j)}."
            )


def refuse_ends(table: Records) -> None:
    """An end date would change what a row means."""
    for j in table.meaning(words.END, words.REMOVED):
        if j in table.date_columns():
            raise InputError(
                f"the column {table.label(j)!r} says that some rows have ended. If all rows still "
                f"count, add {table.option('ignore', j)}. Otherwise remove the others."
            )


def by_asset(found: Amounts, names: Names, name: str, fix: str = "") -> Indices:
    """Each row's asset, or -1 for cash and for a row of 0 that names none."""
    places = np.where(found.cash, -1, names.places(found.names))
    strange = (places < 0) & ~found.cash
    if (held := strange & (found.values != 0)).any():
        if not (unknown := found.names[held.argmax()]):
            line = found.table.lines[held.argmax()]
            raise InputError(f"row {line} names no asset. Name one, or write cash.")
        raise names.unknown(unknown, fix)
    if strange.any():
        found.table.without(strange, "not in the data, and 0")
        notice(f"{name}: passed over rows of 0: {listing(np.array(found.names)[strange])}.")
    return places


def last_prices(table: Records, names: Names) -> Records:
    """The rows of the assets, and of several prices the one that is the last."""
    at = table.name_column(names) or 0
    prices = table.meaning(words.PRICE)
    best = [j for j in prices if kind_of(table.header[j]) in (CLOSE, fields.PRICE)] or prices
    header = [
        name if j in best or j not in prices else f"other {j}"
        for j, name in enumerate(table.header)
    ]
    kept = [names.place(row[at]) >= 0 for row in table.rows]
    return replace(
        table.without(np.logical_not(kept), "not in the data") if any(kept) else table,
        header=header,
    )
