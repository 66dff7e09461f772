"""Linear constraints under construction, and handing them to HiGHS or Clarabel."""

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
    """The constraints lower ≤ x ≤ upper and floors ≤ Ax ≤ caps, with a sparse matrix A.

    Entry e of the matrix is A[rows[e], columns[e]] = values[e].
    """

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

    def least(self, slopes: Floats, duals: Floats, flat: float) -> float:
        """Return a lower bound on slopes'x, from any dual variables on the rows."""
        terms = self.values * duals[self.rows]
        reduced = slopes - np.bincount(self.columns, terms, len(self.lower))
        on_x = least_in_box(reduced, self.lower, self.upper, flat)
        return on_x + least_in_box(duals, self.floors, self.caps, flat)

    def in_clarabel(
        self, slopes: Floats, curvature: Any = None, cone: Indices | None = None
    ) -> tuple[Floats, Floats, Floats] | None:
        """Minimise slopes'x + x'·curvature·x / 2 with Clarabel.

        Return x, the rows' multipliers and the cone's multipliers, or None if Clarabel fails.

        `curvature` applies to the first variables. The first variable in `cone` must be at least
        the 2-norm of the others.
        """
        import clarabel
        from scipy import sparse

        size, count = len(self.lower), len(self.floors)
        # Each bound is one more row, and each side of a row one constraint Ax + s = b.
        rows, columns = (
            np.r_[self.rows, count + np.arange(size)],
            np.r_[self.columns, np.arange(size)],
        )
        values = np.r_[self.values, np.ones(size)]
        floors, caps = np.r_[self.floors, self.lower], np.r_[self.caps, self.upper]
        equal = floors == caps
        kinds = [(equal, 1, caps), (np.isfinite(caps) & ~equal, 1, caps)]
        kinds.append((np.isfinite(floors) & ~equal, -1, floors))
        entries, sides, taken = [], [], 0
        for chosen, sign, ends in kinds:
            kept = chosen[rows]
            entries.append(
                (taken + chosen.cumsum()[rows[kept]] - 1, columns[kept], sign * values[kept])
            )
            sides.append(sign * ends[chosen])
            taken += len(sides[-1])
        cones = [
            clarabel.ZeroConeT(len(sides[0])),
            clarabel.NonnegativeConeT(taken - len(sides[0])),
        ]
        if cone is not None:
            entries.append((taken + np.arange(len(cone)), cone, -np.ones(len(cone))))
            sides.append(np.zeros(len(cone)))
            cones.append(clarabel.SecondOrderConeT(len(cone)))
        i, j, a = map(np.concatenate, zip(*entries, strict=True))
        b = np.concatenate(sides)
        quadratic = sparse.csc_matrix((size, size))
        if curvature is not None:
            quadratic = sparse.triu(sparse.coo_matrix(curvature), format="csc")
            quadratic.resize((size, size))

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        matrix = sparse.csc_matrix((a, (i, j)), shape=(len(b), size))
        solution = clarabel.DefaultSolver(quadratic, slopes, matrix, b, cones, settings).solve()
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            return None
        duals, multipliers = np.array(solution.z), np.zeros(len(floors))
        for chosen, sign, _ in kinds:
            multipliers[chosen] -= sign * duals[: chosen.sum()]
            duals = duals[chosen.sum() :]
        return np.array(solution.x), multipliers[:count], duals

    def in_highs(self, options: dict[str, Any], slopes: Floats) -> highspy.Highs:
        """Return a silent HiGHS model of the programme, with `slopes` as the first costs."""
        highs = highspy.Highs()
        for option, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(option, value)
        highs.addVars(len(self.lower), self.lower, self.upper)
        highs.changeColsCost(len(slopes), np.arange(len(slopes), dtype=np.int32), slopes)
        order = self.rows.argsort(kind="stable")
        starts = self.rows[order].searchsorted(np.arange(len(self.floors))).astype(np.int32)
        entries = len(order), starts, self.columns[order].astype(np.int32), self.values[order]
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


def least_in_box(slopes: Floats, lower: Floats, upper: Floats, flat: float) -> float:
    """Return the minimum of slopes'x over a box, or -inf if it is unbounded.

    A slope towards an infinite bound counts as 0 if its size is at most `flat`.
    """
    ends = np.where(slopes > 0, lower, upper)
    open_sides = np.isinf(ends)
    if not np.abs(slopes[open_sides]).max(initial=0) <= flat:
        return -math.inf
    return float(slopes[~open_sides].dot(ends[~open_sides]))


def scale_of(returns: Floats) -> float:
    """Return the power of two that scales returns to about 1, as tolerances are absolute."""
    return float(2.0 ** -math.frexp(max(float(np.abs(returns).mean()), 1e-6))[1])


def _grown(array: NDArray[Any], value: ArrayLike, *shape: int) -> NDArray[Any]:
    added = np.empty(shape, array.dtype)
    added[...] = value
    return np.concatenate([array, added.ravel()])
