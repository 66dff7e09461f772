"""From what the user names (the sample, a library name, a path, a DataFrame) to a `Table`."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.files import containers, french, reader, stacked
from drofolio.datasets.files.columns import Part
from drofolio.datasets.files.merging import merged
from drofolio.datasets.in_memory import FamaFrenchTables
from drofolio.datasets.library import catalogue, fred
from drofolio.datasets.library.download import cache_dir, is_whole
from drofolio.datasets.market.resample import resample
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Origin, Table, about

Read = Callable[[Source, str, DataSettings, Part], Table]

FRED = "FRED"
SAMPLE_FACTORS = "sample-factors"
_BUNDLED = {catalogue.SAMPLE: "industries.csv", SAMPLE_FACTORS: "factors.csv"}


def name_in(source: Source) -> str | None:
    """The name that `source` is, or None if it is the user's own file or DataFrame."""
    if not isinstance(source, str) or fred.series_in(source):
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
    if (
        word.casefold() in reserved
        or fred.series_in(word)
        or catalogue.full_name(word) in catalogue.CATALOGUE
    ):
        return True
    return not (path.suffix or os.path.exists(path) or containers.is_pattern(path))  # noqa: PTH110


def read(source: Source, role: str, settings: DataSettings, part: Part) -> Table:
    """Read any source. `role` names a DataFrame, which has no name of its own."""
    if isinstance(source, pd.DataFrame | pd.Series):
        with about(role):
            return _without_codes(reader.read_frame(source, role, settings, part))
    if isinstance(source, FamaFrenchTables):
        with about(source.name):
            place = stacked.choose(source.titles, part.table or part.sheet)
            table = reader.read_frame(source.frames[place], source.name, settings, part)
        if (part.table or part.sheet or "").isdecimal():
            notice(
                f"{source.name}: took the table {source.titles[place]!r}. Tables count from 1 "
                f"here, so it is the one that pandas-datareader numbers {place}."
            )
        units = "other" if stacked.OTHER_FIGURES.search(source.titles[place]) else "percent"
        return _without_codes(replace(table, units=units))
    if series := fred.series_in(source):
        return _from_fred(series, role, settings, part)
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
    if not isinstance(source, str):
        raise InputError("it is a set of tables. Give one DataFrame.")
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


def _from_fred(series: list[str], role: str, settings: DataSettings, part: Part) -> Table:
    name = f"fred:{','.join(series)}"
    if role not in ("covariates", "risk_free"):
        raise InputError(
            f"{name} can be --covariates or --risk-free. For any other use, save its CSV."
        )
    paths = [fred.locate(each, settings.refresh) for each in series]
    try:
        tables = [reader.read_path(path, None, DataSettings(), Part()) for path in paths]
    except InputError as error:
        raise InputError(f"{name}: {error} If the cache is damaged, --refresh mends it.") from None
    coarsest = max((table.frequency for table in tables), key=periods.FREQUENCIES.index)
    if any(table.frequency != coarsest for table in tables):
        notice(f"{name}: took every series as {coarsest}, by its last value.")
    digest = hashlib.sha256("".join(table.origin.sha256 for table in tables).encode()).hexdigest()
    fetched = min(date.fromtimestamp(path.stat().st_mtime) for path in paths)
    warn(
        f"{name}: FRED's series may be published late, and are revised afterwards, so these values "
        "may not have been known at the time. --covariate-lag allows for the delay, not the "
        "revisions."
    )
    tables = [_without_lone_holes(table) for table in tables]
    tables = [resample(table, coarsest, "last", holidays=True) for table in tables]
    with about(name):
        return merged(tables, Origin(name, name, digest, str(fetched), FRED)).only(part.columns)


def _without_lone_holes(table: Table) -> Table:
    """Some figures were never collected, such as those of October 2025. Days have holidays."""
    missing = np.isnan(table.values[:, 0])
    holes = np.flatnonzero(missing[1:-1] & ~missing[:-2] & ~missing[2:]) + 1
    if len(holes) and table.frequency != "daily":
        table.values[holes] = table.values[holes - 1]
        dates = listing(map(table.spell, holes.tolist()))
        notice(f"{table.names[0]} has no value for {dates}, so the one before stands in.")
    return table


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
