"""What a page needs of stored backtests."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import pandas as pd

from drofolio.common.arrays import Floats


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


def panels(summary: pd.DataFrame) -> list[pd.DataFrame]:
    """The runs that are shown together: those of each data set, or all that `compare` labelled."""
    if "label" in summary:
        return [summary]
    return [runs for _, runs in summary.groupby("dataset", sort=False)]


def contests(summary: pd.DataFrame) -> list[pd.DataFrame]:
    """The runs among which one can be chosen. Nobody chooses their data, costs or capital."""
    if "label" in summary:
        return [summary]
    given = ["dataset", "cost_bps", *["capital"] * ("capital" in summary)]
    return [runs for _, runs in summary.groupby(given, sort=False)]


def baselines(comparison: pd.DataFrame | None) -> dict[str, str]:
    """The baseline of each run that has one."""
    if comparison is None:
        return {}
    return dict(zip(comparison["run_id"], comparison["baseline_id"], strict=True))


def data_name(runs: pd.DataFrame) -> str:
    """The data set of these runs, or how many they have."""
    names = runs["dataset"].unique()
    return str(names[0]) if len(names) == 1 else f"{len(names)} data sets"
