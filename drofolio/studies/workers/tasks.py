"""One task, done the same way wherever it runs."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from drofolio.common.errors import DrofolioError
from drofolio.common.threads import one_blas_thread
from drofolio.engine.rows import FAILURES

# A task's number, and its result or the error that it ended in.
Outcome = tuple[int, Any]
Work = Callable[[Any, Any], Any]


class Backlog:
    """Tasks that wait for a worker. Its length is the pieces of work that are left.

    A subclass may bundle pieces into tasks as they are taken, and may take pieces back.
    """

    def __init__(self, tasks: Iterable[Any], first: int = 0) -> None:
        self._waiting = deque(enumerate(tasks, first))

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self, workers: int) -> tuple[int, Any]:
        """Return the next task with its number, for one of so many workers."""
        return self._waiting.popleft()


def attempt(work: Work, shared: Any, task: Any) -> Any:
    """Do one task, and return its error rather than raise it."""
    with one_blas_thread():
        try:
            return work(shared, task)
        except FAILURES as error:
            return portable(error)


def portable(error: BaseException) -> DrofolioError:
    """Return an error that says the same without its cause, which might not pickle."""
    if isinstance(error, DrofolioError):
        return type(error)(str(error))
    return DrofolioError(f"{type(error).__name__}: {error}")
