"""The polyhedron in which outcomes can lie."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError


class Support:
    """The outcomes {y : Ay ≤ b} that can occur, with A of shape (m, d) and b of shape (m,).

    >>> Support.box(0, 200).slack(np.array([[50.0]]))
    array([[ 50., 150.]])
    """

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        self.A: Floats = np.array(A, dtype=float, ndmin=2)
        self.b: Floats = np.array(b, dtype=float, ndmin=1)
        finite = np.isfinite(self.A).all() and np.isfinite(self.b).all()
        if not finite or self.A.ndim != 2 or self.b.shape != (len(self.A),):
            raise InputError("A support needs a finite matrix A and one finite b for each row.")

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike) -> Self:
        """Return the support lower ≤ y ≤ upper. An infinite bound is left out."""
        low, high = np.broadcast_arrays(np.atleast_1d(lower), np.atleast_1d(upper))
        rows, bounds = np.vstack([-np.eye(len(low)), np.eye(len(low))]), np.r_[-low, high]
        return cls(rows[bounds != np.inf], bounds[bounds != np.inf])

    def slack(self, samples: Floats) -> Floats:
        """Return b - Ay for each sample, as (n, m). Raise an error if a sample lies outside."""
        if samples.shape[1] != self.A.shape[1]:
            raise InputError(
                f"the support is for {self.A.shape[1]} outcomes, but samples have "
                f"{samples.shape[1]}. Give A one column per outcome."
            )
        slack: Floats = self.b - samples.dot(self.A.T)
        outside = slack < -1e-9 * (1 + np.abs(self.b))
        if outside.any():
            sample = samples[outside.any(axis=1).argmax()]
            raise InputError(
                f"the sample ({checks.listing(f'{value:g}' for value in sample)}) lies outside "
                "the stated support. Widen the support so that it holds every sample."
            )
        return np.maximum(slack, 0)

    def share_inside(self, starts: Floats, moves: Floats, tolerance: float = 0.0) -> Floats:
        """Return the fraction of each move from a sample that stays in the support, as (n, 1)."""
        slack, used = self.slack(starts), moves.dot(self.A.T)
        beyond = used > slack + tolerance * (1 + np.abs(self.b))
        shares = np.divide(slack, used, out=np.ones_like(used), where=beyond)
        return np.asarray(shares.min(axis=1, initial=1, keepdims=True))
