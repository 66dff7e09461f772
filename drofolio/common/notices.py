"""What the user should know, short of an error. It goes to the "drofolio" logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("drofolio")
_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(message: str, kind: str = "Note") -> None:
    """Tell the user, once for each study."""
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    logger.warning(message, extra={"kind": kind})


def warn(message: str) -> None:
    """Tell the user of something that may make a result mean less than it seems to."""
    notice(message, "Warning")


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notices given inside, so that results can keep them."""
    outer = _collected.get()
    messages = [] if outer is None else outer
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
