"""How far a long job has come, for whoever is watching."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

# Called with the work done so far and the work in all.
Progress = Callable[[int, int], object]
# Called with the work done, the work in all, and its unit, unless that is the job's own.
watcher: ContextVar[Callable[[int, int, str], object] | None] = ContextVar("watcher", default=None)
_Item = TypeVar("_Item")


def report(done: int, total: int, unit: str = "") -> None:
    if watching := watcher.get():
        watching(done, total, unit)


def counted(items: Sequence[_Item], unit: str) -> Iterator[_Item]:
    for done, item in enumerate(items):
        report(done, len(items), unit)
        yield item
