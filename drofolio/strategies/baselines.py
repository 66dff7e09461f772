"""The portfolios that every comparison includes."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine import Decision, Strategy, View
from drofolio.engine.batches import Batch
from drofolio.engine.costs import Costs
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.strategies.covariance import scaled_covariance
from drofolio.strategies.limits.stated import Limits, Regions
from drofolio.strategies.solvers.feasibility import decided
from drofolio.strategies.solvers.nearest import least_quadratic, projection
from drofolio.strategies.solvers.region import Region
from drofolio.strategies.traits import Traits

_NO_COUNTS = (
    "minvar cannot take --max-assets or --min-position, since HiGHS takes integers only in a "
    "linear problem. Drop them, or use a mean-CVaR strategy."
)


class Proportions:
    """The base class of a long-only rule that gives each asset a share, in `shares(view)`.

    The shares are scaled to sum to 1, or to the nearest exposure that the limits allow.
    """

    name: str
    traits = Traits(shorts=False, uses=(), stays_invested=True)
    memoryless = True
    _exposure = 1.0
    _limits: Limits | None = None

    def within(self, limits: Limits, costs: Costs) -> Strategy:
        """Return a copy of this strategy that observes a run's limits."""
        fitted = copy(self)
        fitted._exposure = invested(self.name, limits).exposure[0]
        fitted._limits = limits if replace(limits, min_exposure=None, max_exposure=None) else None
        return fitted

    def decide(self, view: View) -> Decision:
        z, limits = self._weights(view), self._limits
        if (
            limits is None
            or (region := Regions(limits)(view)).violation(z, view.start) <= BUDGET_TOLERANCE
        ):
            return Decision(z)
        return decided(
            region,
            view.exempt,
            lambda r: projection(z, r, view.start, view.labels, limits.time_limit),
        )

    def _weights(self, view: View) -> Floats:
        shares = self.shares(view)
        return shares * self._exposure / float(shares.sum())

    def shares(self, view: View) -> Floats:
        raise NotImplementedError


class EW(Proportions):
    """Hold an equal weight in every eligible asset.

    >>> EW().decide(View.of([[0.01, 0.02], [0.03, -0.01]])).action
    array([0.5, 0.5])
    """

    name = "ew"
    traits = Traits(
        shorts=False, uses=(), stays_invested=True, reads_window=False, is_equal_weight=True
    )

    @classmethod
    def batch_decider(cls, strategies: Sequence[Self]) -> Batch | None:
        """Return a function that decides for all these strategies, unless any has limits."""
        if any(each._limits is not None for each in strategies):
            return None
        exposures = np.array([[each._exposure] for each in strategies])

        @lru_cache(maxsize=1)
        def weights(assets: int) -> Floats:
            return np.repeat(exposures / assets, assets, axis=1)

        return lambda view: weights(len(view.labels))

    def _weights(self, view: View) -> Floats:
        weights = np.empty(len(view.labels))
        weights.fill(self._exposure / len(weights))
        return weights


class InverseVolatility(Proportions):
    """Weight each asset in inverse proportion to its volatility.

    If some assets have no volatility in the window, they share the whole portfolio equally.

    >>> InverseVolatility().decide(View.of([[0.01, 0.03], [-0.01, -0.03]])).action
    array([0.75, 0.25])
    """

    name = "invvol"

    def shares(self, view: View) -> Floats:
        volatility: Floats = (view.outcomes - view.outcomes[0]).std(axis=0)
        return 1 / volatility if volatility.all() else (volatility == 0).astype(float)


@dataclass(frozen=True)
class MinimumVariance:
    """Minimise the variance, under the covariance estimate of Ledoit and Wolf (2004).

    >>> view = View.of([[0.01, -0.01], [-0.01, 0.01], [0.02, 0.02], [-0.02, -0.02]])
    >>> MinimumVariance().decide(view).action.round(6)
    array([0.5, 0.5])
    """

    limits: Limits = field(default_factory=Limits)
    name = "minvar"
    traits = Traits(shorts=False, uses=(), optimises=True, checks_limits=True, stays_invested=True)
    memoryless = True

    def __post_init__(self) -> None:
        if self.limits.kind.counts:
            raise InputError(_NO_COUNTS)

    def decide(self, view: View) -> Decision:
        scaled, _ = scaled_covariance(view.outcomes)

        def least(region: Region) -> Decision:
            if region.counts:
                raise InputError(_NO_COUNTS)
            return Decision(least_quadratic(scaled, np.zeros(len(scaled)), region, view.start))

        return decided(self._regions(view), view.exempt, least)

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy that observes a run's limits, and is as fully invested as they allow."""
        return replace(self, limits=invested(self.name, self.limits.joined(limits)))

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self.limits)


def invested(name: str, limits: Limits) -> Limits:
    """Return the limits with the exposure fixed as near to 1 as they allow.

    This is for risk-minimising strategies, which would otherwise hold only cash. Raise an error if
    the limits allow no positive exposure.
    """
    if limits.exposure[1] <= 0:
        raise InputError(
            f"{name} cannot be market neutral or net short. Raise --max-exposure, or use a "
            "strategy such as nwdro, or your own."
        )
    return limits.invested()
