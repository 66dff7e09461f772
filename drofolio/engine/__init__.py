"""The rolling-window loop, the values that pass through it, and ledgers that settle decisions."""

from drofolio.common.errors import (
    DecisionError,
    DownloadError,
    DrofolioError,
    InputError,
    LimitsError,
    SolverError,
)
from drofolio.engine.events import (
    Decision,
    Ledger,
    Observation,
    Part,
    Settlement,
    Step,
    Strategy,
    View,
)
from drofolio.engine.loop import run_loop
from drofolio.engine.window import Window

__all__ = [
    "Decision",
    "DecisionError",
    "DownloadError",
    "DrofolioError",
    "InputError",
    "Ledger",
    "LimitsError",
    "Observation",
    "Part",
    "Settlement",
    "SolverError",
    "Step",
    "Strategy",
    "View",
    "Window",
    "run_loop",
]
