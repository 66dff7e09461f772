"""The risk-free return of each period, and the last one known before it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.files.columns import Part
from drofolio.datasets.market import covariates
from drofolio.datasets.market.resample import resample
from drofolio.datasets.market.returns import per_year_of
from drofolio.datasets.market.sources import Read
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Origin, Table, about

# Rates that would compound to more than this in a year are not per-period decimals.
_HIGHEST_MEAN_RATE = 0.1
# Nor are rates below this, on average, rates per year.
_LOWEST_MEAN_RATE = 0.0005


def risk_free_returns(
    source: Source, returns: Table, early: bool, settings: DataSettings, read: Read
) -> tuple[Floats, Floats, Origin]:
    """Each period's return, NaN where there is none, and (T + 1,) the last known before each."""
    table = covariates.read_beside(source, "risk_free", returns, settings, Part(), read)
    with about(table.origin.name):
        if len(table.names) > 1:
            table = table.only([covariates.RISK_FREE_COLUMN])
        units = settings.risk_free_units
        if units == "auto":
            units = _clear_units(table)
        if units.endswith("percent") and not (table.in_percent or table.units == "decimal"):
            table = replace(table, values=table.values / 100)
        if units.startswith("annual"):
            # A quoted yield is earned in the period after it is seen.
            quoted = covariates.known_at(table, covariates.cutoffs(returns), carry=True)
            rates = (1 + quoted[:, 0]) ** (1 / per_year_of(returns, settings)) - 1
            return (
                rates[:-1],
                carried_on(np.r_[[np.nan] * early, rates][: len(rates)]),
                table.origin,
            )
        table = resample(table, returns.frequency, holidays=settings.allow_gaps)
    by_period = pd.Series(table.values[:, 0], periods.period_of(table.days, table.frequency))
    matched = by_period.reindex(periods.period_of(returns.days, returns.frequency))
    rates = np.asarray(matched, dtype=np.float64)
    return rates, carried_on(np.r_[[np.nan] * (1 + early), rates][: len(rates) + 1]), table.origin


def carried_on(rates: Floats) -> Floats:
    """Each missing rate replaced by the last one before it, or by 0."""
    return np.asarray(pd.Series(rates).ffill().fillna(0), dtype=np.float64)


def _clear_units(table: Table) -> str:
    if table.units != "decimal":
        per_year = periods.periods_per_year(table.days, table.frequency)
        yearly = float(pd.Series(np.abs(table.values[:, 0])).mean()) * per_year
        if not yearly <= _HIGHEST_MEAN_RATE:
            raise InputError(
                f"as returns per period these rates would average {yearly:.0%} a year. Pass "
                "--risk-free-units percent, decimal, annual-percent or annual-decimal."
            )
        read = f"{table.origin.name}: read as returns per period, averaging {yearly:.1%} a year."
        if per_year > 1 and yearly / per_year >= _LOWEST_MEAN_RATE:
            warn(
                f"{read} As rates per year they would average {yearly / per_year:.2%}. Pass "
                "--risk-free-units decimal or annual-decimal to say which."
            )
        else:
            notice(f"{read} --risk-free-units overrides.")
    return "decimal"
