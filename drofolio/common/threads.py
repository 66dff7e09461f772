"""Array work on several cores, with answers that do not depend on how many there are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
# More gain little, since the Python between the array operations runs in one at a time.
_MOST = 4


def one_blas_thread() -> Any:
    """A context in which sums are added in one order, so that no digit depends on the machine."""
    return _pools().limit(limits=1)


def in_threads(
    work: Callable[[_Item], _Answer], items: Iterable[_Item], most: int = _MOST
) -> Iterator[_Answer]:
    """`map`, working only a few items ahead, which bounds the memory and the wait on Ctrl-C."""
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
