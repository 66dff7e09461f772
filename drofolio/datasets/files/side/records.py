"""A side file's table as text, and the column whose cells are the data's assets."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.datasets import audit, zones
from drofolio.datasets.dates import parse_dates, read_date
from drofolio.datasets.files import numbers
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.periods import Days
from drofolio.datasets.reading import Reading
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.pairs import code_of

_IN_UNITS = re.compile(r"\bin (\S+ )?(thousands|millions|'?000s)", re.IGNORECASE)
_IN_CURRENCY = re.compile(r"base currency|(amounts|values|figures) in\b", re.IGNORECASE)
_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD"}
_LARGEST = 1e50
_OPEN = (
    *numbers.MISSING,
    "nat",
    "present",
    "current",
    "active",
    "9999-12-31",
    "99991231",
    "12/31/9999",
    "31.12.9999",
)


class Names:
    """The data's assets, as a side file may spell them."""

    def __init__(self, assets: Sequence[str]) -> None:
        self.assets = assets
        self._places = {asset.casefold(): j for j, asset in reversed(list(enumerate(assets)))}
        self._places |= {asset: j for j, asset in enumerate(assets)}

    def place(self, name: str) -> int:
        """Where a name is among the assets, in any letter case, or -1."""
        spellings = (name, name.casefold(), name.removesuffix(".0"), name.strip("*"))
        return next((self._places[each] for each in spellings if each in self._places), -1)

    def places(self, names: Sequence[str]) -> Indices:
        return np.array([self.place(name) for name in names], dtype=np.intp)

    def listed_in(self, cell: str) -> list[str]:
        """The names in a cell: one, or a list of them, also as Python prints it."""
        if self.place(cell) >= 0:
            return [cell]
        parts = [part.strip("'\" ") for part in re.split(r"[,;|\n]|' +'", cell.strip("[](){} "))]
        spaced = parts[0].split() if len(parts) == 1 else []
        if any(self.place(word) >= 0 and self.assets[self.place(word)] == word for word in spaced):
            parts = spaced
        return [part for part in parts if part]

    def unknown(self, name: str, fix: str = "") -> InputError:
        """The error for a name that is no asset."""
        hint = checks.suggest(name, self.assets)
        near = difflib.get_close_matches(name, self.assets, 1) or ["NAME"]
        return InputError(
            f"{name!r} is not in the data. {hint} If the data call it otherwise, add "
            f"{audit.option(f'rename.{name}', near[0])}. To leave it out, add "
            f"{audit.option('skip', name.partition(',')[0])}. {fix}".strip()
        )


@dataclass(frozen=True)
class Records:
    """A table's rows of text, under a `header` that may be blank. `lines` number them."""

    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    title: str = ""
    usual_mark: str | None = "point"
    above: list[list[str]] = field(default_factory=list)  # The file's rows before it.
    elsewhere: list[list[str]] = field(default_factory=list)  # The file's other rows.
    reading: Reading = field(default_factory=Reading)
    stated: Mapping[str, int] = field(default_factory=dict)  # The column of each key of `read`.

    def cells(self, j: int) -> list[str]:
        return [row[j] for row in self.rows]

    def without(self, gone: Any, why: str) -> Self:
        """The same without those rows for which `gone` is true, which the audit records."""
        audit.mark_rows(self.only(gone).lines, f"left out: {why}")
        return self.only(~np.asarray(gone, dtype=bool))

    def only(self, kept: Any) -> Self:
        """The same with those rows for which `kept` is true."""
        places = np.flatnonzero(kept).tolist()
        return replace(
            self, rows=[self.rows[i] for i in places], lines=[self.lines[i] for i in places]
        )

    def meaning(self, *kinds: str | None) -> list[int]:
        """The columns that hold one of these things."""
        return [j for j in range(len(self.header)) if self.meaning_of(j) in kinds]

    def meaning_of(self, j: int) -> str | None:
        """What a column holds: as the user has stated, or else by its header."""
        stated = {words.STATED_BY[k]: at for k, at in self.stated.items() if k in words.STATED_BY}
        for meaning, at in stated.items():
            if at == j:
                return meaning
        inferred = words.meaning(self.header[j])
        return words.OTHER if inferred in stated or j in self.stated.values() else inferred

    def picked(self, header: str | None, *keys: str) -> list[int]:
        """The column that the user chose, by one of these keys of `read` or else by its header."""
        stated = [self.stated[key] for key in keys if key in self.stated]
        return stated[:1] or ([] if header is None else [self.named(header)])

    def option(self, key: str, j: int) -> str:
        """The option that would state this key's column."""
        name = self.header[j]
        plain_name = name and self.header.count(name) == 1 and not re.search("[,\n]", name)
        return audit.option(key, name if plain_name else f"#{j + 1}")

    def several(self, columns: Sequence[int], key: str, what: str = "meant") -> InputError:
        """The error for columns of which only one can be right."""
        options = " or ".join(self.option(key, j) for j in columns[:6])
        labels = checks.listing(map(self.label, columns), 12)
        return InputError(f"any of {labels} could be {what}. Choose one with {options}.")

    def told_by(self, i: int, at: int | None) -> list[str]:
        """The cells that give a row's name or its kind."""
        telling = [at, *self.meaning(words.NAME, words.KIND, words.SIDE)]
        return [self.rows[i][j] for j in telling if j is not None]

    def named(self, wanted: str) -> int:
        """The column of this header."""
        headers = [name for name in self.header if name]
        return self.header.index(
            wanted if wanted in headers else checks.choice("column", wanted, headers)
        )

    def label(self, j: int) -> str:
        return self.header[j] or f"column {j + 1}"

    def name_column(self, names: Names) -> int | None:
        """The column with the most assets, or else the one that is headed as names."""
        if "asset" in self.stated:
            return self.stated["asset"]
        counts = [len(set(map(names.place, self.cells(j))) - {-1}) for j in range(len(self.header))]
        headed = self.meaning(words.NAME)
        best = max(range(len(counts)), key=lambda j: (counts[j], j in headed, -j))
        return best if counts[best] else next(iter(headed), None)

    def mostly(self, j: int, test: Any) -> bool:
        """Whether most of a column's filled cells pass."""
        filled = [cell for cell in self.cells(j)[:500] if cell.lower() not in _OPEN]
        return bool(filled) and sum(bool(test(cell)) for cell in filled) > len(filled) / 2

    def date_columns(self) -> list[int]:
        """Those of dates. Numbers count as dates only under such a header, or as 20200131."""
        stated = [self.stated[key] for key in ("date", "start", "end") if key in self.stated]
        if stated and self.stated.keys() & {"date"}:
            return sorted({*stated})
        headed = self.meaning(*words.DATES, words.ADDED, words.REMOVED)
        never = {*self.meaning(words.SHARES, words.VALUE, words.NAME, words.ACCOUNT, words.PRICE)}
        never |= {*self.stated.values()}
        return [
            j
            for j in range(len(self.header))
            if j in stated
            or (
                j not in never
                and self.mostly(j, read_date)
                and (j in headed or not self.mostly(j, _is_amount))
            )
        ]

    def number_columns(self) -> list[int]:
        dates = self.date_columns()
        return [j for j in range(len(self.header)) if j not in dates and self.mostly(j, is_number)]

    def numbers(self, j: int, missing: Sequence[str] = ()) -> tuple[Floats, bool]:
        """A column's numbers, and whether percent signs have made them decimals."""
        lines = np.array(self.lines)
        try:
            mark = self._mark
        except InputError:  # A doubt about another column may not touch this one.
            mark = self._mark_of([j])
        found = numbers.parse_numbers(self._series(j), self.label(j), lines, mark, missing)
        if (absurd := np.abs(found[0]) > _LARGEST).any():
            where = f"row {lines[absurd.argmax()]}, column {self.label(j)!r}"
            raise InputError(f"the number in {where} is too large to be an amount. Correct it.")
        return found

    def multiple(self, j: int) -> float:
        """What one unit of a column stands for: as stated, or by its header or else a title."""
        if self.reading.scale or (own := words.multiple(self.header[j])) > 1:
            return self.reading.scale or own
        titles = (cell for row in self.above for cell in row if _IN_UNITS.search(cell))
        is_money = self.meaning_of(j) not in (words.SHARES, words.PRICE, words.WEIGHT)
        return max(map(words.multiple, titles), default=1) if is_money else 1

    def currencies(self, j: int) -> list[str]:
        """The currency of each row's amount in a column, or "" where the file states none."""
        header = self.header[j]
        if "currency" not in self.stated and (code := words.currency_in(header)):
            return [code] * len(self.rows)
        signs = [
            next((code for sign, code in _SIGNS.items() if sign in cell), "")
            for cell in self.cells(j)
        ]
        if set(signs) - {"", "USD"}:  # Many currencies are written $, so alone it says nothing.
            return signs
        coded = [k for k in range(len(self.header)) if self.mostly(k, words.is_currency)]
        headed = [k for k in self.meaning(words.CURRENCY) if self.mostly(k, lambda c: len(c) == 3)]
        own = [k for k in headed if header and header.casefold() in self.header[k].casefold()]
        nearest = sorted(headed or coded, key=lambda k: abs(k - j))
        if columns := self.picked(None, "currency") or own or nearest:
            audit.mark_column(columns[0], "currency")
            return [code_of(cell) for cell in self.cells(columns[0])]
        stated = (" ".join(row) for row in (*self.above, *self.elsewhere[:50]))
        codes = (words.currency_in(text) for text in stated if _IN_CURRENCY.search(text))
        return [next(filter(None, codes), "")] * len(self.rows)

    def days(self, j: int, settings: DataSettings, zone: zones.Zone, blank: Any = None) -> Days:
        """A column's dates. An empty cell is `blank`, if that is given."""
        cells, days = self._series(j), np.full(len(self.rows), blank, "M8[D]")
        dated = np.array([blank is None or cell.lower() not in _OPEN for cell in cells], bool)
        if dated.any():
            written, _ = parse_dates(cells[dated], np.array(self.lines)[dated], settings.date_order)
            days[dated] = zones.placed(cells[dated], written, zone, self.label(j))
        return days

    @cached_property
    def _mark(self) -> str:
        return self._mark_of(self.number_columns())

    def _mark_of(self, places: Sequence[int]) -> str:
        # --decimal describes the data, which may well come from another country than this file.
        columns = map(self._series, places)
        return numbers.decimal_mark(columns, self.usual_mark, "Write it with two or four decimals.")

    def _series(self, j: int) -> pd.Series:
        return pd.Series(self.cells(j), dtype="string[pyarrow]")


def _is_amount(cell: str) -> bool:
    """Whether a cell is a number, and not a date written as 20200131 or 31.01.2020."""
    return is_number(cell) and not re.fullmatch(r"\d{8}", cell) and cell.count(".") < 2
