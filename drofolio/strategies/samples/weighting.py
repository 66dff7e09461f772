"""How much each past sample counts: equally, or by the Nadaraya-Watson kernel of equation (5)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.sums import ones, total
from drofolio.engine import View

KERNELS = ("gaussian", "box", "epanechnikov")
DEFAULT_BANDWIDTH = 2.0
SCOTT = "scott"
NO_SAMPLE_IN_REACH = "no_sample_in_reach"
# A variance this small beside the squares that it came from has lost digits.
_CANCELLED = 1e-4


class Weighting(Protocol):
    """Maps a view to (n,) weights that sum to 1, or to None if no sample is in reach."""

    def __call__(self, view: View) -> Floats | None: ...


def uniform(view: View) -> Floats:
    """The same weight on every sample."""
    return ones(len(view.outcomes)) / len(view.outcomes)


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
            weights: Floats = np.exp((distance[distance.argmin()] - distance) * (reach / 2))
        elif self.kernel == "box":
            weights = (distance * reach <= 1).astype(float)
        else:
            weights = np.maximum(1 - distance * reach, 0)
        mass = total(weights)
        return weights / mass if mass > 0 else None

    def _squared_distance(self, view: View) -> Floats:
        gap = view.covariates - view.now
        squares, samples = gap * gap, len(gap)
        sums = zip(
            ones(samples).dot(squares).tolist(), ones(samples).dot(gap).tolist(), strict=True
        )
        scales = []
        for column, (square, plain) in enumerate(sums):
            spread = square - plain * plain / samples
            if spread <= _CANCELLED * square:
                # Shifting by one sample makes a constant covariate's variance exactly zero.
                spread = samples * (view.covariates[:, column] - view.covariates[0, column]).var()
            scales.append(
                0.0 if spread == 0 else (samples - 1) / spread if self.standardize else 1.0
            )
        distance: Floats = squares.dot(np.array(scales))
        return distance


def scott(samples: int, covariates: int) -> float:
    """Scott's rule for the bandwidth."""
    return float(samples ** (-1 / (covariates + 4)))
