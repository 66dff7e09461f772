"""How much each past sample counts: equally, or by the Nadaraya-Watson kernel of equation (5)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drofolio.engine import InputError, View, checks
from drofolio.engine.events import Floats

KERNELS = ("gaussian", "box", "epanechnikov")
DEFAULT_BANDWIDTH = 2.0
SCOTT = "scott"
NO_SAMPLE_IN_REACH = "no_sample_in_reach"


class Weighting(Protocol):
    """Maps a view to (n,) weights that sum to 1, or to None if no sample is in reach."""

    def __call__(self, view: View) -> Floats | None: ...


def uniform(view: View) -> Floats:
    """The same weight on every sample."""
    return np.full(len(view.outcomes), 1 / len(view.outcomes))


@dataclass(frozen=True)
class Kernel:
    """Weights w_i ∝ K((x - x_i) / (h·s)), larger for periods whose covariates resemble today's.

    Parameters
    ----------
    kernel : "gaussian" exp(-‖u‖²/2), "box" 1{‖u‖ ≤ 1} or "epanechnikov" (1 - ‖u‖²)₊.
    bandwidth : h, or "scott" for n^(-1/(p + 4)) with n samples and p covariates.
    standardize : whether s is each covariate's standard deviation over the window, or 1.
    """

    kernel: str = "gaussian"
    bandwidth: float | str = DEFAULT_BANDWIDTH
    standardize: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "kernel", checks.choice("kernel", self.kernel, KERNELS))
        if self.bandwidth != SCOTT:
            width = checks.number("bandwidth", self.bandwidth, 0, strict=True)
            object.__setattr__(self, "bandwidth", width)

    def __call__(self, view: View) -> Floats | None:
        samples, covariates = view.covariates.shape
        if not covariates:
            raise InputError("kernel weights need covariates. Give some, or use saa or naivedro.")
        width = scott(samples, covariates) if isinstance(self.bandwidth, str) else self.bandwidth
        distance = self._squared_distance(view)
        reach = max(width, 1e-100) ** -2  # The floor keeps a tiny bandwidth from overflowing.
        if self.kernel == "gaussian":
            # Measured from the nearest sample, so that the weights cannot all underflow.
            weights: Floats = np.exp((distance.min() - distance) * (reach / 2))
        elif self.kernel == "box":
            weights = (distance * reach <= 1).astype(float)
        else:
            weights = np.maximum(1 - distance * reach, 0)
        total = weights.sum()
        return weights / total if total > 0 else None

    def _squared_distance(self, view: View) -> Floats:
        past = view.covariates
        # Shifting by one sample makes a constant covariate's variance exactly zero.
        shifted = past - past[0]
        ones = np.ones(len(past))
        squares, sums = ones.dot(shifted * shifted).tolist(), ones.dot(shifted).tolist()
        scales = [
            self._inverse_variance(square - total * total / len(past), len(past))
            for square, total in zip(squares, sums, strict=True)
        ]
        gap = past - view.now
        distance: Floats = (gap * gap).dot(scales)
        return distance

    def _inverse_variance(self, spread: float, samples: int) -> float:
        if spread <= 0:
            return 0.0
        return (samples - 1) / spread if self.standardize else 1.0


def scott(samples: int, covariates: int) -> float:
    """Scott's rule for the bandwidth."""
    return float(samples ** (-1 / (covariates + 4)))
