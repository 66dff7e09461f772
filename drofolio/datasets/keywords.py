"""The keywords of `DataSettings` with their types, for editors and type checkers."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

# Several names, or text with commas.
Names = str | Iterable[str | int]


class DataKeywords(TypedDict, total=False):
    data_dir: str | os.PathLike[str] | None
    refresh: bool | None
    units: str | None
    frequency: str | None
    periods_per_year: float | None
    first_date: str | datetime.date | None
    start: str | int | datetime.date | None
    end: str | int | datetime.date | None
    assets: Names | None
    table: str | int | None
    sheet: str | None
    value_column: str | None
    read: Mapping[str, Mapping[str, Any]] | Iterable[str] | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    na_values: Names | None
    duplicates: str | None
    allow_gaps: bool | None
    covariate_sheet: str | None
    covariate_columns: Names | None
    covariate_lag: int | None
    covariate_aggregate: str | None
    risk_free_units: str | None
    timezone: str | None
    dividends: str | None
    benchmark_units: str | None
    covariate_value_column: str | None
    benchmark_sheet: str | None
    benchmark_column: str | None
    risk_free_sheet: str | None
    risk_free_column: str | None
    factor_sheet: str | None
    factor_column: str | None
    weights_sheet: str | None
    weights_column: str | None
    groups_sheet: str | None
    groups_column: str | None
    universe_sheet: str | None
    universe_column: str | None
    signals_sheet: str | None
    signals_column: str | None
    asset_costs_sheet: str | None
    asset_costs_column: str | None
    rebalance_dates_sheet: str | None
    rebalance_dates_column: str | None
    holdings_sheet: str | None
    holdings_column: str | None
    prices_sheet: str | None
    prices_column: str | None
    lot_sheet: str | None
    lot_column: str | None
    cash_flows_sheet: str | None
    cash_flows_column: str | None
    volumes_sheet: str | None
    volumes_column: str | None
    currencies_sheet: str | None
    currencies_column: str | None
    fx_sheet: str | None
    fx_column: str | None
