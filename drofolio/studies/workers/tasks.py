"""One task, done the same way wherever it runs."""

from collections.abc import Callable
from functools import cache
from typing import Any

from drofolio.common.errors import DrofolioError

# A task's number, and its result or the error that it ended in.
Outcome = tuple[int, Any]
Work = Callable[[Any, Any], Any]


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


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
