"""A base class for a strategy that solves a quadratic programme within the run's limits."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

from drofolio.common.arrays import Floats
from drofolio.engine import Decision, View
from drofolio.engine.costs import Costs
from drofolio.engine.forms import Counts
from drofolio.strategies.limits.stated import Limits, Regions
from drofolio.strategies.solvers.feasibility import decided
from drofolio.strategies.solvers.nearest import least_quadratic
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.traits import Traits


class Optimiser:
    """The base class of optimising strategies. Write `best(view, region)`, using `minimise`.

    Every convex limit of the run is then part of the optimisation. A cap on the number of holdings
    is not convex, so it is applied afterwards, by moving to the nearest weights that satisfy it.

    >>> import numpy as np
    >>> class LeastSquares(Optimiser):
    ...     def best(self, view, region):
    ...         return self.minimise(np.eye(2), np.zeros(2), view, region)
    >>> LeastSquares().decide(View.of([[0.01, 0.02]])).action
    array([0.5, 0.5])
    """

    traits = Traits(shorts=False, optimises=True)
    memoryless = True
    _limits = Limits()

    def best(self, view: View, region: Region) -> Floats:
        """Return the best weights in `region`, the set of weights that satisfy the limits."""
        raise NotImplementedError

    def minimise(self, curvature: Floats, slopes: Floats, view: View, region: Region) -> Floats:
        """Return the z in the region that minimises z'·curvature·z / 2 + slopes'z."""
        return least_quadratic(curvature, slopes, region, view.start)

    def decide(self, view: View) -> Decision:
        """Return the best weights within the limits."""
        return decided(
            self._regions(view).without(Counts),
            view.exempt,
            lambda region: Decision(self.best(view, region)),
        )

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy of this strategy that observes a run's limits."""
        bound = copy(self)
        vars(bound).pop("_regions", None)
        vars(bound)["_limits"] = replace(limits, max_assets=None, min_position=None, max_cvar=None)
        return bound

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self._limits)
