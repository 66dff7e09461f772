"""What was known before each period: factors, the user's own series, or facts of the returns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.files.columns import Part
from drofolio.datasets.library import catalogue
from drofolio.datasets.market import sources
from drofolio.datasets.market.calendar import Calendar
from drofolio.datasets.market.resample import resample
from drofolio.datasets.periods import Days
from drofolio.datasets.roles import reading_as
from drofolio.datasets.settings import DataSettings, Source, Sources
from drofolio.datasets.table import Origin, Table, about

DERIVED, NONE = "derived", "none"
RISK_FREE_COLUMN = "RF"

_VOLATILITY_PERIODS = {"daily": 21, "weekly": 13, "monthly": 12, "quarterly": 4, "annual": 3}


def covariate_source(stated: Sources) -> Source:
    """The covariates asked for, or the default for these returns."""
    given = stated.covariates
    if given is None:
        return "ff3" if sources.name_in(stated.data) else DERIVED
    return (
        given.casefold()
        if isinstance(given, str) and given.casefold() in (DERIVED, NONE)
        else given
    )


def edition(source: Source, beside: str, frequency: str) -> Source:
    """What ff3 and ff5 stand for, beside returns of this source and frequency."""
    short = source.casefold() if isinstance(source, str) else None
    if short == catalogue.SAMPLE or (short == "ff3" and beside == "bundled"):
        return sources.SAMPLE_FACTORS
    if short in ("ff3", "ff5") and frequency in ("daily", "weekly"):
        return f"{catalogue.SHORT_NAMES[short]}_daily"
    return source


def read_beside(
    source: Source,
    role: str,
    returns: Table,
    settings: DataSettings,
    part: Part,
    read: sources.Read,
) -> Table:
    """Read a second source, in the edition that suits the returns."""
    source = edition(source, returns.origin.source, returns.frequency)
    table = read(source, role, settings, replace(part, zone=returns.zone))
    if table.units == "percent":
        return replace(table, values=table.values / 100, units="decimal")
    return table


def covariate_table(
    source: Source, returns: Table, settings: DataSettings, read: sources.Read
) -> Table | None:
    """The covariates, no finer than the returns, each row dated by the period it describes."""
    if isinstance(source, str) and source in (DERIVED, NONE):
        with about(DERIVED):
            return _derived(returns).only(settings.covariate_columns) if source == DERIVED else None
    with reading_as("covariates", settings) as own:
        part = Part(settings.covariate_columns, sheet=own.sheet)
        table = read_beside(source, "covariates", returns, own, part, read)
    factors = table.units == "decimal"
    if factors and not settings.covariate_columns:
        table = table.only([name for name in table.names if name != RISK_FREE_COLUMN])
    if not periods.is_finer(table.frequency, returns.frequency):
        return table
    how = settings.covariate_aggregate or ("compound" if factors else "last")
    if settings.covariate_aggregate is None and not factors:
        notice(
            f"{table.origin.name}: took each {periods.PERIOD_NAMES[returns.frequency]}'s last "
            "value. --covariate-aggregate overrides."
        )
    with about(table.origin.name):
        return resample(table, returns.frequency, how, holidays=settings.allow_gaps)


def cutoffs_for(table: Table, returns: Table, calendar: Calendar, units: str, lag: int) -> Days:
    """The calendar's cutoffs for these covariates. Those derived from the returns need not wait."""
    if table.origin.layout == DERIVED:
        return calendar.cutoffs(wait=False)
    name, period = returns.origin.name, periods.PERIOD_NAMES[returns.frequency]
    if calendar.early:
        notice(
            f"{name}: its periods end inside the calendar {period}, so covariates wait one "
            f"{period} more, until they are surely known."
        )
    elif returns.dating == "first" and units == "prices" and not lag:
        warn(
            f"{name}: each price was taken as the close of the {period} that its date starts. If "
            "it is that day's own price, covariates look ahead: pass --covariate-lag 1."
        )
    return calendar.cutoffs()


def _derived(returns: Table) -> Table:
    blocks = np.array_split(returns.values, returns.values.size // 2**18 + 1)
    market, dispersion = np.hstack([_across_assets(block) for block in blocks])
    trailing = pd.Series(market**2).rolling(_VOLATILITY_PERIODS[returns.frequency], min_periods=1)
    values = np.column_stack([market, np.sqrt(trailing.mean()), dispersion])
    origin = Origin(
        DERIVED, f"derived from {returns.origin.name}", returns.origin.sha256, layout=DERIVED
    )
    names = ("ew_return", "volatility", "dispersion")
    return Table(returns.days, names, values, returns.frequency, origin)


def _across_assets(returns: Floats) -> Floats:
    """Each period's mean and standard deviation, over the assets that have a return."""
    present = ~np.isnan(returns)
    with np.errstate(invalid="ignore"):
        mean = returns.sum(axis=1, where=present) / present.sum(axis=1)
        squares = np.square(returns - mean[:, None]).sum(axis=1, where=present)
        return np.array([mean, np.sqrt(squares / present.sum(axis=1))])
