"""Opening stored results."""

import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.engine import InputError
from drofolio.reports.allocation import Allocation
from drofolio.reports.backtests import Results
from drofolio.reports.folder import REPORT, Folder
from drofolio.reports.newsvendor import NewsvendorResults
from drofolio.reports.reproduction import Reproduction
from drofolio.reports.stored import Stored

_KINDS: dict[str, type[Stored]] = {
    "run": Results,
    "sweep": Results,
    "reproduce": Reproduction,
    "newsvendor": NewsvendorResults,
    "allocate": Allocation,
}


def load(path: str | os.PathLike[str]) -> Any:
    """Open a results folder as what was saved there: `Results`, an `Allocation`, and so on."""
    folder = Folder(path)
    manifest, files = folder.read()
    if manifest.get("study") not in _KINDS:
        raise InputError(f"{path} holds results of an unknown kind. Upgrade to open it.")
    for name, content in files.items():
        try:
            pq.read_metadata(pa.BufferReader(content))
        except (pa.ArrowException, OSError):
            raise InputError(f"{name} in {path} is damaged. Run the backtest again.") from None
    results = _KINDS[manifest["study"]](manifest, files)
    results.path = folder.shown
    return results


def rebuild_report(path: str | os.PathLike[str]) -> Path:
    """Write a folder's report.html again from its stored results, and return the page's path."""
    folder = Folder(path)
    folder.read()  # Refuses a folder that is not ours before the lock is put in it.
    with folder.locked():
        folder.add_report(load(path).to_html().encode())
    return folder.shown / REPORT
