"""The estimate of the covariance that the variance-based strategies share."""

import threading

import numpy as np

from drofolio.common.arrays import Floats

# Added to each variance, as a share of their mean, where the estimate would be singular.
_RIDGE = 1e-9


class _Latest(threading.local):
    """The last window whose covariance was estimated, and that estimate."""

    returns: Floats | None = None
    covariance: Floats


_latest = _Latest()


def scaled_covariance(returns: Floats) -> tuple[Floats, float]:
    """Return Σ divided by the assets' mean variance, and that variance.

    Solvers' tolerances suit numbers near 1. The matrix is positive definite, and it is the identity
    if no asset has moved.
    """
    covariance = ledoit_wolf(returns)
    typical = float(covariance.trace()) / len(covariance)
    if typical <= 1e-30:
        return np.eye(len(covariance)), 0.0
    covariance /= typical
    # Shrinkage vanishes only when every sample's outer product is the same, as with two samples.
    if len(returns) < 3 or covariance.diagonal().min() < _RIDGE:
        covariance.flat[:: len(covariance) + 1] += _RIDGE
    return covariance, typical


def ledoit_wolf(returns: Floats) -> Floats:
    """Return the sample covariance, shrunk towards a multiple of the identity.

    The runs of a group are all shown one read-only window, whose estimate is made only once.
    """
    if returns.flags.writeable:
        return _shrunk(returns)
    if returns is not _latest.returns:
        _latest.covariance, _latest.returns = _shrunk(returns), returns
    return _latest.covariance.copy()


def _shrunk(returns: Floats) -> Floats:
    samples, assets = returns.shape
    centred = returns - returns.sum(axis=0) / samples
    covariance = centred.T.dot(centred) / samples
    to_target = -covariance
    to_target.flat[:: assets + 1] += covariance.trace() / assets
    distance = np.vdot(to_target, to_target)
    squared_norms = np.einsum("ij,ij->i", centred, centred)
    noise = (squared_norms.dot(squared_norms) / samples - np.vdot(covariance, covariance)) / samples
    shrinkage = min(noise / distance, 1) if distance > 0 else 0
    shrunk: Floats = covariance + shrinkage * to_target
    return shrunk
