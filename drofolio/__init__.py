"""Exact, fast backtests of kernel-weighted, Wasserstein-robust portfolio strategies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from drofolio.common.errors import DrofolioError, InputError

if TYPE_CHECKING:
    from drofolio.datasets import read_returns
    from drofolio.engine import Decision, View
    from drofolio.reports import Results, load
    from drofolio.strategies import EW, NWDRO, NWSAA, SAA, NaiveDRO, Steady
    from drofolio.studies import (
        allocate,
        compare,
        newsvendor,
        replay,
        reproduce,
        run,
        sweep,
        verify,
    )

__version__ = "0.1.0"

__all__ = [
    "EW",
    "NWDRO",
    "NWSAA",
    "SAA",
    "Decision",
    "DrofolioError",
    "InputError",
    "NaiveDRO",
    "Results",
    "Steady",
    "View",
    "allocate",
    "compare",
    "load",
    "newsvendor",
    "read_returns",
    "replay",
    "reproduce",
    "run",
    "sweep",
    "verify",
]

_PARTS = ("engine", "datasets", "reports", "strategies", "studies")


def _load(name: str) -> Any:
    """The rest is imported on first use, so that `backtest --version` needs no pandas."""
    if name in (*_PARTS, "trading"):
        return import_module(f"drofolio.{name}")
    for part in _PARTS if name in __all__ else ():
        if name in (module := import_module(f"drofolio.{part}")).__all__:
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'drofolio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PARTS, "__version__"]


if not TYPE_CHECKING:  # A checker would take any misspelt name for one of these.
    __getattr__ = _load
