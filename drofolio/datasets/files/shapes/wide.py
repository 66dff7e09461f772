"""A column for each series."""

from itertools import combinations

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.files.shapes import extras
from drofolio.datasets.files.shapes.dated import Dated
from drofolio.datasets.table import Figures

_MOST_FIELDS, _FEWEST_ROWS = 16, 15


def read(table: Dated) -> Figures:
    """Every column, or the one that the user names."""
    names = table.columns.names
    if table.settings.value_column is not None:
        header = table.value_header(names)
        return table.series([(header, names.index(header))], "wide", header)
    kept = range(len(names)) if table.part.columns else extras.series_among(table)
    figures = table.series([(names[j], j) for j in kept], "wide")
    if table.part.assets and not table.part.columns and (bar := _bar(figures.values)):
        raise InputError(
            f"{checks.listing(figures.names[j] for j in bar)} move as one instrument's open, "
            f"high, low "
            f"and close. Name its close, as in {audit.option('price', figures.names[bar[-1]])}, or "
            "if they are assets, name them in --assets."
        )
    return figures


def _bar(values: Floats) -> list[int]:
    """Four columns in which low ≤ open, close ≤ high, as close together as one period's move."""
    if not 4 <= values.shape[1] <= _MOST_FIELDS:
        return []
    levels = [j for j, column in enumerate(values.T) if not (column <= 0).any()]
    whole = values[-500:, levels]
    whole = np.log(whole[~np.isnan(whole).any(axis=1)])
    if len(whole) < _FEWEST_ROWS:
        return []
    below = (whole[:, :, None] <= whole[:, None, :]).mean(axis=0) >= 0.98
    moves = np.median(np.abs(np.diff(whole, axis=0)), axis=0)
    for low, high in np.argwhere(below & ~below.T):
        inside = [j for j in np.flatnonzero(below[low] & below[:, high]) if j not in (low, high)]
        crossing = [(a, b) for a, b in combinations(inside, 2) if not (below[a, b] and below[b, a])]
        if crossing and np.median(whole[:, high] - whole[:, low]) < 4 * moves[inside].mean():
            return sorted(levels[j] for j in (low, high, *crossing[0]))
    return []
