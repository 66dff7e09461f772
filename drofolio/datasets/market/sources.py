"""From what the user names (the sample, a library name, a path, a DataFrame) to a `Table`."""

from collections.abc import Callable
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import french, reader
from drofolio.datasets.files.reader import Part
from drofolio.datasets.library import catalogue
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Table, about

Read = Callable[[Source, str, DataSettings, Part], Table]

SAMPLE_FACTORS = "sample-factors"
_BUNDLED = {catalogue.SAMPLE: "industries.csv", SAMPLE_FACTORS: "factors.csv"}


def name_in(source: Source) -> str | None:
    """The name that `source` is, or None if it is the user's own file or DataFrame."""
    if not isinstance(source, str):
        return None
    if source.casefold() in _BUNDLED:
        return source.casefold()
    full = catalogue.full_name(source)
    if full in catalogue.CATALOGUE:
        return full
    path = Path(source).expanduser()
    return None if path.suffix or len(path.parts) > 1 or path.is_file() else full


def read(source: Source, role: str, settings: DataSettings, part: Part) -> Table:
    """Read any source. `role` names a DataFrame, which has no name of its own."""
    if isinstance(source, pd.DataFrame | pd.Series):
        with about(role):
            return reader.read_frame(source, role, settings, part)
    name = name_in(source)
    if name in _BUNDLED:
        content = (
            resources.files("drofolio.datasets").joinpath("bundled", _BUNDLED[name]).read_bytes()
        )
        with about(name):
            table = reader.read_content(content, name, "bundled", DataSettings(), part)
        return replace(table, units="decimal")

    path = path_of(source, settings)
    with about(str(path)):
        content = reader.file_content(path)
        # Flags such as --encoding describe the user's own files, not the library's.
        settings = DataSettings() if name in catalogue.CATALOGUE else settings
        table = reader.read_content(content, name or path.stem, str(path), settings, part)
    return _without_codes(table)


def same(first: Source | None, second: Source) -> bool:
    """Whether two sources are one file or one DataFrame of the user's own."""
    if isinstance(first, str) and isinstance(second, str):
        return first == second and not name_in(first)
    return first is second


def reading_once() -> Read:
    """A `read` that remembers, for data sets that share their settings and their covariates."""
    seen: dict[object, Table] = {}

    def remembered(source: Source, role: str, settings: DataSettings, part: Part) -> Table:
        key = (name_in(source) or source if isinstance(source, str) else id(source), part)
        if key not in seen:
            seen[key] = read(source, role, settings, part)
        return seen[key]

    return remembered


def path_of(source: Source, settings: DataSettings) -> Path:
    """The file behind a library name or a path."""
    if name := name_in(source):
        return catalogue.locate(name, settings.data_dir, settings.refresh)
    path = Path(str(source)).expanduser()
    if not path.exists():
        raise InputError(f"There is no file {source}. Check the path.")
    return path


def _without_codes(table: Table) -> Table:
    """The library's codes for a missing return survive in files that users cut from it."""
    coded = np.isin(table.values, french.MISSING_CODES)
    if coded.any() and table.units not in ("percent", "other"):
        notice(
            f"{table.origin.name}: {coded.sum():,} cells of -99.99 or -999 were read as missing."
        )
    return replace(table, values=np.where(coded, np.nan, table.values)) if coded.any() else table
