"""The past, stored apart from the source so that no view of it can reach the future."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Floats
from drofolio.engine.events import View


class Window:
    """A rolling window of the last `length` observations.

    With `expanding`, the window keeps every observation instead, up to `longest` if that is given.

    Rows are only ever appended, and a full buffer is replaced rather than reused, so a view that a
    strategy keeps stays valid.

    >>> window = Window(2, ["level"], covariates=0)
    >>> for time in range(3):
    ...     _ = window.append(time, np.zeros(0), np.array([time]))
    >>> window.view(3, np.zeros(0)).outcomes.ravel()
    array([1., 2.])
    """

    def __init__(
        self,
        length: int,
        labels: Sequence[str],
        covariates: int,
        *,
        expanding: bool = False,
        longest: int | None = None,
    ) -> None:
        self.length = length
        self.seen = 0
        self._longest = max(longest or sys.maxsize if expanding else 0, length)
        self._labels = tuple(labels)
        self._columns = _read_only(np.arange(len(labels)))
        self._end = 0
        self._allocate(length + 1, covariates)

    def append(self, time: Any, covariates: Floats, outcome: Floats) -> Floats:
        """Add one observation, and return the window's own copy of its outcome."""
        end = self._end
        self._times[end], self._x[end], self._y[end] = time, covariates, outcome
        copy: Floats = self._shown[2][end]
        self._end, self.seen = end + 1, self.seen + 1
        if end + 1 == len(self._y):
            self._make_room(1)
        return copy

    def extend(self, times: NDArray[Any], covariates: Floats, outcomes: Floats) -> None:
        """Add many observations at once."""
        self._make_room(len(times))
        rows = slice(self._end, self._end + len(times))
        self._times[rows], self._x[rows], self._y[rows] = times, covariates, outcomes
        self._end, self.seen = rows.stop, self.seen + len(times)
        self._make_room(1)

    def view(self, time: Any, now: Floats) -> View:
        """Return a view of the window, with a copy of the covariates known before `time`."""
        first = self.seen - self._longest if self.seen > self._longest else 0
        rows = slice(self._end - self.seen + first, self._end)
        times, x, y = self._shown
        return View(
            time, y[rows], x[rows], now.copy(), times[rows], self._labels, self._columns, first
        )

    def _make_room(self, rows: int) -> None:
        if self._end + rows <= len(self._y):
            return
        size = min(self.seen, self._longest)
        kept = [array[self._end - size : self._end] for array in self._shown]
        self._allocate(2 * max(size, self.length, 32) + rows, self._x.shape[1])
        self._times[:size], self._x[:size], self._y[:size] = kept
        self._end = size

    def _allocate(self, rows: int, covariates: int) -> None:
        # Zeros, since uninitialised memory could still hold later data.
        self._times = np.zeros(rows, dtype=object)
        self._x = np.zeros((rows, covariates))
        self._y = np.zeros((rows, len(self._labels)))
        self._shown = (_read_only(self._times), _read_only(self._x), _read_only(self._y))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view
