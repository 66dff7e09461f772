"""Mean-variance: Markowitz (1952)."""

from dataclasses import dataclass, replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.engine import View
from drofolio.strategies.covariance import scaled_covariance
from drofolio.strategies.optimiser import Optimiser
from drofolio.strategies.solvers.region import Region


@dataclass
class MeanVariance(Optimiser):
    """Maximise the mean return less a penalty on the variance: μ'z - (risk_aversion / 2)·z'Σz.

    μ is the window's mean, or the user's `expected_returns` for each asset that has one. Where cash
    may be held, it earns the last rate that is known.

    >>> view = View.of([[0.11, 0.1], [0.11, -0.1], [-0.09, 0.1], [-0.09, -0.1]])
    >>> MeanVariance(risk_aversion=5).decide(view).action.round(6)
    array([0.6, 0.4])
    """

    risk_aversion: float = 5.0
    name = "meanvar"
    traits = replace(Optimiser.traits, uses=("expected_returns",))

    def __post_init__(self) -> None:
        self.risk_aversion = checks.number("risk_aversion", self.risk_aversion, 0, strict=True)

    def best(self, view: View, region: Region) -> Floats:
        """Return the weights with the highest utility."""
        mean = view.outcomes.mean(axis=0)
        if (forecast := view.expected_returns) is not None:
            mean = np.where(np.isnan(forecast), mean, forecast)
        covariance, size = scaled_covariance(view.outcomes)
        excess = mean - view.rate
        # With next to no risk the problem is linear, and steeper slopes would only lose digits.
        penalty = max(self.risk_aversion * size, 1e-6 * float(np.abs(excess).max()), 1e-300)
        return self.minimise(covariance, -excess / penalty, view, region)
