"""Measures, significance, and results as tables, files and pages. Nothing here solves anything."""

from drofolio.reports.results.allocation import Allocation
from drofolio.reports.results.backtests import Results
from drofolio.reports.results.loading import load
from drofolio.reports.results.newsvendor import NewsvendorResults
from drofolio.reports.results.reproduction import Reproduction
from drofolio.reports.results.verification import Verification

__all__ = ["Allocation", "NewsvendorResults", "Reproduction", "Results", "Verification", "load"]
