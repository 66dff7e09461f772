"""One task, done the same way wherever it runs."""

from collections.abc import Callable
from typing import Any

from drofolio.common.errors import DrofolioError
from drofolio.common.threads import one_blas_thread

# A task's number, and its result or the error that it ended in.
Outcome = tuple[int, Any]
Work = Callable[[Any, Any], Any]


def attempt(work: Work, shared: Any, task: Any) -> Any:
    """Do one task, and return its error rather than raise it."""
    with one_blas_thread():
        try:
            return work(shared, task)
        except DrofolioError as error:
            return type(error)(str(error))  # Without its cause, which might not pickle.
        except (Exception, SystemExit) as error:
            return DrofolioError(f"{type(error).__name__}: {error}")
