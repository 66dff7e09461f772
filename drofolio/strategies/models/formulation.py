"""Formulation (35) of the paper, in cvxpy."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import cvxpy as cp
import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError, SolverError
from drofolio.engine import Decision, View
from drofolio.engine.events import OK
from drofolio.strategies.models.support import Support
from drofolio.strategies.solvers.attempts import attempts, solvers_for
from drofolio.strategies.solvers.problem import dual_norm

# The largest radius, as a multiple of the outcomes. Solvers treat a larger one as infinite.
_LARGEST_RADIUS = 1e12


class GeneralModel(Protocol):
    """A cost model as its user states it."""

    @property
    def size(self) -> int: ...
    @property
    def pieces(self) -> Callable[[Any], Iterable[tuple[Any, Any]]]: ...
    @property
    def constraints(self) -> Callable[[Any], Iterable[Any]] | None: ...
    @property
    def support(self) -> Support | None: ...
    @property
    def norm(self) -> int: ...
    @property
    def solver(self) -> str: ...


class Formulation:
    """min λε + Σ w_i s_i over z, λ, s and γ ≥ 0, where for every sample i and piece k

        g_k(z) + f_k(z)·y_i + γ_ik·(b - A y_i) ≤ s_i    and    ‖A'γ_ik - f_k(z)‖* ≤ λ.

    Without a support there is no γ.
    """

    def __init__(self, model: GeneralModel) -> None:
        self._model = model
        self._support = model.support if model.support and len(model.support.b) else None
        self._shape: tuple[int, ...] = ()

    def __call__(self, view: View, weights: Floats, radius: float) -> Decision:
        slack = self._support.slack(view.outcomes) if self._support else None
        if radius > _LARGEST_RADIUS * (1 + np.abs(view.outcomes).max()):
            raise InputError(f"a radius of {radius:g} is too large for any solver. Lower it.")
        if view.outcomes.shape != self._shape:
            self._state(*view.outcomes.shape)
            self._shape = view.outcomes.shape
        self._y.value, self._w.value, self._radius.value = view.outcomes, weights, radius
        if slack is not None:
            self._slack.value = slack
        solvers = solvers_for(self._model.solver)
        for solver in attempts(self._problem, solvers):
            status = OK if solver == solvers[0] else f"fallback_{solver}"
            if self._problem.status != cp.OPTIMAL:
                status = "inexact"
            return Decision(self._z.value.copy(), float(self._problem.value), status=status)
        raise SolverError("every solver failed. Rescale the outcomes or the costs.")

    def _state(self, n: int, d: int) -> None:
        model, dual = self._model, dual_norm(self._model.norm)
        z, s, lam = cp.Variable(model.size), cp.Variable(n), cp.Variable()
        y, w, radius = cp.Parameter((n, d)), cp.Parameter(n), cp.Parameter(nonneg=True)
        constraints = list(model.constraints(z)) if model.constraints else []
        if self._support:
            self._slack = cp.Parameter((n, len(self._support.b)), nonneg=True)
        for f, g in stated_pieces(model, z, d):
            if self._support is None:
                constraints += [g + y @ f <= s, cp.norm(f, dual) <= lam]
                continue
            gamma = cp.Variable(self._slack.shape, nonneg=True)
            every_f = np.ones((n, 1)) @ cp.reshape(f, (1, d), order="C")
            constraints += [
                g + y @ f + cp.sum(cp.multiply(gamma, self._slack), axis=1) <= s,
                cp.norm(gamma @ self._support.A - every_f, dual, axis=1) <= lam,
            ]
        # The zero term gives z a value even where no piece or constraint mentions it.
        objective = lam * radius + w @ s + 0 * cp.sum(z)
        self._problem = cp.Problem(cp.Minimize(objective), constraints)
        self._z, self._y, self._w, self._radius = z, y, w, radius


def stated_pieces(model: GeneralModel, z: Any, outcomes: int) -> list[tuple[Any, Any]]:
    """Return the user's (slope, intercept) pairs at `z`, as cvxpy vectors and scalars."""
    pairs = [(_vector(slope), _vector(intercept)) for slope, intercept in model.pieces(z)]
    if not pairs:
        raise InputError("`pieces` returned nothing. Return at least one (slope, intercept) pair.")
    for number, (slope, intercept) in enumerate(pairs, start=1):
        if slope.size != outcomes or intercept.size != 1:
            raise InputError(
                f"piece {number} has a slope of {slope.size} and an intercept of {intercept.size} "
                f"numbers. Give it {outcomes} and 1."
            )
    return [(slope, intercept[0]) for slope, intercept in pairs]


def _vector(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return cp.hstack([_vector(entry) for entry in value])
    return cp.vec(value if isinstance(value, cp.Expression) else cp.Constant(value), order="C")
