"""Runs against their baselines: on one data set, and pooled over several."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from drofolio.reports.render.display import Display, figure
from drofolio.reports.render.labels import run_labels, runs_by_kind
from drofolio.reports.statistics.metrics import MEASURES

_NOTE = "Intervals and p are for each pair alone; adj. p allows for the number of runs compared."


def differences(comparison: pd.DataFrame | None, runs: pd.DataFrame) -> list[Display]:
    """The tests of these runs, if they have any."""
    labels = run_labels(runs)
    rows = [
        [labels[pair["run_id"]], labels[pair["baseline_id"]], *_cells(pair, ("p", "p_adjusted"))]
        for pair in ([] if comparison is None else comparison.to_dict("records"))
        if pair["run_id"] in labels
    ]
    tests = [word for name in MEASURES.values() for word in (f"{name} difference", "p", "adj. p")]
    table = Display("Against the baseline", ["Strategy", "Baseline", *tests], rows, [_NOTE], 2)
    return [table] if rows else []


def pooled_differences(
    pooled: pd.DataFrame | None, summary: pd.DataFrame, most: int | None = None
) -> list[Display]:
    """The mean differences over data sets. Beyond `most` rows, those of the highest SRs."""
    if pooled is None:
        return []
    labels, first = runs_by_kind(summary)["label"], pooled.iloc[0]
    notes = [
        "± is a 95% interval, from resampling dates jointly. adj. p allows for the rows' number."
    ]
    if most is not None and len(pooled) > most:
        notes.append(f"Showing the highest SRs of {len(pooled):,} rows.")
        pooled = pooled.nlargest(most, "sr_diff")
    rows = [
        [
            *(labels[pair[side]] for side in ("run_id", "baseline_id")),
            f"{pair['sr_leads']} of {pair['datasets']}",
            *_cells(pair, ("p_adjusted",)),
        ]
        for pair in pooled.to_dict("records")
    ]
    tests = [word for name in MEASURES.values() for word in (name, "adj. p")]
    title = f"Mean difference over the data sets, from {first['start']} to {first['end']}"
    return [Display(title, ["Strategy", "Baseline", "SR leads", *tests], rows, notes, 2)]


def _cells(pair: Mapping[Any, Any], p_values: tuple[str, ...]) -> list[str]:
    cells = []
    for m in MEASURES:
        half = figure(pair[f"{m}_high"] - pair[f"{m}_diff"], ".4f")
        cells.append(f"{figure(pair[f'{m}_diff'], '+.4f')} ±{half}")
        cells += [figure(pair[f"{m}_{p}"], ".3f") for p in p_values]
    return cells
