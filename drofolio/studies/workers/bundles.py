"""Bundles of cells that a worker advances together.

A bundle's cells all finish at once, so a bundle is sized to take about a second. That is all that
an interruption can lose, and it keeps progress moving and the workers evenly loaded.
"""

import math
import time
from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drofolio.common.errors import DrofolioError
from drofolio.datasets.market.market import Market
from drofolio.studies.backtest import running
from drofolio.studies.workers.cell_store import encode
from drofolio.studies.workers.cell_tasks import Task
from drofolio.studies.workers.isolation import global_generators
from drofolio.studies.workers.tasks import Backlog, portable

_SECONDS = 1.0
# A bundle that has had its second, and would need this many more, is given up and split.
_MOST_SECONDS_LEFT = 2.0
# Before a kind of cell has been timed, its guess may be ten times too low.
_SECONDS_UNTIMED = 0.15
_MOST_CELLS, _MOST_BYTES = 256, 2**27
# How much memory a user's own objects gather as they run is unknown.
_MOST_WITH_USERS_CODE = 32
# Near the end bundles shrink, so that the workers finish together, but not below this.
_FEWEST_SECONDS = 0.2


class Finished(NamedTuple):
    """What became of a bundle.

    Attributes
    ----------
    outcomes : each cell's encoded track or error. There are none if the bundle was given up.
    seconds : how long the cells took, or would have taken.
    draws_globally : the user's code moved a global random generator.
    """

    outcomes: Sequence[bytes | DrofolioError]
    seconds: float
    draws_globally: bool = False


class _TooSlowError(Exception):
    """A bundle is taking far longer than was guessed. The argument is its likely total."""


def run_bundle(markets: Mapping[str, Market], tasks: Sequence[Task]) -> Finished:
    """Run these cells of one market together, or give up early if that would take too long."""
    started, is_users = time.monotonic(), tasks[0].packed is not None
    generators = global_generators() if is_users else None

    def keep_pace(done: int, total: int) -> None:
        spent = time.monotonic() - started
        if spent > _SECONDS and spent * (total / done - 1) > _MOST_SECONDS_LEFT:
            raise _TooSlowError(spent * total / done)

    cells = [task.unpacked() for task in tasks]
    try:
        tracks = running.backtests(
            cells, markets[cells[0].market], keep_pace if cells[1:] else None
        )
    except _TooSlowError as error:
        return Finished([], error.args[0])
    outcomes = [portable(e) if isinstance(e, BaseException) else encode(e) for e in tracks]
    draws_globally = is_users and global_generators() != generators
    return Finished(outcomes, time.monotonic() - started, draws_globally)


@dataclass
class _Kind:
    """The waiting cells of one kind, and the `most` in a bundle.

    `pace` is the time that the last bundle took, over its guess.
    """

    most: int
    waiting: deque[int] = field(default_factory=deque)
    pace: float | None = None


class Bundles(Backlog):
    """Bundles the `tasks`, which are keyed by their cells' numbers, as workers become free.

    A bundle that proves too slow is split. If one fails as a whole, as when its process dies, each
    of its cells is run alone. So are cells that draw from a global random generator, since in step
    they would take one another's numbers.
    """

    def __init__(self, tasks: Mapping[int, Task]) -> None:
        self._tasks, self._left = tasks, len(tasks)
        self._kinds: dict[Hashable, _Kind] = {}
        for number, task in tasks.items():
            if task.kind not in self._kinds:
                most = _MOST_CELLS if task.packed is None else _MOST_WITH_USERS_CODE
                self._kinds[task.kind] = _Kind(1 if task.runs_alone else most)
            self._kinds[task.kind].waiting.append(number)
        self._alone: deque[int] = deque()
        self._taken: list[list[int]] = []

    def __len__(self) -> int:
        return self._left

    def take(self, workers: int) -> tuple[int, list[Task]]:
        if self._alone:
            numbers = [self._alone.popleft()]
        else:
            # The earliest cell goes first, since the tables are built in the cells' order.
            kinds = (kind for kind in self._kinds.values() if kind.waiting)
            kind = min(kinds, key=lambda each: each.waiting[0])
            numbers = [kind.waiting.popleft() for _ in range(self._size(kind, workers))]
        self._left -= len(numbers)
        self._taken.append(numbers)
        return len(self._taken) - 1, [self._tasks[each] for each in numbers]

    def finished(
        self, bundle: int, outcome: Finished | DrofolioError
    ) -> list[tuple[int, bytes | DrofolioError]]:
        """Return the number and the outcome of each cell of a bundle that need not run again."""
        numbers = self._taken[bundle]
        if isinstance(outcome, DrofolioError):
            if len(numbers) == 1:
                return [(numbers[0], outcome)]
            self._alone.extend(numbers)
            self._left += len(numbers)
            return []
        kind = self._kinds[self._tasks[numbers[0]].kind]
        kind.pace = outcome.seconds / sum(self._tasks[each].seconds for each in numbers)
        if outcome.draws_globally:
            kind.most = 1
        if not outcome.outcomes:  # The next cell may be quick again, and the one after it slow.
            kind.most = max(min(kind.most, len(numbers) // 2), 1)
        elif len(numbers) == 1 or not outcome.draws_globally:
            return list(zip(numbers, outcome.outcomes, strict=True))
        kind.waiting.extendleft(reversed(numbers))
        self._left += len(numbers)
        return []

    def _size(self, kind: _Kind, workers: int) -> int:
        """Return how many of a kind's waiting cells to bundle."""
        first = self._tasks[kind.waiting[0]]
        if kind.pace is None and first.packed is not None:  # Its pace cannot be guessed.
            return 1
        pace, seconds = (1.0, _SECONDS_UNTIMED) if kind.pace is None else (kind.pace, _SECONDS)
        if workers > 1:
            share = pace * first.seconds * math.ceil(self._left / (2 * workers))
            seconds = min(seconds, max(share, _FEWEST_SECONDS))
        count = size = 0
        for number in kind.waiting:
            seconds -= pace * self._tasks[number].seconds
            size += self._tasks[number].size
            if seconds < 0 or size > _MOST_BYTES or count == kind.most:
                break
            count += 1
        return max(count, 1)
