"""The returns that given weights would have earned in the periods before a given one."""

import numpy as np

from drofolio.common.arrays import Floats

# The past starts where assets with this share of the gross weight have returns.
_LISTED = 0.75 - 1e-6
_FEWEST = 40
# The range of the multiple of the mean asset's moves that stands in for a young asset's returns.
_WILDER = (1.5, 4)
_AHEAD, _FEW_ASSETS = 128, 150


class History:
    """Computes a portfolio's past returns. It caches the assets used, as holdings change slowly."""

    def __init__(self, returns: Floats, longest: int) -> None:
        self._returns, self._longest = returns, longest
        self._kept = np.zeros(returns.shape[1], dtype=bool)
        self._start = self._stop = 0
        self._peers: Floats | None = None

    def of(self, weights: Floats, period: int) -> Floats:
        """Return the past returns of these weights. The mean asset's return fills any gap."""
        first = max(period - self._longest, 0)
        if not self._start <= first <= period <= self._stop or weights[~self._kept].any():
            self._keep(weights != 0, first, period)
        rows, held = slice(first - self._start, period - self._start), weights[self._kept]
        past: Floats = self._known[rows].dot(held)
        if self._missing is None or period == first:
            return past
        missing, peers = self._missing[rows], self._means()[first:period]
        absent = missing.dot((np.abs(held) / np.abs(held).sum()).astype(np.float32))
        early = np.flatnonzero(absent <= 1 - _LISTED)
        start = int(early[0]) if len(early) else len(past)
        if len(past) - start < _FEWEST:
            start, present = max(len(past) - _FEWEST, 0), 1 - missing[-_FEWEST:]
            own = np.square(self._known[rows][start:]).sum(axis=0)
            others = np.maximum(np.square(peers[start:]).dot(present), 1e-300)
            held = held * np.sqrt(own / others).clip(*_WILDER)
        filled: Floats = past[start:] + peers[start:] * missing[start:].dot(held.astype(np.float32))
        return filled

    def _keep(self, held: np.ndarray, first: int, period: int) -> None:
        # Also cache the listed assets, which may be held next, unless they far outnumber the held.
        listed = ~np.isnan(self._returns[max(period - 1, 0)])
        few = listed.sum() <= max(_FEW_ASSETS, 4 * held.sum())
        self._kept = held | (listed & few) | (self._kept & (period <= self._stop) & listed)
        self._start, self._stop = first, period + _AHEAD
        self._known = self._returns[first : self._stop].take(np.flatnonzero(self._kept), axis=1)
        gaps = np.isnan(self._known)
        self._missing = gaps.astype(np.float32) if gaps.any() else None
        self._known[gaps] = 0

    def _means(self) -> Floats:
        if self._peers is None:
            blocks = np.array_split(self._returns, self._returns.size // 2**20 + 1)
            self._peers = np.concatenate(
                [np.nansum(b, axis=1) / np.maximum((~np.isnan(b)).sum(axis=1), 1) for b in blocks]
            )
        return self._peers
