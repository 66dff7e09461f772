"""The steps that every file beside the data goes through: opening it, and matching its names."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import containers
from drofolio.datasets.files.columns import Part
from drofolio.datasets.files.layout import dates_across
from drofolio.datasets.files.shapes import UndatedError
from drofolio.datasets.files.side import amounts, universe
from drofolio.datasets.files.side.finding import grid_of, table_in
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.files.side.weights import as_table_by_name
from drofolio.datasets.files.stated import as_history
from drofolio.datasets.in_memory import FamaFrenchTables
from drofolio.datasets.market import sources
from drofolio.datasets.market.calendar import Calendar
from drofolio.datasets.periods import Days
from drofolio.datasets.roles import reading_as
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Origin, Table, about
from drofolio.datasets.vocabulary import words
from drofolio.engine.ledgers.context import Timeline

# A table above this many bytes or rows is a plain one by date, and goes to the faster reader.
_MOST_BYTES, _MOST_ROWS = 2**25, 200_000
PERCENT = re.compile(r"\s*[(\[]?(in )?%[)\]]?$")


@dataclass(frozen=True)
class SideReader:
    """Reads beside the data, and notes each source in `inputs`. `others` are no assets."""

    names: Names
    calendar: Calendar
    settings: DataSettings
    others: Sequence[str] = ()
    inputs: list[dict[str, Any]] = field(default_factory=list)

    def timeline(self, days: Days, rows: np.ndarray, before: float) -> Timeline:
        first = np.full((1, rows.shape[1]), before, dtype=rows.dtype)
        return Timeline(np.vstack([first, rows]), self.calendar.place(days))

    def spread(
        self, names: Sequence[str], values: np.ndarray, fill: float, strict: bool = False
    ) -> np.ndarray:
        """The columns in the order of the assets. Unless `strict`, --assets may omit some."""
        columns, assets = self.names.places(names), self.names.assets
        absent = [
            n
            for n, j in zip(names, columns, strict=True)
            if j < 0 and not (words.is_cash(n) or words.is_total(n))
        ]
        if strict and absent and absent[0] in self.others:
            raise InputError(f"{absent[0]} is the benchmark, so no asset. Give that as a file.")
        if unknown := [name for name in absent if name not in self.others]:
            if strict or not self.settings.assets:
                raise self.names.unknown(unknown[0])
            notice(f"Passed over what is not among the assets: {listing(dict.fromkeys(unknown))}.")
        if len(repeated := np.flatnonzero(np.bincount(columns + 1)[1:] > 1)):
            raise InputError(f"{assets[repeated[0]]} is there twice. Keep one.")
        spread = np.full((len(values), len(assets)), fill, dtype=values.dtype)
        spread[:, columns[columns >= 0]] = values[:, columns >= 0]
        return spread

    def table(self, source: Any, own: DataSettings, name: str) -> Records:
        """The table in a source that is a list of some kind."""
        grid = as_table_by_name(grid_of(source, own, self.names), self.names)
        return table_in(grid, self.names, own, name)

    def amounts(self, source: Any, own: DataSettings, name: str, kind: str) -> amounts.Amounts:
        table = self.table(source, own, name)
        found = amounts.amounts_in(table, self.names, (kind,), own.value_column, own.na_values)
        size = 1e4 if kind == words.COST and found.in_percent else 1
        values = dict(zip(found.names, found.values * size, strict=True))
        audit.took_list("cost in bps" if kind == words.COST else "lot", values)
        return found

    def records(self, source: Any, own: DataSettings, name: str) -> Records | None:
        """The table, if its rows are about assets. None if it is a plain table by date."""
        said = own.reading.columns
        if (
            "date" in said
            and not said.keys() & {"asset", "added", "removed"}
            and own.role != "universe"
        ):
            return None
        if isinstance(source, str):
            path = Path(source).expanduser()
            if not path.is_file() or path.stat().st_size > _MOST_BYTES:
                return None
        elif isinstance(source, pd.DataFrame | pd.Series):
            by_date = source.index.dtype.kind == "M" or isinstance(source.index, pd.PeriodIndex)
            numeric = all(kind.kind in "fiub" for kind in pd.DataFrame(source).dtypes)
            if len(source) > _MOST_ROWS or (by_date and numeric and not _names_a_column(source)):
                return None
        grid = as_table_by_name(grid_of(source, own, self.names), self.names)
        grid = universe.by_row(grid, self.names)
        if said.keys() & {"asset", "added", "removed"}:
            return table_in(grid, self.names, own, name)
        if own.reading.changes_cells:  # The checks below are for a table by date, as it is named.
            plain, grid = grid, as_history(grid, replace(own.reading, columns={}), own.role)
        else:
            plain = grid
        filled = np.flatnonzero(grid.filled)
        spans = len(filled) and words.START in map(words.meaning, grid.row(filled[0]))
        if len(filled) > _MOST_ROWS or not (spans or dates_across(grid, filled) is None):
            return None
        for row, following in pairwise(map(grid.row, filled[:13])):
            heads = [
                j
                for j, cell in enumerate(row)
                if j and self.names.place(PERCENT.sub("", cell)) >= 0
            ]
            dated = following and read_date(following[0]) and self.names.place(following[0]) < 0
            if (
                heads
                and dated
                and not read_date(row[0])
                and all(self.names.place(c) < 0 for c in following)
            ):
                return None
        table = table_in(plain, self.names, own, name)
        listed = any(
            self.names.place(n) >= 0
            for row in table.rows[:2000]
            for c in row
            for n in self.names.listed_in(c)
        )
        return table if listed or table.meaning(words.NAME) or not table.date_columns() else None

    def by_date(self, source: Any, role: str, own: DataSettings, assets: bool = False) -> Table:
        """A table by date and asset, in any layout that the data may have."""
        part = Part(sheet=own.sheet, assets=assets, literal=True, zone=self.calendar.zone)
        try:
            table = sources.read_own(source, role, replace(own, first_date=None), part)
        except UndatedError:
            raise InputError(
                "it has no dates that are known. Give values by date and asset, or name the column "
                f"of dates, as in {audit.option('date', '#1')}."
            ) from None
        audit.current().rows, audit.current().columns = {}, []
        audit.took_history(table.days, table.names, table.values)
        return table

    @contextmanager
    def reading(
        self, source: Any, flag: str, role: str = "", recorded: bool = True
    ) -> Iterator[tuple[str, DataSettings]]:
        """The name by which messages know a source, and the settings that reach it."""
        role = role or flag
        name = containers.as_text(source) if isinstance(source, str) else role
        with about(name), reading_as(flag, self.settings) as own:
            origin = origin_of(source, role)
            yield name, own
            if isinstance(source, str) and (summary := audit.current().summary):
                notice(f"{name}: took {summary}.")
        if recorded:
            self.inputs.append({"role": role, **asdict(origin)})


def _names_a_column(frame: pd.DataFrame | pd.Series) -> bool:
    """Whether a column is headed as names, which may be integers."""
    return any(words.meaning(str(name)) == words.NAME for name in pd.DataFrame(frame).columns[:12])


def origin_of(source: Any, role: str) -> Origin:
    """The path and the SHA-256 of a file or of files, or what stands for those."""
    if not isinstance(source, str):
        frame = pd.Series(source) if isinstance(source, Mapping) else source
        if isinstance(frame, FamaFrenchTables):
            raise InputError("it is a set of tables. Give one DataFrame.")
        if any(dtype == object for dtype in pd.DataFrame(frame).dtypes):  # noqa: E721 (a dtype)
            frame = frame.map(lambda cell: str(cell) if isinstance(cell, Iterable) else cell)
        return sources.frame_origin(frame, role)
    path = Path(source).expanduser()
    several = path.is_dir() or containers.is_pattern(path)
    digest = hashlib.sha256()
    for file in containers.files_in(path) if several else [path]:
        digest.update(containers.file_content(file))
    return Origin(containers.stem(path), containers.as_text(str(path)), digest.hexdigest())
