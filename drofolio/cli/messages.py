"""What the command writes: exports to standard output, and all else to standard error."""

import logging
import sys
import time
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
    due = time.monotonic() + _PATIENCE_SECONDS
    bar: Any = None

    def advance(done: int, total: int, what: str = unit) -> None:
        nonlocal bar, due
        if time.monotonic() < due:
            return
        due = time.monotonic() + 0.1
        if bar is None:
            from rich import console, progress

            columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "{task.description}")
            bar = progress.Progress(
                *columns,
                progress.TimeRemainingColumn(),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            bar.add_task("", total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done, total=total, description=what)

    token = watcher.set(advance)
    try:
        yield advance
    finally:
        watcher.reset(token)
        if bar is not None:
            bar.stop()
