"""The mean-CVaR cost model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from drofolio.common import checks, core
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.tail import value_at_risk
from drofolio.engine import Decision, View
from drofolio.engine.costs import Costs, charges
from drofolio.engine.forms import Constraint, Convex, Hinges
from drofolio.strategies.limits.stated import Limits, Regions
from drofolio.strategies.models.cost import Pieces, checked_norm
from drofolio.strategies.solvers.feasibility import decided
from drofolio.strategies.solvers.problem import Problem, Solver
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.solvers.routes import PORTFOLIO_SOLVERS, Router, routes_for


@dataclass(frozen=True)
class MeanCVaR:
    """The mean-CVaR cost model, CVaR_η(-y'z) - γ·E[y'z] for a portfolio z: the paper's LP (36).

    Its worst case over a ball of radius ε adds ε(γ + 1/η)‖z‖*, where ‖·‖* is the ∞-norm for
    `norm=1` and the 2-norm for `norm=2`.

    Parameters
    ----------
    eta : η, the tail probability of the CVaR.
    gamma : γ, the weight on the mean return.
    norm : the transport norm, 1 or 2.
    solver : "auto" takes the first suitable of "native", "highs" and "conic". "ecos" and "clarabel"
        go through cvxpy.
    limits : what the portfolio may hold.
    trading_cost : c, as a decimal, to add c·‖z - holdings‖₁ to the objective.
    constraints : maps the cvxpy vector z and the assets' names to more cvxpy constraints. It is
        called only when the eligible assets or the window's length change, so it is for limits
        that stay the same through time.
    constraints_at : maps z and the view to more cvxpy constraints, at every decision.
    costs : the costs of trading each asset, of borrowing and of shorts. A run fills them in.

    >>> from drofolio import SAA
    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]])
    >>> SAA(model=MeanCVaR(eta=0.5)).decide(view).action.round(6)
    array([0.5, 0.5])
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
        if self.solver != "auto" or self.limits:  # The defaults suit some route.
            more = [_convex(list)] if self.constraints or self.constraints_at else []
            routes_for(self.limits.kind.adding(more), self.norm, self.solver)

    def new_solver(self) -> Solver:
        return MeanCVaRSolver(self)

    @property
    def solved_in_core(self) -> bool:
        """Whether one call of the core solves a period, with no fallback or search in Python."""
        if self.constraints or self.constraints_at or self.norm != 1 or not core.PRESENT:
            return False
        if self.limits:
            kind = self.limits.kind
            if kind.counts or kind.max_cvar is not None or kind.destination is not kind:
                return False
            return routes_for(kind, self.norm, self.solver)[0] == "native"
        return self.solver in ("auto", "native")

    def pieces_at(self, action: Floats, view: View, weights: Floats) -> Pieces:
        if action.shape != (len(view.labels),):
            raise InputError(f"The action has shape {action.shape}. Give one weight per asset.")
        gamma, eta, v = (
            self.gamma,
            self.eta,
            value_at_risk(-view.outcomes @ action, self.eta, weights),
        )
        sizes, intercepts = np.array([[gamma + 1 / eta, gamma], [(1 - 1 / eta) * v, v]])
        on_loss = 1 + gamma
        if self.limits.ends(view.labels).adding(view.constraints).max_cvar is not None:
            sizes, intercepts, on_loss = np.ones(1), np.zeros(1), 1
        carry, trading = charges([*self._costs(view.labels), *view.costs], action, view.start)
        intercepts += on_loss * (carry - (1 - action.sum()) * view.rate) + trading
        # With exactly η in the tail, the worst case keeps its value at risk, and so its CVaR.
        return Pieces(-np.outer(sizes, action), intercepts, norm=self.norm, steep_mass=eta)

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy of this model with a run's limits and costs."""
        return replace(self, limits=self.limits.joined(limits), costs=costs)

    def _costs(self, labels: tuple[str, ...]) -> list[Hinges]:
        forms = self.costs.hinges(labels)
        trading = [form for form in forms if form.of == "trades"]
        if not (self.costs.weighed and trading):
            trading = Costs(self.trading_cost).hinges(labels)
        return [*trading, *(form for form in forms if form.of != "trades")]


class MeanCVaRSolver:
    """Builds and solves each period's problem, reusing its objects while they are unchanged."""

    def __init__(self, model: MeanCVaR) -> None:
        self._model, self._regions = model, Regions(model.limits)
        self.router = Router(model.solver, model.limits.time_limit)
        self._labels: tuple[str, ...] | None = None
        self._with_constraints: tuple[Region, Region] | None = None

    def problem(self, view: View, weights: Floats, radius: float) -> Problem:
        """Return the period's problem, with the region and the costs of its assets."""
        model = self._model
        if view.labels is not self._labels and view.labels != self._labels:
            self._labels, self._costs = view.labels, model._costs(view.labels)
        region = self._regions(view)
        if model.constraints or model.constraints_at:
            region = self._constrained(region, view)
        costs = [*self._costs, *view.costs] if view.costs else self._costs
        return Problem(model.eta, model.gamma, model.norm, view, region, costs, weights, radius)

    def __call__(self, view: View, weights: Floats, radius: float) -> Decision:
        problem = self.problem(view, weights, radius)
        region = problem.region
        if region.destination is region:
            decision = self.router(problem)
        else:
            decision = decided(region, view.exempt, partial(self._within, problem))
        if region.max_cvar is not None:
            decision.excess_cvar = problem.excess_cvar
        return decision

    def _within(self, problem: Problem, region: Region) -> Decision:
        problem.region = region
        return self.router(problem)

    def _constrained(self, region: Region, view: View) -> Region:
        fixed, changing = self._model.constraints, self._model.constraints_at
        if changing or self._with_constraints is None or self._with_constraints[0] is not region:
            more = [_convex(lambda z: fixed(z, view.labels))] if fixed else []
            more += [_convex(lambda z: changing(z, view))] if changing else []
            self._with_constraints = region, region.adding(more)
        return self._with_constraints[1]


def _convex(constraints: Callable[[Any], Iterable[Any]]) -> Constraint:
    return Constraint("constraints", "cvxpy constraints", Convex(constraints))
