"""The bootstrap's sums over every resample, which the compiled core does faster."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drofolio.common import core
from drofolio.common.arrays import Floats

_PERIODS_AT_ONCE = 32


@core.twin
def resampled_means(rows: Floats, picks: Floats, out: Floats) -> None:
    """Write each row's mean into `out`, and after it the mean of the entries that each draw picks.

    `picks` is (draws, picks in each), and holds places in a row.
    """
    periods, step = rows.shape[1], max(2**21 // rows.shape[1], 1)
    out[:, 0], shares = rows.mean(axis=1), rows / picks.shape[1]
    for start in range(0, len(picks), step):
        some = picks[start : start + step].astype(int)
        cells = some + periods * np.arange(len(some))[:, None]
        counts = np.bincount(cells.ravel(), minlength=periods * len(some)).reshape(-1, periods)
        out[:, 1 + start : 1 + start + step] = shares @ counts.T.astype(float, order="C")


@core.twin
def resampled_cvars(
    returns: Floats, dates: Floats, uses: NDArray[np.uint8], tail: float, out: Floats
) -> None:
    """Write each resample's E-CVaR into `out`. It takes the worst periods until its tail is full.

    `returns` are sorted, worst first, and `dates` are their rows of `uses`, which says how often
    each date is in each resample. The tail holds `tail` periods.
    """
    steps = np.diff(returns, append=returns[-1])
    taken, sums = np.zeros(len(out)), np.zeros(len(out))
    # By parts: each step up to the next return counts for the room that is still left.
    for start in range(0, len(returns), _PERIODS_AT_ONCE):
        rows = slice(start, start + _PERIODS_AT_ONCE)
        running = uses[dates[rows].astype(int)].astype(float)
        running[0] += taken
        for before, row in pairwise(running):
            row += before
        taken = running[-1].copy()
        sums += steps[rows] @ np.minimum(running, tail, out=running) - tail * steps[rows].sum()
        if taken.min() >= tail:
            break
    out[:] = sums / tail - returns[0]
