"""Stored runs, cut to the dates that they share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Indices
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import grouped, notice, warn
from drofolio.datasets import periods
from drofolio.reports import Results
from drofolio.reports.render.labels import run_labels
from drofolio.reports.results.excerpts import Excerpt
from drofolio.reports.statistics.episodes import within


@dataclass(frozen=True, kw_only=True)
class StoredRun(Excerpt):
    """One run in a comparison, with the `folder` that it came from and its `label` there."""

    folder: str
    label: str
    results: Results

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
    def numbers(self) -> Indices:
        """Of its periods, so that one week or month matches itself however it is dated."""
        return periods.period_of(self.whole.index.to_numpy("M8[D]"), self.row["frequency"])

    @property
    def drops_totals(self) -> bool:
        return not self.kept.all()

    def compared_row(self, eta: float) -> dict[str, Any]:
        """Return the run's row in the summary of a comparison."""
        row = {name: v for name, v in self.summary_row(eta).items() if name != "portfolio"}
        names = {"score_eta": eta, "run_id": self.run_id, "label": self.label}
        return {"centre": None, "built_in": True} | row | names


def runs_of(folder: str, results: Results) -> Iterator[StoredRun]:
    """Each run. A lone one goes by its folder's name."""
    summary = results.summary
    labels, several = run_labels(summary), summary["dataset"].nunique() > 1
    for row in summary.to_dict("records"):
        own = f": {labels[row['run_id']]}" + f" on {row['dataset']}" * several
        whole = results.returns_by_date(row["run_id"])
        label = folder + own * (len(summary) > 1)
        kept = np.ones(len(whole), dtype=bool)
        yield StoredRun(
            folder=folder, label=label, results=results, row=row, whole=whole, kept=kept
        )


def on_common_dates(
    runs: Sequence[StoredRun], start: str | None, end: str | None
) -> list[StoredRun]:
    """Cut the runs to the periods that all have. A ruined run does not cut the others short."""
    if len(runs) < 2:
        raise InputError("There must be two runs or more to compare. Give another results folder.")
    if len({run.row["frequency"] for run in runs}) > 1:
        each = listing(dict.fromkeys(f"{run.where} is {run.row['frequency']}" for run in runs))
        raise InputError(f"The periods differ: {each}. Run them again with one --frequency.")
    common = reduce(np.union1d, (run.numbers for run in runs))
    for run in runs:
        after_ruin = (common > run.numbers[-1]) & (run.row["status"] != "ok")
        common = common[np.isin(common, run.numbers) | after_ruin]
    cut = [
        replace(
            run,
            kept=np.isin(run.numbers, common)
            & within(run.whole.index, run.row["frequency"], start, end),
        )
        for run in runs
    ]
    if min(run.kept.sum() for run in cut) < 2:
        spans = (f"{run.where} has {run.row['start']} to {run.row['end']}" for run in runs)
        raise InputError(
            f"The runs share under two periods: {listing(dict.fromkeys(spans))}. Compare runs "
            "whose dates overlap, and check any --start and --end."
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
