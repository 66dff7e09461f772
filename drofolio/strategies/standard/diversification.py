"""The most diversified portfolio: Choueifaty and Coignard (2008)."""

from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import SolverError
from drofolio.engine import View
from drofolio.engine.costs import Costs
from drofolio.strategies.baselines import invested
from drofolio.strategies.covariance import scaled_covariance
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.optimiser import Optimiser
from drofolio.strategies.solvers.region import Region


class MaximumDiversification(Optimiser):
    """Maximise the assets' weighted mean volatility over the portfolio's: σ'z / √(z'Σz).

    >>> view = View.of([[0.01, 0.01], [0.01, -0.01], [-0.01, 0.01], [-0.01, -0.01]])
    >>> MaximumDiversification().decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "maxdiv"
    traits = replace(Optimiser.traits, uses=(), stays_invested=True)

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy under a run's limits, as fully invested as they allow.

        The diversification ratio does not depend on scale, so it cannot choose the exposure.
        """
        return super().within(invested(self.name, limits), costs)

    def best(self, view: View, region: Region) -> Floats:
        """Return the weights with the highest diversification ratio."""
        covariance, _ = scaled_covariance(view.outcomes)
        volatility = np.sqrt(covariance.diagonal())
        if region.lower.min() >= 0:
            # If long-only is the only binding limit, rescaling one programme's solution is enough.
            y = self.minimise(covariance, -volatility, view, _long_only(len(volatility)))
            z: Floats = y * (region.most / y.sum())
            if region.violation(z, view.start) <= 1e-9:
                return z

        # The best z minimises z'Σz / 2 - t·σ'z for the t at which t·σ'z = z'Σz.
        def at(t: float) -> Floats:
            return self.minimise(covariance, -t * volatility, view, region)

        def surplus(t: float) -> float:
            z = at(t)
            return float(t * volatility.dot(z) - z.dot(covariance).dot(z))

        from scipy.optimize import brentq

        for high in 4.0 ** np.arange(12):
            if surplus(high) >= 0:
                return at(brentq(surplus, 0, high, xtol=1e-12, rtol=1e-10))
        raise SolverError("the limits leave no portfolio with a diversification ratio above 0.")


@lru_cache(maxsize=8)
def _long_only(assets: int) -> Region:
    return Limits(min_exposure=-np.inf, max_exposure=np.inf).ends(("",) * assets)
