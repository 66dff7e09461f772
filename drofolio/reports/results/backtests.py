"""The results of portfolio backtests: one run, or a sweep of many."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.reports.render.display import Display
from drofolio.reports.render.summary_tables import summary_displays
from drofolio.reports.results.stored import Stored
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File

if TYPE_CHECKING:
    from drofolio.reports.render.html.page import Page


class Results(Stored):
    """What `run` and `sweep` return. docs/outputs.md describes each column."""

    @cached_property
    def returns(self) -> pd.DataFrame:
        """One row for each run and date."""
        return parquet.to_frame(self._files[File.RETURNS])

    @cached_property
    def weights(self) -> pd.DataFrame:
        """One row for each run, date and asset."""
        return parquet.to_frame(self._files[File.WEIGHTS])

    @cached_property
    def comparison(self) -> pd.DataFrame | None:
        """Each run of a sweep against its baseline, or None for a single run."""
        return self._table(File.COMPARISON)

    @cached_property
    def pooled(self) -> pd.DataFrame | None:
        """For a sweep over several data sets, the mean of those differences."""
        return self._table(File.POOLED)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """95% bootstrap intervals for each run's SR, E-CVaR and CEQ."""
        settings = self.manifest["settings"]
        return significance.intervals(
            self._nets(), scored_eta(settings), settings["draws"], settings["seed"]
        )

    @property
    def failures(self) -> dict[str, str]:
        """Why each run of a sweep that is absent from the tables failed, by its id."""
        return dict(self.manifest["failures"])

    def series(self, run_id: str | None = None, column: str = "net") -> pd.Series:
        """One column of one run's `returns` by date, as quantstats and the like take it."""
        run_id = self._one(run_id)
        frame = self.returns_by_date(run_id)
        return frame[checks.choice("column", column, frame.columns)].rename(run_id)

    def returns_by_date(self, run_id: str | None = None) -> pd.DataFrame:
        """One run's rows of `returns`, by date."""
        run_id = self._one(run_id)
        frame: pd.DataFrame = self._returns_reader.read(run_id).to_pandas(date_as_object=False)
        return frame.drop(columns="run_id").astype({"date": "M8[ns]"}).set_index("date")

    def weights_by_date(self, run_id: str | None = None) -> pd.DataFrame:
        """One run's weights, with a row for each date and a column for each asset."""
        run_id = self._one(run_id)
        dates = self.returns_by_date(run_id).index
        assets = self._weights_reader.assets(run_id, len(dates))
        weights = np.vstack(list(self._weights_reader.weights(run_id, len(assets))))
        return pd.DataFrame(weights, dates, assets, copy=False)

    def __getstate__(self) -> dict[str, object]:
        return {"manifest": self.manifest, "_files": self._files}

    @cached_property
    def _returns_reader(self) -> parquet.RunReader:
        return parquet.RunReader(self._files[File.RETURNS])

    @cached_property
    def _weights_reader(self) -> parquet.RunReader:
        return parquet.RunReader(self._files[File.WEIGHTS])

    def _table(self, name: File) -> pd.DataFrame | None:
        return parquet.to_frame(self._files[name]) if name in self._files else None

    def _one(self, run_id: str | None) -> str:
        known: list[str] = self.summary["run_id"].tolist()
        if run_id is None and len(known) != 1:
            raise InputError(f"There are {len(known)} runs. Name one: {checks.listing(known, 3)}.")
        if run_id is not None and run_id not in known:
            of_strategy = self.summary.loc[self.summary["strategy"] == run_id, "run_id"].tolist()
            if len(of_strategy) == 1:
                return str(of_strategy[0])
            raise InputError(f"There is no run {run_id!r}. {checks.suggest(run_id, known)}")
        return run_id or known[0]

    def _nets(self) -> dict[str, Floats]:
        read = self._returns_reader.read
        return {run: read(run, ["net"])["net"].to_numpy() for run in self.summary["run_id"]}

    def _displays(self, brief: bool = False) -> list[Display]:
        return summary_displays(self.summary, self.comparison, self.manifest, brief=brief)

    def _page(self) -> "Page":
        from drofolio.reports.render.html.backtest_page import backtest_page

        return backtest_page(self)
