"""Tasks on a Dask cluster whose workers share no disk with the client."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import warn
from drofolio.studies.provenance.fingerprint import code_fingerprint
from drofolio.studies.workers.tasks import Backlog, Outcome, Work, attempt

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 30
_AHEAD_FOR_EACH = 3
_RESUME = "Run the same command to resume."


def on_cluster(address: str, work: Work, shared: Any, waiting: Backlog) -> Iterator[Outcome]:
    """Yield each task's outcome as it ends. Dask runs again whatever a lost worker was doing."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install drofolio's `cluster` extra.") from None
    with _without_dasks_log():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(f"{address} is not a scheduler's address: {error}.") from None
        except OSError:
            raise DrofolioError(f"No Dask scheduler answers at {address}. Start one.") from None
        try:
            yield from _outcomes(client, address, work, shared, waiting)
        except DrofolioError:
            raise
        except Exception:  # Dask tells of a lost connection in many ways.
            raise DrofolioError(f"Lost the scheduler at {address}. {_RESUME}") from None
        finally:
            with suppress(Exception):
                client.close(timeout=2)


def _outcomes(
    client: Any, address: str, work: Work, shared: Any, waiting: Backlog
) -> Iterator[Outcome]:
    import cloudpickle
    from distributed import KilledWorker

    _await_workers(client, address, f"Waiting for a worker to join {address}.")
    try:
        client.run(code_fingerprint)
    except Exception:  # Whatever an import raises there.
        raise DrofolioError("A worker cannot import drofolio. Install it on every one.") from None
    # A task and not `scatter`, whose data would be gone for good with the worker that held it.
    data = client.submit(cloudpickle.loads, cloudpickle.dumps(shared), pure=False)
    workers, counted = 1, -math.inf
    running: dict[Any, int] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    while True:
        if time.monotonic() > counted + 1:
            workers, counted = max(sum(client.nthreads().values()), 1), time.monotonic()
        # Few tasks are sent ahead, so that later ones can be sized by how long these took.
        while waiting and len(running) < _AHEAD_FOR_EACH * workers:
            number, task = waiting.take(workers)
            sent = cloudpickle.dumps(task)
            future = client.submit(_checked, code_fingerprint(), work, data, sent, pure=False)
            running[future] = number
            future.add_done_callback(ended.put)
        if not running:
            return
        try:
            future = ended.get(timeout=1)
            # A result that was lost with its worker is computed again, which may never happen.
            result = future.result(timeout=_CONNECT_SECONDS)
        except (Empty, TimeoutError) as delay:
            if not isinstance(delay, Empty):
                ended.put(future)
            _await_workers(client, address, f"{address} has lost its last worker. Waiting for one.")
            continue
        except KilledWorker:
            result = DrofolioError("it crashed every worker that tried it.")
        yield running.pop(future), result


def _await_workers(client: Any, address: str, warning: str) -> None:
    if client.nthreads():
        return
    warn(warning)
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise DrofolioError(
                f"{address} has no workers. Start one with `dask worker {address}`. {_RESUME}"
            )
        time.sleep(0.5)


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which our errors say in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _checked(fingerprint: str, work: Work, shared: Any, task: bytes) -> Any:
    import cloudpickle

    if fingerprint != code_fingerprint():
        return DrofolioError("its worker has another version of drofolio. Install the client's.")
    return attempt(lambda data, sent: work(data, cloudpickle.loads(sent)), shared, task)
