"""Westfall and Young's p-values, which allow for the number of tests in a family."""

from collections.abc import Sequence
from tempfile import SpooledTemporaryFile
from typing import Any, Self

import numpy as np

from drofolio.reports.statistics.bootstrap import Estimate

# The scores of a larger family wait in a temporary file.
_MOST_BYTES_IN_MEMORY = 2**25


class Stepdown:
    """Gathers tests on the same resamples, and adjusts the p-values of any set of them.

    A test is judged against the most extreme resample among itself and all weaker tests, so runs
    that nearly repeat each other cost little power. Use it in a `with` statement.
    """

    def __enter__(self) -> Self:
        self._scores = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)
        self._observed: list[np.float32] = []
        self._bytes = 0
        return self

    def __exit__(self, *_: object) -> None:
        self._scores.close()

    def add(self, estimate: Estimate) -> int:
        """Store a test, and return its number. Add all the tests before adjusting any."""
        scores = _scores(estimate)
        self._bytes = self._scores.write(scores.tobytes())
        self._observed.append(scores[0])
        return len(self._observed) - 1

    def adjusted(self, tests: Sequence[int]) -> list[float]:
        """Return the adjusted p-value of each of these tests."""
        weakest_first = sorted(range(len(tests)), key=lambda place: self._observed[tests[place]])
        adjusted = np.zeros(len(tests))
        extreme: Any = -np.inf
        for place in weakest_first:
            self._scores.seek(tests[place] * self._bytes)
            scores = np.frombuffer(self._scores.read(self._bytes), np.float32)
            extreme = np.maximum(extreme, scores)
            adjusted[place] = np.count_nonzero(extreme >= scores[0]) / len(scores)
        strongest_first = weakest_first[::-1]
        adjusted[strongest_first] = np.maximum.accumulate(adjusted[strongest_first])
        return [float(p) for p in adjusted]


def _scores(estimate: Estimate) -> np.ndarray:
    """Return the rank of the sample's t, and then of each resample's.

    Ranks keep one run with erratic t-values from drowning the rest. Size breaks ties.
    """
    t = np.concatenate([[estimate.t], estimate.resampled])
    order = t.argsort()
    ordered, below = t[order], np.arange(len(t), dtype=float)
    if (ordered[1:] == ordered[:-1]).any():
        below[:] = ordered.searchsorted(ordered)
    scores = np.empty(len(t), np.float32)
    scores[order] = below + 0.9 - 0.9 / (1 + ordered)
    return scores
