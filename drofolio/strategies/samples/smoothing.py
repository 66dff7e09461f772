"""Kernel regression on the window, with each sample left out of its own fit."""

import numpy as np

from drofolio.common.arrays import Floats

# The most pairs of samples whose distances are held at once.
_PAIRS = 2**20
# The floor on log weights below the nearest sample's. Smaller weights are slow to multiply.
_FAR = 60


def heights(squares: Floats, kernel: str) -> Floats:
    """Return the kernel's values K(u) from the squared distances ‖u‖², up to a factor per row.

    A row with no sample within the kernel's reach gets equal values.
    """
    if kernel == "gaussian":
        exponents = squares.min(axis=-1, keepdims=True) - squares
        exponents *= 0.5
        tall: Floats = np.exp(np.maximum(exponents, -_FAR, out=exponents), out=exponents)
        return tall
    tall = (squares <= 1).astype(squares.dtype) if kernel == "box" else np.maximum(1 - squares, 0)
    return np.where(tall.any(axis=-1, keepdims=True), tall, np.isfinite(squares))


def fitted(scaled: Floats, outcomes: Floats, kernel: str) -> Floats:
    """Return each outcome's leave-one-out fit, then today's fit from all, as (n + 1, d).

    `scaled` is (n + 1, p): the covariates divided by their bandwidths, with today's last.
    """
    samples, fits = len(outcomes), []
    for rows in np.array_split(np.arange(samples + 1), samples**2 // _PAIRS + 1):
        squares = np.zeros((len(rows), samples))
        for covariate in scaled.T:
            squares += np.square(covariate[rows, None] - covariate[:-1])
        past = np.flatnonzero(rows < samples)
        squares[past, rows[past]] = np.inf
        weights = heights(squares, kernel)
        fits.append(weights @ outcomes / weights.sum(axis=1, keepdims=True))
    return np.vstack(fits)
