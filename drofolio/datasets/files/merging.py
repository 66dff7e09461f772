"""Tables that were read apart, such as one for each ticker, as one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.datasets import periods
from drofolio.datasets.files import capacity
from drofolio.datasets.table import Origin, Table
from drofolio.datasets.zones import NO_ZONE, Zone


def merged(tables: Sequence[Table], origin: Origin) -> Table:
    """The tables side by side, on every period that any of them has."""
    first = tables[0]
    stated = next((table for table in tables if table.units), first)
    for table in tables:
        if table.frequency != first.frequency:
            raise InputError(
                f"{first.names[0]} is {first.frequency}, but {table.names[0]} is "
                f"{table.frequency}. Give all at one frequency."
            )
        if table.units not in (None, stated.units):
            raise InputError(
                f"{stated.names[0]} is in {stated.units}, but {table.names[0]} in {table.units}. "
                "Give all in one unit."
            )
    names = pd.Index([name for table in tables for name in table.names])
    if not names.is_unique:
        raise InputError(f"{names[names.duplicated()][0]} is there twice. Keep one of them.")
    days = np.sort(np.concatenate([table.days for table in tables]))[::-1]
    numbered, latest = np.unique(periods.period_of(days, first.frequency), return_index=True)
    capacity.check_cells(len(numbered) * len(names))
    values, column = np.full((len(numbered), len(names)), np.nan), 0
    volumes = values.copy() if any(table.volumes is not None for table in tables) else None
    closes = np.full(len(numbered), np.datetime64("NaT", "D"))
    for table in tables:
        rows = numbered.searchsorted(periods.period_of(table.days, table.frequency))
        values[rows, column : column + len(table.names)] = table.values
        closes[rows] = np.fmax(
            closes[rows], table.bounds()[1:] if table.closes is None else table.closes
        )
        if volumes is not None and table.volumes is not None:
            volumes[rows, column : column + len(table.names)] = table.volumes
        column += len(table.names)
    latest_table = max(tables, key=lambda table: (table.days[-1], not table.cut_short))
    return replace(
        latest_table,
        days=days[latest],
        names=tuple(names),
        values=values,
        origin=origin,
        closes=closes,
        opened=None,
        volumes=volumes,
        currencies={name: code for table in tables for name, code in table.currencies.items()},
        zone=reduce(Zone.joined, [t.zone for t in tables if t.zone is not NO_ZONE] or [NO_ZONE]),
        units=stated.units if all(table.units for table in tables) else None,
        in_percent=frozenset().union(*(table.in_percent for table in tables)),
    )
