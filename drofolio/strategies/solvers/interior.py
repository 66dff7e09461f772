"""Clarabel, called directly on a linear statement with a quadratic cost or one more cone."""

from typing import Any

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.strategies.solvers.programme import Programme


def minimise(
    lp: Programme, slopes: Floats, curvature: Any = None, cone: Indices | None = None
) -> tuple[Floats, Floats, Floats] | None:
    """The x with the least slopes'x + x'·curvature·x / 2, and its rows' and cone's multipliers.

    `curvature` is for the first variables. In `cone`, the first is at least the rest's 2-norm.
    """
    import clarabel
    from scipy import sparse

    size, count = len(lp.lower), len(lp.floors)
    # Each bound is one more row, and each side of a row one constraint Ax + s = b.
    rows, columns = np.r_[lp.rows, count + np.arange(size)], np.r_[lp.columns, np.arange(size)]
    values = np.r_[lp.values, np.ones(size)]
    floors, caps = np.r_[lp.floors, lp.lower], np.r_[lp.caps, lp.upper]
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
    cones = [clarabel.ZeroConeT(len(sides[0])), clarabel.NonnegativeConeT(taken - len(sides[0]))]
    if cone is not None:
        entries.append((taken + np.arange(len(cone)), cone, -np.ones(len(cone))))
        sides.append(np.zeros(len(cone)))
        cones.append(clarabel.SecondOrderConeT(len(cone)))
    i, j, a = map(np.concatenate, zip(*entries, strict=True))
    b = np.concatenate(sides)
    quadratic = sparse.csc_matrix((size, size))
    if curvature is not None:
        quadratic = sparse.triu(curvature, format="csc")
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
