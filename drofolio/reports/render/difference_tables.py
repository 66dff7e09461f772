"""Runs against their baselines: on one data set, and pooled over several."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from drofolio.reports.render.display import Display, figure, records
from drofolio.reports.render.labels import run_labels, runs_by_kind
from drofolio.reports.statistics import rates
from drofolio.reports.statistics.metrics import EXCESS_SR

_TESTED = ("Lead in Sharpe ratio", "E-CVaR ratio", "Lead in CEQ")
_NOTE = (
    "An E-CVaR ratio below 1 means smaller losses than the baseline's. Each 95% interval and each "
    "p-value is for that pair alone, and adj. p allows for the number of runs compared."
)


def differences(comparison: pd.DataFrame | None, runs: pd.DataFrame) -> list[Display]:
    """The tests of these runs, if they have any."""
    labels = run_labels(runs)
    own = None if comparison is None else comparison[comparison["run_id"].isin(labels)]
    ratio = _judging([] if own is None else records(own))
    root = math.sqrt(runs["periods_per_year"].iloc[0])
    rows = [
        [
            labels[pair["run_id"]],
            labels[pair["baseline_id"]],
            *_cells(pair, ratio, root, ("p", "p_adjusted")),
        ]
        for pair in ([] if comparison is None else records(comparison))
        if pair["run_id"] in labels
    ]
    tests = [word for name in _TESTED for word in (name, "p", "adj. p")]
    table = Display("Against the baseline", ["Strategy", "Baseline", *tests], rows, [_NOTE], 2)
    return [table] if rows else []


def pooled_differences(
    pooled: pd.DataFrame | None, summary: pd.DataFrame, most: int | None = None
) -> list[Display]:
    """Return the mean differences over data sets, for the `most` runs that lead furthest."""
    if pooled is None:
        return []
    labels, first = runs_by_kind(summary)["label"], pooled.iloc[0]
    ratio = _judging(records(pooled))
    root = math.sqrt(summary["periods_per_year"].iloc[0])
    notes = [
        "± is a 95% interval, from resampling dates jointly. adj. p allows for the number of rows."
    ]
    if most is not None and len(pooled) > most:
        notes.append(f"Showing the highest SRs of {len(pooled):,} rows.")
        pooled = pooled.nlargest(most, f"{ratio}_diff")
    rows = [
        [
            *(labels[pair[side]] for side in ("run_id", "baseline_id")),
            f"{pair[f'{ratio}_leads']} of {pair['datasets']}",
            *_cells(pair, ratio, root, ("p_adjusted",)),
        ]
        for pair in records(pooled)
    ]
    tests = [word for name in _TESTED for word in (name, "adj. p")]
    title = f"Mean difference over the data sets, from {first['start']} to {first['end']}"
    return [Display(title, ["Strategy", "Baseline", "Leads", *tests], rows, notes, 2)]


def _judging(tests: Sequence[Mapping[Any, Any]]) -> str:
    """Return the name of the Sharpe ratio that decides these tests."""
    return EXCESS_SR if any(rates.ratio_of_test(test) == EXCESS_SR for test in tests) else "sr"


def _cells(
    pair: Mapping[Any, Any], ratio: str, root: float, p_values: tuple[str, ...]
) -> list[str]:
    tail = "ecvar" if pd.isna(pair.get("ecvar_ratio_p")) else "ecvar_ratio"
    leads = {
        ratio: _lead(pair, ratio, root, 2),
        tail: _tail_ratio(pair)
        if tail == "ecvar_ratio"
        else _lead(pair, tail, 1, 4, "difference "),
        "ceq": _lead(pair, "ceq", 1, 4),
    }
    cells = []
    for measure, lead in leads.items():
        cells += [lead, *(figure(pair[f"{measure}_{p}"], ".3f") for p in p_values)]
    return cells


def _lead(pair: Mapping[Any, Any], measure: str, scale: float, digits: int, name: str = "") -> str:
    lead, high = pair[f"{measure}_diff"] * scale, pair[f"{measure}_high"] * scale
    if pd.isna(lead):
        return "-"
    half = f"±{high - lead:.{digits}f}" if math.isfinite(high) else "(too few resamples vary)"
    return f"{name}{figure(lead, f'+.{digits}f')} {half}"


def _tail_ratio(pair: Mapping[Any, Any]) -> str:
    ratio, low, high = (pair[f"ecvar_ratio{end}"] for end in ("", "_low", "_high"))
    ends = f"{low:.2f} to {high:.2f}" if math.isfinite(high) else "too few resamples lose"
    return f"{ratio:.2f} ({ends})"
