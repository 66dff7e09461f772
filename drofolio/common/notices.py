"""What the user should know, short of an error. It goes to the "drofolio" logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("drofolio")
# Each message with its kind.
_collected: ContextVar[dict[str, str] | None] = ContextVar("notices", default=None)
_held: ContextVar[list[tuple[str, str]] | None] = ContextVar("held", default=None)


def notice(message: str, kind: str = "Note") -> None:
    """Tell the user, once for each study."""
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
    """Gather the notices given inside, so that results can keep them."""
    outer = _collected.get()
    messages = {} if outer is None else outer
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def recorded(collected: dict[str, str]) -> dict[str, list[str]]:
    """For run.json: all the notices, and those of them that are warnings."""
    warnings = [message for message, kind in collected.items() if kind == "Warning"]
    return {"notices": list(collected), "warnings": warnings}


@contextmanager
def withheld() -> Iterator[list[tuple[str, str]]]:
    """Gather each notice given inside with its kind, and tell the user none of them."""
    held: list[tuple[str, str]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def grouped() -> Iterator[None]:
    """Give once the notices that differ only in the name before their colon, and count the rest."""
    try:
        with withheld() as held:
            yield
    finally:
        alike: dict[tuple[str, str], list[str]] = {}
        for message, kind in held:
            alike.setdefault((message.partition(": ")[2], kind), []).append(message)
        for (_, kind), (first, *others) in alike.items():
            notice(first + f" Others like it: {len(others):,}." * bool(others), kind)
