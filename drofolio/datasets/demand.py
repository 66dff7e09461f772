"""The synthetic newsvendor of the paper's section 5.1, whose true distribution is known.

Temperature t is N(20, 4) and the day is uniform on 1 to 7. Demand is normal with variance 16 and
mean 100 + (t - 20), plus 20 on days 6 and 7. In a second case, the day moves the spread
instead, and nothing moves the mean.
"""

import math
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats

SPREAD = 4.0
CASES = ("mean", "spread")
_SPREADS = (2.0, 9.0)  # On weekdays and at weekends, which average to SPREAD.


def draw(
    random: np.random.Generator, *shape: int, noise: int = 0, case: str = "mean"
) -> tuple[Floats, Floats]:
    """Covariates (*shape, 2 + noise): temperature, day, then pure noise. And demand (*shape, 1)."""
    covariates = np.stack([random.normal(20, 2, shape), random.integers(1, 8, shape)], axis=-1)
    demand = random.normal(*truth(covariates, case))
    return np.concatenate([covariates, random.normal(size=(*shape, noise))], -1), demand[..., None]


def truth(covariates: Floats, case: str = "mean") -> tuple[Floats, Floats]:
    """The mean and the standard deviation of demand, given temperature and day."""
    level, weekend = np.ones(covariates.shape[:-1]), covariates[..., 1] >= 6
    if case == "spread":
        return 100 * level, np.where(weekend, _SPREADS[1], _SPREADS[0])
    return 100 + (covariates[..., 0] - 20) + 20 * weekend, SPREAD * level


def true_cost(
    orders: Floats, means: Floats, backorder: float, holding: float, spreads: Any = SPREAD
) -> Floats:
    """The expected cost of each order under the true conditional distribution."""
    surplus = spreads * _integral_of_cdf((orders - means) / spreads)
    cost: Floats = (backorder + holding) * surplus + backorder * (means - orders)
    return cost


def least_cost(backorder: float, holding: float) -> float:
    """The expected cost of the best order, on average. It is in proportion to the spread."""
    from scipy.special import ndtri

    best = ndtri(backorder / (backorder + holding))
    return float((backorder + holding) * SPREAD * _density(best))


def wasserstein_to_truth(
    samples: Floats, weights: Floats, means: Floats, spreads: Any = SPREAD
) -> Floats:
    """∫|F_w - F| exactly, for each row of weighted `samples` against its true distribution."""
    from scipy.special import ndtri

    order = samples.argsort(axis=1)
    points = (np.take_along_axis(samples, order, axis=1) - means[:, None]) / np.reshape(
        spreads, (-1, 1)
    )
    levels = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)[:, :-1].clip(0, 1)
    # Between two samples F_w is flat, and F crosses it at most once.
    left, right = points[:, :-1], points[:, 1:]
    crossing = np.clip(ndtri(levels), left, right)
    area = _integral_of_cdf(left) + _integral_of_cdf(right) - 2 * _integral_of_cdf(crossing)
    between = area + levels * (2 * crossing - left - right)
    tails = _integral_of_cdf(points[:, 0]) + _integral_of_cdf(-points[:, -1])
    distance: Floats = spreads * (between.sum(axis=1) + tails)
    return distance


def _density(u: Any) -> Any:
    return np.exp(-u * u / 2) / math.sqrt(2 * math.pi)


def _integral_of_cdf(u: Floats) -> Floats:
    from scipy.special import ndtr

    integral: Floats = u * ndtr(u) + _density(u)
    return integral
