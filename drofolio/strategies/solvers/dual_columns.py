"""The columns of the dual LP that do not come from samples.

Each limit of the portfolio problem has a multiplier, and each multiplier is a column. Rows 0 to
d - 1 belong to the assets, row d to the mass of the samples, and row d + 1 to the radius.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Floats
from drofolio.strategies.solvers.region import Region


@dataclass(frozen=True)
class Columns:
    """Columns of a maximisation: entry e is `values[e]` in row `rows[e]` of column `owners[e]`."""

    gains: Floats
    lower: Floats
    upper: Floats
    owners: NDArray[np.intp]
    rows: NDArray[np.intp]
    values: Floats


def fixed_columns(region: Region, trading_cost: float) -> Columns:
    """The multipliers for `region`. With a trading cost, the last d columns are the trades'."""
    assets = len(region.lower)
    radius_row = assets + 1
    columns: list[tuple[float, float, float, dict[int, float]]] = []

    def add(gain: float, entries: dict[int, float], low: float = 0, high: float = math.inf) -> None:
        if math.isfinite(gain):  # An infinite limit has no multiplier.
            columns.append((gain, low, high, entries))

    add(1, dict.fromkeys(range(assets), 1), low=-math.inf)  # θ, for Σz = 1.
    for j, (least, most) in enumerate(zip(region.lower, region.upper, strict=True)):
        add(0, {j: -1, radius_row: 1})  # μ, for z ≤ ‖z‖∞.
        if least < 0:
            add(0, {j: 1, radius_row: 1})  # For -z ≤ ‖z‖∞.
        if least != 0:  # For z ≥ 0 the row's own slack is the multiplier.
            add(least, {j: 1})
        add(-most, {j: -1})
    for members, floor, cap in zip(region.members, region.floors, region.caps, strict=True):
        rows = np.flatnonzero(members).tolist()
        add(floor, dict.fromkeys(rows, 1))
        add(-cap, dict.fromkeys(rows, -1))
    if trading_cost:
        for j in range(assets):  # Their gains are the holdings, which change every period.
            add(0, {j: 1}, low=-trading_cost, high=trading_cost)

    gains, lower, upper, entries = zip(*columns, strict=True)
    return Columns(
        gains=np.array(gains, dtype=float),
        lower=np.array(lower, dtype=float),
        upper=np.array(upper, dtype=float),
        owners=np.repeat(np.arange(len(columns)), [len(column) for column in entries]),
        rows=np.array([row for column in entries for row in column]),
        values=np.array([value for column in entries for value in column.values()], dtype=float),
    )
