"""From what the user names (the sample, a library name, a path, a DataFrame) to a `Table`."""

import os
from collections.abc import Callable
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import containers, french, reader
from drofolio.datasets.files.columns import Part
from drofolio.datasets.library import catalogue
from drofolio.datasets.library.download import cache_dir, is_whole
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Origin, Table, about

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
    own = path.suffix or len(path.parts) != 1 or "/" in source or os.path.exists(path)  # noqa: PTH110 (a long name is no path, and no error)
    return None if own or containers.is_pattern(path) else full


def is_name(word: str, path: Path) -> bool:
    """Whether a word in a config file is a name, rather than the file or folder at `path`."""
    reserved = (*_BUNDLED, "derived", "none", "market")
    if word.casefold() in reserved or catalogue.full_name(word) in catalogue.CATALOGUE:
        return True
    return not (path.suffix or os.path.exists(path) or containers.is_pattern(path))  # noqa: PTH110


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
    with about(containers.as_text(str(path))):
        # Flags such as --encoding describe the user's own files, not the library's.
        settings = DataSettings() if name in catalogue.CATALOGUE else settings
        try:
            table = reader.read_path(path, name, settings, part)
        except InputError:
            if path.parent != cache_dir() or is_whole(path.read_bytes()):
                raise
            raise InputError(f"it is damaged. `backtest data fetch {name}` mends it.") from None
    return _without_codes(table)


def read_own(source: Source, role: str, settings: DataSettings, part: Part) -> Table:
    """Read a path or a DataFrame, for a role that no named data can play."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return reader.read_frame(source, role, settings, part)
    return reader.read_path(Path(source).expanduser(), None, settings, part)


def frame_origin(data: pd.DataFrame | pd.Series, role: str) -> Origin:
    """What stands for the path and the SHA-256 of data in memory."""
    return reader.frame_origin(reader.as_frame(data, role), role)


def same(first: Source | None, second: Source) -> bool:
    """Whether two sources are one file or one DataFrame of the user's own."""
    if isinstance(first, str) and isinstance(second, str):
        return first == second and not name_in(first)
    return first is second


def reading_once() -> Read:
    """A `read` that remembers, for data sets that share their settings and their covariates."""
    seen: dict[object, Table] = {}

    def remembered(source: Source, role: str, settings: DataSettings, part: Part) -> Table:
        if part.assets:  # Each is read once anyway, and is then turned into returns in place.
            return read(source, role, settings, part)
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
    if not (path.exists() or containers.is_pattern(path)):
        raise InputError(f"There is no file {source}. Check the path.")
    return path


def _without_codes(table: Table) -> Table:
    """The library's codes for a missing return survive in files that users cut from it."""
    if not np.fmin.reduce(table.values, axis=None) <= max(french.MISSING_CODES):
        return table
    coded = (table.values == french.MISSING_CODES[0]) | (table.values == french.MISSING_CODES[1])
    if coded.any() and table.units not in ("percent", "other"):
        notice(
            f"{table.origin.name}: {coded.sum():,} cells of -99.99 or -999 were read as missing."
        )
    table.values[coded] = np.nan
    return table
