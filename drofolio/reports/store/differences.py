"""Where two versions of a parquet table differ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

TOLERANCE = 1e-6
# A p-value counts resamples, so the last digit of a return can move it by a few of them.
_P_TOLERANCE = 0.005
# Names follow a file's, and a status says which solver answered.
_PASSED_OVER = ("run_id", "baseline_id", "dataset", "name", "label", "status", "built_in")
# Older folders leave these empty for named data, or for the parameters of a user's strategy.
_MAY_BE_EMPTY = {"excess_sr", "annual_excess_sr", "risk_free", "k", "bandwidth", "radius", "eta"}
_MAY_BE_EMPTY |= {"gamma", "half_life"}


def differences(stored: bytes, fresh: bytes) -> Iterator[str]:
    """A phrase for each column of `stored` that `fresh` does not repeat. New ones do not count."""
    old, new = (pq.ParquetFile(pa.BufferReader(content)) for content in (stored, fresh))
    if (rows := old.metadata.num_rows) != new.metadata.num_rows:
        yield f"{new.metadata.num_rows:,} rows, not {rows:,}"
        return
    for name in old.schema_arrow.names:
        if name not in new.schema_arrow.names:
            yield f"no column {name}"
        elif name not in _PASSED_OVER:
            yield from _of_column(name, old.read([name]).column(0), new.read([name]).column(0))


def _of_column(name: str, old: Any, new: Any) -> Iterator[str]:
    if old.equals(new):
        return
    if not all(pa.types.is_floating(c.type) or pa.types.is_integer(c.type) for c in (old, new)):
        if not old.cast(pa.string()).equals(new.cast(pa.string())):
            yield f"other values of {name}"
        return
    before, after = (column.to_numpy().astype(float) for column in (old, new))
    tolerance = _P_TOLERANCE if name.endswith(("_p", "_p_adjusted")) else TOLERANCE
    apart = ~np.isclose(after, before, TOLERANCE, tolerance, equal_nan=True)
    if name in _MAY_BE_EMPTY:
        apart &= ~np.isnan(before)
    if count := int(apart.sum()):
        most = np.fmax.reduce(np.abs(after[apart] - before[apart]))
        size = "" if np.isnan(most) else f" by up to {most:.3g}"
        yield f"{name} differs{size} in {count:,} row{'s' * (count > 1)}"
