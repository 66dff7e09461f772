"""Array work on several cores, with answers that do not depend on how many there are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
# More threads gain little, since only one at a time runs the Python between array operations.
_MOST = 4


def one_blas_thread() -> Any:
    """Return a context that limits BLAS to one thread, so that sums are added in one order."""
    return _pools().limit(limits=1)


def in_threads(
    work: Callable[[_Item], _Answer], items: Iterable[_Item], most: int = _MOST
) -> Iterator[_Answer]:
    """Yield `work(item)` for each item in order, computed in threads.

    Only a few items are started ahead, which bounds the memory and the wait after Ctrl-C.
    """
    ahead: deque[Future[_Answer]] = deque()
    count = min(os.cpu_count() or 1, most)
    with one_blas_thread(), ThreadPoolExecutor(count) as threads:
        for item in items:
            ahead.append(threads.submit(work, item))
            if len(ahead) > count:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


@cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
