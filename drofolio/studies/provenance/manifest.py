"""run.json: all that is needed to say how results came about."""

import hashlib
import json
import math
import platform
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from drofolio.common import core
from drofolio.datasets.files.containers import as_text
from drofolio.datasets.in_memory import FamaFrenchTables
from drofolio.datasets.settings import SideSettings, Sources
from drofolio.engine.asking import name_of
from drofolio.reports.results.stored import Stored, default_folder
from drofolio.reports.store.folder import FORMAT_VERSION, Folder
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.book import BookSettings, LimitSettings
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Output
from drofolio.studies.provenance.description import about_runs

_LIBRARIES = (
    "drofolio",
    "numpy",
    "pandas",
    "pyarrow",
    "highspy",
    "cvxpy",
    "ecos",
    "clarabel",
    "daqp",
)
# These say where data were found. What was found there is known by its SHA-256.
_LOCATIONS = (*Sources.names(), "holdings", "prices", "factors", "data_dir", "refresh")
_FIRST_ROLES = ("returns", "covariates", "risk_free")
# Settings that count towards an identity only where they differ from these values, so that adding
# a setting changes no folder's name.
_LATER: dict[str, Any] = dict.fromkeys(("periods_per_year", "first_date", "capital"))
_LATER |= {"half_life": None, "select_covariates": False, "centre": "sample", "score_eta": None}
_LATER |= {"noise_covariates": 0, "demand": "mean", "factor_units": "auto"}
_LATER |= {
    "timezone": None,
    "dividends": "auto",
    "benchmark_units": "auto",
    "read": None,
    "score_from": None,
}
_LATER |= SideSettings().values()
_LATER |= AccountSettings().values() | {"forecast": True, "lot": None, "base_currency": None}
_LATER |= {"params": None, "portfolios": None, "keep": (), "walk_forward": False}
_LATER |= BookSettings().values() | LimitSettings().values()
for _name in ("min_weight", "max_weight", "asset_limits", "group_limits"):
    del _LATER[_name]

_Results = TypeVar("_Results", bound=Stored)


def describe(
    study: str, name: str, settings: Mapping[str, Any], inputs: Iterable[Mapping[str, Any]] = ()
) -> dict[str, Any]:
    """A manifest. Two runs have one identity if their settings and their data are the same."""
    stated = plain(settings)
    sources = list({json.dumps(source): source for source in inputs}.values())
    # So that a command can still replace the folder that it wrote under an earlier release.
    unused = {key for key, usual in _LATER.items() if stated.get(key) in (usual, None, [])}
    located = {*_LOCATIONS} - {"base_currency"}
    if isinstance(stated.get("lot"), float | list):
        located.remove("lot")
    defining = {key: value for key, value in stated.items() if key not in located | unused}
    digests = [s["sha256"] + s["role"] * (s["role"] not in _FIRST_ROLES) for s in sources]
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "name": name,
        "identity": digest([study, defining, digests]),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": stated,
        "inputs": sources,
        "core": core.NAME,
        "versions": versions(),
        "notices": [],
        "warnings": [],
        "failures": {},
    }


def with_runs(
    manifest: dict[str, Any], cells: Sequence[Cell], given: Collection[str]
) -> dict[str, Any]:
    """Return the manifest with each run's parameters, and without those that no run used."""
    added: dict[str, Any] = plain(about_runs(cells, given, manifest["settings"]))
    return manifest | added


def digest(value: Any) -> str:
    """The SHA-256 of anything that run.json could hold."""
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    """Python's version, and those of the libraries that can change a result."""
    found = {"python": platform.python_version(), "core": core.NAME}
    for library in _LIBRARIES:
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "not installed"
    return found


def free_folder(manifest: dict[str, Any], output: Output) -> Folder | None:
    """The folder to write to, if any. It is checked now, so that no work is done in vain."""
    if output.out is False:
        return None
    folder = Folder(default_folder(manifest) if output.out is True else output.out)
    folder.check_free(manifest, output.force)
    return folder


def saved(results: _Results, folder: Folder | None, output: Output) -> _Results:
    """The results, written to `folder` if there is one."""
    results.manifest |= output.presentation
    if folder is not None:
        results.save(folder.shown, force=output.force, report=output.report)
    return results


def plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str):
        return as_text(value)
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, pd.DataFrame | pd.Series):
        return type(value).__name__
    if isinstance(value, FamaFrenchTables):
        return "DataFrame"
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else name_of(value)
