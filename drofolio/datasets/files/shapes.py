"""From columns of cells to a `Table`, for wide files, long files and price downloads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.dates import parse_dates
from drofolio.datasets.files import capacity, numbers
from drofolio.datasets.files.layout import ASSET_HEADERS, FIELDS, PRICE_FIELDS, Columns, plain
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Origin, Table, distinct, positions, tidy


def to_table(
    columns: Columns, origin: Origin, settings: DataSettings, wanted: Sequence[str]
) -> Table:
    """Parse the dates, and the columns of the `wanted` names or else all of them."""
    days, short_years = parse_dates(columns.dates, columns.rows, settings.date_order)
    if short_years:
        notice(f"{origin.name}: two-digit years were read as {days.min()} to {days.max()}.")
    key = _asset_column(columns, days)
    if key is not None:
        return _long(columns, days, key, origin, settings).only(wanted)

    names, fields = columns.names, columns.fields
    headers = set(map(plain, names))
    one_ticker = {"open", "close"} <= headers or (
        headers & {*PRICE_FIELDS} and headers <= {*FIELDS}
    )
    if fields is None and one_ticker and not wanted:
        names, fields = [origin.name] * len(names), names
    used, shape, units = list(range(len(names))), "wide", None
    if fields is not None:
        field = _value_header(list(dict.fromkeys(fields)), origin, settings)
        used = [j for j in used if fields[j] == field]
        shape, units = f"field {field!r} of a price download", _stated_units(field)
    if wanted:
        used = [used[j] for j in positions([names[j] for j in used], wanted)]
    values, in_percent = _numbers(columns, used, settings)
    kept = [names[j] for j in used]
    origin = replace(origin, layout=f"{columns.form}, {shape}")
    marked = frozenset(name for name, percent in zip(kept, in_percent, strict=True) if percent)
    table = tidy(days, kept, values, origin, settings.duplicates)
    return replace(table, units=units, in_percent=marked)


def _asset_column(columns: Columns, days: Days) -> int | None:
    """The column that names each row's asset, if the table is long."""
    if columns.fields is not None or not 2 <= len(columns.names) <= 100:
        return None
    repeats = len(np.unique(days)) < 0.75 * len(days)
    headers = [plain(name) for name in columns.names]
    for j in (headers.index(header) for header in ASSET_HEADERS if header in headers):
        if repeats or numbers.is_text(columns.cells(j)):
            return j
    texts = (j for j in range(len(headers)) if repeats and numbers.is_text(columns.cells(j)))
    return next(texts, None)


def _long(columns: Columns, days: Days, key: int, origin: Origin, settings: DataSettings) -> Table:
    others = [j for j in range(len(columns.names)) if j != key]
    numeric = [j for j in others if not numbers.is_text(columns.cells(j))] or others
    header = _value_header([columns.names[j] for j in numeric], origin, settings)
    values, (in_percent,) = _numbers(columns, [columns.names.index(header)], settings)

    spelled, spellings = pd.factorize(columns.cells(key).astype("string[pyarrow]").fillna(""))
    if "" in spellings:
        row = columns.rows[int((spelled == spellings.get_loc("")).argmax())]
        raise InputError(f"row {row} has no {columns.names[key]!r}. Name its asset, or remove it.")
    merged, _ = pd.factorize(spellings.str.strip().str.casefold())
    names = [str(name).strip() for name in spellings[np.unique(merged, return_index=True)[1]]]
    if len(names) < len(spellings):
        notice(f"{origin.name}: names that differ only in letter case were taken as one asset.")
    dated, dates = pd.factorize(days, sort=True)
    capacity.check_cells(len(dates) * len(names))

    assets = merged[spelled]
    codes: Any = [assets, dated]
    pairs = pd.MultiIndex(levels=[names, list(dates.astype(str))], codes=codes)
    kept = distinct(pairs, settings.duplicates, origin, "{} on {}")
    wide = np.full((len(dates), len(names)), np.nan)
    wide[dated[kept], assets[kept]] = values[kept, 0]
    origin = replace(origin, layout=f"{columns.form}, long, values in {header!r}")
    table = tidy(dates, names, wide, origin, settings.duplicates)
    marked = frozenset(names if in_percent else ())
    return replace(table, units=_stated_units(header), in_percent=marked)


def _value_header(headers: list[str], origin: Origin, settings: DataSettings) -> str:
    if settings.value_column is not None:
        return checks.choice("value column", settings.value_column, headers)
    by_plain_name = {plain(header): header for header in headers}
    prices = [by_plain_name[field] for field in PRICE_FIELDS if field in by_plain_name]
    if len(headers) == 1:
        return headers[0]
    if prices and by_plain_name.keys() <= set(FIELDS):
        if plain(prices[0]) == "close":
            notice(f"{origin.name}: it has no adjusted close, so {prices[0]!r} was used.")
        return prices[0]
    raise InputError(f"any of {checks.listing(headers)} could be the values. Pass --value-column.")


def _stated_units(header: str) -> str | None:
    return "prices" if plain(header) in (*PRICE_FIELDS, "open", "high", "low", "price") else None


def _numbers(
    columns: Columns, used: list[int], settings: DataSettings
) -> tuple[Floats, list[bool]]:
    mark = settings.decimal or numbers.decimal_mark(map(columns.cells, used), columns.usual_mark)
    values, in_percent = np.empty((len(columns.rows), len(used))), []
    for place, j in enumerate(used):
        values[:, place], percent = numbers.parse_numbers(
            columns.cells(j), columns.names[j], columns.rows, mark, settings.na_values
        )
        in_percent.append(percent)
    return values, in_percent
