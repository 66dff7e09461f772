"""Exact, fast backtests of kernel-weighted, Wasserstein-robust portfolio strategies."""

from drofolio.common.errors import DrofolioError, InputError
from drofolio.datasets import read_returns
from drofolio.engine import Decision, View
from drofolio.reports import Results, load
from drofolio.strategies import EW, NWDRO, NWSAA, SAA, NaiveDRO, Steady
from drofolio.studies import allocate, compare, newsvendor, replay, reproduce, run, sweep, verify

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
