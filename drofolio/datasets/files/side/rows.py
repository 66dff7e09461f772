"""Which rows of a table count: not totals, restatements, void orders or derivatives."""

import re

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.fields import plain

_EVERY_ACCOUNT = re.compile("all(accounts?)?|combined|consolidated|(grand)?total|gesamt")
_VOID = re.compile("cancell?ed|rejected|expired|void(ed)?|unfilled|storniert")
_SECURITY = re.compile(
    r"\b(fund|etf|index|trust|market|inc|corp|plc|se|sa)\b(?! val)", re.IGNORECASE
)
_DERIVATIVE = re.compile("(equity|stock)?(and)?(index)?options?|opt|calls?|puts?|warrants?")


def that_count(table: Records, at: int, names: Names) -> Records:
    """`at` is the column of names."""
    for j, header in enumerate(table.header):
        if j == at or table.meaning_of(j) == words.NAME:
            continue
        cells = [plain(cell) for cell in table.cells(j)]
        for row, line, cell in zip(table.rows, table.lines, cells, strict=True):
            if _DERIVATIVE.fullmatch(cell) and names.place(row[at]) >= 0:
                raise InputError(
                    f"by its {table.label(j)!r}, row {line} is a derivative of {row[at]}, and not "
                    f"that asset. Leave such rows out with {audit.option('skip', row[j])}."
                )
        idle = _EVERY_ACCOUNT if words.meaning(header) == words.ACCOUNT else _VOID
        if any(left := [bool(idle.fullmatch(cell)) for cell in cells]) and not all(left):
            said = dict.fromkeys(table.only(left).cells(j))
            notice(f"Passed over the rows whose {table.label(j)!r} is {listing(said)}.")
            table = table.without(left, f"its {table.label(j)} is {listing(said)}")
    return _without_totals(table, at, names)


def refuse_several_books(table: Records, kinds: str) -> None:
    """Refuse a table in which a column headed as one of `kinds` tells several of them apart."""
    for j, header in enumerate(table.header):
        books = dict.fromkeys(filter(None, table.cells(j)))
        of_books = re.fullmatch(f"({kinds})(name|id|code)?", plain(header))
        if of_books and 1 < len(books) < len(table.rows):
            raise InputError(
                f"by its column {header!r} it holds {listing(books)}. Leave out all but one, as "
                f"in {audit.option('skip', *list(books)[1:])}."
            )


def _without_totals(table: Records, at: int, names: Names) -> Records:
    kept = [
        not any(map(words.is_total, row[: at + 1])) or _names_a_holding(table, row, at, names)
        for row in table.rows
    ]
    for restates in (
        words.is_total,
        words.is_cash_summary,
    ):  # These count only if nothing else does.
        money = [
            i
            for i, row in enumerate(table.rows)
            if names.place(row[at]) < 0 and any(map(words.is_cash, row[: at + 1]))
        ]
        again = [i for i in money if any(map(restates, table.rows[i][: at + 1]))]
        for i in again:
            kept[i] = i == again[0] and all(j in again or not kept[j] for j in money)
    for j in range(len(table.header)):  # A statement may list each position, and then its lots.
        if {"summary", "lot"} <= set(cells := [cell.casefold() for cell in table.cells(j)]):
            kept = [keep and cell != "lot" for keep, cell in zip(kept, cells, strict=True)]
    if not any(kept):
        raise InputError("it lists no assets. Add a row for each.")
    return table.without([not keep for keep in kept], "a total, or a repeat of other rows")


def _names_a_holding(table: Records, row: list[str], at: int, names: Names) -> bool:
    """A fund's name may start with "Total", and so may a company's."""
    if names.place(row[at]) >= 0:
        return True
    if not words.is_total(row[at]):
        described = any(_SECURITY.search(cell) for cell in row[:at])
        return bool(re.search(r"\w", row[at])) and (described or _has_a_price(table, row))
    return bool(_SECURITY.search(row[at])) or (" " in row[at] and _has_a_price(table, row))


def _has_a_price(table: Records, row: list[str]) -> bool:
    counted = any(is_number(row[j]) for j in table.meaning(words.SHARES))
    return counted and any(is_number(row[j]) for j in table.meaning(words.PRICE))
