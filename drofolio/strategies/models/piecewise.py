"""A user's own cost model: any maximum of pieces that are affine in the outcome."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.models.cost import Pieces, checked_norm
from drofolio.strategies.models.support import Support
from drofolio.strategies.solvers.problem import SOLVERS, Solver


@dataclass(frozen=True)
class PiecewiseAffine:
    """The cost c(z, y) = max_k f_k(z)·y + g_k(z), solved by (35) of Wang, Chen and Wang.

    Parameters
    ----------
    size : how many numbers the decision z has.
    pieces : maps a cvxpy vector z to the pairs (f_k, g_k). f_k has one entry per outcome and is
        affine in z; g_k is a scalar, convex in z.
    constraints : maps z to a list of cvxpy constraints.
    support : where outcomes can lie. Anywhere, by default.
    norm : the transport norm, 1 or 2.
    solver : "auto" (ECOS), "ecos", "clarabel", or "highs" for a linear programme.

    >>> distance = PiecewiseAffine(1, lambda z: [(1, -z), (-1, z)])
    >>> distance.cost(np.array([8.0]), np.array([11.0]))
    3.0
    """

    size: int
    pieces: Callable[[Any], Iterable[tuple[Any, Any]]]
    constraints: Callable[[Any], Iterable[Any]] | None = None
    support: Support | None = None
    norm: int = 1
    solver: str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checks.whole_number("size", self.size, 1))
        object.__setattr__(self, "norm", checked_norm(self.norm))
        object.__setattr__(self, "solver", checks.choice("solver", self.solver, SOLVERS))

    @property
    def polyhedron(self) -> Support | None:
        """The set of possible outcomes, or None if outcomes are unrestricted."""
        return self.support

    def new_solver(self) -> Solver:
        from drofolio.strategies.models.formulation import Formulation

        return Formulation(self)

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        return self._fixed(action, view.outcomes.shape[1])

    def cost(self, action: Floats, outcome: Floats) -> float:
        """Return the cost c(z, y) of the action z when the outcome is y."""
        return float(self._fixed(action, len(outcome)).values(outcome).max())

    def _fixed(self, action: Floats, outcomes: int) -> Pieces:
        import cvxpy as cp

        from drofolio.strategies.models.formulation import stated_pieces

        if action.shape != (self.size,):
            raise InputError(f"The action has shape {action.shape}. Give {self.size} numbers.")
        pairs = stated_pieces(self, cp.Constant(action), outcomes)
        slopes = np.array([slope.value for slope, _ in pairs], dtype=float)
        intercepts = np.array([intercept.value for _, intercept in pairs], dtype=float)
        return Pieces(slopes, intercepts, self.support, self.norm)
