"""Finding the table in a side file, and the column whose cells are the data's assets."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import zones
from drofolio.datasets.dates import parse_dates, read_date
from drofolio.datasets.files import containers, numbers, reader, stacked, words
from drofolio.datasets.files.fields import plain
from drofolio.datasets.files.grid import Grid, frame_grid
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings

_NUMBER = re.compile(
    r"[-+−(]? ?[$€£¥]? ?[-+]?\d[\d.,\u202f\xa0 '’  ]*([eE][-+]?\d+)? ?[$€£¥%]?\)?-?|[-+]?[.,]\d+%?"
)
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
        return InputError(f"{name!r} is not in the data. {hint} {fix}".strip())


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

    def cells(self, j: int) -> list[str]:
        return [row[j] for row in self.rows]

    def only(self, kept: Any) -> Self:
        """The same with those rows for which `kept` is true."""
        places = np.flatnonzero(kept).tolist()
        return replace(
            self, rows=[self.rows[i] for i in places], lines=[self.lines[i] for i in places]
        )

    def meaning(self, *kinds: str | None) -> list[int]:
        """The columns whose headers say one of these things."""
        return [j for j, name in enumerate(self.header) if words.meaning(name) in kinds]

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
        headed = self.meaning(*words.DATES, words.ADDED, words.REMOVED)
        return [
            j
            for j in range(len(self.header))
            if self.mostly(j, read_date)
            and (
                j in headed
                or not self.mostly(j, lambda c: is_number(c) and len(c) != 8 and c.count(".") < 2)
            )
            and words.meaning(self.header[j])
            not in (words.SHARES, words.VALUE, words.NAME, words.ACCOUNT)
        ]

    def number_columns(self) -> list[int]:
        dates = self.date_columns()
        return [j for j in range(len(self.header)) if j not in dates and self.mostly(j, is_number)]

    def numbers(self, j: int, missing: Sequence[str] = ()) -> tuple[Floats, bool]:
        """A column's numbers, and whether percent signs have made them decimals."""
        lines = np.array(self.lines)
        found = numbers.parse_numbers(self._series(j), self.label(j), lines, self._mark, missing)
        if (absurd := np.abs(found[0]) > _LARGEST).any():
            where = f"row {lines[absurd.argmax()]}, column {self.label(j)!r}"
            raise InputError(f"the number in {where} is too large to be an amount. Correct it.")
        return found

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
        # --decimal describes the data, which may well come from another country than this file.
        columns = map(self._series, self.number_columns())
        return numbers.decimal_mark(columns, self.usual_mark, "Write it with two or four decimals.")

    def _series(self, j: int) -> pd.Series:
        return pd.Series(self.cells(j), dtype="string[pyarrow]")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def grid_of(source: Any, settings: DataSettings, names: Names) -> Grid:
    """The cells of a file, a DataFrame, or values by name."""
    if isinstance(source, Mapping | pd.Series):
        header = getattr(source, "name", None)
        header = header if isinstance(header, str) and words.meaning(header) else ""
        rows = [["asset", header], *([str(k), str(v)] for k, v in source.items())]
        return Grid(rows, "values by name", "point")
    if isinstance(source, pd.DataFrame):
        # Integers in the index count the rows, unless they are the assets' names.
        if source.index.dtype.kind in "iu" and not isinstance(source.index, pd.RangeIndex):
            named = min(map(names.place, map(str, source.index[:100])), default=-1) >= 0
            source = source.rename_axis("asset") if named else source
        return frame_grid(source)
    path = Path(source).expanduser()
    return reader.grid_of(containers.file_content(path), path.name, settings)


def table_in(grid: Grid, names: Names, wanted: str | None, name: str) -> Records:
    """The table that is about the assets, or that `wanted` names where there are several."""
    tables = _merged(list(_tables(grid, names)), names)
    if not tables:
        raise InputError("it lists nothing. Give a header, and rows under it.")
    about = [table for table in tables if _assets_in(table, names)] or [
        max(tables, key=lambda t: len(t.rows))
    ]
    about = [t for t in about if any(t.header)] or about
    # Positions come before the transactions that led to them.
    about = [t for t in about if not _lists_trades(t)] or about
    titles = [table.title or ", ".join(filter(None, table.header)) for table in about]
    if wanted is not None and not grid.form.startswith("workbook"):
        chosen = about[stacked.choose(titles, wanted)]
    elif sum(table.header == about[0].header for table in about) > 1:
        raise InputError(
            f"it holds several such tables: {checks.listing(stacked.numbered(titles))}. Pass "
            f"--sheet."
        )
    else:
        chosen = about[0]
        if len(tables) > 1 and any(_assets_in(t, names) for t in tables if t is not chosen):
            notice(
                f"{name}: took the table from row {chosen.lines[0]}, and passed over the others."
            )
    above = [grid.row(row) for row in range(min(chosen.lines[0] - 1, 30))]
    return replace(
        chosen, above=above, elsewhere=[row for t in tables if t is not chosen for row in t.rows]
    )


def _tables(grid: Grid, names: Names) -> Iterator[Records]:
    """Each header with the rows under it. A lone cell is a title or a footer, unless an asset."""
    header: list[str] = []
    rows: list[list[str]] = []
    lines: list[int] = []
    title = lone = ""
    every = grid.rows()
    single = max((sum(map(bool, row)) for row in every), default=0) == 1

    def table() -> Iterator[Records]:
        if rows:
            width = max(len(header), *map(len, rows))
            padded = [row + [""] * (width - len(row)) for row in (header, *rows)]
            yield Records(padded[0], padded[1:], lines, title, grid.usual_mark)

    for line, row in enumerate(every, start=1):
        filled = [cell for cell in row if cell]
        if not filled:
            continue
        if _is_header(filled, names, first=not (header or rows), single=single):
            yield from table()
            header, rows, lines, title, lone = row, [], [], lone, ""
        elif (
            len(filled) > 1
            or single
            or names.place(filled[0]) >= 0
            or ((rows or words.DATE in map(words.meaning, header)) and read_date(filled[0]))
        ):
            rows.append(row)
            lines.append(line)
        else:
            lone = filled[0]
    yield from table()


def _is_header(filled: list[str], names: Names, first: bool, single: bool) -> bool:
    if any(is_number(cell) or read_date(cell) for cell in filled[:1] + filled[:0:-1]):
        return False
    known = sum(words.meaning(cell) is not None for cell in filled)
    if any(names.place(cell) >= 0 for cell in filled):
        over_dates = first and words.meaning(filled[0]) == words.DATE
        plain_words = not any(names.place(c) >= 0 and not words.meaning(c) for c in filled)
        return over_dates or (known > 1 and plain_words)
    if len(filled) == 1:
        return first and known == 1 and (single or plain(filled[0]) == "asset")
    return first or known > 1 or filled[1] == "Header"


def _merged(tables: list[Records], names: Names) -> list[Records]:
    """A header that is repeated for each page or each account goes on with the same table."""
    merged: list[Records] = []
    for table in tables:
        if re.search(
            r"^(open )?shorts?( positions?| holdings?| book)?\W*$", table.title, re.IGNORECASE
        ):
            table = _sided(table, "short")
        elif any(re.match(r"(open )?short", other.title, re.IGNORECASE) for other in tables):
            table = _sided(table, "long")
        last = merged[-1] if merged else None
        if last is None or last.header != table.header:
            merged.append(table)
            continue
        apart = table.meaning(words.ACCOUNT, *words.DATES) or "account" in table.title.casefold()
        if apart or _assets_in(last, names).isdisjoint(_assets_in(table, names)):
            merged[-1] = replace(last, rows=last.rows + table.rows, lines=last.lines + table.lines)
        else:
            merged.append(table)
    return merged


def _sided(table: Records, side: str) -> Records:
    """With a column that says what its title did."""
    return replace(
        table, header=[*table.header, "position type"], rows=[[*row, side] for row in table.rows]
    )


def _assets_in(table: Records, names: Names) -> set[int]:
    cells = {cell for row in table.rows[:2000] for cell in row if cell}
    return {names.place(name) for cell in cells for name in names.listed_in(cell)} - {-1}


def _lists_trades(table: Records) -> bool:
    return bool(table.meaning(words.DATE)) and any(
        re.search("trade|transaction|proceeds|commission|^side$|^action$", plain(name))
        for name in table.header
    )
