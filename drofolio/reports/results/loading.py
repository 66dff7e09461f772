"""Opening stored results."""

import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.common.errors import InputError
from drofolio.reports.results.allocation import Allocation
from drofolio.reports.results.backtests import Results
from drofolio.reports.results.newsvendor import NewsvendorResults
from drofolio.reports.results.reproduction import Reproduction
from drofolio.reports.results.stored import Stored
from drofolio.reports.store.folder import Folder
from drofolio.reports.store.names import File

_KINDS: dict[str, type[Stored]] = {
    "run": Results,
    "sweep": Results,
    "compare": Results,
    "reproduce": Reproduction,
    "newsvendor": NewsvendorResults,
    "allocate": Allocation,
}


def load(path: str | os.PathLike[str]) -> Any:
    """Open a results folder as what was saved there: `Results`, an `Allocation`, and so on.

    >>> from drofolio import run
    >>> _ = run("ew", out="study", report=False)
    >>> load("study").summary["strategy"].item()
    'ew'
    """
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


def rebuild_report(path: str | os.PathLike[str], **presentation: Any) -> Path:
    """Write a folder's report.html again from its stored results, and return the page's path.

    A `title` or `episodes` given here apply to this page alone.
    """
    folder = Folder(path)
    folder.read()  # Refuses a folder that is not ours before the lock is put in it.
    with folder.locked():
        results = load(path)
        results.manifest |= presentation
        folder.add_report(results.to_html().encode())
    return folder.shown / File.REPORT
