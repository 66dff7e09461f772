"""`data show --as`: how a file is read in any role, with the rows that are kept and left out."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.common.notices import withheld
from drofolio.datasets import audit
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side.finding import grid_of, table_in
from drofolio.datasets.files.side.flows import read_flows
from drofolio.datasets.files.side.records import Names
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.market.calendar import Calendar
from drofolio.datasets.market.currencies import read_currencies, read_rates
from drofolio.datasets.market.groups import read_groups
from drofolio.datasets.market.returns import returns_table
from drofolio.datasets.roles import reading_as
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import about
from drofolio.datasets.vocabulary import words
from drofolio.datasets.zones import NO_ZONE
from drofolio.reports.render.display import Display
from drofolio.reports.render.exports import to_csv

_MOST_ROWS, _MOST_COLUMNS, _MOST_OF_A_KIND = 30, 8, 3


def _flows(book: BookReader, source: str) -> None:
    with book.reading(source, "cash_flows") as (name, own):
        read_flows(source, own, book.calendar.zone, name)


def _lots(book: BookReader, source: str) -> None:
    with book.reading(source, "lot") as (name, own):
        book.amounts(source, own, name, words.SHARES)


# The roles whose rows may be about assets. A file in any other is a table by date.
_LISTS: dict[str, Callable[[BookReader, str], Any]] = {
    "holdings": BookReader.holdings,
    "weights": BookReader.targets,
    "universe": BookReader.members,
    "asset_costs": BookReader.costs,
    "prices": BookReader.prices,
    "lot": _lots,
    "groups": lambda book, source: read_groups(source, book),
    "currencies": lambda book, source: read_currencies(source, book),
}
_OTHERS: dict[str, Callable[[BookReader, str], Any]] = {
    "cash_flows": _flows,
    "rebalance_dates": BookReader.trade_dates,
    "fx": lambda book, source: read_rates(source, book),
}


def audited(source: str, role: str, data: str | None, settings: DataSettings) -> audit.Audit:
    """Read a file in a role, against the assets of `data` or else against those that it names."""
    days = np.array(["2000-01-03", "2000-01-04"], "M8[D]")
    calendar, assets = Calendar(days[1:], "daily", days, False, NO_ZONE), tuple[str, ...]()
    if data is not None:
        with withheld():
            returns, units = returns_table(data, settings)
        calendar, assets = Calendar.of(returns, units), returns.names
    elif role in _LISTS:
        assets = _assets_named_in(source, role, BookReader(Names(()), calendar, settings))
    book = BookReader(Names(assets), calendar, settings)
    with audit.auditing(role) as account:
        if role in (readers := _LISTS | _OTHERS):
            readers[role](book, source)
        elif role in ("benchmark", "factors"):
            with reading_as(role, settings) as own:
                table, _ = returns_table(source, own, role=role, zone=calendar.zone)
            audit.took_history(table.days, table.names, table.values)
        else:
            with book.reading(source, role) as (_, own):
                book.by_date(source, role, own)
    return account


def _assets_named_in(source: str, role: str, book: BookReader) -> tuple[str, ...]:
    """Without data, the assets are the names in the file's column of names, or its headers."""
    with withheld(), about(source), reading_as(role, book.settings) as own:
        table = table_in(grid_of(source, own, book.names), book.names, own, source)
        dated = table.date_columns()
        worded = [
            j for j in range(len(table.header)) if j not in dated and not table.mostly(j, is_number)
        ]
        headed = table.meaning(words.ADDED, words.REMOVED) or table.meaning(words.NAME)[:1]
        symbols = [j for j in table.meaning(words.NAME) if words.is_symbol(table.header[j])]
        if dated and not (headed or worded):
            with suppress(InputError):
                return book.by_date(source, role, own).names
        columns = table.picked(None, "asset") or symbols[:1] or headed or worded[:1] or [0]
    cells = (cell for j in columns for cell in table.cells(j))
    names = cells if role != "universe" else (n for c in cells for n in book.names.listed_in(c))
    return tuple(
        name
        for name in dict.fromkeys(names)
        if name.strip("-")
        and not (words.is_cash(name) or words.is_total(name) or words.is_currency(name))
    )


def displays(source: str, account: audit.Audit) -> list[Display]:
    """Return what was taken, what became of each column, and examples of each fate of a row."""
    shown = [Display(source, [], [], [f"As {account.role.replace('_', '-')}: {account.summary}."])]
    if account.columns:
        rows = [[f"#{j}", *column] for j, column in enumerate(account.columns, start=1)]
        shown.append(Display("Columns", ["Place", "Header", "Taken for"], rows, [], labels=3))
    seen, rows = Counter[str](), []
    for line, (fate, cells) in sorted(account.rows.items()):
        seen[fate] += 1
        if seen[fate] <= _MOST_OF_A_KIND or len(account.rows) <= _MOST_ROWS:
            rows.append([str(line), fate, " | ".join(filter(None, cells))[:60]])
    if rows:
        counts = [f"{audit.counted(count, 'row')}: {fate}." for fate, count in seen.items()]
        shown.append(Display("Rows", ["Row", "What became of it", "Cells"], rows, counts, labels=3))
    clean = as_written(account.clean)
    head = clean.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    more = [f"It has {len(clean):,} rows and {clean.shape[1]:,} columns. --out writes them all."]
    texts = [
        [f"{c:.10g}" if isinstance(c, float) else str(c) for c in row] for row in head.to_numpy()
    ]
    headers = [str(name) for name in head.columns]
    return [*shown, Display("The clean table", headers, texts, more * (head.shape != clean.shape))]


def as_written(clean: pd.DataFrame | None) -> pd.DataFrame:
    """Return a clean table with its index as a column, and its dates as text."""
    if clean is None:
        return pd.DataFrame()
    table = clean.reset_index(allow_duplicates=True) if clean.index.name else clean.copy()
    if table.columns[0] == "date":
        table.isetitem(0, np.datetime_as_string(table.iloc[:, 0].to_numpy("M8[D]")))
    return table


def write(clean: pd.DataFrame | None, out: str, source: str) -> None:
    """Write the clean table as CSV or as parquet, but never over the file that it came from."""
    path, table = Path(out).expanduser(), as_written(clean)
    if path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"--out {out} is the file that is being read. Name another.")
    if path.suffix.casefold() == ".parquet":
        table.to_parquet(path, index=False)
    elif path.suffix.casefold() == ".csv":
        path.write_text(to_csv(table), encoding="utf-8", newline="")
    else:
        raise InputError(f"--out {out} must end in .csv or .parquet. Rename it.")
