"""Finding the table in a side file, among its titles, totals and other sections."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import containers, reader, stacked, stated
from drofolio.datasets.files.grid import Grid, frame_grid
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.fields import plain

# Takes all of a file's tables, and returns those that could be meant, the best first.
Preference = Callable[[list[Records], Names], list[Records]]

_POSITIONS = re.compile(
    r"^(open |current |my |your )?(positions?|holdings?|portfolio|bestand|depot)\b(?!,)",
    re.IGNORECASE,
)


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


def table_in(
    grid: Grid, names: Names, settings: DataSettings, name: str, prefer: Preference | None = None
) -> Records:
    """Return the table that the user named, or else the best by `prefer`, with skipped rows gone.

    By default the best table is the one that is about the assets.
    """
    reading, wanted = settings.reading, settings.sheet
    said = stated.applied(grid.rows(), reading)
    found = _tables(said, names, grid.usual_mark, first_line=int(reading.header != 0))
    tables = _merged([replace(table, reading=reading) for table in found], names)
    if not tables:
        raise InputError(
            "it lists nothing. Give a header and rows under it, or if it has no header, add "
            f"{audit.option('header', 0)}."
        )
    about = [table for table in tables if table.stated] or (prefer or _about_assets)(tables, names)
    if wanted is not None and not grid.form.startswith("workbook"):
        by_title = [t for t in tables if wanted.casefold() in _title_of(t).casefold()]
        among = about if wanted.isdecimal() or any(t in about for t in by_title) else tables
        chosen = among[stacked.choose([*map(_title_of, among)], wanted)]
    elif sum(table.header == about[0].header for table in about) > 1:
        titles = stacked.numbered([*map(_title_of, about)])
        raise InputError(
            f"it holds several such tables: {checks.listing(titles)}. Choose one by its number, "
            f"as in {audit.option('sheet', 1)}."
        )
    else:
        chosen = about[0]
        if len(tables) > 1 and any(_assets_in(t, names) for t in tables if t is not chosen):
            notice(
                f"{name}: took the table from row {chosen.lines[0]}, and passed over the others."
            )
    _open_audit(grid, chosen, tables)
    above = [grid.row(row) for row in range(min(chosen.lines[0] - 1, 30))]
    elsewhere = [row for table in tables if table is not chosen for row in table.rows]
    return _without_skipped(replace(chosen, above=above, elsewhere=elsewhere), names)


def _about_assets(tables: list[Records], names: Names) -> list[Records]:
    about = [table for table in tables if _assets_in(table, names)]
    about = about or [max(tables, key=lambda table: len(table.rows))]
    for is_better in (
        lambda table: any(table.header),
        lambda table: not (_lists_trades(table) or _is_past(table)),
        # A statement's other sections, such as performance or dividends, list symbols too.
        lambda table: _POSITIONS.search(_title_of(table)[:40]),
        lambda table: table.meaning(words.SHARES, words.VALUE, words.WEIGHT),
    ):
        about = [table for table in about if is_better(table)] or about
    return about


def _title_of(table: Records) -> str:
    """Interactive Brokers writes a section's title at the start of each of its rows."""
    if table.header[1:2] == ["Header"]:
        return table.header[0]
    return table.title or ", ".join(filter(None, table.header))


def _open_audit(grid: Grid, chosen: Records, tables: list[Records]) -> None:
    account = audit.current()
    account.columns = [(chosen.label(j), "not used") for j in range(len(chosen.header))]
    filled = ((line, row) for line, row in enumerate(grid.rows(), start=1) if any(row))
    account.rows = {line: ("a title, a header or a footer", row) for line, row in filled}
    for table in tables:
        audit.mark_rows(table.lines, audit.USED if table is chosen else "left out: another table")


def _without_skipped(table: Records, names: Names) -> Records:
    """Cash flows have kinds of their own, by which their reader skips rows."""
    if "skip" not in table.reading.rows or audit.current().role == "cash_flows":
        return table
    at = table.name_column(names) or 0
    # Any cell of text may be a row's kind, unless the user has said which is.
    told = [
        table.told_by(i, at) if "kind" in table.stated else [c for c in row if not is_number(c)]
        for i, row in enumerate(table.rows)
    ]
    skipped = [
        table.reading.match("skip", [row[at], *cells]) > 0
        for row, cells in zip(table.rows, told, strict=True)
    ]
    if all(skipped):
        raise InputError("the key skip of --read leaves none of its rows. Skip fewer.")
    return table.without(skipped, "skipped as you asked")


def _tables(
    said: stated.Stated, names: Names, usual_mark: str | None, first_line: int
) -> Iterator[Records]:
    """Each header with the rows under it. A lone cell is a title or a footer, unless an asset."""
    header: list[str] = []
    rows: list[list[str]] = []
    lines: list[int] = []
    title = lone = ""
    every, stated_header = said.rows, None if said.top is None else said.rows[said.top]
    single = max((sum(map(bool, row)) for row in every), default=0) == 1

    def table() -> Iterator[Records]:
        if rows:
            width = max(len(header), *map(len, rows))
            padded = [row + [""] * (width - len(row)) for row in (header, *rows)]
            own = said.columns if header == stated_header else {}
            yield Records(padded[0], padded[1:], lines, title, usual_mark, stated=own)

    for line, row in enumerate(every, start=first_line):
        filled = [cell for cell in row if cell]
        if not filled:
            continue
        if row == stated_header:
            yield from table()
            header, rows, lines, title, lone = row, [], [], lone, ""
        elif _is_header(filled, names, first=not (header or rows), single=single):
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
