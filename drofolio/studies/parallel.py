"""Running independent tasks here, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from dataclasses import dataclass
from functools import cache
from typing import Any

from drofolio.engine import DrofolioError, checks
from drofolio.engine.options import Options, bounded, option, text

# A pool is worth starting only if it saves more than this many seconds.
_START_UP = 1.5

# A task's number, and its result or the error that it ended in.
Outcome = tuple[int, Any]
Work = Callable[[Any, Any], Any]

_shared: Any = None


@dataclass(frozen=True, kw_only=True)
class Workers(Options):
    """Where tasks run. It never changes their results."""

    jobs: int | None = option(
        None, bounded(checks.whole_number, 1, 1024), "N", "Local processes. Default: one per core."
    )
    scheduler: str | None = option(None, text, "ADDRESS", "A Dask scheduler, as tcp://host:8786.")

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], seconds: float
    ) -> Iterator[Outcome]:
        """Yield `work(shared, task)` for each task as it ends. `seconds` guesses their total."""
        if self.scheduler is not None and tasks:
            from drofolio.studies.cluster import on_cluster

            return on_cluster(self.scheduler, work, shared, tasks)
        jobs = min(self.jobs or _cores(), len(tasks))
        if jobs > 1 and seconds * (1 - 1 / jobs) > _START_UP:
            return _in_processes(work, shared, tasks, jobs)
        return ((number, attempt(work, shared, task)) for number, task in enumerate(tasks))


def attempt(work: Work, shared: Any, task: Any) -> Any:
    """Do one task, and return its error rather than raise it."""
    # Threads would add sums in another order, and the last digits would depend on the machine.
    with _thread_pools().limit(limits=1):
        try:
            return work(shared, task)
        except DrofolioError as error:
            return type(error)(str(error))  # Without its cause, which might not pickle.
        except (Exception, SystemExit) as error:
            return DrofolioError(f"{type(error).__name__}: {error}")


def _in_processes(work: Work, shared: Any, tasks: Sequence[Any], jobs: int) -> Iterator[Outcome]:
    waiting = deque(enumerate(tasks))
    while waiting:
        # A crash breaks the whole pool. Run alone, each suspect shows if it was to blame.
        suspects = yield from _until_crash(work, shared, waiting, jobs)
        for suspect in suspects:
            if (yield from _until_crash(work, shared, deque([suspect]), 1)):
                yield suspect[0], DrofolioError("its process crashed or ran out of memory.")


def _until_crash(work: Work, shared: Any, waiting: deque[Any], jobs: int) -> Any:
    """Work through `waiting`, and return the tasks that were under way if a process died."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(shared, os.getpid()))
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * jobs:
                future = pool.submit(_attempt_in_worker, work, waiting[0][1])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                result = future.result()
                yield running.pop(future)[0], result
    except BrokenExecutor:
        return list(running.values())
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


def _start_worker(shared: Any, parent: int) -> None:
    global _shared
    _shared = shared
    os.dup2(2, 1)  # Whatever a strategy prints must not end up among the results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _attempt_in_worker(work: Work, task: Any) -> Any:
    return attempt(work, _shared, task)


def _cores() -> int:
    from loky import cpu_count  # It respects a container's quota.

    return int(cpu_count())


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
