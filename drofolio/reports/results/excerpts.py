"""Stored runs cut to some of their periods, and measured again on those."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.engine.positions import Positions
from drofolio.engine.recorder import Track
from drofolio.reports.render.runs import Runs
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.episodes import within
from drofolio.reports.statistics.metrics import active_measures, measures, scored_eta
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File

# These are of a run's whole life.
_WHOLE = (
    "capital",
    "net_deposits",
    "total_deposits",
    "total_withdrawals",
    "final_wealth",
    "total_costs",
    "money_weighted_return",
    "hindsight_annual_sr",
    "hindsight_annual_return",
)


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """A run of `results`, with its summary `row`, its `whole` history, and the periods `kept`."""

    results: Runs
    row: dict[Any, Any]
    whole: pd.DataFrame
    kept: Flags

    @property
    def periods(self) -> pd.DataFrame:
        return self.whole[self.kept]

    @property
    def excess(self) -> Floats:
        """Over its risk-free rate, or NaN."""
        return self.periods.reindex(columns=["excess"])["excess"].to_numpy(float)

    @property
    def drops_totals(self) -> bool:
        """Whether the figures of the run's whole life, such as an account's, no longer apply."""
        return True

    def track(self) -> Track:
        """The periods that are kept, with their weights."""
        assets, blocks = self.results.weights_in_blocks(self.row["run_id"])
        positions, done = Positions(len(assets)), 0
        for weights in blocks:
            if len(rows := weights[self.kept[done : (done := done + len(weights))]]):
                positions.add(rows)
        kept = self.periods
        numbers = kept.select_dtypes("number")
        figures = {name: numbers[name].to_numpy(float) for name in numbers.columns}
        text = kept.drop(columns=[*figures, "status"]).astype(object)
        words = {
            name: [v if isinstance(v, str) else None for v in text[name]] for name in text.columns
        }
        dates = kept.index.to_numpy("M8[D]")
        return Track(dates, tuple(assets), positions, figures, list(kept["status"]), words=words)

    def summary_row(self, eta: float, benchmark: Floats | None = None) -> dict[str, Any]:
        """Return the run's row of the summary, measured on the periods that are kept."""
        kept, traded = self.periods, self.whole["turnover"].to_numpy()
        net = kept["net"].to_numpy()
        # The first purchase is left out, as ever, but it may lie before these dates.
        later = traded[self.kept & (np.arange(len(traded)) > (traded > 0).argmax())]
        return (
            self.row
            | measures(net, traded, eta, self.row["periods_per_year"], net - self.excess)
            | active_measures(net, benchmark)
            | {"turnover": float(later.mean()) if len(later) else 0.0, "periods": len(net)}
            | {"start": kept.index[0].date(), "end": kept.index[-1].date()}
            | {"status": self.row["status"] if self.kept[-1] else "ok"}
            | {name: math.nan for name in _WHOLE if name in self.row and self.drops_totals}
        )


def files_between(results: Runs, start: Any, end: Any) -> dict[str, bytes]:
    """Return the files of the same runs, measured and tested on the periods from start to end."""
    settings, summary = results.manifest["settings"], results.summary
    eta, runs = scored_eta(settings), list(_excerpts(results, start, end))
    frequencies = dict(zip(summary["dataset"], summary["frequency"], strict=True))
    reference = _reference(results.reference, frequencies, start, end)
    writer, risk = parquet.RunWriter(), []
    for run in runs:
        writer.add(run.row["run_id"], run.track())
        if results.risk is not None:
            own = results.risk[results.risk["run_id"] == run.row["run_id"]]
            risk += [own[run.kept]] if len(own) else []
    rows = [run.summary_row(eta, _benchmark(reference, run)) for run in runs]
    tables = {
        File.SUMMARY: pd.DataFrame(rows)[summary.columns].astype(summary.dtypes),
        File.COMPARISON: _tested(results, runs, eta),
        File.REFERENCE: reference,
        File.RISK: pd.concat(risk) if risk else None,
    }
    return parquet.to_files(tables) | writer.close()


def _excerpts(results: Runs, start: Any, end: Any) -> Iterator[Excerpt]:
    for row in results.summary.to_dict("records"):
        whole = results.returns_by_date(row["run_id"])
        if (kept := within(whole.index, row["frequency"], start, end)).sum() < 2:
            raise InputError(
                f"{row['run_id']} has fewer than two periods between those dates. It runs from "
                f"{row['start']} to {row['end']}."
            )
        yield Excerpt(results=results, row=row, whole=whole, kept=kept)


def _reference(
    table: pd.DataFrame | None, frequencies: dict[str, str], start: Any, end: Any
) -> pd.DataFrame | None:
    """An excerpt is no account, so each data set keeps the rival of its largest one."""
    if table is None:
        return None
    parts = []
    for name, rows in table.groupby("dataset", sort=False):
        rows = rows.drop_duplicates("date", keep="last")
        parts.append(rows[within(rows["date"], frequencies[str(name)], start, end)])
    return pd.concat(parts).drop(columns=["capital", "wealth", "flow"], errors="ignore")


def _benchmark(reference: pd.DataFrame | None, run: Excerpt) -> Floats | None:
    if reference is None:
        return None
    rows = reference[reference["dataset"] == run.row["dataset"]]
    is_stated = len(rows) and rows["kind"].iloc[0] == "benchmark"
    return rows["net"].to_numpy()[: run.kept.sum()] if is_stated else None


def _tested(results: Runs, runs: list[Excerpt], eta: float) -> pd.DataFrame | None:
    if results.comparison is None:
        return None
    by_id, settings = {run.row["run_id"]: run for run in runs}, results.manifest["settings"]
    families: dict[str, list[tuple[str, str]]] = {}
    for run_id, baseline in results.comparison[["run_id", "baseline_id"]].to_numpy():
        family = "" if "names" in settings else by_id[run_id].row["dataset"]
        families.setdefault(family, []).append((run_id, baseline))
    nets = {run_id: run.periods["net"].to_numpy() for run_id, run in by_id.items()}
    excess = {run_id: run.excess for run_id, run in by_id.items()}
    draws, seed = settings["draws"], settings["seed"]
    return significance.compare(list(families.values()), nets, eta, draws, seed, excess)
