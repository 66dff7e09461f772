"""The benchmark's return in each period: from a column of the data, a file, or the market."""

import hashlib
import os
from dataclasses import replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.datasets import periods
from drofolio.datasets.files.columns import Part
from drofolio.datasets.files.named import places
from drofolio.datasets.market import covariates
from drofolio.datasets.market.resample import resample
from drofolio.datasets.market.returns import returns_table
from drofolio.datasets.market.sources import Read
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Origin, Table, about

MARKET = "market"


def may_be_column(source: Source | None) -> bool:
    """Whether a benchmark can only be a column of the data."""
    if not isinstance(source, str) or source.casefold() == MARKET:
        return False
    return not os.path.exists(os.path.expanduser(source))  # noqa: PTH110, PTH111 (any text will do)


def split_off(
    source: Source, returns: Table, units: str, settings: DataSettings, read: Read
) -> tuple[Table, Floats, Origin]:
    """The assets without the benchmark, and its returns, which are NaN where it has none."""
    if isinstance(source, str) and (column := places([source], returns.names)[0]) >= 0:
        name = returns.names[column]
        if not (others := [other for other in returns.names if other != name]):
            raise InputError(f"{name} is the benchmark, which leaves no asset. Add some.")
        digest = hashlib.sha256(f"{returns.origin.sha256}:{name}".encode()).hexdigest()
        origin = replace(returns.origin, name=name, sha256=digest)
        return returns.only(others), _until_its_last(returns.only([name])), origin
    if may_be_column(source):
        hint = checks.suggest(str(source), (*returns.names, MARKET))
        raise InputError(f"The benchmark {source!r} is no column of the data, and no file. {hint}")
    if isinstance(source, str) and source.casefold() == MARKET:
        table = covariates.read_beside("ff3", "benchmark", returns, settings, Part(), read)
        total = table.only(["Mkt-RF", covariates.RISK_FREE_COLUMN]).values.sum(1, keepdims=True)
        table = replace(table, names=(MARKET,), values=total)
        table = replace(table, origin=replace(table.origin, name=MARKET))
    else:
        midweek = closes_midweek(returns.days, returns.frequency)
        table = _own_file(source, None if midweek else returns.frequency, units, settings, read)
    table = suited(table, returns.days, returns.frequency, settings)
    return returns, on_periods(table, returns.days, returns.frequency), table.origin


def closes_midweek(days: Days, frequency: str) -> bool:
    """Whether these are weeks that end on another day than the calendar's do."""
    calendar = periods.last_day(periods.period_of(days, frequency), frequency)
    return bool((periods.ends(days, frequency) != calendar).any())


def suited(table: Table, days: Days, frequency: str, settings: DataSettings) -> Table:
    """A second table of returns for `on_periods`. Days stay days where weeks close midweek."""
    if table.frequency == "daily" and closes_midweek(days, frequency):
        return table
    with about(table.origin.name):
        return resample(table, frequency, holidays=settings.allow_gaps)


def _own_file(
    source: Source, frequency: str | None, units: str, settings: DataSettings, read: Read
) -> Table:
    """Its own numbers say what they are. Where they cannot, it has the units of the data."""
    own = replace(
        settings, assets=(), table=None, sheet=None, value_column=None, frequency=frequency
    )
    try:
        table, _ = returns_table(source, replace(own, units="auto"), read, "benchmark")
    except InputError:
        table, _ = returns_table(source, replace(own, units=units), read, "benchmark")
    if len(table.names) > 1:
        raise InputError(
            f"{table.origin.name}: a benchmark is one series, but this has "
            f"{checks.listing(table.names)}. Keep one."
        )
    return table


def _until_its_last(table: Table) -> Floats:
    """A last price that was only carried on does not count."""
    values = table.values[:, 0].copy()
    real = ~np.isnan(values) if table.carried is None else ~(np.isnan(values) | table.carried[:, 0])
    values[np.flatnonzero(real).max(initial=-1) + 1 :] = np.nan
    return values


def on_periods(table: Table, days: Days, frequency: str) -> Floats:
    """One series in the periods of `days`, and NaN where it has no return.

    Days are compounded between the data's own dates, since holidays differ between markets.
    """
    own, wanted = (periods.period_of(each, table.frequency) for each in (table.days, days))
    values, stops = _until_its_last(table), own.searchsorted(wanted, side="right")
    matched = values[stops - 1]
    if table.frequency != "daily":
        return np.where(own[stops - 1] == wanted, matched, np.nan)
    starts = np.r_[own.searchsorted(wanted[0] - 6 * (frequency == "weekly")), stops[:-1]]
    for row in np.flatnonzero(stops - starts != 1):
        matched[row] = np.prod(1 + values[starts[row] : stops[row]]) - 1
    return np.where((own[0] <= wanted) & (wanted <= own[-1]), matched, np.nan)
