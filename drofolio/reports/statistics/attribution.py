"""Where a return came from: the factors that explain it, and the parts that add up to it."""

import math

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import value_at_risk
from drofolio.reports.statistics.metrics import RISKLESS, log_wealth

ALPHA = "alpha"
# What `shares` splits: the mean return, the compound return of the whole run, and E-CVaR.
TOTALS = ("mean", "total_return", "ecvar")


def can_regress(factors: Floats) -> bool:
    """Whether these periods of the factors determine an alpha, the loadings and their errors."""
    design = np.column_stack([np.ones(len(factors)), factors])
    periods, terms = design.shape
    return bool(periods > terms + 1 and np.linalg.matrix_rank(design) == terms)


def regression(excess: Floats, factors: Floats) -> tuple[Floats, Floats, Floats]:
    """Alpha and then the loadings by least squares, their Newey-West errors, and their t.

    `excess` is (runs, periods), and each of the three has a row for each run.
    """
    periods = excess.shape[1]
    design = np.column_stack([np.ones(periods), factors])
    solving = np.linalg.pinv(design)
    # Not through BLAS, whose rounding of one run's figures would depend on the other runs.
    estimates = np.einsum("kt,rt->rk", solving, excess)
    residuals = excess - np.einsum("tk,rk->rt", design, estimates)
    influence = solving * residuals[:, None]
    lags = math.floor(4 * (periods / 100) ** (2 / 9))
    variances = np.einsum("rkt,rkt->rk", influence, influence)
    for lag in range(1, lags + 1):
        products = np.einsum("rkt,rkt->rk", influence[..., lag:], influence[..., :-lag])
        variances += 2 * (1 - lag / (lags + 1)) * products
    errors = np.sqrt(np.maximum(variances, 0))
    # In an exact fit, t would be one rounding error over another.
    exact = residuals.std(axis=1, keepdims=True) < RISKLESS
    return estimates, errors, estimates / np.where(exact | (errors == 0), np.nan, errors)


def shares(net: Floats, eta: float) -> Floats:
    """(TOTALS, periods): what a unit of return in each period adds to each total.

    Each row times `net` is that total, so parts that add up to `net` add up to it too.
    """
    with np.errstate(over="ignore"):
        wealth = np.exp(np.r_[0, log_wealth(net)[:-1]])
    boundary, tail = value_at_risk(-net, eta), eta * len(net)
    beyond, level = -net > boundary, -net == boundary
    in_tail = beyond + level * (tail - beyond.sum()) / level.sum()
    return np.array([np.full(len(net), 1 / len(net)), wealth, -in_tail / tail])
