"""The returns that given weights would have earned in the periods before a given one."""

from collections.abc import Iterator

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
        rows, held, stand_ins = self._past(weights, period)
        past: Floats = self._known[rows].dot(held)
        if self._missing is None or stand_ins is None:
            return past
        peers = self._means()[self._start :][rows]
        filled: Floats = past + peers * self._missing[rows].dot(stand_ins.astype(np.float32))
        return filled

    def by_holding(self, weights: Floats, period: int) -> Iterator[tuple[int, Floats]]:
        """Yield the column of each holding, and that holding's part of what `of` returns."""
        rows, held, stand_ins = self._past(weights, period)
        columns = np.flatnonzero(self._kept)
        for j in np.flatnonzero(held):
            part = self._known[rows, j] * held[j]
            if self._missing is not None and stand_ins is not None:
                part += self._means()[self._start :][rows] * self._missing[rows, j] * stand_ins[j]
            yield int(columns[j]), part

    def _past(self, weights: Floats, period: int) -> tuple[slice, Floats, Floats | None]:
        """Return the cached rows that count, the weights, and the weights on the mean asset."""
        first = max(period - self._longest, 0)
        if not self._start <= first <= period <= self._stop or weights[~self._kept].any():
            self._keep(weights != 0, first, period)
        rows, held = slice(first - self._start, period - self._start), weights[self._kept]
        if self._missing is None or period == first:
            return rows, held, None
        missing, stand_ins = self._missing[rows], held
        absent = missing.dot((np.abs(held) / np.abs(held).sum()).astype(np.float32))
        early = np.flatnonzero(absent <= 1 - _LISTED)
        start = int(early[0]) if len(early) else len(missing)
        if len(missing) - start < _FEWEST:
            start, present = max(len(missing) - _FEWEST, 0), 1 - missing[-_FEWEST:]
            own = np.square(self._known[rows][start:]).sum(axis=0)
            peers = self._means()[first + start : period]
            others = np.maximum(np.square(peers).dot(present), 1e-300)
            stand_ins = held * np.sqrt(own / others).clip(*_WILDER)
        return slice(rows.start + start, rows.stop), held, stand_ins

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
