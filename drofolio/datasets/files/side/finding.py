"""Finding the table in a side file, among its titles, totals and other sections."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import containers, reader, stacked, words
from drofolio.datasets.files.fields import plain
from drofolio.datasets.files.grid import Grid, frame_grid
from drofolio.datasets.files.side.records import Names, Records, is_number
from drofolio.datasets.settings import DataSettings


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
    about = [t for t in about if not (_lists_trades(t) or _is_past(t))] or about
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
            if not rows:  # As "Added" may stand over "Ticker".
                upper = [
                    c if words.meaning(c) in (words.ADDED, words.REMOVED) else "" for c in header
                ]
                row = [f"{a} {b}".strip() for a, b in zip_longest(upper, row, fillvalue="")]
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
        if last is None or last.header != table.header or _is_past(last) or _is_past(table):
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


def _is_past(table: Records) -> bool:
    """Whether its title says that its rows are no longer held, or not yet."""
    kinds = r"\borders\b|closed|\breali[sz]ed|watch ?list|\btrades\b|transactions|\bsold$"
    return len(table.title) < 40 and bool(re.search(kinds, table.title, re.IGNORECASE))


def _lists_trades(table: Records) -> bool:
    return bool(table.meaning(words.DATE)) and any(
        re.search("trade|transaction|proceeds|commission|^side$|^action$", plain(name))
        for name in table.header
    )
