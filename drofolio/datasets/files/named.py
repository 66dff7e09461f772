"""Undated tables with a name and a number on each row: holdings, a mix, costs or prices."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import containers, numbers, reader
from drofolio.datasets.files.fields import ASSET_HEADERS, plain
from drofolio.datasets.files.grid import Grid, frame_grid
from drofolio.datasets.settings import DataSettings

CASH = re.compile(r"cash\b", re.IGNORECASE)

_TOTAL = re.compile(r"(account|grand|portfolio|sub)?totals?")


class Named(NamedTuple):
    """`header` is that of the numbers, as `plain` writes it, or empty."""

    names: list[str]
    values: Floats
    header: str = ""
    in_percent: bool = False


def grid_of(source: Any, settings: DataSettings) -> Grid:
    """The cells of a file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return frame_grid(source)
    path = Path(source).expanduser()
    return reader.grid_of(containers.file_content(path), path.name, settings)


def read_named(
    source: Any, headers: Sequence[str], assets: Collection[str], settings: DataSettings
) -> Named:
    """The numbers under the first of `headers` that is there, or else in the second column."""
    if isinstance(source, Mapping | pd.Series):
        values = [checks.number(f"the number for {name}", value) for name, value in source.items()]
        header = plain(str(getattr(source, "name", "")))
        names = [str(name) for name, _ in source.items()]
        return Named(names, np.array(values), header * (header in headers))
    grid, known = grid_of(source, settings), set(map(plain, assets)) - {""}
    # A lone first cell is a title or a footer, unless it names an asset whose number is missing.
    lines = map(grid.row, range(len(grid.filled)))
    rows = np.flatnonzero([any(line[1:]) or plain("".join(line)) in known for line in lines])
    if len(rows) == 2 and len(top := grid.row(rows[0])) > 1 and set(map(plain, top[:2])) <= known:
        pairs = [(name, grid.cell(rows[1], j)) for j, name in enumerate(top) if name]
        grid, rows = Grid(pairs, grid.form, grid.usual_mark), np.arange(len(pairs))
    name_at, value_at, header, rows = _layout(grid, rows, headers, known)
    labels = map(plain, grid.column(name_at, rows))
    rows = rows[[label in known or not _TOTAL.fullmatch(label) for label in labels]]
    cells = grid.column(value_at, rows)
    # --decimal describes the data, which may well come from another country than this file.
    mark = numbers.decimal_mark([cells], grid.usual_mark, "Write it with two or four decimals.")
    found, in_percent = numbers.parse_numbers(
        cells, header or "2", rows + 1, mark, settings.na_values
    )
    if (empty := np.isnan(found)).any():
        raise InputError(f"row {rows[empty.argmax()] + 1} has no number. Write 0, or remove it.")
    return Named(list(grid.column(name_at, rows)), found, header, in_percent)


def places(names: Sequence[str], assets: Sequence[str]) -> Indices:
    """Where each name is among `assets`, in any letter case, or -1."""
    where = {asset.casefold(): j for j, asset in reversed(list(enumerate(assets)))}
    where |= {asset: j for j, asset in enumerate(assets)}
    return np.array([where.get(n, where.get(n.casefold(), -1)) for n in names], dtype=np.intp)


def unknown_asset(name: str, assets: Sequence[str], fix: str = "") -> InputError:
    """The error for a name that is no asset."""
    return InputError(f"{name!r} is not in the data. {checks.suggest(name, assets)} {fix}".strip())


def _layout(
    grid: Grid, rows: Indices, headers: Sequence[str], known: set[str]
) -> tuple[int, int, str, Indices]:
    """The column of names, the column of numbers and its header, and the rows that hold them."""
    for place, row in enumerate(rows[:-1]):
        cells = [plain(cell) for cell in grid.row(row)]
        if found := [header for header in headers if header in cells and header not in known]:
            value_at = cells.index(found[0])
            named = (cells.index(header) for header in ASSET_HEADERS if header in cells)
            return next(named, int(value_at == 0)), value_at, found[0], rows[place + 1 :]
    wanted = f"a column of assets, and one headed {headers[0]!r}"
    if (
        len(rows)
        and (last := grid.cell(rows[-1], 0))
        and plain(last) not in known
        and read_date(last)
    ):
        raise InputError(f"it is a history by date, such as one of prices. It needs {wanted}.")
    if not (grid.lengths[rows] > 1).any() or any(any(grid.row(row)[2:]) for row in rows):
        raise InputError(f"it needs {wanted}.")
    headed = numbers.is_text(grid.column(1, rows[:1]))
    if not len(body := rows[headed:]):
        raise InputError("it lists no assets. Add a row for each.")
    return 0, 1, plain(grid.cell(rows[0], 1)) * headed, body
