"""The table of a run or a sweep, with the line above it and the verdict below."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from drofolio.common.checks import listing
from drofolio.reports.render.display import PERIOD_NAMES, Display, figure, period_name, records
from drofolio.reports.render.labels import bandwidths_of, run_labels, written
from drofolio.reports.render.runs import data_name, is_short, panels, total_return
from drofolio.reports.render.sentences import NO_INTERVAL
from drofolio.reports.statistics import rates
from drofolio.reports.statistics.metrics import BETTER, EXCESS_SR, MEASURES, scored_eta
from drofolio.reports.statistics.significance import SIGNIFICANT, tail_p

MOST_BRIEF_ROWS = 40
_MOST_INTERVALS = 100
_COLUMNS = {
    "annual_volatility": ("Volatility", ".2%"),
    "max_drawdown": ("Worst drawdown", ".1%"),
    "turnover": ("Turnover", ".1%"),
}
MARKS = {1: "*", -1: "!", 0: " "}
# By run id and measure: 1 if the run is significantly better than its baseline, and -1 if worse.
Judged = dict[str, dict[str, int]]


def verdicts(comparison: pd.DataFrame | None, summary: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each compared run and measure: 1 if significantly better, -1 if worse, else 0.

    Of the two Sharpe ratios, only the one that judges is there.
    """
    judged, runs = {}, summary.set_index("run_id")
    std, per_year = runs["std"].to_dict(), runs["periods_per_year"].to_dict()
    for row in [] if comparison is None else records(comparison):
        run = row["run_id"]
        judged[run] = {
            m: (1 if row[f"{m}_diff"] * BETTER[m] > 0 else -1)
            * (row[f"{m}_p_adjusted"] <= SIGNIFICANT)
            for m in (rates.ratio_of_test(row), "ecvar", "ceq")
        }
        tail = 1 if row["ecvar_diff"] < 0 else -1
        judged[run]["ecvar"] = tail if tail_p(row) <= SIGNIFICANT else 0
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
) -> list[tuple[Display, Display]]:
    """Return for each data set the yearly figures, and the paper's measures.

    With `intervals`, each figure that is tested is followed by its own interval.
    """
    judged = None if comparison is None else verdicts(comparison, summary)
    baselines = set() if comparison is None else set(comparison["baseline_id"])
    if intervals is not None:  # At once, since data sets of one length share their resamples.
        leading = (_best_first(runs, baselines)[:_MOST_INTERVALS] for runs in panels(summary))
        summary = summary.merge(intervals(pd.concat(leading)["run_id"]), "left", on="run_id")
    displays = []
    for runs in panels(summary):
        labels, title, ratio = run_labels(runs), heading(runs, manifest), rates.ratio_of_runs(runs)
        notes = [] if comparison is None else [_tally(runs, comparison, judged or {})]
        if (brief or intervals is not None) and len(runs) > MOST_BRIEF_ROWS:
            runs = _best_first(runs, baselines)
        if brief and len(runs) > MOST_BRIEF_ROWS:
            notes.append(
                f"Showing the baselines and the highest Sharpe ratios of {len(runs):,} runs."
            )
            runs = runs.head(MOST_BRIEF_ROWS)
        if intervals is not None and len(runs) > _MOST_INTERVALS:
            notes.append(f"The first {_MOST_INTERVALS} runs are shown with their intervals.")
        if runs.filter(like="_low").isin([-math.inf]).any(axis=None):
            notes.append(f"Where a figure has no ±, {NO_INTERVAL}.")
        for run_id, status in zip(runs["run_id"], runs["status"], strict=True):
            labels[run_id] += "" if status == "ok" else f" ({status.replace('_', ' ')})"
        yearly = _yearly_table(runs, labels, ratio, judged)
        displays.append(
            (
                Display(title, *yearly, [note for note in notes if note]),
                _paper_table(runs, labels, judged, scored_eta(manifest["settings"])),
            )
        )
    return displays


def _yearly_table(
    runs: pd.DataFrame, labels: dict[str, str], ratio: str, judged: Judged | None
) -> tuple[list[str], list[list[str]]]:
    columns = {name: form for name, form in _COLUMNS.items() if runs[name].notna().any()}
    short = is_short(runs)
    rows = [
        [
            labels[run["run_id"]],
            figure(total_return(run), ".1%") if short else figure(run["annual_return"], ".2%"),
            _measure(run, ratio, judged, math.sqrt(run["periods_per_year"]), digits=2),
            *(figure(run[name], form) for name, (_, form) in columns.items()),
        ]
        for run in records(runs)
    ]
    headers = ["Strategy", "Total return" if short else "Return a year", "Sharpe ratio"]
    return [*headers, *(header for header, _ in columns.values())], rows


def _paper_table(
    runs: pd.DataFrame, labels: dict[str, str], judged: Judged | None, eta: float
) -> Display:
    period = PERIOD_NAMES[runs["frequency"].iloc[0]]
    rows = [
        [labels[run["run_id"]], *(_measure(run, measure, judged) for measure in MEASURES)]
        for run in records(runs)
    ]
    note = (
        "SR is the mean return over its standard deviation. E-CVaR is the mean loss in the worst "
        f"{100 * eta:g}% of {period}s. CEQ, the certainty equivalent, is the mean less the "
        "variance."
    )
    title = f"The paper's measures, per {period} and with no risk-free rate subtracted"
    return Display(title, ["Strategy", *MEASURES.values()], rows, [note])


def _best_first(runs: pd.DataFrame, baselines: set[str]) -> pd.DataFrame:
    ranked = runs.assign(first=runs["run_id"].isin(sorted(baselines)[:10]))
    return ranked.sort_values(["first", rates.ratio_of_runs(runs)], ascending=False)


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
    run: dict[Any, Any], measure: str, judged: Judged | None, scale: float = 1, digits: int = 5
) -> str:
    text = figure(run[measure] * scale, f".{digits}f")
    if judged is not None:
        text += MARKS[judged.get(run["run_id"], {}).get(measure, 0)]
    if math.isfinite(low := run.get(f"{measure}_low", math.nan)):
        text += f" ±{figure((run[measure] - low) * scale, f'.{min(digits, 4)}f')}"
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
    ratio = EXCESS_SR if EXCESS_SR in judged[tested.iloc[0]] else "sr"
    findings, names = [], {ratio: "Sharpe ratio", "ecvar": "E-CVaR", "ceq": "CEQ"}
    for sign, word in ((1, "better"), (-1, "worse")):
        counts = {
            name: sum(judged[run].get(m) == sign for run in tested) for m, name in names.items()
        }
        if found := [f"{count} in {name}" for name, count in counts.items() if count]:
            findings.append(f"significantly {word} ({MARKS[sign]}): {', '.join(found)}")
    outcome = "; ".join(findings) or "none differs significantly in Sharpe ratio, E-CVaR or CEQ"
    return (
        f"Of {len(tested):,} run{'s' * (len(tested) > 1)} against {baseline}, {outcome} (paired "
        f"block bootstrap, {SIGNIFICANT:.0%} level, adjusted for the number of runs)."
    )
