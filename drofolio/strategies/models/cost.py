"""The protocol of a cost model, and the affine pieces by which it describes a cost."""

from dataclasses import dataclass
from typing import Protocol

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.engine import View
from drofolio.strategies.models.support import Support
from drofolio.strategies.solvers.problem import Solver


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
        """Return the value of every piece at every outcome, with shape (n, K)."""
        values: Floats = outcomes.dot(self.slopes.T) + self.intercepts
        return values


class CostModel(Protocol):
    """A cost that is a maximum of pieces affine in the outcome."""

    def new_solver(self) -> Solver:
        """Return a new solver, which has no state from earlier runs."""

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        """Return the affine pieces of the cost at a fixed action."""


def checked_norm(norm: object) -> int:
    """Return the transport norm. Raise an error unless it is 1 or 2."""
    return checks.whole_number("norm", norm, 1, 2)
