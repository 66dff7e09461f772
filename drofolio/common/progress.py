"""Reporting the progress of a long job to an optional watcher."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

# A callback that takes the amount of work done so far and the total.
Progress = Callable[[int, int], object]
# A callback that takes the work done, the total, and their unit ("" for the job's usual unit).
watcher: ContextVar[Callable[[int, int, str], object] | None] = ContextVar("watcher", default=None)
_Item = TypeVar("_Item")


def report(done: int, total: int, unit: str = "") -> None:
    if watching := watcher.get():
        watching(done, total, unit)


def counted(items: Sequence[_Item], unit: str) -> Iterator[_Item]:
    for done, item in enumerate(items):
        report(done, len(items), unit)
        yield item
