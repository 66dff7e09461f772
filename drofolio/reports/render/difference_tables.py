"""Runs against their baselines: on one data set, and pooled over several."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from drofolio.reports.render.display import Display, figure
from drofolio.reports.render.labels import run_labels, runs_by_kind
from drofolio.reports.statistics import rates
from drofolio.reports.statistics.metrics import EXCESS_SR, MEASURES

_NOTE = "Intervals and p are for each pair alone; adj. p allows for the number of runs compared."


def differences(comparison: pd.DataFrame | None, runs: pd.DataFrame) -> list[Display]:
    """The tests of these runs, if they have any."""
    labels = run_labels(runs)
    own = None if comparison is None else comparison[comparison["run_id"].isin(labels)]
    measures = _judging([] if own is None else own.to_dict("records"))
    rows = [
        [
            labels[pair["run_id"]],
            labels[pair["baseline_id"]],
            *_cells(pair, measures, ("p", "p_adjusted")),
        ]
        for pair in ([] if comparison is None else comparison.to_dict("records"))
        if pair["run_id"] in labels
    ]
    tests = [word for name in measures.values() for word in (f"{name} difference", "p", "adj. p")]
    table = Display("Against the baseline", ["Strategy", "Baseline", *tests], rows, [_NOTE], 2)
    return [table] if rows else []


def pooled_differences(
    pooled: pd.DataFrame | None, summary: pd.DataFrame, most: int | None = None
) -> list[Display]:
    """The mean differences over data sets. Beyond `most` rows, those of the highest SRs."""
    if pooled is None:
        return []
    labels, first = runs_by_kind(summary)["label"], pooled.iloc[0]
    measures = _judging(pooled.to_dict("records"))
    ratio = next(iter(measures))
    notes = [
        "± is a 95% interval, from resampling dates jointly. adj. p allows for the rows' number."
    ]
    if most is not None and len(pooled) > most:
        notes.append(f"Showing the highest SRs of {len(pooled):,} rows.")
        pooled = pooled.nlargest(most, f"{ratio}_diff")
    rows = [
        [
            *(labels[pair[side]] for side in ("run_id", "baseline_id")),
            f"{pair[f'{ratio}_leads']} of {pair['datasets']}",
            *_cells(pair, measures, ("p_adjusted",)),
        ]
        for pair in pooled.to_dict("records")
    ]
    tests = [word for name in measures.values() for word in (name, "adj. p")]
    title = f"Mean difference over the data sets, from {first['start']} to {first['end']}"
    return [Display(title, ["Strategy", "Baseline", "Leads", *tests], rows, notes, 2)]


def _judging(tests: Sequence[Mapping[Any, Any]]) -> dict[str, str]:
    """The measures, with the excess SR in the place of the SR if it was tested."""
    if not any(rates.ratio_of_test(test) == EXCESS_SR for test in tests):
        return MEASURES
    return {EXCESS_SR: "Excess SR"} | {m: name for m, name in MEASURES.items() if m != "sr"}


def _cells(
    pair: Mapping[Any, Any], measures: Iterable[str], p_values: tuple[str, ...]
) -> list[str]:
    cells = []
    for m in measures:
        half = figure(pair[f"{m}_high"] - pair[f"{m}_diff"], ".4f")
        cells.append(f"{figure(pair[f'{m}_diff'], '+.4f')} ±{half}")
        cells += [figure(pair[f"{m}_{p}"], ".3f") for p in p_values]
    return cells
