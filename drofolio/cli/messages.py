"""What the command writes: exports to standard output, and all else to standard error."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from drofolio.common.progress import Progress, watcher
from drofolio.common.text import printable

# Work that ends sooner than this never shows a bar.
_PATIENCE_SECONDS = 1.0


def say(message: str) -> None:
    """Write one line, in which nothing can act on the terminal."""
    print(printable(message), file=sys.stderr, flush=True)


def export(text: str) -> None:
    """Write text for another program: unchanged and in UTF-8, unless a terminal is to show it."""
    text, encoding = text.rstrip("\n"), "utf-8"
    if sys.stdout.isatty():
        text, encoding = "\n".join(map(printable, text.split("\n"))), sys.stdout.encoding
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode(encoding, "backslashreplace") + b"\n")
    sys.stdout.buffer.flush()


class Notices(logging.Handler):
    """Shows the library's notices."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"{getattr(record, 'kind', 'Warning')}: {record.getMessage()}")


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress | None]:
    """A callback that draws a bar once the work turns out to be long, if a person is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    latest: dict[str, Any] = {}
    ended = threading.Event()

    def advance(done: int, total: int, what: str = "") -> None:
        latest.update(completed=done, total=total, description=what or unit)

    drawing = threading.Thread(target=_draw, args=(latest, ended), daemon=True)
    token = watcher.set(advance)
    drawing.start()
    try:
        yield advance
    finally:
        watcher.reset(token)
        ended.set()
        drawing.join()


def _draw(latest: dict[str, Any], ended: threading.Event) -> None:
    """On a thread of its own, so that the bar shows during a long first step too."""
    while not ended.wait(_PATIENCE_SECONDS) and not latest:
        pass
    if ended.is_set():
        return
    from rich import console, progress

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "{task.description}")
    with progress.Progress(
        *columns,
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(**latest)
        while not ended.wait(0.1):
            bar.update(task, **latest, refresh=True)
