"""A row for each date and asset."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, withheld
from drofolio.datasets.files import capacity, numbers
from drofolio.datasets.files.shapes.dated import Dated, stated_units
from drofolio.datasets.table import Figures, Origin, distinct, positions
from drofolio.datasets.vocabulary import fields, words


def read(table: Dated) -> Figures | None:
    """The values by asset, if a column names each row's asset."""
    columns = table.columns
    if (key := asset_column(table)) is None:
        return None
    identifiers = [j for j, name in enumerate(columns.names) if _identifies(name)]
    others = [j for j in range(len(columns.names)) if j != key]
    numeric = [j for j in others if j not in identifiers and not numbers.is_text(columns.cells(j))]
    numeric = [j for j in numeric if words.meaning(columns.names[j]) not in words.DATES] or numeric
    stated = table.settings.value_column is not None
    header = table.value_header([columns.names[j] for j in (not stated and numeric) or others])
    values, (in_percent,) = columns.numbers([columns.names.index(header)], table.settings)
    names, days, wide = pivot(table, key, values[:, 0])
    marked = frozenset(names if in_percent else ())
    figures = Figures(
        days, names, wide, f"long, values in {header!r}", stated_units(header), marked
    )

    figures = replace(figures, currencies=_currencies(table, key, names))

    def beside(other: str) -> Floats:
        with withheld():
            values = columns.numbers([columns.names.index(other)], table.settings)[0]
            return pivot(table, key, values[:, 0])[2]

    return table.companions(figures, header, [columns.names[j] for j in numeric], beside)


def asset_column(table: Dated) -> int | None:
    """The column that names each row's asset, if there is one."""
    columns = table.columns
    if columns.fields is not None or not 2 <= len(columns.names) <= 200:
        return None
    days = table.days.view(np.int64)
    rising = bool((days[1:] > days[:-1]).all())  # As in most files, which then need no sorting.
    repeats = not rising and len(np.unique(days)) < 0.75 * len(days)
    headers = [fields.plain(name) for name in columns.names]
    for j in (headers.index(header) for header in fields.ASSET_HEADERS if header in headers):
        if repeats or numbers.is_text(columns.cells(j)):
            return j
    texts = (j for j in range(len(headers)) if repeats and numbers.is_text(columns.cells(j)))
    # Funds may go by numbers, which then repeat from date to date, and never within one.
    coded = (j for j, header in enumerate(headers) if repeats and header.endswith(("code", "id")))
    return next(texts, next(coded, None))


def pivot(
    table: Dated, key: int, values: Floats, rows: Any = slice(None)
) -> tuple[list[str], Any, Floats]:
    """The assets that are asked for, the dates, and the values of `rows` by both."""
    columns = table.columns
    cells = columns.cells(key).astype("string[pyarrow]").fillna("")
    spelled, spellings = pd.factorize(cells)
    if "" in spellings:
        row = columns.rows[int((spelled == spellings.get_loc("")).argmax())]
        raise InputError(f"row {row} has no {columns.names[key]!r}. Name its asset, or remove it.")
    if columns.cells(key).dtype.kind == "f":  # Identifiers that were kept as 10001.0.
        spellings = spellings.str.removesuffix(".0")
    merged, _ = pd.factorize(spellings.str.strip().str.casefold())
    names = [str(name).strip() for name in spellings[np.unique(merged, return_index=True)[1]]]
    if len(names) < len(spellings):
        notice(f"{table.name}: names that differ only in letter case were taken as one asset.")
    dated, dates = pd.factorize(table.days[rows], sort=True)
    capacity.check_cells(len(dates) * len(names))

    assets = merged[spelled][rows]
    codes: Any = [assets, dated]
    pairs = pd.MultiIndex(levels=[names, list(dates.astype(str))], codes=codes)
    kept = distinct(pairs, table.settings.duplicates, Origin(table.name, "", ""), "{} on {}")
    wide = np.full((len(dates), len(names)), np.nan)
    wide[dated[kept], assets[kept]] = values[rows][kept]
    if table.part.columns:
        wanted = positions(names, table.part.columns)
        names, wide = [names[j] for j in wanted], wide[:, wanted]
    return names, dates, wide


def _currencies(table: Dated, key: int, names: list[str]) -> dict[str, str]:
    """Each asset's currency, if a column gives one."""
    if (column := table.currency_column()) is None:
        return {}
    pairs = pd.DataFrame({"asset": table.columns.cells(key), "code": table.columns.cells(column)})
    pairs = pairs.drop_duplicates().astype(str)
    listed = zip(pairs["asset"].str.strip(), pairs["code"].str.strip(), strict=True)
    return {asset: code for asset, code in listed if asset in names and words.is_currency(code)}


def _identifies(header: str) -> bool:
    return fields.plain(header) in fields.ASSET_HEADERS
