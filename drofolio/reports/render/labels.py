"""Short names that tell runs apart."""

import pandas as pd

from drofolio.reports.render.display import preset_of, strategy_name

_OWN = {"eta": "η={:g}", "gamma": "γ={:g}"}
_SHARED = {"window": "M={:g}", "cost_bps": "{:g} bps", "capital": "with {:,.0f}"}
_TELLING = ["run_id", "strategy", "built_in", "radius_rule", "k", "radius", "half_life", "centre"]
_TELLING += [*_OWN, *_SHARED]


def run_labels(runs: pd.DataFrame) -> dict[str, str]:
    """By run id: the strategy, its radius, and whatever else differs among `runs`."""
    if "label" in runs:
        return dict(zip(runs["run_id"], runs["label"], strict=True))
    bandwidths = bandwidths_of(runs)
    several = bandwidths.nunique() > 1
    varied = {
        name: form for name, form in _SHARED.items() if name in runs and runs[name].nunique() > 1
    }
    by_strategy = {
        strategy: {n: form for n, form in _OWN.items() if n in own and own[n].nunique() > 1}
        | varied
        for strategy, own in runs.groupby("strategy")
    }
    labels = {}
    for run, bandwidth in zip(
        runs[runs.columns.intersection(_TELLING)].to_dict("records"), bandwidths, strict=True
    ):
        parts = [strategy_name(run["strategy"]) if preset_of(run) else run["strategy"]]
        if run["radius_rule"] == "auto":
            parts.append("k=auto")
        elif pd.notna(run["k"]):
            parts.append(f"k={run['k']:g}")
        elif pd.notna(run["radius"]):
            parts.append(f"ε={run['radius']:.4g}")
        if pd.notna(bandwidth) and (several or bandwidth in ("auto", "selected")):
            parts.append(f"h={bandwidth}")
        if pd.notna(run.get("half_life")):
            parts.append(f"half-life={run['half_life']:g}")
        if str(run.get("centre")) == "residual":
            parts.append("residual")
        forms = by_strategy[run["strategy"]].items()
        parts += [form.format(run[name]) for name, form in forms if pd.notna(run[name])]
        if "#" in (last := run["run_id"].rpartition(":")[2]):
            parts.append(last)
        labels[run["run_id"]] = " ".join(parts)
    return labels


def bandwidths_of(runs: pd.DataFrame) -> pd.Series:
    """Each run's bandwidth as text: a number or a rule, or null where there is none."""
    rules = runs["bandwidth_rule"].astype(object)
    numbers = runs["bandwidth"].map("{:g}".format)
    return rules.mask(rules.isin(["fixed"])).mask(runs["bandwidth"].notna(), numbers)


def runs_by_kind(summary: pd.DataFrame) -> pd.DataFrame:
    """One labelled summary row for each run id without its data set, as pooled.parquet has them."""
    pairs = zip(summary["run_id"], summary["dataset"], strict=True)
    runs = summary.assign(kind=[run.removeprefix(f"{name}:") for run, name in pairs])
    runs = runs.drop_duplicates("kind")
    return runs.assign(label=runs["run_id"].map(run_labels(runs))).set_index("kind")
