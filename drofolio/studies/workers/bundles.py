"""Bundles of cells that a worker advances together.

A bundle's cells all finish at once, so a bundle is sized to take about a second. That is all that
an interruption can lose, and it keeps progress moving and the workers evenly loaded.
"""

import math
import time
from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drofolio.common.errors import DrofolioError
from drofolio.datasets.market.market import Market
from drofolio.studies.backtest import running
from drofolio.studies.provenance.fingerprint import shared_state
from drofolio.studies.workers.cell_store import encode
from drofolio.studies.workers.cell_tasks import Task
from drofolio.studies.workers.tasks import Backlog, portable

_SECONDS = 1.0
# Before a kind of cell has been timed, its guess may be ten times too low.
_SECONDS_UNTIMED = 0.15
_MOST_CELLS, _MOST_BYTES = 256, 2**27
# How much memory a user's own objects gather as they run is unknown.
_MOST_WITH_USERS_CODE = 32
# Near the end bundles shrink, so that the workers finish together, but not below this.
_FEWEST_SECONDS = 0.2


class Bundle(NamedTuple):
    """Tasks on one market. If `watched`, the worker checks whether their code shares any state."""

    tasks: Sequence[Task]
    watched: bool


class Finished(NamedTuple):
    """Each cell's encoded track or error, the seconds they took, and whether they share state."""

    outcomes: Sequence[bytes | DrofolioError]
    seconds: float
    shares_state: bool


def run_bundle(markets: Mapping[str, Market], bundle: Bundle) -> Finished:
    """Run a bundle's cells together."""
    started = time.monotonic()
    cells, objects = zip(*(task.unpacked() for task in bundle.tasks), strict=True)
    before = shared_state(objects[-1]) if bundle.watched else None
    outcomes = [
        portable(each) if isinstance(each, BaseException) else encode(each)
        for each in running.backtests(cells, markets[cells[0].market])
    ]
    shares_state = bundle.watched and shared_state(objects[-1]) != before
    return Finished(outcomes, time.monotonic() - started, shares_state)


@dataclass
class _Kind:
    """The waiting cells of one kind. `pace` is the time that the last took, over its guess."""

    waiting: deque[int] = field(default_factory=deque)
    pace: float | None = None
    shares_state: bool = False


class Bundles(Backlog):
    """Bundles the `tasks`, which are keyed by their cells' numbers, as workers become free.

    If a bundle fails as a whole, as when its process dies, each of its cells is run alone. So are
    the cells of a user's code that keeps state outside its own objects, such as in a global random
    generator, since in step they would disturb one another.
    """

    def __init__(self, tasks: Mapping[int, Task]) -> None:
        self._tasks, self._left = tasks, len(tasks)
        self._kinds: dict[Hashable, _Kind] = {}
        for number, task in tasks.items():
            self._kinds.setdefault(task.kind, _Kind()).waiting.append(number)
        self._alone: deque[int] = deque()
        self._taken: list[list[int]] = []

    def __len__(self) -> int:
        return self._left

    def take(self, workers: int) -> tuple[int, Bundle]:
        if self._alone:
            numbers, watched = [self._alone.popleft()], False
        else:
            # The earliest cell goes first, since the tables are built in the cells' order.
            kinds = (kind for kind in self._kinds.values() if kind.waiting)
            kind = min(kinds, key=lambda each: each.waiting[0])
            numbers = [kind.waiting.popleft() for _ in range(self._size(kind, workers))]
            watched = self._tasks[numbers[0]].packed is not None and not kind.shares_state
            watched = watched and (len(numbers) > 1 or bool(kind.waiting))
        self._left -= len(numbers)
        self._taken.append(numbers)
        return len(self._taken) - 1, Bundle([self._tasks[each] for each in numbers], watched)

    def finished(
        self, bundle: int, outcome: Finished | DrofolioError
    ) -> Iterator[tuple[int, bytes | DrofolioError]]:
        """Yield the number and the outcome of each cell of a bundle that need not run again."""
        numbers = self._taken[bundle]
        kind = self._kinds[self._tasks[numbers[0]].kind]
        if isinstance(outcome, Finished):
            kind.pace = outcome.seconds / sum(self._tasks[each].seconds for each in numbers)
            kind.shares_state = kind.shares_state or outcome.shares_state
            if len(numbers) == 1 or not outcome.shares_state:
                yield from zip(numbers, outcome.outcomes, strict=True)
                return
        elif len(numbers) == 1:
            yield numbers[0], outcome
            return
        self._alone.extend(numbers)
        self._left += len(numbers)

    def _size(self, kind: _Kind, workers: int) -> int:
        """Return how many of a kind's waiting cells to bundle."""
        first, most = self._tasks[kind.waiting[0]], _MOST_CELLS
        if first.packed is not None:
            most = 1 if kind.pace is None or kind.shares_state else _MOST_WITH_USERS_CODE
        pace, seconds = (1.0, _SECONDS_UNTIMED) if kind.pace is None else (kind.pace, _SECONDS)
        if workers > 1:
            share = pace * first.seconds * math.ceil(self._left / (2 * workers))
            seconds = min(seconds, max(share, _FEWEST_SECONDS))
        count = size = 0
        for number in kind.waiting:
            seconds -= pace * self._tasks[number].seconds
            size += self._tasks[number].size
            if seconds < 0 or size > _MOST_BYTES or count == most:
                break
            count += 1
        return max(count, 1)
