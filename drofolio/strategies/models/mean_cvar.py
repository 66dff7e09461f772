"""The mean-CVaR cost model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.tail import value_at_risk
from drofolio.engine import View
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.models.cost import Pieces, checked_norm
from drofolio.strategies.models.limits import Limits, Regions
from drofolio.strategies.models.piecewise import PiecewiseAffine
from drofolio.strategies.solvers.problem import Problem, Solver
from drofolio.strategies.solvers.routes import PORTFOLIO_SOLVERS, Routes, check_solver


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
    solver : "auto" takes the first that fits of "native", "highs" and "conic". "ecos" and
        "clarabel" go through cvxpy.
    limits : what the portfolio may hold.
    trading_cost : c, as a decimal, to add c·‖z - holdings‖₁ to the objective.
    constraints : maps the cvxpy vector z and the assets' names to more cvxpy constraints. It is
        called only when the eligible assets or the window's length change, so it is for limits
        that stay the same through time.
    constraints_at : maps z and the view to more cvxpy constraints, at every decision.
    costs : those of single assets, of borrowing and of shorts. A run fills them in.
    """

    eta: float = 0.05
    gamma: float = 1.0
    norm: int = 1
    solver: str = "auto"
    limits: Limits = field(default_factory=Limits)
    trading_cost: float = 0.0
    constraints: Callable[[Any, tuple[str, ...]], Iterable[Any]] | None = None
    constraints_at: Callable[[Any, View], Iterable[Any]] | None = None
    costs: Costs = field(default_factory=Costs)

    def __post_init__(self) -> None:
        checked = {
            "eta": checks.number("eta", self.eta, 0, 1, strict=True),
            "gamma": checks.number("gamma", self.gamma, 0),
            "norm": checked_norm(self.norm),
            "solver": checks.choice("solver", self.solver, PORTFOLIO_SOLVERS),
            "trading_cost": checks.number("trading_cost", self.trading_cost, 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_solver(self._problem(), self.limits.kind, self.solver)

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
        return Routes(self._problem(), self.limits.kind, self.solver, Regions(self.limits))

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        if action.shape != (len(view.labels),):
            raise InputError(f"The action has shape {action.shape}. Give one weight per asset.")
        problem = self._problem()
        boundary = value_at_risk(-view.outcomes.dot(action), self.eta, weights)
        pieces = self._pieces(action, boundary) if problem.max_cvar is None else [(-action, 0.0)]
        slopes, intercepts = map(np.array, zip(*pieces, strict=True))
        intercepts += sum(problem.emphasis) * problem.costs.financing(action, view.rate)
        if problem.costs.weighed:
            intercepts += problem.costs.of(view.labels).dot(np.abs(action - view.start))
        # With exactly η in the tail, the worst case keeps its value at risk, and so its CVaR.
        return Pieces(slopes, intercepts, norm=self.norm, steep_mass=self.eta)

    def within(self, limits: Limits, costs: Costs) -> Self:
        """The same model under a run's limits and costs."""
        return replace(self, limits=self.limits.joined(limits), costs=costs)

    def _problem(self) -> Problem:
        costs, limits = self.costs, self.limits
        if not (costs.weighed and (costs.trading or costs.assets)):
            costs = replace(
                costs, trading=self.trading_cost, weighed=self.trading_cost > 0, assets={}
            )
        extra = (self.constraints, self.constraints_at)
        return Problem(
            self.eta, self.gamma, self.norm, costs, limits.max_cvar, limits.time_limit, *extra
        )

    def _pieces(self, z: Any, v: Any) -> list[tuple[Any, Any]]:
        return [(-(self.gamma + 1 / self.eta) * z, (1 - 1 / self.eta) * v), (-self.gamma * z, v)]
