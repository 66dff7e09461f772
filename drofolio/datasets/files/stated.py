"""Applying `read` to a file's cells, so that inference has only the rest to do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.reading import Reading
from drofolio.datasets.vocabulary import fields, words

_POSITION = re.compile(r"#(\d{1,6})")
# In a history, each of these keys names the column that holds the series.
_SERIES = ("price", "value", "weight", "amount", "shares", "volume")
_USUAL_HEADERS = {"date": "date", "asset": "asset", "currency": "currency"}
_USUAL_HEADERS |= {"dividend": "dividend", "split": "split"}
# The ECB's data portal writes a row for each observation, among thirty columns of attributes.
_SDMX = {"date": "TIME_PERIOD", "asset": "KEY", "value": "OBS_VALUE"}


@dataclass(frozen=True)
class Stated:
    """A file's rows after `read`. `top` is the place of the header, and `columns` of each key."""

    rows: list[list[str]]
    top: int | None
    columns: Mapping[str, int]


def applied(rows: list[list[str]], reading: Reading) -> Stated:
    """Find the stated header and columns, rename cells, and empty the ignored columns."""
    if not reading.changes_cells:
        return Stated(rows, None, {})
    rows, top, columns = [list(row) for row in rows], None, dict[str, int]()
    if reading.header == 0:
        width = max(map(len, rows), default=0)
        rows.insert(0, [reading.renamed(f"#{j + 1}").replace("#", "column ") for j in range(width)])
        top = 0
    elif reading.header is not None:
        if (top := reading.header - 1) >= len(rows):
            raise InputError(
                f"it has only {len(rows):,} rows. Correct {audit.option('header', top + 1)}."
            )
        rows[:top] = [[] for _ in range(top)]
    elif reading.columns or reading.ignore or any(map(_POSITION.fullmatch, reading.rename)):
        top = _header_row(rows, reading)
    if top is not None:
        body = _body(rows, top)
        width = max(len(rows[i]) for i in body)
        for i in body:
            rows[i] += [""] * (width - len(rows[i]))
        columns = _stated_columns([rows[i] for i in body], reading)
    if reading.rename:
        new = {cell: reading.renamed(cell) for cell in {cell for row in rows for cell in row}}
        rows = [[new[cell] for cell in row] for row in rows]
    return Stated(rows, top, columns)


def as_history(grid: Grid, reading: Reading, role: str) -> Grid:
    """Return a table by date with the usual headers on its stated columns, and no rivals."""
    if not reading.columns and len(grid.lengths) and set(_SDMX.values()) <= set(grid.row(0)):
        reading = replace(reading, columns=_SDMX)
    if not reading.changes_cells:
        return grid
    stated = applied(grid.rows(), reading)
    rows, top = stated.rows, stated.top
    if top is not None and stated.columns:
        body = set(_body(rows, top))
        # A second row of headers would now stand over the wrong columns.
        kept = _history_columns([rows[i] for i in sorted(body)], stated.columns, role)
        header = rows[top]
        rows = [[row[j] for j in kept] if i in body else [] for i, row in enumerate(rows)]
        rows = [list(kept.values()) if row == [header[j] for j in kept] else row for row in rows]
    if reading.rows.get("skip"):
        rows = _without_skipped(rows, reading)
    return Grid(rows, grid.form, grid.usual_mark)


def names_a_field(grid: Grid, reading: Reading) -> str | None:
    """Return the stated price or value if it heads a column of each of several instruments."""
    for wanted in (reading.columns.get(key, "").casefold() for key in ("price", "value")):
        for row in map(grid.row, range(min(len(grid.lengths), 12))):
            if wanted and sum(cell.casefold() == wanted for cell in row) > 1:
                return next(cell for cell in row if cell.casefold() == wanted)
    return None


def _is_data(row: list[str]) -> bool:
    return any(is_number(cell) or read_date(cell) for cell in row if cell)


def _header_row(rows: list[list[str]], reading: Reading) -> int:
    """The row that has the most stated headers, or else the one above the first row of data."""
    wanted = [*reading.columns.values(), *reading.ignore]
    named = {part.strip().casefold() for each in wanted for part in (each, *each.split(","))}
    hits = [len(named.intersection(map(str.casefold, row))) for row in rows[:50_000]]
    if max(hits, default=0):
        return hits.index(max(hits))
    filled = [sum(map(bool, row)) for row in rows[:200]]
    full = [i for i, count in enumerate(filled) if count > max(filled) / 2]
    first = next((i for i in full if _is_data(rows[i])), None)
    if first is None:
        return full[0] if full else _no_header()
    above = [i for i in range(first) if filled[i] > 1 and not _is_data(rows[i])]
    return max(above, key=lambda i: (filled[i], i)) if above else _no_header()


def _no_header() -> int:
    raise InputError(
        f"no row of it looks like a header. If it has none, add {audit.option('header', 0)}, and "
        "name its columns by position, as in #2."
    )


def _body(rows: list[list[str]], top: int) -> list[int]:
    """The header and the rows under it, up to the header of another section."""
    places, after_gap = [top], False
    for i in range(top + 1, len(rows)):
        cells = [cell for cell in rows[i] if cell]
        worded = len(cells) > 2 and len(places) > 1 and rows[i] != rows[top] and not _is_data(cells)
        if worded and (after_gap or "Header" in cells or len([*filter(words.meaning, cells)]) > 2):
            break
        after_gap = len(cells) < 2
        places += [i] if cells else []
    return places


def _stated_columns(table: list[list[str]], reading: Reading) -> dict[str, int]:
    """The place of each key's column. The table, whose first row is its header, is changed."""
    header, columns = list(table[0]), {}
    for old, new in reading.rename.items():
        if _POSITION.fullmatch(old):
            table[0][_place(header, old, "rename")] = new
    for key, wanted in reading.columns.items():
        whole = key != "date" or wanted.casefold() in map(str.casefold, header)
        places = [_place(header, part, key) for part in ([wanted] if whole else wanted.split(","))]
        columns[key] = places[0]
        for row in table[1:] if places[1:] else ():
            row[places[0]] = _joined_date([row[j] for j in places])
        _empty(table, places[1:])
    for wanted in reading.ignore:  # A folder's files, or a later export, may lack the column.
        if _POSITION.fullmatch(wanted) or wanted.casefold() in map(str.casefold, header):
            _empty(table, [_place(header, wanted, "ignore")])
    return columns


def _place(header: list[str], wanted: str, key: str) -> int:
    wanted, folded = wanted.strip(), [name.casefold() for name in header]
    if wanted in header:
        return header.index(wanted)
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    if (position := _POSITION.fullmatch(wanted)) and 1 <= int(position[1]) <= len(header):
        return int(position[1]) - 1
    raise InputError(
        f"it has no column {wanted!r}, which {audit.option(key, wanted)} names. Its "
        f"{len(header)} columns are {checks.listing(map(repr, header), 20)}."
    )


def _empty(table: list[list[str]], places: list[int]) -> None:
    for row in table:
        for j in places:
            row[j] = ""


def _joined_date(parts: list[str]) -> str:
    """One date from its year, month and day, or from a date and a time."""
    if not all(parts):
        return parts[0]
    if ":" in parts[-1]:
        return f"{_joined_date(parts[:-1])} {parts[-1]}"
    return "-".join(part.removesuffix(".0").zfill(2) for part in parts)


def _history_columns(
    table: list[list[str]], stated: Mapping[str, int], role: str
) -> dict[int, str]:
    """The columns to keep, in order, each with the header that says what it is."""
    header = table[0]
    kept = {stated[key]: name for key, name in _USUAL_HEADERS.items() if key in stated}
    keys = [key for key in _SERIES if key in stated and (key != "volume" or role == "volumes")]
    if keys:
        name = header[stated[keys[0]]]
        is_price = keys[0] == "price" and role not in ("fx", "prices")
        unknown = fields.kind_of(name) not in fields.PRICES
        kept[stated[keys[0]]] = "Close" if is_price and unknown else name or keys[0]
    if "volume" in stated and stated["volume"] not in kept:
        name = header[stated["volume"]]
        kept[stated["volume"]] = name if fields.is_volume(name) else f"Volume ({name})"
    for j, name in enumerate(header):
        cells = [row[j] for row in table[1:200] if row[j]]
        if j not in kept and (name or cells) and _still_needed(name, cells, stated, bool(keys)):
            kept[j] = name
    return dict(sorted(kept.items(), key=lambda item: (item[0] != stated.get("date"), item[0])))


def _still_needed(name: str, cells: list[str], stated: Mapping[str, int], chosen: bool) -> bool:
    """Whether an unstated column may be a series, or may say something of the chosen one."""
    numeric = sum(map(is_number, cells)) > len(cells) / 2
    dates = not numeric and sum(map(bool, map(read_date, cells))) > len(cells) / 2
    if dates or fields.plain(name) in fields.DATE_HEADERS:
        return "date" not in stated
    if words.meaning(name) == words.CURRENCY:
        return "currency" not in stated
    if fields.plain(name) in fields.ASSET_HEADERS or (cells and not numeric):
        return "asset" not in stated
    for key, is_such in (
        ("dividend", fields.is_dividend),
        ("split", fields.is_split),
        ("volume", fields.is_volume),
    ):
        if is_such(name):
            return key not in stated and (not chosen or "price" in stated)
    return not chosen or ("date" not in stated and all(map(read_date, cells[:20])) and bool(cells))


def _without_skipped(rows: list[list[str]], reading: Reading) -> list[list[str]]:
    """A long table loses the rows that are to be skipped, and a wide one those columns."""
    first = next((i for i, row in enumerate(rows) if _is_data(row)), 0)
    gone = {
        j
        for row in rows[:first]
        for j, name in enumerate(row)
        if j and reading.match("skip", [name])
    }
    rows = [[cell for j, cell in enumerate(row) if j not in gone] for row in rows]
    return [[] if i >= first and reading.match("skip", row) else row for i, row in enumerate(rows)]
