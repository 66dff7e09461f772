"""What a page needs of stored backtests."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.render.labels import varied_columns

_NOT_CHOSEN = (
    "dataset",
    "cost_bps",
    "capital",
    "fee_bps",
    "buy_bps",
    "sell_bps",
    "borrow_bps",
    "short_bps",
    "commission",
    "commission_per_share",
    "min_commission",
    "impact",
)


class Runs(Protocol):
    """The tables of `Results`, which a page reads without knowing how they are kept."""

    manifest: dict[str, Any]

    @property
    def summary(self) -> pd.DataFrame: ...

    @property
    def comparison(self) -> pd.DataFrame | None: ...

    @property
    def pooled(self) -> pd.DataFrame | None: ...

    @property
    def reference(self) -> pd.DataFrame | None: ...

    @property
    def trades(self) -> pd.DataFrame | None: ...

    @property
    def risk(self) -> pd.DataFrame | None: ...

    @property
    def risk_tests(self) -> pd.DataFrame | None: ...

    @property
    def attribution(self) -> pd.DataFrame | None: ...

    @property
    def contributions(self) -> pd.DataFrame | None: ...

    @property
    def luck(self) -> pd.DataFrame: ...

    def intervals_of(self, run_ids: Iterable[str]) -> pd.DataFrame: ...

    def returns_by_date(self, run_id: str) -> pd.DataFrame: ...

    def weights_in_blocks(self, run_id: str) -> tuple[list[str], Iterator[Floats]]: ...


def is_comparison(runs: pd.DataFrame) -> bool:
    """Say whether these runs come from several folders, which `compare` put side by side."""
    return "label" in runs and "portfolio" not in runs


def panels(summary: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the runs that are shown together: those of each data set, or all of a comparison."""
    if is_comparison(summary):
        return [summary]
    return [runs for _, runs in summary.groupby("dataset", sort=False)]


def contests(summary: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the runs among which one can be chosen. Nobody chooses data, costs or capital."""
    if "label" in summary:
        return panels(summary)
    given = [name for name in _NOT_CHOSEN if name in summary]
    return [runs for _, runs in summary.groupby(given, sort=False, dropna=False)]


def settings_of(results: Runs, run: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the settings of one run, with its own value of each that its sweep varied."""
    own = {name: None if pd.isna(run[name]) else run[name] for name in varied_columns(run)}
    shared = results.manifest["settings"]
    return {**shared, **{name: own[name] for name in own.keys() & shared.keys() - {"eta"}}}


def baselines(comparison: pd.DataFrame | None) -> dict[str, str]:
    """The baseline of each run that has one."""
    if comparison is None:
        return {}
    return dict(zip(comparison["run_id"], comparison["baseline_id"], strict=True))


def data_name(runs: pd.DataFrame) -> str:
    """The data set of these runs, or how many they have."""
    names = runs["dataset"].unique()
    return str(names[0]) if len(names) == 1 else f"{len(names)} data sets"


def is_short(runs: pd.DataFrame) -> bool:
    """Say whether these runs last less than a year."""
    return bool((runs["periods"] < 0.98 * runs["periods_per_year"]).all())


def total_return(run: Mapping[Any, Any]) -> float:
    """Return what a run of a summary earned from its first period to its last."""
    return float((1 + run["annual_return"]) ** (run["periods"] / run["periods_per_year"]) - 1)
