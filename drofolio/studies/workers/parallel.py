"""Running independent tasks here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import DrofolioError
from drofolio.common.options import Options, bounded, option, text
from drofolio.studies.workers.cluster import on_cluster
from drofolio.studies.workers.tasks import Backlog, Outcome, Work, attempt

# A pool is worth starting only if it saves more than this many seconds.
_START_UP = 1.5

_shared: Any = None


@dataclass(frozen=True, kw_only=True)
class Workers(Options):
    """Where tasks run. It never changes their results."""

    jobs: int | None = option(
        None, bounded(checks.whole_number, 1, 1024), "N", "Local processes. Default: one per core."
    )
    scheduler: str | None = option(None, text, "ADDRESS", "A Dask scheduler, as tcp://host:8786.")

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any] | Backlog, seconds: float
    ) -> Iterator[Outcome]:
        """Yield `work(shared, task)` for each task as it ends. `seconds` guesses their total."""
        waiting = tasks if isinstance(tasks, Backlog) else Backlog(tasks)
        if self.scheduler is not None and waiting:
            return on_cluster(self.scheduler, work, shared, waiting)
        # A worker of multiprocessing.Pool may start no processes of its own.
        jobs = 1 if multiprocessing.current_process().daemon else self.jobs or _cores()
        return _here_or_in_processes(work, shared, waiting, jobs, seconds)


def _here_or_in_processes(
    work: Work, shared: Any, waiting: Backlog, jobs: int, seconds: float
) -> Iterator[Outcome]:
    """Tasks run here while the guess, and then their own pace, say that the rest is short."""
    total, started = len(waiting), time.monotonic()
    while waiting and seconds * (1 - 1 / min(jobs, len(waiting))) <= _START_UP:
        number, task = waiting.take(1)
        yield number, attempt(work, shared, task)
        if (spent := time.monotonic() - started) > _START_UP:
            seconds = spent / max(total - len(waiting), 1) * len(waiting)
    if waiting:
        yield from _in_processes(work, shared, waiting, min(jobs, len(waiting)))


def _in_processes(work: Work, shared: Any, waiting: Backlog, jobs: int) -> Iterator[Outcome]:
    import cloudpickle

    with tempfile.TemporaryDirectory() as scratch:
        # Through a pipe, each worker would have to wait for the one before it to start.
        (data := Path(scratch, "shared")).write_bytes(cloudpickle.dumps(shared))
        while waiting:
            # A crash breaks the whole pool. Run alone, each suspect shows if it was to blame.
            suspects = yield from _until_crash(work, data, waiting, jobs)
            for number, task in suspects:
                if (yield from _until_crash(work, data, Backlog([task], number), 1)):
                    yield number, DrofolioError("its process crashed or ran out of memory.")


def _until_crash(work: Work, data: Path, waiting: Backlog, jobs: int) -> Any:
    """Work through `waiting`, and return the tasks that were under way if a process died."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(data, os.getpid()))
    running: dict[Any, tuple[int, Any]] = {}
    unsent: list[tuple[int, Any]] = []  # A task that a broken pool refuses must not be lost.

    def top_up() -> None:
        while waiting and len(running) < 2 * jobs:
            unsent.append(waiting.take(jobs))
            future = pool.submit(_attempt_in_worker, work, unsent[0][1])
            running[future] = unsent.pop()

    try:
        with _deaf():  # The first task starts the workers.
            top_up()
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                result = future.result()
                yield running.pop(future)[0], result
            top_up()
    except BrokenExecutor:
        return [*running.values(), *unsent]
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


@contextmanager
def _deaf() -> Iterator[None]:
    """Ignore Ctrl-C for a moment: new processes inherit that, and none is left half started."""
    before = signal.getsignal(signal.SIGINT)
    if not before or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _start_worker(data: Path, parent: int) -> None:
    global _shared
    os.dup2(2, 1)  # Whatever a strategy prints must not end up among the results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    _shared = pickle.loads(data.read_bytes())

    def follow_parent() -> None:
        import psutil  # Since getppid() never changes on Windows.

        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _attempt_in_worker(work: Work, task: Any) -> Any:
    return attempt(work, _shared, task)


def _cores() -> int:
    from loky import cpu_count  # It respects a container's quota.

    return int(cpu_count())
