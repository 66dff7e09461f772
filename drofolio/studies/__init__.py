"""The jobs that wire data, strategies, the engine and reports together: the Python API."""

from drofolio.studies.jobs.allocate import allocate
from drofolio.studies.jobs.compare import compare
from drofolio.studies.jobs.newsvendor import newsvendor
from drofolio.studies.jobs.replay import replay
from drofolio.studies.jobs.reproduce import reproduce
from drofolio.studies.jobs.run import run
from drofolio.studies.jobs.sweep import sweep
from drofolio.studies.jobs.verify import verify

__all__ = ["allocate", "compare", "newsvendor", "replay", "reproduce", "run", "sweep", "verify"]
