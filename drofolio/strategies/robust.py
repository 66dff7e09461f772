"""The paper's strategy: sample weights and a radius, applied to a cost model."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine import Decision, View
from drofolio.engine.costs import Costs
from drofolio.engine.events import OK, with_flag
from drofolio.strategies.explain import Explanation, explain
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.models.cost import CostModel
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.samples.centres import Centre
from drofolio.strategies.samples.radius import Radius, RadiusRule
from drofolio.strategies.samples.weighting import (
    NO_SAMPLE_IN_REACH,
    Kernel,
    Weighting,
    uniform,
    with_recency,
)
from drofolio.strategies.solvers.problem import Solver
from drofolio.strategies.traits import Traits

MEAN_CVAR_TRAITS = Traits(
    shorts=False,
    uses=("expected_returns", "max_cvar", "cost_aware"),
    optimises=True,
    checks_limits=True,
)


@dataclass
class RobustStrategy:
    """Minimises the worst expected cost over a Wasserstein ball around the weighted samples.

    Parameters
    ----------
    model : `MeanCVaR`, `Newsvendor`, or your own `PiecewiseAffine`.
    weighting : a `Kernel`, or any function from a view to sample weights. Uniform by default.
    radius : a `Radius`, a `KRule`, or any function from a view to ε. Zero by default.
    centre : None for the samples as they were, or a `Centre` such as `residual`.
    half_life : the age, in periods, at which a sample's weight is halved.

    >>> strategy = RobustStrategy(MeanCVaR(eta=0.5), radius=Radius(0.01))
    >>> round(strategy.decide(View.of([[0.02, -0.01], [-0.01, 0.02]])).objective, 6)
    0.005
    """

    model: CostModel = field(default_factory=MeanCVaR)
    weighting: Weighting = uniform
    radius: RadiusRule = field(default_factory=lambda: Radius(0))
    name: str = "robust"
    centre: Centre | None = None
    half_life: float | None = None
    _solver: Solver | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.half_life is not None:
            self.half_life = checks.number("half_life", self.half_life, 0, strict=True)

    @property
    def traits(self) -> Traits:
        """The traits, which let the weighting, radius and centre read covariates and signals."""
        uses = (*MEAN_CVAR_TRAITS.uses, "covariates", "signals")
        return replace(MEAN_CVAR_TRAITS, uses=uses, checks_limits=isinstance(self.model, MeanCVaR))

    @property
    def memoryless(self) -> bool:
        """Whether decisions are independent. They are not if the weighting has a `reset` method."""
        return not hasattr(self.weighting, "reset")

    def reset(self) -> None:
        """Forget the solver's state, so that a run never depends on the one before."""
        self._solver = None
        if reset := getattr(self.weighting, "reset", None):
            reset()

    def decide(self, view: View) -> Decision:
        """Return the best action, with its certificate, radius and sample weights."""
        solver = self._solver or self.own_solver()
        centred, weights, status = self.samples(view)
        radius = self.radius(view)
        if not 0 <= radius < math.inf:
            raise InputError(f"its radius is {radius}. Give a finite one of at least 0.")
        decision = solver(centred, weights, radius)
        decision.radius, decision.sample_weights = radius, weights
        if details := getattr(self.weighting, "details", None):
            decision.details = {**(decision.details or {}), **details(view)}
        if status != OK:
            decision.status = with_flag(status, decision.status)
        return decision

    def own_solver(self) -> Solver:
        """Return the solver of this run, which keeps its state from one decision to the next."""
        if self._solver is None:
            self._solver = self.model.new_solver()
        return self._solver

    def explain(self, view: View, action: ArrayLike | None = None) -> Explanation:
        """Return the `Explanation` of `action`, or by default of the strategy's own action."""
        chosen = self.decide(view).action if action is None else np.array(action, float, ndmin=1)
        centred, weights, _ = self.samples(view)
        pieces = self.model.pieces_at(chosen, centred, weights)
        return explain(chosen, pieces, centred.outcomes, weights, self.radius(view))

    def nominal_cost(self, view: View, action: ArrayLike) -> float:
        """Return the expected cost of `action` under the weighted samples."""
        return self.explain(view, action).nominal_cost

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy that observes a run's limits, and counts its costs if `costs.weighed`."""
        if hasattr(self.model, "within"):
            return replace(self, model=self.model.within(limits, costs))
        if limits or costs.weighed:
            raise InputError("Weight limits need the MeanCVaR model. Give yours `constraints`.")
        return self

    def samples(self, view: View) -> tuple[View, Floats, str]:
        """Return a view whose outcomes are the ball's centre, the sample weights, and a status."""
        if self.centre is None:
            return self.weighted(view, self.weighting(view))
        scenarios, given = self.centre(view, self.weighting)
        scenarios = np.asarray(scenarios, dtype=float)
        if (
            scenarios.shape[1:] != view.outcomes.shape[1:]
            or not np.vdot(scenarios, scenarios) < 1e200
        ):
            raise InputError("its centre must give finite outcomes, in the view's columns.")
        if support := getattr(self.model, "polyhedron", None):
            moves = scenarios - view.outcomes
            scenarios = view.outcomes + moves * support.share_inside(view.outcomes, moves)
        return self.weighted(replace(view, outcomes=scenarios), given)

    def weighted(self, view: View, given: Floats | None) -> tuple[View, Floats, str]:
        """Return what `samples` does, from a centred view and the weights that were `given`."""
        weights, status = self._checked(given, view)
        if self.half_life is not None:
            weights = with_recency(weights, self.half_life)
        if (forecast := view.expected_returns) is not None:
            shift = np.nan_to_num(forecast - weights.dot(view.outcomes))
            view = replace(view, outcomes=view.outcomes + shift)
        return view, weights, status

    def _checked(self, weights: Floats | None, view: View) -> tuple[Floats, str]:
        if weights is None:
            return uniform(view), NO_SAMPLE_IN_REACH
        ours = isinstance(self.weighting, Kernel) or self.weighting is uniform
        if ours and self.centre is None:
            return weights, OK
        weights = np.asarray(weights, dtype=float)
        valid = weights.shape == (len(view.outcomes),) and weights.min() >= 0
        if not (valid and abs(weights.sum() - 1) < 1e-9):
            raise InputError("sample weights must be one per sample, at least 0, and sum to 1.")
        return weights, OK

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_solver": None}
