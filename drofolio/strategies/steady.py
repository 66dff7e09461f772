"""The recommended strategy, built from the other strategies' parts. See docs/method.md."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from drofolio.common.arrays import Floats
from drofolio.engine import Decision, View
from drofolio.engine.costs import Costs, scaled
from drofolio.strategies.baselines import invested
from drofolio.strategies.explain import Explanation
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.centres import Rescaled
from drofolio.strategies.samples.weighting import Kernel, clipped_scores, uniform
from drofolio.strategies.traits import Traits
from drofolio.strategies.tuning import VolatilityRadius


@dataclass(frozen=True)
class Recipe:
    """The constants of `Steady`. Times are in years, and the radius is a share of volatility."""

    memory: float = 30
    half_life: float = 10
    volatility_half_life: float = 0.5
    rescaling: float = 0.5
    anchor: float = 0.25
    bandwidth: float = 2
    eta: float = 0.25
    gamma: float = 0
    radius: float = 0.01
    cost_weight: float = 1


@dataclass(frozen=True)
class ClippedKernel:
    """A Gaussian kernel on clipped standard scores, which widens with the number of covariates.

    Neither an outlier nor a long list of covariates can then concentrate the weight on a few
    samples.
    """

    bandwidth: float

    def __call__(self, view: View) -> Floats | None:
        if not len(view.now):
            return uniform(view)
        scores = np.empty((len(view.covariates) + 1, len(view.now)))
        clipped_scores(view.covariates, view.now, 3.0, scores)
        width = self.bandwidth * math.sqrt(max(len(view.now) / 3, 1))
        clipped = replace(view, covariates=scores[:-1], now=scores[-1])
        return Kernel(bandwidth=width, standardize=False)(clipped)


@dataclass
class SteadyRule:
    """Runs a `Recipe`, converting its years to periods at the frequency of each view."""

    recipe: Recipe = Recipe()
    solver: str = "auto"
    limits: Limits = field(default_factory=Limits)
    costs: Costs = field(default_factory=Costs)

    name = "steady"
    traits = Traits(
        shorts=False,
        uses=("covariates", "expected_returns", "cost_aware"),
        optimises=True,
        checks_limits=True,
        always_weighs_costs=True,
        stays_invested=True,
        reads_window=False,
    )
    memoryless = True

    def __post_init__(self) -> None:
        self.reset()
        self._at(12)  # Fail early if the solver cannot take these limits.

    @property
    def memory_years(self) -> float:
        return self.recipe.memory

    def reset(self) -> None:
        self._by_frequency: dict[float, RobustStrategy] = {}

    def decide(self, view: View) -> Decision:
        return self._at(view.periods_per_year).decide(self._weighed(view))

    def explain(self, view: View, action: ArrayLike | None = None) -> Explanation:
        return self._at(view.periods_per_year).explain(self._weighed(view), action)

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy that observes a run's limits, and is as fully invested as they allow."""
        limits = replace(invested(self.name, limits), max_cvar=None)
        return replace(self, limits=limits, costs=costs)

    def _cost_weight(self, per_year: float) -> float:
        """Return the weight on trading costs in the objective at this frequency.

        A period's risk grows as the square root of its length, while a trade costs the same at any
        frequency, so costs weigh more when periods are shorter.
        """
        return self.recipe.cost_weight * math.sqrt(12 / per_year)

    def _weighed(self, view: View) -> View:
        if not view.costs:
            return view
        weight = self._cost_weight(view.periods_per_year)
        return replace(view, costs=tuple(scaled(form, weight) for form in view.costs))

    def _at(self, per_year: float) -> RobustStrategy:
        if per_year not in self._by_frequency:
            recipe = self.recipe
            costs = replace(self.costs, weighed=True, emphasis=self._cost_weight(per_year))
            self._by_frequency[per_year] = RobustStrategy(
                MeanCVaR(recipe.eta, recipe.gamma, 1, self.solver, self.limits, costs=costs),
                ClippedKernel(recipe.bandwidth),
                VolatilityRadius(recipe.radius),
                self.name,
                Rescaled(recipe.volatility_half_life * per_year, recipe.rescaling, recipe.anchor),
                recipe.half_life * per_year,
            )
        return self._by_frequency[per_year]
