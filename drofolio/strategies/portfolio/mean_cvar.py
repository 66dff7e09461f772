"""The mean-CVaR cost model, and the order in which its solver routes are tried."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from drofolio.engine import Decision, InputError, SolverError, View, checks
from drofolio.engine.events import OK, Floats
from drofolio.engine.tail import value_at_risk
from drofolio.strategies.general.piecewise import PiecewiseAffine
from drofolio.strategies.model import SOLVERS, Pieces, Solver, checked_norm, dual_norm
from drofolio.strategies.portfolio.limits import Limits, Region
from drofolio.strategies.portfolio.warm_dual import WarmDual

if TYPE_CHECKING:
    from drofolio.strategies.portfolio.primal import Primal

RESOLVED_COLD = "resolved_cold"


@dataclass(frozen=True)
class MeanCVaR:
    """CVaR_η(-y'z) - γ·E[y'z] over portfolios z: LP (36) of the paper.

    Its worst case over a ball of radius ε adds ε(γ + 1/η)‖z‖*, where ‖·‖* is the ∞-norm for
    `norm=1` and the 2-norm for `norm=2`.

    Parameters
    ----------
    eta : η, the mass of the tail.
    gamma : γ, the weight on the mean return.
    norm : the transport norm, 1 or 2.
    solver : "auto" takes the fast path, "highs", whenever the model fits it. "ecos" and "clarabel"
        go through cvxpy.
    limits : bounds on the weights of assets and groups.
    trading_cost : c, as a decimal, to add c·‖z - holdings‖₁ to the objective.
    constraints : maps the cvxpy vector z and the assets' names to more cvxpy constraints.
    """

    eta: float = 0.05
    gamma: float = 1.0
    norm: int = 1
    solver: str = "auto"
    limits: Limits = field(default_factory=Limits)
    trading_cost: float = 0.0
    constraints: Callable[[Any, tuple[str, ...]], Iterable[Any]] | None = None

    def __post_init__(self) -> None:
        checked = {
            "eta": checks.number("eta", self.eta, 0, 1, strict=True),
            "gamma": checks.number("gamma", self.gamma, 0),
            "norm": checked_norm(self.norm),
            "solver": checks.choice("solver", self.solver, SOLVERS),
            "trading_cost": checks.number("trading_cost", self.trading_cost, 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.solver == "highs" and not self._fits_fast_path:
            raise InputError(
                "highs solves neither norm 2 nor cvxpy constraints. Use --solver auto."
            )

    def _general(self, assets: int) -> PiecewiseAffine:
        """The plain model as pieces over the decision (z, v), which ties it to formulation (35)."""
        labels = tuple(str(asset) for asset in range(assets))
        return PiecewiseAffine(
            assets + 1,
            lambda x: self._pieces(x[:assets], x[assets]),
            lambda x: self.limits.region(labels).constraints(x[:assets]),
            norm=self.norm,
        )

    def new_solver(self) -> Solver:
        return _Routes(self)

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        if action.shape != (len(view.labels),):
            raise InputError(f"The action has shape {action.shape}. Give one weight per asset.")
        boundary = value_at_risk(-view.outcomes.dot(action), self.eta, weights)
        slopes, intercepts = zip(*self._pieces(action, boundary), strict=True)
        trading = 0.0 if view.holdings is None else np.abs(action - view.holdings).sum()
        charged = np.array(intercepts) + self.trading_cost * trading
        # With exactly η in the tail, the worst case keeps its value at risk, and so its CVaR.
        return Pieces(np.array(slopes), charged, norm=self.norm, steep_mass=self.eta)

    def _within(self, limits: Limits, trading_cost: float) -> Self:
        if limits and self.limits:
            raise InputError("Limits are given to both the model and the run. Keep one of them.")
        cost = trading_cost or self.trading_cost
        return replace(self, limits=limits or self.limits, trading_cost=cost)

    @property
    def _fits_fast_path(self) -> bool:
        return self.norm == 1 and self.constraints is None

    def _pieces(self, z: Any, v: Any) -> list[tuple[Any, Any]]:
        return [(-(self.gamma + 1 / self.eta) * z, (1 - 1 / self.eta) * v), (-self.gamma * z, v)]

    def _objective(self, z: Floats, view: View, weights: Floats, radius: float) -> float:
        pieces = self.pieces_at(z, view, weights)
        premium = radius * np.linalg.norm(pieces.slopes[0], dual_norm(self.norm))
        return float(weights.dot(pieces.values(view.outcomes).max(axis=1)) + premium)


class _Routes:
    """Tries the warm dual, then the dual from cold, then cvxpy, until an answer checks out."""

    def __init__(self, model: MeanCVaR) -> None:
        self._model = model
        self._fast = model.solver in ("auto", "highs") and model._fits_fast_path
        self._labels: tuple[str, ...] | None = None
        self._region: Region
        self._dual: WarmDual | None = None
        self._primal: Primal | None = None

    def __call__(self, view: View, weights: Floats, radius: float) -> Decision:
        if view.labels != self._labels:
            self._region = self._model.limits.region(view.labels)
            self._labels, self._dual, self._primal = view.labels, None, None
        if self._fast:
            for status in (OK, RESOLVED_COLD):
                if self._dual is None or not self._dual.roll(view):
                    model = self._model
                    self._dual = WarmDual(
                        view, self._region, model.eta, model.gamma, model.trading_cost
                    )
                if solved := self._dual.solve(view, weights, radius):
                    return Decision(solved[0], solved[1], status=status)
                self._dual = None
        return self._through_cvxpy(view, weights, radius)

    def _through_cvxpy(self, view: View, weights: Floats, radius: float) -> Decision:
        from drofolio.strategies.conic import solvers_for
        from drofolio.strategies.portfolio.primal import Primal

        model = self._model
        if self._primal is None or self._primal.samples != len(weights):
            self._primal = Primal(model, self._region, view)
        solvers = solvers_for("auto" if self._fast else model.solver)
        for solver, z, reported in self._primal.solutions(view, weights, radius, solvers):
            objective = model._objective(z, view, weights, radius)
            if abs(objective - reported) <= 1e-6 * (1 + abs(objective)):
                first_choice = solver == solvers[0] and not self._fast
                return Decision(z, objective, status=OK if first_choice else f"fallback_{solver}")
        raise SolverError("every solver failed. Check the data, or pass --on-failure hold.")
