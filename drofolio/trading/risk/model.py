"""From a portfolio's past returns to its next VaR and CVaR. docs/risk.md gives the reasons."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from drofolio.common.arrays import Floats

# A function from (past returns oldest first, tail probability, periods per year) to (VaR, CVaR).
RiskModel = Callable[[Floats, float, float], tuple[float, float]]

# Two (half-life, share) pairs for each frequency, keyed by its fewest periods a year. The remaining
# share goes to the variance of the whole history.
_BLENDS = {100: ((5, 0.45), (20, 0.35)), 26: ((2, 0.45), (4, 0.35)), 0: ((2, 0.3), (6, 0.3))}
_LOSS, _GAIN = 1.7, 0.3
# With fewer samples in the tail than this, VaR and CVaR are at least a normal distribution's.
_FEWEST_IN_TAIL = 3
# Decayed sums are computed in stretches of this many periods, so that their weights stay finite.
_STRETCH = 1300


def filtered_history(returns: Floats, eta: float, periods_per_year: float) -> tuple[float, float]:
    """Return the VaR and CVaR of the next period by filtered historical simulation.

    Each past return is divided by the volatility at its time, and the tail of the results is scaled
    to today's volatility.

    >>> calm, wild = [0.01, -0.01] * 100, [0.04, -0.04] * 3
    >>> after, before = np.array(calm + wild), np.array(wild + calm)
    >>> filtered_history(after, 0.05, 12)[1] > 2 * filtered_history(before, 0.05, 12)[1]
    True
    """
    count, usual = len(returns), float(returns.dot(returns)) / len(returns)
    if usual < 1e-24:
        return 0.0, 0.0
    squares = returns * returns * np.where(returns < 0, _LOSS, _GAIN)
    blend = next(blend for least, blend in _BLENDS.items() if periods_per_year >= least)
    variances = np.full(count + 1, usual * (1 - blend[0][1] - blend[1][1]))
    for half_life, share in blend:
        variances += share * _decayed_means(squares, usual, half_life)
    volatilities = np.sqrt(variances, out=variances)
    scores, rank = returns / volatilities[:-1], math.ceil(eta * count * (1 - 1e-12)) - 1
    scores.partition(rank)
    var = -float(scores[rank])
    cvar = var - (float(scores[:rank].sum()) + rank * var) / (eta * count)
    if eta * count < _FEWEST_IN_TAIL:
        var, cvar = map(max, (var, cvar), _normal_tail(eta))
    return var * float(volatilities[-1]), cvar * float(volatilities[-1])


def _decayed_means(squares: Floats, start: float, half_life: int) -> Floats:
    """Return the n + 1 exponentially weighted means: before each period, and after the last."""
    means, (steps, shrinking) = np.empty(len(squares) + 1), _weights(half_life)
    means[0] = start
    for first in range(0, len(squares), _STRETCH):
        part = squares[first : first + _STRETCH]
        sums = (part * steps[: len(part)]).cumsum() + means[first]
        means[first + 1 :][: len(part)] = sums * shrinking[: len(part)]
    return means


@cache
def _weights(half_life: int) -> tuple[Floats, Floats]:
    growth = np.exp2(np.arange(_STRETCH + 1) / half_life)
    return np.diff(growth), 1 / growth[1:]


@cache
def _normal_tail(eta: float) -> tuple[float, float]:
    from statistics import NormalDist  # Slow to import.

    var = NormalDist().inv_cdf(1 - min(eta, 0.5))
    return var, NormalDist().pdf(var) / min(eta, 0.5)
