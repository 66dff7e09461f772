"""Current holdings: a name and a number on each row, as weights or as money."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import containers, numbers, reader
from drofolio.datasets.files.fields import ASSET_HEADERS, plain
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import about, positions

_MONEY_HEADERS = ("value", "marketvalue", "currentvalue", "amount")
_COUNT_HEADERS = ("shares", "quantity", "units")
_TOTAL = re.compile(r"(account|grand|portfolio|sub)?totals?")
_CASH = re.compile(r"cash\b", re.IGNORECASE)
# Weights typed to a few digits do not add up exactly.
_ROUNDING = 0.005


def read_holdings(source: Any, assets: Collection[str], settings: DataSettings) -> Floats:
    """Each asset's share of wealth, from a file or from weights by name. The rest is cash."""
    by_name = isinstance(source, Mapping | pd.Series)
    with about("holdings" if by_name else str(source)):
        if by_name:
            names = [str(name) for name in dict(source)]
            values = np.array([checks.number(f"the weight of {n}", v) for n, v in source.items()])
        else:
            names, values = _from_file(Path(source).expanduser(), assets, settings)
        if values.sum() > 1 + _ROUNDING:
            raise InputError(
                f"its weights add up to {values.sum():g}. Give shares of 1, write percentages "
                "with %, or head a column of money 'value'."
            )
        holdings, universe = np.zeros(len(assets)), list(assets)
        for name, value in zip(names, values, strict=True):
            if name.casefold() in map(str.casefold, assets):
                holdings[positions(universe, [name])[0]] += value
            elif not _CASH.match(name):
                raise InputError(
                    f"{name!r} is not in the data. {checks.suggest(name, assets)} If it is to be "
                    "sold, list it as cash."
                )
    if holdings.sum() < 1 - _ROUNDING:
        notice(f"The holdings leave {1 - holdings.sum():.1%} in cash, which the trades invest.")
    return holdings


def _from_file(
    path: Path, assets: Collection[str], settings: DataSettings
) -> tuple[list[str], Floats]:
    grid = reader.grid_of(containers.file_content(path), path.name, settings)
    known = set(map(plain, assets)) - {""}
    # A lone first cell is a title or a footer, unless it names an asset whose number is missing.
    lines = map(grid.row, range(len(grid.filled)))
    rows = np.flatnonzero([any(line[1:]) or plain("".join(line)) in known for line in lines])
    name_at, value_at, header, rows = _layout(grid, rows)
    names = map(plain, grid.column(name_at, rows))
    rows = rows[[name in known or not _TOTAL.fullmatch(name) for name in names]]
    cells = grid.column(value_at, rows)
    # --decimal describes the data, which may well come from another country than this file.
    mark = numbers.decimal_mark([cells], grid.usual_mark, "Write it with two or four decimals.")
    values, _ = numbers.parse_numbers(cells, header or "2", rows + 1, mark, settings.na_values)
    if (empty := np.isnan(values)).any():
        raise InputError(f"row {rows[empty.argmax()] + 1} has no number. Write 0, or remove it.")
    if header in _MONEY_HEADERS:
        if values.sum() <= 0:
            raise InputError("its values add up to nothing. Give the money held in each asset.")
        values = values / values.sum()
    return list(grid.column(name_at, rows)), values


def _layout(grid: Grid, rows: Indices) -> tuple[int, int, str, Indices]:
    """The column of names, the column of numbers and its header, and the rows that hold them."""
    for place, row in enumerate(rows[:-1]):
        headers = [plain(cell) for cell in grid.row(row)]
        known = [header for header in ("weight", *_MONEY_HEADERS) if header in headers]
        if known:
            value_at = headers.index(known[0])
            named = (headers.index(header) for header in ASSET_HEADERS if header in headers)
            return next(named, int(value_at == 0)), value_at, known[0], rows[place + 1 :]
    if not (grid.lengths[rows] > 1).any() or any(any(grid.row(row)[2:]) for row in rows):
        raise InputError("it needs a column of assets, and one headed 'weight' or 'value'.")
    if plain("".join(grid.row(rows[0])[1:])) in _COUNT_HEADERS:
        raise InputError("it counts shares, whose prices are unknown here. Give values or weights.")
    body = rows[numbers.is_text(grid.column(1, rows[:1])) :]
    if not len(body):
        raise InputError("it lists no holdings. Add a row for each, or leave out --holdings.")
    return 0, 1, "", body
