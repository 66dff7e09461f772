"""The risk-free return of each period, and the last one known before it."""

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import notice, warn, withheld
from drofolio.datasets import audit, periods
from drofolio.datasets.files.columns import Part
from drofolio.datasets.in_memory import FamaFrenchTables
from drofolio.datasets.library import catalogue, fred
from drofolio.datasets.library.download import cache_dir
from drofolio.datasets.market import covariates, sources
from drofolio.datasets.market.calendar import Calendar
from drofolio.datasets.market.returns import per_year_of
from drofolio.datasets.market.sources import Read
from drofolio.datasets.roles import reading_as
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Origin, Table, about

# Rates that would compound to more than this in a year are not per-period decimals.
_HIGHEST_MEAN_RATE = 0.1
# Nor are rates below this, on average, rates per year.
_LOWEST_MEAN_RATE = 0.0005
# No series of rates has typically been above this, in percent a year.
_HIGHEST_TYPICAL_PERCENT = 40
_DISCOUNTS = re.compile("[DW]?TB(4WK|3|6|1YR)(?:MS)?")
_DAYS_OF_BILLS = {"4WK": 28, "3": 91, "6": 182, "1YR": 364}
_NAMED = (catalogue.SAMPLE, sources.SAMPLE_FACTORS)
_FILES = (".csv", ".txt", ".xlsx", ".xls", ".parquet", ".json", ".zip", ".gz")


def risk_free_returns(
    source: Source, returns: Table, calendar: Calendar, settings: DataSettings, read: Read
) -> tuple[Floats, Floats, Origin]:
    """Each period's return, NaN where there is none, and (T + 1,) the last known before each."""
    if is_asset(source, returns):
        fund = returns.only([str(source)])
        digest = hashlib.sha256(f"{fund.origin.sha256}:{fund.names[0]}".encode()).hexdigest()
        origin = replace(fund.origin, name=fund.names[0], sha256=digest)
        return fund.values[:, 0], carried_on(np.r_[np.nan, fund.values[:, 0]]), origin
    with reading_as("risk_free", settings) as own:
        column = [own.value_column] if own.value_column else []
        part, own = Part(tuple(column), sheet=own.sheet), replace(own, value_column=None)
        table = covariates.read_beside(source, "risk_free", returns, own, part, read)
        with about(table.origin.name):
            units = settings.risk_free_units
            if units == "auto" and table.units is None and _french_in_percent(table):
                units = "percent"
            table = _one_column(table)
    with about(table.origin.name):
        units = _clear_units(table) if units == "auto" else units
    if units.endswith("percent") and not (table.in_percent or table.units == "decimal"):
        table = replace(table, values=table.values / 100)
    if units.startswith("annual"):
        table = _as_yield(table)
        # A quoted yield is earned in the period after it is seen.
        exact = calendar.early and table.frequency == "daily"
        cutoffs = calendar.closes if exact else calendar.cutoffs(wait=False)
        quoted = calendar.known(table, cutoffs, carry=True)
        rates = (1 + quoted[:, 0]) ** (1 / per_year_of(returns, settings)) - 1
        known = np.r_[[np.nan] * (calendar.early and not exact), rates][: len(rates)]
        return rates[:-1], carried_on(known), table.origin
    rates = calendar.earned(table)
    late = calendar.early and table.frequency != "daily"
    return rates, carried_on(np.r_[[np.nan] * (1 + late), rates][: len(rates) + 1]), table.origin


def may_be_asset(source: Source | None) -> bool:
    """Say whether a source of rates can only be a column of the data, such as a fund of bills."""
    if not isinstance(source, str) or fred.series_in(source) or "/" in source:
        return False
    path = Path(source).expanduser()
    named = catalogue.full_name(source) in catalogue.CATALOGUE or source in _NAMED
    file = os.path.exists(path) or path.suffix.casefold() in _FILES  # noqa: PTH110 (any text will do)
    return not (named or file or source.startswith("F-F_") or "_Factors" in source)


def is_asset(source: Source | None, returns: Table) -> bool:
    """Say whether a source of rates is one of the data's assets."""
    return may_be_asset(source) and str(source).casefold() in map(str.casefold, returns.names)


def bills_beside(
    source: Source, returns: Table, calendar: Calendar, settings: DataSettings, read: Read
) -> Floats | None:
    """For scoring named data, the French library's rate. Its factors are excess returns already."""
    name = source.name if isinstance(source, FamaFrenchTables) else sources.name_in(source)
    if name is None or "factor" in name.casefold():
        return None
    edition = sources.name_in(covariates.edition("ff3", returns.origin.source, returns.frequency))
    # It is downloaded only for data that were downloaded too.
    downloaded = Path(returns.origin.source).parent == cache_dir()
    with suppress(DrofolioError), withheld():
        if (
            downloaded
            or edition == sources.SAMPLE_FACTORS
            or catalogue.stored(str(edition), settings.data_dir)
        ):
            plain = DataSettings(data_dir=settings.data_dir)
            rates = risk_free_returns("ff3", returns, calendar, plain, read)[0]
            return None if np.isnan(rates).all() else rates
    return None


def tell_if_bills_end(rates: Floats | None, returns: Table, rows: slice) -> None:
    """Say where stored factors end before the returns do, since the cache is never renewed."""
    if rates is not None and (lacking := int(np.isnan(rates[rows][::-1]).argmin())):
        warn(
            f"The stored rate of Treasury bills ends before {returns.spell(rows.stop - lacking)}, "
            f"so the excess Sharpe ratio leaves out the last {lacking:,} periods. Pass --refresh, "
            "or give --risk-free."
        )


def _as_yield(table: Table) -> Table:
    """A bill of n days that is quoted at a discount d costs 1 - d·n/360, and pays 1."""
    found = _DISCOUNTS.fullmatch(table.names[0].upper())
    if not found:
        return table
    days = _DAYS_OF_BILLS[found[1]]
    notice(f"{table.names[0]} is quoted as a discount, and was converted to what a bill earns.")
    return replace(table, values=(1 - table.values * days / 360) ** (-365 / days) - 1)


def _one_column(table: Table) -> Table:
    if len(table.names) == 1:
        return table
    if not any(name.upper() == covariates.RISK_FREE_COLUMN for name in table.names):
        raise InputError(
            f"any of {listing(table.names, 12)} could be the rate. Choose one, as in "
            f"{audit.option('value', table.names[0])}."
        )
    return table.only([covariates.RISK_FREE_COLUMN])


def _french_in_percent(table: Table) -> bool:
    """The market beside the rate shows the units of both, as no decimal return is this wild."""
    if "Mkt-RF" not in table.names:
        return False
    per_year = periods.periods_per_year(table.days, table.frequency)
    return bool(np.nanstd(table.only(["Mkt-RF"]).values) * per_year**0.5 > 3)


def carried_on(rates: Floats) -> Floats:
    """Each missing rate replaced by the last one before it, or by 0."""
    return np.asarray(pd.Series(rates).ffill().fillna(0), dtype=np.float64)


def _clear_units(table: Table) -> str:
    if table.origin.layout == sources.FRED:
        if (typical := float(np.nanmedian(table.values))) > _HIGHEST_TYPICAL_PERCENT:
            raise InputError(
                f"its values are typically {typical:,.0f}, so it seems to be an index and no rate. "
                "Name a rate such as fred:DTB3, or pass --risk-free-units annual-percent."
            )
        notice(f"{table.origin.name}: read as percent a year. --risk-free-units overrides.")
        return "annual-percent"
    if table.units != "decimal":
        per_year = periods.periods_per_year(table.days, table.frequency)
        yearly = float(pd.Series(np.abs(table.values[:, 0])).mean()) * per_year
        if not yearly <= _HIGHEST_MEAN_RATE:
            raise InputError(
                f"as returns per period these rates would average {yearly:.0%} a year. Pass "
                "--risk-free-units percent, decimal, annual-percent or annual-decimal."
            )
        known = table.values[np.isfinite(table.values)]
        step = next((s for s in (0.01, 0.001) if np.allclose(known / s, (known / s).round())), 0)
        if known.any() and step * per_year > _HIGHEST_MEAN_RATE and not table.in_percent:
            raise InputError(
                f"its rates are multiples of {step:g}, which as decimals would be steps of "
                f"{step * per_year:.0%} a year, so they seem to be in percent. Pass "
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
