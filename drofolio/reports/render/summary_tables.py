"""The table of a run or a sweep, with the line above it and the verdict below."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from drofolio.common.checks import listing
from drofolio.reports.render.display import Display, figure, period_name
from drofolio.reports.render.labels import bandwidths_of, run_labels, written
from drofolio.reports.render.runs import data_name, panels
from drofolio.reports.render.sentences import about_luck
from drofolio.reports.statistics import rates
from drofolio.reports.statistics.metrics import BETTER, EXCESS_SR, MEASURES, scored_eta
from drofolio.reports.statistics.significance import SIGNIFICANT

MOST_BRIEF_ROWS = 40
_MOST_INTERVALS = 100
_COLUMNS = {
    "annual_return": ("Return pa", ".2%"),
    "annual_volatility": ("Vol pa", ".2%"),
    "max_drawdown": ("Max DD", ".1%"),
    "turnover": ("Turnover", ".1%"),
}
_MARKS = {1: "*", -1: "!", 0: " "}


def verdicts(comparison: pd.DataFrame | None, summary: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each compared run and measure: 1 if significantly better, -1 if worse, else 0.

    Of the two Sharpe ratios, only the one that judges is there.
    """
    judged, runs = {}, summary.set_index("run_id")
    std, per_year = runs["std"].to_dict(), runs["periods_per_year"].to_dict()
    for row in [] if comparison is None else comparison.to_dict("records"):
        run = row["run_id"]
        judged[run] = {
            m: (1 if row[f"{m}_diff"] * BETTER[m] > 0 else -1)
            * (row[f"{m}_p_adjusted"] <= SIGNIFICANT)
            for m in (rates.ratio_of_test(row), "ecvar", "ceq")
        }
        rate_sensitivity = rates.rate_sensitivity(std[run], std[row["baseline_id"]], per_year[run])
        if rates.rests_on_no_rate(row, rate_sensitivity):
            judged[run]["sr"] = 0
    return judged


def summary_displays(
    summary: pd.DataFrame,
    comparison: pd.DataFrame | None,
    manifest: dict[str, Any],
    *,
    brief: bool = False,
    intervals: Callable[[Iterable[str]], pd.DataFrame] | None = None,
    luck: pd.DataFrame | None = None,
) -> list[Display]:
    """One table for each data set. With `intervals`, each measure is followed by its own."""
    judged = verdicts(comparison, summary)
    baselines = set() if comparison is None else set(comparison["baseline_id"])
    if intervals is not None:  # At once, since data sets of one length share their resamples.
        leading = (_best_first(runs, baselines)[:_MOST_INTERVALS] for runs in panels(summary))
        summary = summary.merge(intervals(pd.concat(leading)["run_id"]), "left", on="run_id")
    displays = []
    for runs in panels(summary):
        labels, title = run_labels(runs), heading(runs, manifest)
        notes = [_tally(runs, comparison, judged)] if comparison is not None else []
        if luck is not None:
            notes += [
                about_luck(labels[row["run_id"]], row)
                for row in luck[luck["run_id"].isin(runs["run_id"])].to_dict("records")[-3:]
            ]
        columns = {name: form for name, form in _COLUMNS.items() if runs[name].notna().any()}
        measures = measures_shown(runs[EXCESS_SR].notna().any())
        if (brief or intervals is not None) and len(runs) > MOST_BRIEF_ROWS:
            runs = _best_first(runs, baselines)
        if brief and len(runs) > MOST_BRIEF_ROWS:
            notes.append(f"Showing the baselines and the highest SRs of {len(runs):,} runs.")
            runs = runs.head(MOST_BRIEF_ROWS)
        if intervals is not None and len(runs) > _MOST_INTERVALS:
            notes.append(f"The first {_MOST_INTERVALS} runs are shown with their intervals.")
        rows = [
            [
                labels[run["run_id"]]
                + f" ({run['status'].replace('_', ' ')})" * (run["status"] != "ok"),
                *(_measure(run, m, judged, comparison is not None) for m in measures),
                *(figure(run[name], form) for name, (_, form) in columns.items()),
            ]
            for run in runs.to_dict("records")
        ]
        headers = ["Strategy", *measures.values(), *(header for header, _ in columns.values())]
        displays.append(Display(title, headers, rows, [note for note in notes if note]))
    return displays


def _best_first(runs: pd.DataFrame, baselines: set[str]) -> pd.DataFrame:
    ranked = runs.assign(first=runs["run_id"].isin(sorted(baselines)[:10]))
    return ranked.sort_values(["first", rates.ratio_of_runs(runs)], ascending=False)


def measures_shown(rated: Any) -> dict[str, str]:
    """The paper's measures, and after them the excess SR if a rate is known."""
    return MEASURES | ({EXCESS_SR: "Excess SR"} if rated else {})


def heading(runs: pd.DataFrame, manifest: dict[str, Any]) -> str:
    """The data, the dates and the settings that these runs share."""
    settings = manifest["settings"]
    longest = runs.sort_values("periods").iloc[-1]
    first, last = (period_name(longest[end], longest["frequency"]) for end in ("start", "end"))
    parts = [f"{longest['periods']:,} {longest['frequency']} returns, {first} to {last}"]

    if "label" in runs:  # Each has settings of its own.
        return f"{data_name(runs)}: {parts[0]}, which all share; {_scored_tail(settings)}"

    def shared(name: str) -> Any:
        values = runs[name].dropna().unique()
        return values[0] if len(values) == 1 else None

    if (window := shared("window")) and not manifest.get("replay"):
        parts.append(f"{'expanding ' if settings['expanding'] is True else ''}window {window:g}")
    if kernel := shared("kernel"):
        widths = bandwidths_of(runs).dropna().unique()
        parts.append(f"{kernel} kernel" + f", h={widths[0]}" * (len(widths) == 1))
    # Only the paper's strategies have a centre, and Steady fixes η and γ for itself.
    tuned = runs["centre"].notna().any() if "centre" in runs else True
    fixed = {"η": settings["eta"], "γ": settings["gamma"]} if tuned else {}
    if stated := [f"{symbol}={v:g}" for symbol, v in fixed.items() if isinstance(v, float | int)]:
        parts.append(", ".join(stated))
    if not tuned or settings.get("score_eta"):
        parts.append(_scored_tail(settings))
    for name, value in (settings.get("params") or {}).items():
        values = value if isinstance(value, list) and manifest["study"] == "sweep" else [value]
        if len(values) == 1 and isinstance(values[0], float | int | str):
            parts.append(f"{name} {written(values[0])}")
    if (cost := shared("cost_bps")) is not None:
        parts.append(
            f"cost {cost:g} bps" + (" (cost-aware)" if settings["cost_aware"] is True else "")
        )
    unusual = {"rebalance": 1, "min_weight": None, "max_weight": None, "norm": 1}
    unusual |= dict.fromkeys(("max_leverage", "max_turnover", "max_assets", "band", "delay"), 0)
    unusual |= dict.fromkeys(("fee_bps", "buy_bps", "sell_bps"), 0)
    parts += [
        f"{name.replace('_', ' ')} {written(settings[name])}"
        for name, usual in unusual.items()
        if settings.get(name) not in (usual, None) and not isinstance(settings[name], list)
    ]
    return f"{longest['dataset']}: {'; '.join(parts)}"


def _scored_tail(settings: dict[str, Any]) -> str:
    return f"E-CVaR at {100 * scored_eta(settings):g}%"


def _measure(
    run: dict[Any, Any], measure: str, judged: dict[str, dict[str, int]], marked: bool
) -> str:
    text = figure(run[measure], ".5f")
    if marked:
        text += _MARKS[judged.get(run["run_id"], {}).get(measure, 0)]
    if pd.notna(low := run.get(f"{measure}_low")):
        text += f" ±{figure(run[measure] - low, '.4f')}"
    return text


def _tally(runs: pd.DataFrame, comparison: pd.DataFrame, judged: dict[str, dict[str, int]]) -> str:
    pairs = comparison[comparison["run_id"].isin(runs["run_id"])]
    if pairs.empty:
        return ""
    labels = run_labels(runs)
    baseline = listing(dict.fromkeys(labels[run] for run in pairs["baseline_id"]), 3)
    tested = pairs.loc[pairs["ceq_p"].notna(), "run_id"]
    if tested.empty:
        return f"No run could be tested against {baseline}: too few periods, or an early end."
    findings, names = [], {EXCESS_SR: "excess SR", **MEASURES}
    ratio = names[EXCESS_SR if EXCESS_SR in judged[tested.iloc[0]] else "sr"]
    for sign, word in ((1, "better"), (-1, "worse")):
        counts = {
            name: sum(judged[run].get(m) == sign for run in tested) for m, name in names.items()
        }
        if found := [f"{count} in {name}" for name, count in counts.items() if count]:
            findings.append(f"significantly {word} ({_MARKS[sign]}): {', '.join(found)}")
    outcome = "; ".join(findings) or f"none differs significantly in {ratio}, E-CVaR or CEQ"
    return (
        f"Of {len(tested):,} run{'s' * (len(tested) > 1)} against {baseline}, {outcome} (paired "
        f"block bootstrap, {SIGNIFICANT:.0%} level, adjusted for the number of runs)."
    )
