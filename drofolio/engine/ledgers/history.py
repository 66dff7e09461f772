"""Filling in the past of young assets, from the window alone. docs/books.md gives the reasons."""

import math

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats

# How many standard errors a young asset's volatility and correlation are raised by.
_CAUTION = 2


def filled(returns: Floats) -> Floats:
    """Replace each missing return by a stand-in, in place. Each column needs two known returns."""
    missing = np.isnan(returns)
    young = missing.any(axis=0)
    if young.all():
        counts = (~missing).sum(axis=1)
        peers = np.nansum(returns, axis=1) / np.maximum(counts, 1)
        peers[counts == 0] = np.resize(peers[counts > 0], (counts == 0).sum())
    else:
        peers = returns.compress(~young, axis=1).mean(axis=1)
    stand_ins(returns, np.flatnonzero(young).tolist(), peers)
    return returns


@core.twin
def stand_ins(returns: Floats, young: list[int], peers: Floats) -> None:
    """Fill the gaps in the `young` columns in place, from the mean returns of their `peers`."""
    for column in young:
        gaps = np.isnan(returns[:, column])
        returns[gaps, column] = _stand_ins(returns[~gaps, column], peers[~gaps], peers[gaps])


def _stand_ins(own: Floats, peers: Floats, earlier: Floats) -> Floats:
    """Return stand-ins for one asset's missing returns.

    They combine the peers' `earlier` returns with the asset's own residuals, at cautious estimates
    of the asset's volatility and of its correlation with the peers.
    """
    count = len(own)
    volatility = float(own.std(ddof=1)) * (1 + _CAUTION / math.sqrt(2 * count))
    scores, peer_scores = _scores(own), _scores(peers)
    measured = float(scores.dot(peer_scores)) / count
    correlation = min(max(measured, 0) + _CAUTION / math.sqrt(count), 1)
    residuals = np.resize(_scores(scores - measured * peer_scores), len(earlier))
    moves = correlation * _scores(earlier) + math.sqrt(1 - correlation**2) * residuals
    if not moves.any():
        moves = np.resize(scores, len(earlier))
    # Scale up if the peers were more volatile in the missing periods, but never scale down.
    wilder = max(earlier.std() / peers.std(), 1) if peer_scores.any() else 1
    level = min(own.mean(), earlier.mean())
    spread = _scores(moves) if len(moves) > 1 else -np.ones(1)
    stand_ins: Floats = np.maximum(level + volatility * wilder * spread, -1)
    return stand_ins


def _scores(values: Floats) -> Floats:
    """Return the standard scores of the values, or zeros if the values do not vary."""
    centred = values - values.mean()
    deviation = math.sqrt(centred.dot(centred) / len(values))
    scores: Floats = centred / deviation if deviation > 1e-12 else np.zeros(len(values))
    return scores
