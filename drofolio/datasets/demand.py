"""The synthetic newsvendor of the paper's section 5.1, whose true distribution is known.

Temperature t is N(20, 4) and the day is uniform on 1 to 7. Demand is normal with variance 16 and
mean 100 + (t - 20), plus 20 on days 6 and 7.
"""

import math
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats

SPREAD = 4.0


def draw(random: np.random.Generator, *shape: int) -> tuple[Floats, Floats]:
    """Covariates (*shape, 2), which are temperature and day, and demand (*shape, 1)."""
    covariates = np.stack([random.normal(20, 2, shape), random.integers(1, 8, shape)], axis=-1)
    demand = random.normal(mean_demand(covariates), SPREAD)
    return covariates, demand[..., None]


def mean_demand(covariates: Floats) -> Floats:
    """E[demand | temperature, day]."""
    mean: Floats = 100 + (covariates[..., 0] - 20) + 20 * (covariates[..., 1] >= 6)
    return mean


def true_cost(orders: Floats, means: Floats, backorder: float, holding: float) -> Floats:
    """The expected cost of each order under the true conditional distribution."""
    surplus = SPREAD * _integral_of_cdf((orders - means) / SPREAD)
    cost: Floats = (backorder + holding) * surplus + backorder * (means - orders)
    return cost


def least_cost(backorder: float, holding: float) -> float:
    """The expected cost of the best order, which is the same whatever the covariates."""
    from scipy.special import ndtri

    best = ndtri(backorder / (backorder + holding))
    return float((backorder + holding) * SPREAD * _density(best))


def wasserstein_to_truth(samples: Floats, weights: Floats, means: Floats) -> Floats:
    """∫|F_w - F| exactly, for each row of weighted `samples` against its true distribution."""
    from scipy.special import ndtri

    order = samples.argsort(axis=1)
    points = (np.take_along_axis(samples, order, axis=1) - means[:, None]) / SPREAD
    levels = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)[:, :-1].clip(0, 1)
    # Between two samples F_w is flat, and F crosses it at most once.
    left, right = points[:, :-1], points[:, 1:]
    crossing = np.clip(ndtri(levels), left, right)
    area = _integral_of_cdf(left) + _integral_of_cdf(right) - 2 * _integral_of_cdf(crossing)
    between = area + levels * (2 * crossing - left - right)
    tails = _integral_of_cdf(points[:, 0]) + _integral_of_cdf(-points[:, -1])
    distance: Floats = SPREAD * (between.sum(axis=1) + tails)
    return distance


def _density(u: Any) -> Any:
    return np.exp(-u * u / 2) / math.sqrt(2 * math.pi)


def _integral_of_cdf(u: Floats) -> Floats:
    from scipy.special import ndtr

    integral: Floats = u * ndtr(u) + _density(u)
    return integral
