"""Measures, significance, and results as tables, files and pages. Nothing here solves anything."""

from drofolio.reports.allocation import Allocation
from drofolio.reports.backtests import Results
from drofolio.reports.loading import load
from drofolio.reports.newsvendor import NewsvendorResults
from drofolio.reports.reproduction import Reproduction

__all__ = ["Allocation", "NewsvendorResults", "Reproduction", "Results", "load"]
