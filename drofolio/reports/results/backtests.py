"""The results of portfolio backtests: one run, or a sweep of many."""

import hashlib
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.marks import marked_as_held
from drofolio.reports.render.account_tables import account_tables
from drofolio.reports.render.detail_tables import factor_table
from drofolio.reports.render.difference_tables import pooled_differences
from drofolio.reports.render.display import Display
from drofolio.reports.render.labels import run_labels
from drofolio.reports.render.latex import results_table
from drofolio.reports.render.lineup import lineup
from drofolio.reports.render.period_tables import period_tables
from drofolio.reports.render.runs import baselines, contests, data_name, panels
from drofolio.reports.render.summary_tables import MOST_BRIEF_ROWS, summary_displays
from drofolio.reports.render.verdict import pooled_verdict, verdict
from drofolio.reports.results.excerpts import files_between
from drofolio.reports.results.stored import Stored
from drofolio.reports.statistics import luck, promises, significance
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.statistics.rates import ORDINARY_RATE, ratio_of_runs
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File

if TYPE_CHECKING:
    from drofolio.reports.render.html.page import Page

# A run whose excess returns vary less than this held only cash, and has no Sharpe ratio to rank.
_RISKLESS = 1e-6
# Makes more files from the net returns. A program that only wants the summary never pays for them.
Later = Callable[[dict[str, Floats]], dict[str, bytes]]


class Results(Stored):
    """What `run`, `sweep` and `compare` return. docs/outputs.md describes each column.

    >>> from drofolio import run
    >>> run("ew", start="2010-01", end="2015-03").weights_by_date().shape
    (3, 12)
    """

    def __init__(
        self, manifest: dict[str, Any], files: dict[str, bytes], later: Later | None = None
    ) -> None:
        super().__init__(manifest, files)
        if later is not None:
            this = weakref.proxy(self)  # A strong reference would make a cycle.
            self.defer(lambda: later(this._nets), File.REFERENCE, File.ATTRIBUTION)

    @cached_property
    def returns(self) -> pd.DataFrame:
        """One row for each run and date."""
        return parquet.to_frame(self._files[File.RETURNS])

    @cached_property
    def weights(self) -> pd.DataFrame:
        """One row for each run, date and asset."""
        return parquet.to_frame(self._file(File.WEIGHTS) or b"")

    @cached_property
    def comparison(self) -> pd.DataFrame | None:
        """Each run of a sweep against its baseline, or None for a single run."""
        return self._table(File.COMPARISON)

    @cached_property
    def pooled(self) -> pd.DataFrame | None:
        """For a sweep over several data sets, each kind of run's mean lead over its baseline."""
        return self._table(File.POOLED)

    @cached_property
    def contributions(self) -> pd.DataFrame | None:
        """What each asset, the cash and the costs added to each run's return and tail loss."""
        return self._table(File.CONTRIBUTIONS)

    @cached_property
    def trades(self) -> pd.DataFrame | None:
        """An account's orders, or None without a capital."""
        return self._table(File.TRADES)

    @cached_property
    def reference(self) -> pd.DataFrame | None:
        """The benchmark's returns, or else those of equal weight if no run is that already."""
        return self._table(File.REFERENCE)

    @cached_property
    def attribution(self) -> pd.DataFrame | None:
        """Each run's alpha and factor loadings, or None without factors."""
        return self._table(File.ATTRIBUTION)

    @cached_property
    def risk(self) -> pd.DataFrame | None:
        """The VaR and CVaR forecast before each period. A sweep has them only with a budget."""
        return self._table(File.RISK)

    @cached_property
    def risk_tests(self) -> pd.DataFrame | None:
        """How well the forecasts in `risk` held, with a row for each run."""
        if self.risk is None:
            return None
        eta, rows = scored_eta(self.manifest["settings"]), []
        for run, own in self.risk.groupby("run_id", sort=False):
            losses = -self._returns_reader.read(str(run), ["gross"])["gross"].to_numpy()
            var, cvar = own[["var", "cvar"]].to_numpy().T
            rows.append({"run_id": run} | promises.calibration(losses, var, cvar, eta))
        return pd.DataFrame(rows, columns=["run_id", *promises.TESTS])

    @cached_property
    def luck(self) -> pd.DataFrame:
        """How far the best run's result is luck, for each data set and cost with several runs."""
        paired, rows = baselines(self.comparison), []
        for runs in contests(self.summary) if len(paired) > 1 else ():
            own = {run: paired[run] for run in runs["run_id"] if run in paired}
            nets = {run: self._nets[run] for run in (*runs["run_id"], *own.values())}
            periods = max(map(len, nets.values()))
            whole = (run for run, net in nets.items() if len(net) == periods)
            excess = significance.with_a_rate(self._excess, whole)
            if idle := {run for run, each in excess.items() if each.std() < _RISKLESS}:
                excess = {run: each for run, each in excess.items() if run not in idle}
                own = {run: other for run, other in own.items() if not idle & {run, other}}
            rate = 0.0 if excess else ORDINARY_RATE / runs["periods_per_year"].iloc[0]
            if own and (found := luck.of_the_best(excess or nets, own, rate)):
                best = runs[runs["run_id"] == found["run_id"]].iloc[0]
                rows.append({"dataset": best["dataset"], "cost_bps": best["cost_bps"]} | found)
        return pd.DataFrame(rows, columns=["dataset", "cost_bps", *luck.COLUMNS])

    @cached_property
    def verdict(self) -> list[str]:
        """The report's verdict. Its first item says what happened, and whether it could be chance.

        Several data sets get the pooled finding, and then the first item of each.
        """
        found = {data_name(runs): verdict(lineup(self, runs, 2)) for runs in panels(self.summary)}
        if len(found) == 1:
            return found.popitem()[1]
        return [*pooled_verdict(self), *(f"{name}: {first}" for name, (first, *_) in found.items())]

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """95% bootstrap intervals for each run's SR, E-CVaR, CEQ and excess SR."""
        return self.intervals_of(self._nets)

    def intervals_of(self, run_ids: Iterable[str]) -> pd.DataFrame:
        """The rows of `intervals` for these runs alone, which is quicker in a large sweep."""
        settings, nets = self.manifest["settings"], {run: self._nets[run] for run in run_ids}
        excess = {run: each for run, each in self._excess.items() if run in nets}
        return significance.intervals(
            nets, scored_eta(settings), settings["draws"], settings["seed"], excess
        )

    @property
    def failures(self) -> dict[str, str]:
        """Why each run of a sweep that is absent from the tables failed, by its id."""
        return dict(self.manifest["failures"])

    def between(self, start: Any = None, end: Any = None) -> "Results":
        """Return the same runs, measured and tested on the periods from `start` to `end` alone.

        Nothing is run again. Figures of a run's whole life are left out: an account's totals and
        trades, contributions, factor loadings and the pooled test.

        >>> from drofolio import run
        >>> int(run("ew").between("2000", "2009").summary["periods"].item())
        120
        """
        files = files_between(self, start, end)
        span = [None if date is None else str(date) for date in (start, end)]
        identity = hashlib.sha256(f"{self.manifest['identity']}{span}".encode()).hexdigest()
        spans = [*self.manifest.get("between", ()), span]
        return Results(self.manifest | {"identity": identity, "between": spans}, files)

    def to_latex(self) -> str:
        """Return a booktabs table with a column for each run, and marks from the tests."""
        return results_table(self)

    def series(self, run_id: str | None = None, column: str = "net") -> pd.Series:
        """One column of one run's `returns` by date, as quantstats and the like take it."""
        run_id = self._one(run_id)
        frame = self.returns_by_date(run_id)
        return frame[checks.choice("column", column, frame.columns)].rename(run_id)

    def returns_by_date(self, run_id: str | None = None) -> pd.DataFrame:
        """Return one run's rows of `returns`, indexed by date. A lone run needs no `run_id`."""
        run_id = self._one(run_id)
        frame: pd.DataFrame = self._returns_reader.read(run_id).to_pandas(date_as_object=False)
        return frame.drop(columns="run_id").astype({"date": "M8[ns]"}).set_index("date")

    def weights_by_date(self, run_id: str | None = None) -> pd.DataFrame:
        """One run's weights, with a row for each date and a column for each asset."""
        assets, blocks = self.weights_in_blocks(run_id)
        dates = self.returns_by_date(run_id).index
        return marked_as_held(pd.DataFrame(np.vstack(list(blocks)), dates, assets, copy=False))

    def weights_in_blocks(self, run_id: str | None = None) -> tuple[list[str], Iterator[Floats]]:
        """The assets, and one run's weights for some periods at a time, to spare memory."""
        run_id = self._one(run_id)
        periods = self.summary.loc[self.summary["run_id"] == run_id, "periods"].item()
        assets = self._weights_reader.assets(run_id, periods)
        return assets, self._weights_reader.weights(run_id, len(assets))

    def plot(
        self, name: str | None = None, choice: str | None = None, *, run_id: str | None = None
    ) -> Any:
        """One of the report's charts as a plotly figure, by its title or a part of it.

        `choice` is what the chart's menu offers in the report. With `run_id`, the chart is of that
        run's data set, and that run comes first.
        """
        from drofolio.reports.render.html.backtest_page import details
        from drofolio.reports.render.html.plots import plotted

        if run_id is None:
            return super().plot(name, choice)
        run_id = self._one(run_id)
        runs = next(runs for runs in panels(self.summary) if (runs["run_id"] == run_id).any())
        sections = details(lineup(self, runs, first=run_id))
        return plotted([chart for section in sections for chart in section.charts], name, choice)

    @cached_property
    def _returns_reader(self) -> parquet.RunReader:
        return parquet.RunReader(self._files[File.RETURNS])

    @cached_property
    def _weights_reader(self) -> parquet.RunReader:
        return parquet.RunReader(self._file(File.WEIGHTS) or b"")

    def _one(self, run_id: str | None) -> str:
        known: list[str] = self.summary["run_id"].tolist()
        if run_id is None and len(known) != 1:
            raise InputError(f"There are {len(known)} runs. Name one: {checks.listing(known, 3)}.")
        if run_id is not None and run_id not in known:
            for column in ("label", "portfolio", "strategy"):
                names = self.summary.get(column)
                if names is not None and (names == run_id).sum() == 1:
                    return str(self.summary.loc[names == run_id, "run_id"].item())
            raise InputError(f"There is no run {run_id!r}. {checks.suggest(run_id, known)}")
        return run_id or known[0]

    def _opening(self) -> list[str]:
        return self.verdict

    @cached_property
    def _nets(self) -> dict[str, Floats]:
        return self._returns_reader.column("net")

    @cached_property
    def _excess(self) -> dict[str, Floats]:
        """The excess returns of the runs that have a rate, if the stored results keep them."""
        rated = self.summary.loc[self.summary["excess_sr"].notna(), "run_id"].tolist()
        every = self._returns_reader.column("excess") if rated else {}
        return {run: every[run] for run in rated if run in every}

    def _displays(self, brief: bool = False) -> list[Display]:
        summary, most = self.summary, MOST_BRIEF_ROWS if brief else None
        tables = summary_displays(summary, self.comparison, self.manifest, brief=brief)
        shown = [table for pair in tables for table in pair]
        if any(source["role"] == "factors" for source in self.manifest["inputs"]):
            for runs in panels(summary):
                best = set(
                    runs.sort_values(ratio_of_runs(runs), ascending=False)["run_id"].iloc[:most]
                )
                labels = {run: name for run, name in run_labels(runs).items() if run in best}
                shown += factor_table(self, labels, runs["periods_per_year"].iloc[0])
        for runs in panels(summary) if "capital" in summary else ():
            shown += account_tables(self, runs, most)
        shown += pooled_differences(self.pooled, summary, most)
        for runs in () if brief else panels(summary):
            where = f"{data_name(runs)}: " if len(tables) > 1 else ""
            own = period_tables(lineup(self, runs))
            shown += [replace(table, title=where + table.title) for table in own]
        return shown

    def _page(self) -> "Page":
        from drofolio.reports.render.html.backtest_page import backtest_page

        return backtest_page(self)
