"""What to read, and the settings that say how it is found, read and joined."""

import codecs
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path, PurePath
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.options import Options, bounded, hidden, one_of, option, switch, text, words
from drofolio.datasets.dates import date_span
from drofolio.datasets.in_memory import ArrowTable, FamaFrenchTables, converted, is_fama_french
from drofolio.datasets.periods import FREQUENCIES
from drofolio.datasets.reading import NOTHING_STATED, Reading, Readings, checked_read

# A name, a path, or data already in memory.
Source = (
    str
    | os.PathLike[str]
    | pd.DataFrame
    | pd.Series
    | ArrowTable
    | FamaFrenchTables
    | dict[int | str, Any]
)


@runtime_checkable
class StoredRun(Protocol):
    """The results of one run, whose weights can be replayed."""

    path: Path | None

    def weights_by_date(self) -> pd.DataFrame: ...
    def returns_by_date(self) -> pd.DataFrame: ...


def source(name: str, value: Any) -> Source:
    """A name or a path as text, or a DataFrame or Series as it is."""
    value = converted(value)
    if isinstance(value, pd.DataFrame | pd.Series | FamaFrenchTables):
        return value
    if not isinstance(value, str | os.PathLike) or not str(value):
        raise InputError(
            f"{name} must be a name, a path or a DataFrame with dates, not {value!r:.40}."
        )
    return str(value)


def a_date(name: str, value: Any) -> str:
    """A year, a month or a day, as text."""
    if date_span(str(value)) is None:
        raise InputError(f"{name} must be a date such as 1963-07 or 1963-07-31, not {value!r}.")
    return str(value)


def _encoding(name: str, value: Any) -> str:
    try:
        b"date".decode(str(value), "ignore")
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(f"Unknown {name} {value!r}. Try utf-8, utf-16 or cp1252.") from None


def _timezone(name: str, value: Any) -> str:
    try:
        pd.Timestamp(0, tz=str(value))
    except Exception:  # Each of pandas' sources of zones has errors of its own.
        raise InputError(
            f"Unknown {name} {value!r}. Try Europe/Berlin, America/New_York or UTC."
        ) from None
    return str(value)


def written_mix(value: Any) -> dict[str, float] | None:
    """Return the weights in text such as "SPY=0.6,AGG=40%", or None for any other value."""
    if not isinstance(value, str) or "=" not in value or os.path.exists(value):  # noqa: PTH110
        return None
    mix: dict[str, float] = {}
    for part in value.strip(", ").split(","):
        asset, _, weight = (each.strip() for each in part.rpartition("="))
        try:
            share = float(weight.removesuffix("%")) / (100 if weight.endswith("%") else 1)
        except ValueError:
            if not mix:  # It may be a name, such as EURUSD=X.
                return None
            share = math.nan
        if not asset or asset in mix or not math.isfinite(share):
            raise InputError(
                f"{part.strip()!r} cannot be part of the mix {value!r}. Name each asset once, with "
                "its weight, as in SPY=0.6,AGG=0.4."
            )
        mix[asset] = share
    return mix


def _benchmark(name: str, value: Any) -> Any:
    if isinstance(value, Mapping) and not is_fama_french(value):
        return value
    return written_mix(value) or source(
        name, str(value) if isinstance(value, int | np.integer) else value
    )


def _weights(name: str, value: Any) -> Any:
    if isinstance(value, StoredRun):
        return value
    return written_mix(value) or source_or_numbers(name, value)


def _sheet(flag: str) -> Any:
    return hidden(option(None, text, "NAME", f"The same as --read {flag}.sheet=NAME."))


def _column(flag: str) -> Any:
    return hidden(option(None, text, "NAME", f"The same as --read {flag}.value=NAME."))


def _decimal_mark(name: str, value: Any) -> str:
    spelled = {".": "point", ",": "comma"}.get(str(value), value)
    return checks.choice(name, spelled, ("point", "comma"))


def source_or_numbers(name: str, value: Any) -> Any:
    """A source, or numbers by name."""
    return value if isinstance(value, Mapping) else source(name, value)


def _source_or_dates(name: str, value: Any) -> Source:
    if isinstance(value, list | tuple | pd.Index | np.ndarray):
        value = pd.DataFrame({"date": value})
    return source(name, value.to_frame("date") if isinstance(value, pd.Series) else value)


def _signals(name: str, value: Any) -> dict[str, Source]:
    """Sources by name. A file's is its stem, and that of a lone DataFrame is "signal"."""
    if isinstance(value, Mapping):
        return {str(key): source(name, each) for key, each in value.items()}
    named: dict[str, Source] = {}
    for each in (
        source(name, each) for each in (value if isinstance(value, list | tuple) else [value])
    ):
        unnamed = f"signal{len(named) + 1}" if named else "signal"
        key = PurePath(each).name.partition(".")[0] if isinstance(each, str) else unnamed
        if named.setdefault(key, each) is not each:
            raise InputError(f"Two {name} are called {key!r}. Rename one of the files.")
    return named


@dataclass(frozen=True, kw_only=True, eq=False)
class BookSources(Options):
    """What describes a book beyond its returns."""

    benchmark: Any = option(
        None,
        _benchmark,
        "COLUMN|MIX|PATH",
        "What to compare with: a column of the data, a mix such as A=0.6,B=0.4, a file, market, or "
        "cash.",
    )
    weights: Any = option(
        None,
        _weights,
        "MIX|PATH",
        "Hold a mix such as A=0.6,B=0.4, a file's targets, or a stored run.",
    )
    groups: Any = option(
        None, source_or_numbers, "PATH", "Each asset's sector or class, for --group-limits."
    )
    universe: Source | None = option(
        None, source, "PATH", "Membership: 0 or 1 by date and asset, or rows of asset, start, end."
    )
    signals: Mapping[str, Source] | None = option(
        None, _signals, "PATH", "Values by date and asset, for view.signals. It may repeat."
    )
    expected_returns: Source | None = option(
        None,
        source,
        "PATH",
        "Your forecasts by date and asset, each for the period after its date.",
    )
    asset_costs: Any = option(
        None, source_or_numbers, "PATH", "Bps for named assets. The others pay --cost-bps."
    )
    rebalance_dates: Source | None = option(
        None, _source_or_dates, "PATH", "Trade at the close of these dates alone."
    )


def _lot(name: str, value: Any) -> Any:
    if isinstance(value, str) and not re.fullmatch(r"[-+\d.e]+|nan|inf", value):
        return value
    is_number = isinstance(value, str | Real)
    return checks.number(name, value, 0, 1e12) if is_number else source_or_numbers(name, value)


@dataclass(frozen=True, kw_only=True, eq=False)
class AccountSources(Options):
    """What describes an account's market and its money."""

    lot: Any = option(
        None, _lot, "N|PATH", "Trade multiples of N units, or any fraction for 0. Default: 1."
    )
    cash_flows: Any = option(
        None, source_or_numbers, "PATH", "Rows of date and amount. Below 0 withdraws."
    )
    volumes: Source | None = option(
        None, source, "PATH", "Units traded, by date and asset. Default: those in the data."
    )
    currencies: Any = option(None, source_or_numbers, "PATH", "Rows of asset and currency.")
    fx: Source | None = option(None, source, "PATH", "Rates by date, in columns such as EURUSD.")
    base_currency: str | None = option(None, text, "CODE", "The currency of all results, as EUR.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Sources(AccountSources, BookSources):
    """What to read. These may be the data themselves, so they go no further than the market."""

    data: Source = option(
        "sample",
        source,
        "NAME|PATH",
        "sample, a French library name such as ff10, a file or a folder.",
    )
    covariates: Source | None = option(
        None,
        source,
        "NAME|PATH",
        "ff3, ff5, derived, none, fred:IDS, or a file. Default: ff3 for named data, derived "
        "for your own.",
    )
    risk_free: Source | None = option(
        None, source, "NAME|PATH", "What cash earns: ff3, fred:DTB3, an asset, or a file of rates."
    )


@dataclass(frozen=True, kw_only=True)
class SideSettings(Options):
    """Short forms of `read`, which programs may still use but the help does not list."""

    benchmark_sheet: str | None = _sheet("benchmark")
    benchmark_column: str | None = _column("benchmark")
    risk_free_sheet: str | None = _sheet("risk-free")
    risk_free_column: str | None = _column("risk-free")
    factor_sheet: str | None = _sheet("factors")
    factor_column: str | None = _column("factors")
    weights_sheet: str | None = _sheet("weights")
    weights_column: str | None = _column("weights")
    groups_sheet: str | None = _sheet("groups")
    groups_column: str | None = _column("groups")
    universe_sheet: str | None = _sheet("universe")
    universe_column: str | None = _column("universe")
    signals_sheet: str | None = _sheet("signals")
    signals_column: str | None = _column("signals")
    asset_costs_sheet: str | None = _sheet("asset-costs")
    asset_costs_column: str | None = _column("asset-costs")
    rebalance_dates_sheet: str | None = _sheet("rebalance-dates")
    rebalance_dates_column: str | None = _column("rebalance-dates")
    holdings_sheet: str | None = _sheet("holdings")
    holdings_column: str | None = _column("holdings")
    prices_sheet: str | None = _sheet("prices")
    prices_column: str | None = _column("prices")
    lot_sheet: str | None = _sheet("lot")
    lot_column: str | None = _column("lot")
    cash_flows_sheet: str | None = _sheet("cash-flows")
    cash_flows_column: str | None = _column("cash-flows")
    volumes_sheet: str | None = _sheet("volumes")
    volumes_column: str | None = _column("volumes")
    currencies_sheet: str | None = _sheet("currencies")
    currencies_column: str | None = _column("currencies")
    fx_sheet: str | None = _sheet("fx")
    fx_column: str | None = _column("fx")
    covariate_value_column: str | None = _column("covariates")


@dataclass(frozen=True, kw_only=True)
class DataSettings(SideSettings):
    """How returns and covariates are found, read and joined."""

    data_dir: str | None = option(
        None, text, "DIR", "Where names are looked for first. Also BACKTEST_DATA_DIR."
    )
    refresh: bool = option(False, switch, None, "Download named data again, even if cached.")
    units: str = one_of("auto", ("auto", "decimal", "percent", "prices"), "What the numbers are.")
    frequency: str | None = one_of(None, FREQUENCIES, "Compound finer returns to this.")
    periods_per_year: float | None = option(
        None,
        bounded(checks.number, 0, 1e6, strict=True),
        "N",
        "What annualises. Default: measured.",
    )
    first_date: str | None = option(
        None, a_date, "DATE", "Dates an undated table, with --frequency."
    )
    start: str | None = option(None, a_date, "DATE", "First period of returns, such as 1963-07.")
    end: str | None = option(None, a_date, "DATE", "Last period of returns, such as 2018-12.")
    assets: tuple[str, ...] = option((), words, "A,B", "Use only these assets.")
    table: str | None = option(
        None, text, "TITLE|N", "Which of several tables, by number or by words of its title."
    )
    sheet: str | None = option(None, text, "NAME", "The workbook's sheet of returns or prices.")
    value_column: str | None = _column("data")
    read: Readings | None = option(
        None,
        checked_read,
        "INPUT.KEY=VALUE",
        "Say what a file's columns or rows mean, as in holdings.shares=Qty. It may repeat.",
    )
    date_order: str | None = one_of(None, ("dmy", "mdy"), "How to read a date like 01/02/2020.")
    decimal: str | None = option(None, _decimal_mark, "[point|comma]", "The decimal mark.")
    encoding: str | None = option(None, _encoding, "NAME", "The text encoding, such as cp1252.")
    na_values: tuple[str, ...] = option((), words, "A,B", "More cell values that mean missing.")
    duplicates: str | None = one_of(None, ("first", "last"), "Which repeated date or name to keep.")
    timezone: str | None = option(
        None,
        _timezone,
        "ZONE",
        "In which stamps with a time take their dates. Default: the data's.",
    )
    dividends: str = one_of(
        "auto",
        ("auto", "add", "included"),
        "Whether a column of dividends is yet to be added to the close.",
    )
    allow_gaps: bool = option(
        False, switch, None, "Accept missing periods, and carry covariates over them."
    )
    covariate_sheet: str | None = _sheet("covariates")
    covariate_columns: tuple[str, ...] = option((), words, "A,B", "Use only these covariates.")
    covariate_lag: int = option(
        0, bounded(checks.whole_number, 0, 10_000), "N", "Extra periods until covariates are known."
    )
    covariate_aggregate: str | None = one_of(
        None,
        ("last", "mean", "sum", "compound"),
        "How finer covariates become one value a period. Default: compound factors, else last.",
    )
    benchmark_units: str = one_of(
        "auto", ("auto", "decimal", "percent", "prices"), "What the numbers of --benchmark are."
    )
    risk_free_units: str = one_of(
        "auto",
        ("auto", "decimal", "percent", "annual-decimal", "annual-percent"),
        "Whether the rates of --risk-free are per period or per year.",
    )
    # The input that is being read with these settings.
    role: str = "data"

    @property
    def reading(self) -> Reading:
        """What the user has said of the input that is being read."""
        stated = self.read and self.read.get(self.role)
        return Reading.of(stated) if stated else NOTHING_STATED


@dataclass(frozen=True, kw_only=True, eq=False)
class FactorSettings(Options):
    """What returns are regressed on. No strategy sees it."""

    factors: Source | None = option(
        None,
        source,
        "NAME|PATH",
        "ff3, ff5, none, or a file of factor returns, for alpha. Default: ff3 for named data.",
    )
    factor_units: str = one_of(
        "auto", ("auto", "decimal", "percent", "prices"), "What that file's numbers are."
    )
