"""Sums for the loop's short arrays, on which a dot product takes a third of the time of `sum`."""

from functools import lru_cache

import numpy as np

from drofolio.common.arrays import Floats


@lru_cache(maxsize=16)
def ones(length: int) -> Floats:
    """A shared vector of ones."""
    vector = np.ones(length)
    vector.flags.writeable = False
    return vector


def total(vector: Floats) -> float:
    """The sum of a vector."""
    return float(vector.dot(ones(len(vector))))
