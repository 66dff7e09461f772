"""Kernel regression on the window, with each sample left out of its own fit."""

import numpy as np

from drofolio.common.arrays import Floats

# The most pairs of samples whose distances are held at once.
_PAIRS = 2**20
# Weights this many e-folds below the nearest sample's are nothing, and slow to multiply.
_FAR = 60


def heights(squares: Floats, kernel: str) -> Floats:
    """K(u) from ‖u‖², up to a factor for each row. A row with none in reach is level."""
    if kernel == "gaussian":
        exponents = squares.min(axis=-1, keepdims=True) - squares
        exponents *= 0.5
        tall: Floats = np.exp(np.maximum(exponents, -_FAR, out=exponents), out=exponents)
        return tall
    tall = (squares <= 1).astype(squares.dtype) if kernel == "box" else np.maximum(1 - squares, 0)
    return np.where(tall.any(axis=-1, keepdims=True), tall, np.isfinite(squares))


def fitted(scaled: Floats, outcomes: Floats, kernel: str) -> Floats:
    """(n + 1, d): each outcome's fit from the others, and last today's from them all.

    `scaled` is (n + 1, p): the covariates in bandwidths, with today's last.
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
