"""Splits that a file states beside a close: undone where the close shows them, and never twice."""

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.notices import notice
from drofolio.datasets.table import Table


def undo(table: Table, factors: Floats) -> None:
    """Restate earlier closes and volumes in place, in the shares of the last date."""
    undone = []
    for row, j in np.argwhere((factors > 0) & (factors != 1)):
        closes, factor = table.values[:, j], factors[row, j]
        before, after = closes[:row][closes[:row] > 0], closes[row:][closes[row:] > 0]
        if not (len(before) and len(after)):
            continue
        move = np.log(after[0] / before[-1])
        if abs(move + np.log(factor)) < abs(move):
            closes[:row] /= factor
            if table.volumes is not None:
                table.volumes[:row, j] *= factor
            undone.append(f"{table.names[j]} on {table.spell(row)}")
    if undone:
        notice(f"{table.origin.name}: adjusted the close for its splits: {listing(undone)}.")
