"""How much each past sample counts: equally, or by the Nadaraya-Watson kernel of equation (5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from drofolio.common import checks, core
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.samples.smoothing import fitted

KERNELS = ("gaussian", "box", "epanechnikov")
DEFAULT_BANDWIDTH = 2.0
SCOTT = "scott"
NO_SAMPLE_IN_REACH = "no_sample_in_reach"


class Weighting(Protocol):
    """Maps a view to (n,) weights that sum to 1, or to None if no sample is in reach."""

    def __call__(self, view: View) -> Floats | None: ...


def uniform(view: View) -> Floats:
    """Return the same weight for every sample."""
    weights = np.empty(len(view.outcomes))
    weights.fill(1 / len(weights))
    return weights


@dataclass(frozen=True)
class Kernel:
    """Weights w_i ∝ K((x - x_i) / (h·s)), larger for periods whose covariates resemble today's.

    Parameters
    ----------
    kernel : "gaussian" exp(-‖u‖²/2), "box" 1{‖u‖ ≤ 1} or "epanechnikov" (1 - ‖u‖²)₊.
    bandwidth : h, or "scott" for n^(-1/(p + 4)) with n samples and p covariates.
    standardize : whether s is each covariate's standard deviation over the window, or 1.

    >>> view = View.of([0.01, 0.02, 0.03], covariates=[0.0, 1.0, 5.0], now=[0.5])
    >>> Kernel("box", bandwidth=1, standardize=False)(view)
    array([0.5, 0.5, 0. ])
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
        return self.at_widths(view, [self.width(view)])[0]

    def at_widths(self, view: View, widths: Sequence[float]) -> list[Floats | None]:
        """Return the weights at each of these bandwidths, from one set of distances."""
        if not core.PRESENT:
            squares = squared_distances(view.covariates, view.now, self.standardize)
            return [weights_at(squares, self.kernel, width) for width in widths]
        table, kernel = np.empty((len(widths), len(view.outcomes))), KERNELS.index(self.kernel)
        unreached = core.compiled.kernel_weights(
            view.covariates, view.now, kernel, widths, bool(self.standardize), table
        )
        rows: list[Floats | None] = [table[0]] if len(widths) == 1 else list(table)
        for row in unreached:
            rows[row] = None
        return rows

    def fit(self, view: View, outcomes: Floats) -> Floats:
        """Return each outcome's leave-one-out fitted mean, then today's, as (n + 1, d)."""
        width = self.width(view)
        return fitted(stacked(view, self.standardize) / width, outcomes, self.kernel)

    def width(self, view: View) -> float:
        """Return the bandwidth h for a view."""
        need_covariates(view)
        width = scott(*view.covariates.shape) if isinstance(self.bandwidth, str) else self.bandwidth
        return max(width, 1e-100)  # The floor keeps its square above 0.


def need_covariates(view: View) -> None:
    """Raise an error if the view has no covariates."""
    if not len(view.now):
        raise InputError("kernel weights need covariates. Give some, or use saa or naivedro.")


def stacked(view: View, standardize: bool = True) -> Floats:
    """Return the scaled covariates as (n + 1, p), today's last. A constant one becomes 0."""
    x = view.covariates
    varying = (x != x[0]).any(axis=0)
    spread = np.where(varying, x.std(axis=0, ddof=1) if standardize and len(x) > 1 else 1, np.inf)
    scaled: Floats = (np.vstack([x, view.now]) - x[0]) / spread
    return scaled


@core.twin
def moments(x: Floats, out: Floats) -> None:
    """Write each column's mean and standard deviation into the two rows of `out`."""
    out[:] = x.mean(axis=0), (x - x[0]).std(axis=0)


@core.twin
def clipped_scores(x: Floats, now: Floats, most: float, out: Floats) -> None:
    """Write the covariates' standard scores into `out`, today's last, clipped to ±`most`."""
    scaled = stacked(View.of(x, x, now))
    out[:] = (scaled - scaled[:-1].mean(axis=0)).clip(-most, most)


@lru_cache(maxsize=16)
def _decay(half_life: float, length: int) -> Floats:
    return np.exp2(-np.arange(length)[::-1] / half_life)


def with_recency(weights: Floats, half_life: float) -> Floats:
    """Return the weights halved for every `half_life` periods of age, and rescaled to sum to 1."""
    # Counted from the latest sample that has any weight, so that they cannot all underflow.
    stop = len(weights) if weights[-1] else int(np.flatnonzero(weights)[-1]) + 1
    decayed = weights.copy()
    decayed[:stop] *= _decay(half_life, 1 << stop.bit_length())[-stop:]
    decayed *= 1 / float(decayed.sum())
    return decayed


def squared_distances(x: Floats, now: Floats, standardize: bool) -> Floats:
    """Return each sample's squared distance from today. A constant covariate is ignored."""
    varying = (x != x[0]).any(axis=0)
    spread = x[:, varying].std(axis=0, ddof=1) if standardize and varying.any() else 1
    squares: Floats = np.square((x - now)[:, varying] / spread).sum(axis=1)
    return squares


def weights_at(distances: Floats, kernel: str, bandwidth: float) -> Floats | None:
    """Return the Nadaraya-Watson weights of the paper's equation (5), from squared distances.

    Return None if no sample is within the kernel's reach.
    """
    squares = distances / bandwidth**2
    if kernel == "gaussian":
        # Measured from the nearest sample, so that the weights cannot all underflow.
        weights: Floats = np.exp((squares.min() - squares) / 2)
    elif kernel == "box":
        weights = (squares <= 1).astype(float)
    else:
        weights = np.maximum(1 - squares, 0)
    return weights / float(weights.sum()) if weights.sum() > 0 else None


def scott(samples: int, covariates: int) -> float:
    """Return the bandwidth that Scott's rule gives."""
    return float(samples ** (-1 / (covariates + 4)))
