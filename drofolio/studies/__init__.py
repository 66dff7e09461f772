"""The jobs that wire data, strategies, the engine and reports together: the Python API."""

from drofolio.studies.allocation import allocate
from drofolio.studies.history import replay
from drofolio.studies.reproduction import reproduce
from drofolio.studies.simulation import newsvendor
from drofolio.studies.single import run
from drofolio.studies.sweeps.study import sweep

__all__ = ["allocate", "newsvendor", "replay", "reproduce", "run", "sweep"]
