"""Linear constraints under construction, and handing them to HiGHS."""

import math
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from drofolio.common.arrays import Floats, Indices

# Variables, and their coefficients: one for all, or one for each.
Term = tuple[Indices, ArrayLike]

# "threads" is left alone: HiGHS refuses to run if it differs from that of another instance.
WARM_OPTIONS: dict[str, bool | int | float | str] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # The returns are scaled once, by `scale_of`.
    "simplex_dual_edge_weight_strategy": 2,  # Steepest edge, which takes the fewest steps.
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Programme:
    """lower ≤ x ≤ upper and floors ≤ Ax ≤ caps. A[rows[e], columns[e]] is `values[e]`."""

    def __init__(self) -> None:
        self.lower = self.upper = self.floors = self.caps = self.values = np.zeros(0)
        self.rows = self.columns = self.whole = np.zeros(0, dtype=np.intp)

    def variables(
        self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, whole: bool = False
    ) -> Indices:
        """Add variables, and return their places in x."""
        added = np.arange(len(self.lower), len(self.lower) + count)
        self.lower, self.upper = _grown(self.lower, lower, count), _grown(self.upper, upper, count)
        self.whole = np.append(self.whole, added) if whole else self.whole
        return added

    def each(
        self, *terms: Term, floor: ArrayLike = -math.inf, cap: ArrayLike = math.inf
    ) -> Indices:
        """Add a row for each of the first term's variables. A lone variable is in every row."""
        rows = self.empty_rows(len(terms[0][0]), floor, cap)
        for variables, coefficients in terms:
            self.put(rows, variables, coefficients)
        return rows

    def total(self, *terms: Term, floor: float = -math.inf, cap: float = math.inf) -> int:
        """Add one row that sums all the terms."""
        row = self.empty_rows(1, floor, cap)
        for variables, coefficients in terms:
            self.put(row, variables, coefficients)
        return int(row[0])

    def put(self, rows: Indices, variables: Indices, coefficients: ArrayLike) -> None:
        """Add entries to A. The three arguments broadcast."""
        shape = np.broadcast(rows, variables, coefficients).shape
        self.rows = _grown(self.rows, rows, *shape)
        self.columns = _grown(self.columns, variables, *shape)
        self.values = _grown(self.values, coefficients, *shape)

    def transposed(self, multipliers: Floats) -> Floats:
        """A'π."""
        terms = self.values * multipliers[self.rows]
        return np.asarray(np.bincount(self.columns, terms, len(self.lower)), dtype=float)

    def in_highs(self, options: dict[str, Any]) -> highspy.Highs:
        """The programme with no objective."""
        highs = new_highs(options)
        highs.addVars(len(self.lower), self.lower, self.upper)
        entries = packed(self.rows, self.columns, self.values, len(self.floors))
        highs.addRows(len(self.floors), self.floors, self.caps, *entries)
        for variable in self.whole.tolist():
            highs.changeColIntegrality(variable, highspy.HighsVarType.kInteger)
        return highs

    def empty_rows(
        self, count: int, floor: ArrayLike = -math.inf, cap: ArrayLike = math.inf
    ) -> Indices:
        """Add rows, and return their places."""
        added = np.arange(len(self.floors), len(self.floors) + count)
        self.floors, self.caps = _grown(self.floors, floor, count), _grown(self.caps, cap, count)
        return added


def new_highs(options: dict[str, Any]) -> highspy.Highs:
    """A silent HiGHS."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def packed(lines: Indices, places: Indices, values: Floats, count: int) -> tuple[Any, ...]:
    """Entries of `count` rows or columns, in the form that HiGHS adds them in."""
    order = lines.argsort(kind="stable")
    starts = lines[order].searchsorted(np.arange(count)).astype(np.int32)
    return len(order), starts, places[order].astype(np.int32), values[order]


def scale_of(returns: Floats) -> float:
    """The power of two that brings returns to about 1, since tolerances are absolute."""
    return float(2.0 ** -math.frexp(max(float(np.abs(returns).mean()), 1e-6))[1])


def _grown(array: NDArray[Any], value: ArrayLike, *shape: int) -> NDArray[Any]:
    added = np.empty(shape, array.dtype)
    added[...] = value
    return np.concatenate([array, added.ravel()])
