"""Splits that a file states beside a close: undone where the close shows them, and never twice."""

from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.notices import notice
from drofolio.datasets.table import Table


def undo(table: Table, factors: Floats, usually_adjusted: bool) -> None:
    """Restate earlier closes in place, in the shares of the last date.

    A close that is `usually_adjusted`, as yfinance's is, must show a split beyond doubt.
    """
    undone = []
    for row, j in np.argwhere((factors > 0) & (factors != 1)):
        closes, factor = table.values[:, j], factors[row, j]
        before, after = closes[:row][closes[:row] > 0], closes[row:][closes[row:] > 0]
        if not (len(before) and len(after)):
            continue
        move = np.log(after[0] / before[-1])
        size, miss = abs(np.log(factor)), abs(move + np.log(factor))
        if (size > 0.15 and miss < size / 4) if usually_adjusted else miss < abs(move):
            closes[:row] /= factor
            undone.append(f"{table.names[j]} on {table.spell(row)}")
    if undone:
        notice(f"{table.origin.name}: adjusted the close for its splits: {listing(undone)}.")


def anchor(table: Table, quoted: Floats, end: tuple[Any, Any] | None) -> None:
    """Scale adjusted closes in place, so that the last one up to `end` is as it was `quoted`.

    A later split or dividend then changes no price that a run sees. Volumes are restated so that
    the money traded stays the same.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        stop = len(table.days) if end is None else table.days.searchsorted(end[1], side="right")
        scale = pd.DataFrame(quoted[:stop] / table.values[:stop]).ffill().to_numpy()[-1:]
        if len(scale):
            table.values[:] *= np.nan_to_num(scale, nan=1, posinf=1)
        if table.volumes is not None:
            table.volumes[:] *= np.nan_to_num(quoted / table.values, nan=1, posinf=1)
