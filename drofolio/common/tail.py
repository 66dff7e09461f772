"""Value at risk and CVaR of a sample of losses: equation (14) of the paper."""

import math

import numpy as np

from drofolio.common.arrays import Floats

# Lets a mass of 0.05 count as reached by three weights of 1/60.
_ROUNDING = 1e-12


def weighted_quantile(values: Floats, weights: Floats, level: float) -> float:
    """Return the smallest value with at least `level` of the weight at or below it."""
    order = values.argsort()
    position = int(weights[order].cumsum().searchsorted(level * (1 - _ROUNDING)))
    return float(values[order[min(position, len(values) - 1)]])


def value_at_risk(losses: Floats, eta: float, weights: Floats | None = None) -> float:
    """Return the value at risk: the loss at the boundary of the worst `eta` of the probability."""
    if weights is None:
        weights = np.full(len(losses), 1 / len(losses))
    return -weighted_quantile(-losses, weights, eta)


def column_cvars(losses: Floats, eta: float) -> Floats:
    """Return the CVaR of each column of `losses`, whose rows are equally likely."""
    rank = len(losses) - math.ceil(eta * len(losses) * (1 - _ROUNDING))
    ordered = np.partition(losses, rank, axis=0)
    cvars: Floats = ordered[rank] + (ordered[rank:] - ordered[rank]).sum(axis=0) / (
        eta * len(losses)
    )
    return cvars


def cvar(losses: Floats, eta: float, weights: Floats | None = None) -> float:
    """Return the mean of the worst `eta` of the losses, counting the boundary sample in part."""
    boundary = value_at_risk(losses, eta, weights)
    excess = np.maximum(losses - boundary, 0)
    return boundary + float(excess.mean() if weights is None else weights.dot(excess)) / eta
