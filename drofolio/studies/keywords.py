"""The studies' keywords with their types, for editors and type checkers. None means not given.

What each means is declared with its option, and a test keeps the two lists the same.
"""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias, TypedDict, TypeVar

from drofolio.datasets.keywords import DataKeywords, Names
from drofolio.datasets.settings import Source, StoredRun
from drofolio.engine.costs import Cost
from drofolio.engine.forms import Hinges
from drofolio.strategies.limits.own import OwnLimit
from drofolio.trading.risk.model import RiskModel

_Value = TypeVar("_Value")
# One value, several, or text with commas.
Axis: TypeAlias = _Value | Iterable[_Value | None] | str | None
OwnCost = Cost | type[Cost] | Hinges | str
ByAsset = Source | Mapping[Any, float] | None

Date = str | int | datetime.date | None


class _Output(TypedDict, total=False):
    out: str | os.PathLike[str] | bool | None
    force: bool | None
    report: bool | None
    title: str | None
    episodes: str | Mapping[str, Any] | None


class _Resampling(TypedDict, total=False):
    draws: int | None
    seed: int | None


class _Workers(TypedDict, total=False):
    jobs: int | None
    scheduler: str | None


class _Backtest(DataKeywords, _Resampling, _Output, total=False):
    score_from: Date
    data: Source | None
    params: Mapping[str, Any] | None
    k: float | str | None
    radius: float | None
    bandwidth: float | str | None
    select_covariates: bool | None
    half_life: float | None
    centre: str | None
    eta: float | None
    gamma: float | None
    window: int | None
    cost_bps: float | None
    capital: float | None
    groups: Source | Mapping[Any, str] | None
    max_group: float | None
    expected_returns: Source | None
    walk_forward: bool | None
    fee_bps: float | None
    buy_bps: float | None
    sell_bps: float | None
    costs: OwnCost | Sequence[OwnCost] | None
    risk_free: Source | None
    benchmark: ByAsset | int
    weights: ByAsset | StoredRun
    universe: Source | None
    signals: Source | Sequence[Source] | Mapping[str, Source] | None
    asset_costs: ByAsset
    rebalance_dates: Source | Iterable[str | date] | None

    kernel: str | None
    standardize: bool | None
    norm: int | None
    solver: str | None
    expanding: bool | None
    rebalance: int | str | None
    cost_aware: bool | None
    on_failure: str | None
    score_eta: float | None

    max_weight: float | None
    min_weight: float | None
    asset_limits: Mapping[Any, Mapping[str, float]] | None
    group_limits: Mapping[str, Mapping[str, float | Names]] | str | None
    min_exposure: float | None
    max_exposure: float | None
    max_leverage: float | None
    max_turnover: float | None
    max_assets: int | None
    min_position: float | None
    max_cvar: float | None
    time_limit: float | None
    limits: OwnLimit | str | Sequence[OwnLimit | str] | None

    borrow_bps: float | None
    short_bps: float | None
    delay: int | None
    band: float | None
    min_history: int | None
    target_volatility: float | None
    risk_budget: float | None
    risk_model: RiskModel | str | None
    relative: bool | None

    lot: float | ByAsset
    cash_flows: ByAsset
    volumes: Source | None
    currencies: Source | Mapping[Any, str] | None
    fx: Source | None
    base_currency: str | None
    min_trade: float | None
    commission: float | None
    commission_per_share: float | None
    min_commission: float | None
    deposit: float | None
    deposit_every: int | str | None
    no_sell: bool | None
    impact: float | None
    max_participation: float | None


class _Factors(TypedDict, total=False):
    factors: Source | None
    factor_units: str | None


class RunKeywords(_Backtest, _Factors):
    pass


class AllocateKeywords(_Backtest, total=False):
    holdings: ByAsset
    prices: ByAsset
    keep: Names | None
    forecast: bool | None


class SweepKeywords(_Resampling, _Factors, _Workers, _Output, total=False):
    read: Mapping[str, Mapping[str, Any]] | Iterable[str] | None
    score_from: Date
    data: Axis[Source] | Mapping[str, Source]
    params: Mapping[str, Any] | None
    k: Axis[float | str]
    radius: Axis[float]
    bandwidth: Axis[float | str]
    select_covariates: Axis[bool]
    half_life: Axis[float]
    centre: Axis[str]
    eta: Axis[float]
    gamma: Axis[float]
    window: Axis[int]
    cost_bps: Axis[float]
    capital: Axis[float]
    groups: Axis[Source | Mapping[Any, str]]
    max_group: Axis[float]
    expected_returns: Axis[Source]
    walk_forward: bool | None
    fee_bps: Axis[float]
    buy_bps: Axis[float]
    sell_bps: Axis[float]
    costs: Axis[OwnCost | Sequence[OwnCost]]
    risk_free: Axis[Source]
    benchmark: Axis[ByAsset | int]
    weights: Axis[ByAsset | StoredRun]
    universe: Axis[Source]
    signals: Axis[Source | Sequence[Source] | Mapping[str, Source]]
    asset_costs: Axis[ByAsset]
    rebalance_dates: Axis[Source | Iterable[str | date]]
    kernel: Axis[str]
    standardize: Axis[bool]
    norm: Axis[int]
    solver: Axis[str]
    expanding: Axis[bool]
    rebalance: Axis[int | str]
    cost_aware: Axis[bool]
    on_failure: Axis[str]
    score_eta: float | None
    max_weight: Axis[float]
    min_weight: Axis[float]
    asset_limits: Axis[Mapping[Any, Mapping[str, float]]]
    group_limits: Axis[Mapping[str, Mapping[str, float | Names]] | str]
    min_exposure: Axis[float]
    max_exposure: Axis[float]
    max_leverage: Axis[float]
    max_turnover: Axis[float]
    max_assets: Axis[int]
    min_position: Axis[float]
    max_cvar: Axis[float]
    time_limit: Axis[float]
    limits: Axis[OwnLimit | str | Sequence[OwnLimit | str]]
    borrow_bps: Axis[float]
    short_bps: Axis[float]
    delay: Axis[int]
    band: Axis[float]
    min_history: Axis[int]
    target_volatility: Axis[float]
    risk_budget: Axis[float]
    risk_model: Axis[RiskModel | str]
    relative: Axis[bool]
    lot: Axis[float | ByAsset]
    cash_flows: Axis[ByAsset]
    volumes: Axis[Source]
    currencies: Axis[Source | Mapping[Any, str]]
    fx: Axis[Source]
    base_currency: Axis[str]
    min_trade: Axis[float]
    commission: Axis[float]
    commission_per_share: Axis[float]
    min_commission: Axis[float]
    deposit: Axis[float]
    deposit_every: Axis[int | str]
    no_sell: Axis[bool]
    impact: Axis[float]
    max_participation: Axis[float]
    data_dir: Axis[str | os.PathLike[str]]
    refresh: Axis[bool]
    units: Axis[str]
    frequency: Axis[str]
    periods_per_year: Axis[float]
    first_date: Axis[str | date]
    start: Axis[str | int | date]
    end: Axis[str | int | date]
    assets: Axis[Names]
    table: Axis[str | int]
    sheet: Axis[str]
    value_column: Axis[str]
    date_order: Axis[str]
    decimal: Axis[str]
    encoding: Axis[str]
    na_values: Axis[Names]
    duplicates: Axis[str]
    allow_gaps: Axis[bool]
    covariate_sheet: Axis[str]
    covariate_columns: Axis[Names]
    covariate_lag: Axis[int]
    covariate_aggregate: Axis[str]
    risk_free_units: Axis[str]
    timezone: Axis[str]
    dividends: Axis[str]
    benchmark_units: Axis[str]
    covariate_value_column: Axis[str]
    benchmark_sheet: Axis[str]
    benchmark_column: Axis[str]
    risk_free_sheet: Axis[str]
    risk_free_column: Axis[str]
    factor_sheet: Axis[str]
    factor_column: Axis[str]
    weights_sheet: Axis[str]
    weights_column: Axis[str]
    groups_sheet: Axis[str]
    groups_column: Axis[str]
    universe_sheet: Axis[str]
    universe_column: Axis[str]
    signals_sheet: Axis[str]
    signals_column: Axis[str]
    asset_costs_sheet: Axis[str]
    asset_costs_column: Axis[str]
    rebalance_dates_sheet: Axis[str]
    rebalance_dates_column: Axis[str]
    holdings_sheet: Axis[str]
    holdings_column: Axis[str]
    prices_sheet: Axis[str]
    prices_column: Axis[str]
    lot_sheet: Axis[str]
    lot_column: Axis[str]
    cash_flows_sheet: Axis[str]
    cash_flows_column: Axis[str]
    volumes_sheet: Axis[str]
    volumes_column: Axis[str]
    currencies_sheet: Axis[str]
    currencies_column: Axis[str]
    fx_sheet: Axis[str]
    fx_column: Axis[str]
    portfolios: Mapping[str, Mapping[str, Any]] | None
    baseline: str | None
    fresh: bool | None


class CompareKeywords(_Resampling, _Output, total=False):
    start: Date
    end: Date
    baseline: str | None
    score_eta: float | None


class ReproduceKeywords(_Resampling, _Workers, _Output, total=False):
    data_dir: str | os.PathLike[str] | None
    refresh: bool | None
    fresh: bool | None


class NewsvendorKeywords(_Workers, _Output, total=False):
    sizes: Axis[int]
    instances: int | None
    radius: float | None
    radius_c: float | None
    radius_sqrt: float | None
    backorder: float | None
    holding: float | None
    support: tuple[float, float] | str | None
    kernel: str | None
    bandwidth: float | str | None
    standardize: bool | None
    select_covariates: bool | None
    centre: str | None
    half_life: float | None
    noise_covariates: int | None
    demand: str | None
    solver: str | None
    seed: int | None
