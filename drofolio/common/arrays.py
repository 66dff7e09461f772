"""The array types, and the conversion of a user's numbers to a validated matrix."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drofolio.common.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def as_matrix(name: str, values: ArrayLike) -> Floats:
    """Return a copy with one row per sample. Raise an error unless every value is finite."""
    try:
        matrix = np.array(values, dtype=float, ndmin=1, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}.") from None
    if matrix.ndim > 2 or not len(matrix):
        raise InputError(f"{name} must be a series or a table of one row or more.")
    matrix = matrix.reshape(len(matrix), -1)
    if not np.isfinite(matrix).all():
        row = int(np.argwhere(~np.isfinite(matrix))[0, 0]) + 1
        raise InputError(f"{name} has a missing or infinite value in row {row}. Fill or drop it.")
    return matrix
