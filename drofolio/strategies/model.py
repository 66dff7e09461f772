"""What a cost model provides, and the polyhedral support that its outcomes may have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from drofolio.engine import Decision, InputError, View, checks
from drofolio.engine.events import Floats

SOLVERS = ("auto", "highs", "ecos", "clarabel")

# Takes a view, sample weights and a radius. It may keep state between calls to go faster.
Solver = Callable[[View, Floats, float], Decision]


class Support:
    """The outcomes {y : Ay ≤ b} that can occur, with A of shape (m, d) and b of shape (m,)."""

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        self.A: Floats = np.array(A, dtype=float, ndmin=2)
        self.b: Floats = np.array(b, dtype=float, ndmin=1)
        finite = np.isfinite(self.A).all() and np.isfinite(self.b).all()
        if not finite or self.A.ndim != 2 or self.b.shape != (len(self.A),):
            raise InputError("A support needs a finite matrix A and one finite b for each row.")

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike) -> Self:
        """lower ≤ y ≤ upper. An infinite bound is left out."""
        low, high = np.broadcast_arrays(np.atleast_1d(lower), np.atleast_1d(upper))
        rows, bounds = np.vstack([-np.eye(len(low)), np.eye(len(low))]), np.r_[-low, high]
        return cls(rows[bounds != np.inf], bounds[bounds != np.inf])

    def slack(self, samples: Floats) -> Floats:
        """b - Ay for each sample, as (n, m). A sample outside the support is an error."""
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


@dataclass(frozen=True)
class Pieces:
    """One action's cost as a function of the outcome: max_k slopes[k]·y + intercepts[k].

    `steep_mass` is the mass that the steepest piece should get where samples lie on a kink.
    """

    slopes: Floats
    intercepts: Floats
    support: Support | None = None
    norm: int = 1
    steep_mass: float = 1.0

    def values(self, outcomes: Floats) -> Floats:
        """Every piece at every outcome, as (n, K)."""
        values: Floats = outcomes.dot(self.slopes.T) + self.intercepts
        return values


class CostModel(Protocol):
    """A cost that is a maximum of pieces affine in the outcome."""

    def new_solver(self) -> Solver:
        """A solver that remembers nothing of earlier runs."""

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        """The pieces of the cost once the action is fixed."""


def checked_norm(norm: object) -> int:
    """The transport norm: 1 or 2."""
    return checks.whole_number("norm", norm, 1, 2)


def dual_norm(norm: int) -> float:
    """The norm in which a slope is measured when outcomes move in `norm`."""
    return np.inf if norm == 1 else 2
