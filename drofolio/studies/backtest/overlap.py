"""Stored runs, cut to the dates that they share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import grouped, notice, warn
from drofolio.datasets import periods
from drofolio.engine.positions import Positions
from drofolio.engine.recorder import Track
from drofolio.reports import Results
from drofolio.reports.render.labels import run_labels
from drofolio.reports.statistics.metrics import active_measures, measures

# These are of a run's whole life.
_WHOLE = (
    "capital",
    "net_deposits",
    "final_wealth",
    "total_costs",
    "money_weighted_return",
    "hindsight_annual_sr",
    "hindsight_annual_return",
)


@dataclass(frozen=True)
class StoredRun:
    """A run of `results`, with its summary `row`, its `whole` history, and the periods `kept`."""

    folder: str
    label: str
    results: Results
    row: dict[Any, Any]
    whole: pd.DataFrame
    kept: Flags

    @property
    def run_id(self) -> str:
        return f"{self.folder}:{self.row['run_id']}"

    @property
    def kind(self) -> str:
        """Its id without its folder and its data set."""
        return str(self.row["run_id"]).removeprefix(f"{self.row['dataset']}:")

    @property
    def where(self) -> str:
        """Its folder, and its data set if the folder has several."""
        several = self.results.summary["dataset"].nunique() > 1
        return self.folder + f" ({self.row['dataset']})" * several

    @property
    def periods(self) -> pd.DataFrame:
        return self.whole[self.kept]

    @property
    def excess(self) -> Floats:
        """Over its risk-free rate, or NaN."""
        return self.periods.reindex(columns=["excess"])["excess"].to_numpy(float)

    @property
    def numbers(self) -> Indices:
        """Of its periods, so that one week or month matches itself however it is dated."""
        return periods.period_of(self.whole.index.to_numpy("M8[D]"), self.row["frequency"])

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

    def summary_row(self, eta: float) -> dict[str, Any]:
        """Its row, measured again. What needs the benchmark is left empty."""
        kept, traded = self.periods, self.whole["turnover"].to_numpy()
        net = kept["net"].to_numpy()
        # The first purchase is left out, as ever, but it may lie before these dates.
        later = traded[self.kept & (np.arange(len(traded)) > (traded > 0).argmax())]
        return (
            {"centre": None, "built_in": True}
            | {name: value for name, value in self.row.items() if name != "portfolio"}
            | measures(net, traded, eta, self.row["periods_per_year"], net - self.excess)
            | active_measures(net, None)
            | {"turnover": float(later.mean()) if len(later) else 0.0, "periods": len(net)}
            | {"start": kept.index[0].date(), "end": kept.index[-1].date()}
            | {"status": self.row["status"] if self.kept[-1] else "ok", "score_eta": eta}
            | {name: math.nan for name in _WHOLE if name in self.row and not self.kept.all()}
            | {"run_id": self.run_id, "label": self.label}
        )


def runs_of(folder: str, results: Results) -> Iterator[StoredRun]:
    """Each run. A lone one goes by its folder's name."""
    summary = results.summary
    labels, several = run_labels(summary), summary["dataset"].nunique() > 1
    for row in summary.to_dict("records"):
        own = f": {labels[row['run_id']]}" + f" on {row['dataset']}" * several
        whole = results.returns_by_date(row["run_id"])
        label = folder + own * (len(summary) > 1)
        yield StoredRun(folder, label, results, row, whole, np.ones(len(whole), dtype=bool))


def on_common_dates(runs: Sequence[StoredRun]) -> list[StoredRun]:
    """A ruined run ends early, and does not cut the others short."""
    if len(runs) < 2:
        raise InputError("There must be two runs or more to compare. Give another results folder.")
    if len({run.row["frequency"] for run in runs}) > 1:
        each = listing(dict.fromkeys(f"{run.where} is {run.row['frequency']}" for run in runs))
        raise InputError(f"The periods differ: {each}. Run them again with one --frequency.")
    common = reduce(np.union1d, (run.numbers for run in runs))
    for run in runs:
        after_ruin = (common > run.numbers[-1]) & (run.row["status"] != "ok")
        common = common[np.isin(common, run.numbers) | after_ruin]
    cut = [replace(run, kept=np.isin(run.numbers, common)) for run in runs]
    if min(run.kept.sum() for run in cut) < 2:
        spans = (f"{run.where} has {run.row['start']} to {run.row['end']}" for run in runs)
        raise InputError(
            f"The runs share under two periods: {listing(dict.fromkeys(spans))}. Compare runs "
            "whose dates overlap."
        )
    with grouped():
        for run in cut:
            _tell_about(run)
    if len({run.row["cost_bps"] for run in runs}) > 1:
        warn("The runs paid different trading costs, which explain part of any difference.")
    bases = {run.where: run.results.manifest["settings"].get("base_currency") for run in runs}
    if len({(code or "").upper() for code in bases.values()}) > 1:
        each = listing(f"{where} in {code or 'that of its data'}" for where, code in bases.items())
        warn(f"The runs count in different currencies: {each}. Give them one --base-currency.")
    return cut


def _tell_about(run: StoredRun) -> None:
    first, *_, last = np.flatnonzero(run.kept)
    if holes := int((~run.kept[first:last]).sum()):
        warn(f"{run.where}: {holes:,} periods in between are left out, as another run lacks them.")
    if not run.kept.all():
        money = " Its account's totals are left out." * pd.notna(run.row.get("capital"))
        notice(
            f"{run.where}: compared on {run.kept.sum():,} of its {len(run.kept):,} periods.{money}"
        )
