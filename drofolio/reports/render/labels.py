"""Short names that tell runs apart."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from drofolio.reports.render.display import is_known, preset_of, records, strategy_name

_OWN = {"eta": "η={:g}", "gamma": "γ={:g}"}
_SHARED = {"window": "M={:g}", "cost_bps": "{:g} bps", "capital": "with {:,.0f}"}
_TELLING = ["run_id", "strategy", "built_in", "radius_rule", "k", "radius", "half_life", "centre"]
_TELLING += ["varies", *_OWN, *_SHARED]


def run_labels(runs: pd.DataFrame) -> dict[str, str]:
    """Return, by run id, the strategy or portfolio and whatever differs among `runs`."""
    if "label" in runs:
        return dict(zip(runs["run_id"], runs["label"], strict=True))
    if "portfolio" in runs:
        labels: dict[str, str] = {}
        for name, own in runs.groupby("portfolio", sort=False):
            labels |= _labels(own, str(name))
        return labels
    return _labels(runs, None)


def varied_columns(run: Mapping[Any, Any]) -> list[str]:
    """Return the columns of the parameters and settings that a run's sweep varied for it."""
    names = run.get("varies")
    return names.split(",") if isinstance(names, str) and names else []


def varied_in(runs: pd.DataFrame) -> list[str]:
    """Return the columns that a sweep varied for any of these runs, in order of appearance."""
    distinct = runs["varies"].unique() if "varies" in runs else ()
    return list(dict.fromkeys(n for names in distinct for n in varied_columns({"varies": names})))


def written(value: Any) -> str:
    """Return a parameter's value as labels show it."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _labels(runs: pd.DataFrame, portfolio: str | None) -> dict[str, str]:
    """The runs of one named portfolio show only what tells them apart."""
    bandwidths = bandwidths_of(runs)
    differing = {
        n for n in (*_SHARED, "k", "radius", "strategy") if n in runs and runs[n].nunique() > 1
    }
    by_strategy = {
        strategy: {name for name in _OWN if name in own and own[name].nunique() > 1}
        for strategy, own in runs.groupby("strategy")
    }
    varied = set(varied_in(runs))
    if portfolio is not None:
        varied = {name for name in varied if runs[name].nunique(dropna=False) > 1}
    several = bandwidths.nunique() > 1
    telling = runs.columns.intersection([*_TELLING, *varied])
    labels = {}
    for run, bandwidth in zip(records(runs[telling]), bandwidths.tolist(), strict=True):
        parts = [] if portfolio is None else [portfolio]
        if portfolio is None or "strategy" in differing:
            ours = preset_of(run) or run["strategy"].startswith("walk-forward ")
            parts.append(strategy_name(run["strategy"]) if ours else run["strategy"])
        if portfolio is None or len(runs) > 1:
            parts += _options(run, bandwidth, several)
        own = [name for name in varied_columns(run) if name in varied and is_known(run[name])]
        if "weights" in own and portfolio is None:  # A mix or a file is its own name.
            parts[0] = written(run[own.pop(own.index("weights"))])
        parts += [f"{n.removeprefix('param_')}={written(run[n])}" for n in own if n not in _OWN]
        for name, form in (_OWN | _SHARED).items():
            shown = name in by_strategy[run["strategy"]] if name in _OWN else name in differing
            if shown and is_known(run[name]):
                parts.append(form.format(run[name]))
        if (last := run["run_id"].rpartition(":")[2]).startswith("#"):
            parts.append(last)
        labels[run["run_id"]] = " ".join(parts)
    return labels


def _options(run: Mapping[Any, Any], bandwidth: Any, several: bool) -> list[str]:
    """Return the words for the radius and the weighting of one of the paper's strategies."""
    parts = []
    if is_known(rule := run["radius_rule"]):
        if rule == "auto":
            parts.append("k=auto")
        elif is_known(run["k"]):
            parts.append(f"k={run['k']:g}")
        elif is_known(run["radius"]):
            parts.append(f"ε={run['radius']:.4g}")
    if is_known(bandwidth) and (several or bandwidth in ("auto", "selected")):
        parts.append(f"h={bandwidth}")
    if is_known(run.get("half_life")) and is_known(run.get("centre")):
        parts.append(f"half-life={run['half_life']:g}")
    if str(run.get("centre")) == "residual":
        parts.append("residual")
    return parts


def bandwidths_of(runs: pd.DataFrame) -> pd.Series:
    """Each run's bandwidth as text: a number or a rule, or null where there is none."""
    rules = runs["bandwidth_rule"].astype(object)
    numbers = runs["bandwidth"].map({each: f"{each:g}" for each in runs["bandwidth"].unique()})
    return rules.mask(rules.isin(["fixed"])).mask(
        runs["bandwidth"].notna() & rules.notna(), numbers
    )


def runs_by_kind(summary: pd.DataFrame) -> pd.DataFrame:
    """One labelled summary row for each run id without its data set, as pooled.parquet has them."""
    pairs = zip(summary["run_id"], summary["dataset"], strict=True)
    runs = summary.assign(kind=[run.removeprefix(f"{name}:") for run, name in pairs])
    runs = runs.drop_duplicates("kind")
    return runs.assign(label=runs["run_id"].map(run_labels(runs))).set_index("kind")
