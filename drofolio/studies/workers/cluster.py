"""Tasks on a Dask cluster whose workers share no disk with the client."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import notice
from drofolio.studies.provenance.fingerprint import code_fingerprint
from drofolio.studies.workers.tasks import Outcome, Work, attempt

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_MOST_IN_FLIGHT = 500


def on_cluster(address: str, work: Work, shared: Any, tasks: Sequence[Any]) -> Iterator[Outcome]:
    """Yield each task's outcome as it ends. Dask runs again whatever a lost worker was doing."""
    try:
        import cloudpickle
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install drofolio's `cluster` extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address} is not a scheduler's address: {error}.") from None
    except OSError:
        raise DrofolioError(f"No Dask scheduler answers at {address}. Start one.") from None
    with client:
        _await_workers(client, address)
        # A task and not `scatter`, whose data would be gone for good with the worker that held it.
        data = client.submit(cloudpickle.loads, cloudpickle.dumps(shared), pure=False)
        waiting = enumerate(tasks)
        running = as_completed(loop=client.loop)
        numbers: dict[str, int] = {}

        def submit(count: int) -> None:
            for number, task in islice(waiting, count):
                sent = cloudpickle.dumps(task)
                future = client.submit(_checked, code_fingerprint(), work, data, sent, pure=False)
                numbers[future.key] = number
                running.add(future)

        submit(_MOST_IN_FLIGHT)
        for future in running:
            try:
                result = future.result()
            except KilledWorker:
                result = DrofolioError("it crashed every worker that tried it.")
            except (CancelledError, OSError):
                raise DrofolioError(f"Lost {address}. Run the same command to resume.") from None
            yield numbers.pop(future.key), result
            submit(1)


def _await_workers(client: Any, address: str) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads():
        notice(f"Waiting for a worker to join {address}.")
        if time.monotonic() > deadline:
            raise DrofolioError(
                f"{address} has no workers. Start one with `dask worker {address}`."
            )
        time.sleep(0.5)
    try:
        client.run(code_fingerprint)
    except Exception:  # Whatever an import raises there.
        raise DrofolioError("A worker cannot import drofolio. Install it on every one.") from None


def _checked(fingerprint: str, work: Work, shared: Any, task: bytes) -> Any:
    import cloudpickle

    if fingerprint != code_fingerprint():
        return DrofolioError("its worker has another version of drofolio. Install the client's.")
    return attempt(lambda data, sent: work(data, cloudpickle.loads(sent)), shared, task)
