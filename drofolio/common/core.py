"""The compiled core, if this install has one. It only ever makes things faster."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

PRESENT = False
if not os.environ.get("BACKTEST_NO_CORE"):
    with suppress(ImportError):
        from drofolio.common import _core as compiled

        PRESENT = True


def twin(function: _Function) -> _Function:
    """Replace a Python function by the compiled one of the same name, if the core is present.

    The Python version stays available as the result's attribute `in_python`.
    """
    chosen: Any = partial(getattr(compiled, function.__name__) if PRESENT else function)
    chosen.in_python = function
    return cast(_Function, chosen)


def in_python(chosen: _Function) -> _Function:
    """Return the Python version of a function that has a compiled twin."""
    return cast(_Function, cast(Any, chosen).in_python)


NAME = "native" if PRESENT else "python"

__all__ = ["NAME", "PRESENT", "compiled", "in_python", "twin"]
