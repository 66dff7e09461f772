"""Finding the table in a DataFrame, whose dates are in its index or in a column."""

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.datasets.files.columns import Columns
from drofolio.datasets.files.headers import read_header
from drofolio.datasets.files.layout import NO_VALUES, date_column

_FLOAT = np.dtype(float)


def frame_columns(frame: pd.DataFrame, form: str) -> Columns:
    """The frame's columns, with its index among them."""
    if frame.empty:
        raise InputError("it is empty. Give one row for each period, and a column for each asset.")
    index = frame.index.to_frame(index=False)
    series = [column for _, column in (*index.items(), *frame.items())]
    headers = [[str(name or "")] * frame.columns.nlevels for name in frame.index.names]
    headers += [[*map(str, h)] if isinstance(h, tuple) else [str(h)] for h in frame.columns]
    # An index level with no name that holds numbers only counts the rows, unless they are dates.
    counters = [
        j for j in range(index.shape[1]) if series[j].dtype.kind in "iu" and not headers[j][0]
    ]
    spread = np.unique(np.linspace(0, len(frame) - 1, 20).astype(int))

    def sample(j: int) -> list[str]:
        column = series[j]
        if 50 <= j < len(series) - 1 or (j in counters and column.iloc[0] < 1000):
            return []
        # Numbers that are small throughout are returns, and need no look at each.
        if column.dtype.kind == "f" and not (np.abs(column.to_numpy()[spread]) > 1000).any():
            return []
        return [headers[j][0], *map(str, column.iloc[spread])]

    at = 0 if series[0].dtype.kind == "M" else date_column([sample(j) for j in range(len(series))])
    used = [j for j in range(len(series)) if j != at and j not in counters]
    if not used:
        raise InputError(NO_VALUES)
    levels = [list(level) for level in zip(*(headers[j] for j in used), strict=False)]
    header = read_header(levels, [str(name or "") for name in frame.columns.names])
    dates, rows = None if at is None else series[at], np.arange(1, len(frame) + 1)
    plain = used == list(range(index.shape[1], len(series))) and set(frame.dtypes) == {_FLOAT}
    matrix = np.array(frame.to_numpy(), order="C") if plain else None
    return Columns(
        dates, header.names, lambda j: series[used[j]], rows, form, fields=header.fields,
        matrix=None if matrix is None or np.isinf(matrix).any() else matrix,
    )  # fmt: skip
