"""Notes and warnings for the user, which are sent to the "drofolio" logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("drofolio")
# The messages collected so far, each mapped to its kind.
_collected: ContextVar[dict[str, str] | None] = ContextVar("notices", default=None)
_held: ContextVar[list[tuple[str, str]] | None] = ContextVar("held", default=None)


def notice(message: str, kind: str = "Note") -> None:
    """Log a message for the user. Within one study, a repeated message is logged only once."""
    if (held := _held.get()) is not None:
        held.append((message, kind))
        return
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected[message] = kind
    logger.warning(message, extra={"kind": kind})


def warn(message: str) -> None:
    """Tell the user of something that may make a result mean less than it seems to."""
    notice(message, "Warning")


@contextmanager
def collecting() -> Iterator[dict[str, str]]:
    """Collect the notices given inside the block, so that results can store them."""
    outer = _collected.get()
    messages = {} if outer is None else outer
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def recorded(collected: dict[str, str]) -> dict[str, list[str]]:
    """Return the entries for run.json: all the notices, and the warnings among them."""
    warnings = [message for message, kind in collected.items() if kind == "Warning"]
    return {"notices": list(collected), "warnings": warnings}


@contextmanager
def withheld() -> Iterator[list[tuple[str, str]]]:
    """Collect the block's notices as (message, kind) pairs, instead of logging them."""
    held: list[tuple[str, str]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def grouped() -> Iterator[None]:
    """Merge the block's notices that differ only in the name before their first colon.

    The first notice of each group is logged, with a count of the others.
    """
    try:
        with withheld() as held:
            yield
    finally:
        alike: dict[tuple[str, str], list[str]] = {}
        for message, kind in held:
            alike.setdefault((message.partition(": ")[2], kind), []).append(message)
        for (_, kind), (first, *others) in alike.items():
            notice(first + f" Others like it: {len(others):,}." * bool(others), kind)
