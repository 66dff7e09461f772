"""The benchmark's return in each period: from a column of the data, a file, or the market."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import warn, withheld
from drofolio.datasets import audit, periods
from drofolio.datasets.files.columns import Part
from drofolio.datasets.files.side.records import Names
from drofolio.datasets.market import covariates
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.market.calendar import Calendar
from drofolio.datasets.market.returns import returns_table
from drofolio.datasets.market.sources import Read
from drofolio.datasets.roles import reading_as
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Origin, Table

MARKET, CASH = "market", "cash"
# Two exchanges' holidays differ on fewer days than this share.
_MOST_HOLIDAYS = 0.1


def may_be_column(source: Source | None) -> bool:
    """Whether a benchmark can only be a column of the data."""
    if not isinstance(source, str) or source.casefold() == MARKET:
        return False
    return not os.path.exists(os.path.expanduser(source))  # noqa: PTH110, PTH111 (any text will do)


def is_cash(source: Source | None, returns: Table) -> bool:
    """Whether the benchmark is the risk-free rate. An asset that is called cash comes first."""
    named = may_be_column(source) and str(source).casefold() == CASH
    return named and Names(returns.names).place(str(source)) < 0


def split_off(
    source: Source, returns: Table, units: str, settings: DataSettings, read: Read
) -> tuple[Table, Floats, Origin, str] | None:
    """Return the assets without the benchmark, and its returns, which are NaN where it has none.

    Its origin and the name of its series follow.

    Returns None if the benchmark is no series but a mix of the assets.
    """
    if isinstance(source, Mapping):
        return None
    calendar = Calendar.of(returns, units)
    if isinstance(source, str) and (column := Names(returns.names).place(source)) >= 0:
        name = returns.names[column]
        if not (others := [other for other in returns.names if other != name]):
            raise InputError(f"{name} is the benchmark, which leaves no asset. Add some.")
        digest = hashlib.sha256(f"{returns.origin.sha256}:{name}".encode()).hexdigest()
        origin = replace(returns.origin, name=name, sha256=digest)
        return returns.only(others), calendar.earned(returns.only([name])), origin, name
    if may_be_column(source):
        hint = checks.suggest(str(source), (*returns.names, MARKET, CASH))
        raise InputError(f"The benchmark {source!r} is no column of the data, and no file. {hint}")
    if isinstance(source, str) and source.casefold() == MARKET:
        table = covariates.read_beside(
            "ff3", "benchmark", returns, replace(settings, value_column=None), Part(), read
        )
        total = table.only(["Mkt-RF", covariates.RISK_FREE_COLUMN]).values.sum(1, keepdims=True)
        origin = replace(table.origin, name=MARKET)
        table = replace(table, names=(MARKET,), values=total, origin=origin)
    else:
        try:
            with reading_as("benchmark", replace(settings, frequency=None)) as own:
                table = _own_file(source, units, own, read, calendar)
        except InputError:
            if _lists_weights(source, returns, calendar, settings):
                return None
            raise
    if table.frequency == "weekly" and calendar.frequency in periods.MONTHS:
        warn(
            f"{table.origin.name}: its weeks do not end where the data's periods do, so what "
            "compares the two is not to be trusted. Give it daily."
        )
    if table.frequency == calendar.frequency == "daily":
        shared = calendar.days[(calendar.days >= table.days[0]) & (calendar.days <= table.days[-1])]
        if len(shared) and (lacking := 1 - np.isin(shared, table.days).mean()) > _MOST_HOLIDAYS:
            warn(
                f"The benchmark has no close on {lacking:.0%} of the data's days, and earns "
                "nothing on those, which distorts beta and the tracking error. Pass --frequency "
                "weekly."
            )
    return returns, calendar.earned(table), table.origin, table.names[0]


def _lists_weights(
    source: Source, returns: Table, calendar: Calendar, settings: DataSettings
) -> bool:
    """Say whether a file holds weights of the assets. A table of their returns sums to about 0."""
    with suppress(InputError), withheld():
        targets = BookReader(Names(returns.names), calendar, settings).targets(source, "benchmark")
        return not targets.dated or bool((abs(targets.rows[1:].sum(axis=1) - 1) < 0.25).all())
    return False


def _own_file(
    source: Source, units: str, own: DataSettings, read: Read, calendar: Calendar
) -> Table:
    """Its own numbers say what they are. Where they cannot, it has the units of the data."""
    readings = [own]
    if own.value_column is not None:  # It may name a series, and not a field.
        readings.append(replace(own, assets=(own.value_column,), value_column=None))
    if own.units == "auto":
        readings += [replace(each, units=units) for each in readings]
    for reading in readings[:-1]:
        with suppress(InputError):
            return _one(returns_table(source, reading, read, "benchmark", calendar.zone)[0])
    return _one(returns_table(source, readings[-1], read, "benchmark", calendar.zone)[0])


def _one(table: Table) -> Table:
    if len(table.names) > 1:
        raise InputError(
            f"{table.origin.name}: a benchmark is one series, but this has "
            f"{checks.listing(table.names)}. Choose one, as in "
            f"{audit.option('value', table.names[0])}."
        )
    return table
