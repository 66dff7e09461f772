"""One door for every file and DataFrame: tell the format, and hand it to its reader."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePath

import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import grouped, notice, warn, withheld
from drofolio.common.progress import counted
from drofolio.datasets.dates import date_span, read_date
from drofolio.datasets.files import (
    binary,
    bulk,
    capacity,
    containers,
    dividends,
    french,
    grid,
    pairs,
    splits,
    stated,
    workbook,
)
from drofolio.datasets.files.columns import Columns, Part
from drofolio.datasets.files.frame_layout import frame_columns
from drofolio.datasets.files.layout import grid_columns
from drofolio.datasets.files.merging import merged
from drofolio.datasets.files.shapes import to_figures
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Origin, Table, about
from drofolio.datasets.vocabulary.pairs import pair_of

_COPY = re.compile(r"(.+?) ?(\(\d+\)|(- )?[Cc]opy( \d+)?)")


def read_path(path: Path, name: str | None, settings: DataSettings, part: Part) -> Table:
    """Read a file, or one file for each asset from a folder or a pattern."""
    source = containers.as_text(str(path))
    if not (path.is_dir() or containers.is_pattern(path)):
        name = name or containers.stem(path)
        if _is_plain(settings, part) and (found := bulk.read_bulk(path, settings)):
            return _table(found[0], Origin(name, source, found[1]), settings, part)
        return read_content(containers.file_content(path), name, source, settings, part)
    folder = path if path.is_dir() else next(p for p in path.parents if p.is_dir())
    origin = Origin(containers.as_text(folder.resolve().name) or "files", source, "")
    files = (
        (file.name, containers.file_content(file))
        for file in counted(containers.files_in(path), "files")
    )
    return _read_each(files, origin, settings, part)


def read_content(
    content: bytes, name: str, source: str, settings: DataSettings, part: Part
) -> Table:
    """Read a file by what it holds, whatever its extension."""
    origin = Origin(name, source, hashlib.sha256(content).hexdigest())
    members = containers.members(content, name)
    member, content = next(members)
    if member:
        return _read_each(chain([(member, content)], members), origin, settings, part)
    if typed := binary.typed_frame(content):
        return _frame_table(*typed, origin, settings, part)
    if content.startswith(workbook.MARKS):
        cells = workbook.sheet_grid(content, part.sheet)
    else:
        if part.zone is not None or settings.reading.sheet:
            part = replace(part, table=part.table or part.sheet)
        encoding = settings.encoding or grid.encoding_of(content, name)
        if french.is_french(grid.lines_of(content, encoding)):
            table = french.read_french(list(grid.lines_of(content, encoding)), origin, part.table)
            return table.only(part.columns).only([*filter(None, [settings.value_column])])
        cells = grid.text_grid(content, encoding)
    return _grid_table(cells, origin, settings, part)


def _frame_table(
    frame: pd.DataFrame, form: str, origin: Origin, settings: DataSettings, part: Part
) -> Table:
    reading = settings.reading
    if frame.columns.nlevels > 1:  # Its header has a row of fields, so `read` can only name one.
        field = reading.columns.get("price") or reading.columns.get("value")
        settings = replace(settings, value_column=field or settings.value_column)
        frame = frame.rename(columns=lambda name: reading.renamed(str(name)))
    elif reading.changes_cells:
        return _grid_table(grid.frame_grid(frame), origin, settings, part)
    dated = sum(dtype.kind == "M" for dtype in (frame.index.dtype, *frame.dtypes))
    if dated > 1 and pairs.side_by_side(cells := grid.frame_grid(frame)):
        return _grid_table(cells, origin, settings, part)
    return _table(frame_columns(frame, form), origin, settings, part)


def _grid_table(cells: grid.Grid, origin: Origin, settings: DataSettings, part: Part) -> Table:
    name, reading = origin.name, settings.reading
    if field := stated.names_a_field(cells, reading):
        settings, reading = replace(settings, value_column=field), replace(reading, columns={})
    cells = stated.as_history(cells, reading, settings.role)
    origin = replace(origin, name=reading.renamed(name))
    if series := pairs.side_by_side(cells):
        whole = replace(part, columns=())
        tables = [_table(grid_columns(each, name), origin, settings, whole) for each in series]
        return merged(tables, tables[0].origin).only(part.columns)
    return _table(
        grid_columns(cells, name, part.table), origin, settings, replace(part, table=None)
    )


def read_frame(
    data: pd.DataFrame | pd.Series, name: str, settings: DataSettings, part: Part
) -> Table:
    """Read a DataFrame with the checks that a file gets."""
    frame = as_frame(data, name)
    origin = frame_origin(frame, name)
    return _frame_table(frame, "DataFrame", origin, settings, replace(part, table=None))


def as_frame(data: pd.DataFrame | pd.Series, name: str) -> pd.DataFrame:
    """A DataFrame that is within the limits."""
    capacity.check_cells(data.size)
    return data.to_frame(data.name or name) if isinstance(data, pd.Series) else data


def frame_origin(frame: pd.DataFrame, name: str) -> Origin:
    """What stands for a file's path and SHA-256."""
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    try:
        digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    except TypeError:
        raise InputError("its cells hold lists or other objects. Give numbers.") from None
    return Origin(name, "DataFrame", digest.hexdigest())


def grid_of(content: bytes, name: str, settings: DataSettings) -> grid.Grid:
    """The cells of any file as text, for a table that need not have dates."""
    content = containers.unpacked(content)
    if typed := binary.typed_frame(content):
        return grid.frame_grid(typed[0])
    if content.startswith(workbook.MARKS):
        return workbook.sheet_grid(content, settings.sheet, dated=False)
    return grid.text_grid(
        content, settings.encoding or grid.encoding_of(content, name), dated=False
    )


def _table(columns: Columns, origin: Origin, settings: DataSettings, part: Part) -> Table:
    if part.table not in (None, "1"):
        raise InputError("it holds only one table. Leave out --table.")
    figures = to_figures(columns, origin.name, settings, part)
    table = figures.as_table(origin, settings.duplicates, part.literal)
    paid = figures.beside(figures.dividends, settings.duplicates, part.literal)
    factors = figures.beside(figures.splits, settings.duplicates, part.literal)
    adjusts = not part.literal and (paid is not None or factors is not None)
    quoted = table.values.copy() if adjusts else None
    if paid is not None and not part.literal:
        reading = settings.dividends, figures.from_yfinance
        dividends.count_in(origin.name, table.names, table.values, paid, *reading)
    elif settings.dividends == dividends.ADD and part.assets and part.zone is None:
        notice(f"{origin.name}: it has no column of dividends, so --dividends add adds none.")
    if factors is not None and not part.literal:
        splits.undo(table, factors, figures.from_yfinance)
    if quoted is not None:
        splits.anchor(table, quoted, date_span(settings.end or ""))
    return table


def _is_plain(settings: DataSettings, part: Part) -> bool:
    """Whether a file's first table is meant, as it stands, which the fast readers can take."""
    return part.table is None and not (settings.reading.changes_cells or settings.reading.sheet)


def _has_no_dates(content: bytes, name: str, settings: DataSettings) -> bool:
    try:
        with withheld():
            rows = grid_of(content, name, settings).rows() if len(content) < 2**24 else None
    except InputError:
        return False
    # A bare number such as a year of founding or a count of shares is no date here.
    cells = (
        cell
        for row in rows or ()
        for cell in row
        if not cell.replace(".", "", 1).isdigit()
        or (len(cell) in (6, 8) and cell[:2] in ("19", "20"))
    )
    return rows is not None and any(map(any, rows)) and not any(map(read_date, cells))


def _read_each(
    files: Iterable[tuple[str, bytes]], origin: Origin, settings: DataSettings, part: Part
) -> Table:
    """One table from many files. A file that holds one series gives it its own name."""
    tables, digest = [], hashlib.sha256()
    strays: list[tuple[str, InputError]] = []
    alike, whole = bulk.Alike(settings), replace(part, columns=())
    with grouped():
        for file, content in files:
            if settings.reading.match("skip", [name := containers.stem(PurePath(file))]):
                continue
            try:
                with about(containers.as_text(file)):
                    content = containers.unpacked(content)
                    if _is_plain(settings, part) and (columns := alike.columns(content)):
                        own = Origin(name, file, hashlib.sha256(content).hexdigest())
                        table = _table(columns, own, settings, whole)
                    else:
                        table = read_content(content, name, file, settings, whole)
            except InputError as error:
                if not _has_no_dates(content, name, settings):
                    raise
                strays.append((containers.as_text(file), error))
                continue
            if len(table.names) == 1 and not (settings.role == "fx" and pair_of(table.names[0])):
                asset = settings.reading.renamed(name)
                marked = frozenset([asset] if table.in_percent else [])
                currencies = (
                    dict.fromkeys([asset], *table.currencies.values()) if table.currencies else {}
                )
                table = replace(table, names=(asset,), in_percent=marked, currencies=currencies)
            tables.append(table)
            digest.update(f"{name}:{table.origin.sha256}".encode())
    if not (tables or strays):
        raise InputError("the key skip of --read leaves none of its files. Skip fewer.")
    if len(strays) > 1 or not tables:  # More than one is no accident.
        raise strays[0][1]
    for file, _ in strays:
        notice(f"{origin.name}: passed over {file}, which has no dates.")
    names = {name for table in tables for name in table.names}
    if copies := [n for n in sorted(names) if (m := _COPY.fullmatch(n)) and m[1] in names]:
        warn(f"{origin.name}: {listing(copies)} may be a second download. If so, remove it.")
    layout = f"{len(tables):,} files, such as {tables[0].origin.layout}"
    origin = replace(origin, sha256=origin.sha256 or digest.hexdigest(), layout=layout)
    return merged(tables, origin).only(part.columns)
