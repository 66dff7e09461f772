"""The studies' keywords with their types, for editors and type checkers. None means not given.

What each means is declared with its option, and a test keeps the two lists the same.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias, TypedDict, TypeVar

from drofolio.datasets.keywords import DataKeywords, Names
from drofolio.datasets.settings import Source
from drofolio.strategies.limits.own import OwnLimit
from drofolio.trading.risk.model import RiskModel

_Value = TypeVar("_Value")
# One value, several, or text with commas.
Axis: TypeAlias = _Value | Iterable[_Value] | str | None
ByAsset = Source | Mapping[Any, float] | None


class _Output(TypedDict, total=False):
    out: str | os.PathLike[str] | bool | None
    force: bool | None
    report: bool | None


class _Resampling(TypedDict, total=False):
    draws: int | None
    seed: int | None


class _Workers(TypedDict, total=False):
    jobs: int | None
    scheduler: str | None


class _Backtest(DataKeywords, _Resampling, _Output, total=False):
    risk_free: Source | None
    benchmark: Source | int | None
    weights: ByAsset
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
    group_limits: Mapping[str, Mapping[str, float | Names]] | None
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


class _OneCell(_Backtest, total=False):
    data: Source | None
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


class _Factors(TypedDict, total=False):
    factors: Source | None
    factor_units: str | None


class RunKeywords(_OneCell, _Factors):
    pass


class AllocateKeywords(_OneCell, total=False):
    holdings: ByAsset
    prices: ByAsset
    forecast: bool | None


class SweepKeywords(_Backtest, _Factors, _Workers, total=False):
    data: Axis[Source] | Mapping[str, Source]
    k: Axis[float | str]
    radius: Axis[float]
    bandwidth: Axis[float | str]
    select_covariates: Axis[bool]
    half_life: Axis[float | None]
    centre: Axis[str]
    eta: Axis[float]
    gamma: Axis[float]
    window: Axis[int]
    cost_bps: Axis[float]
    capital: Axis[float]
    baseline: str | None
    fresh: bool | None


class CompareKeywords(_Resampling, _Output, total=False):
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
