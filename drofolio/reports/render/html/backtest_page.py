"""The page of a run or a sweep: a section for each data set."""

from collections import Counter
from dataclasses import replace
from functools import partial

import pandas as pd

from drofolio.reports.render.display import Display, figure, strategy_name
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.page import Page, Section
from drofolio.reports.render.html.run_charts import Drawn, run_charts
from drofolio.reports.render.html.sweep_charts import sweep_charts
from drofolio.reports.render.runs import Runs
from drofolio.reports.render.summary_tables import run_labels, summary_displays
from drofolio.reports.statistics.metrics import MEASURES

_MOST_DRAWN = 10
_UNITS = (
    "SR, E-CVaR, CEQ and turnover are per period and net of trading costs, with no risk-free rate "
    "subtracted; pa means per year. ± gives a 95% block-bootstrap interval."
)


def backtest_page(results: Runs) -> Page:
    """The summary, the comparison and the charts of each data set."""
    summary, settings = results.summary, results.manifest["settings"]
    colours = figures.colours(summary["strategy"])
    tables = summary_displays(
        summary, results.comparison, results.manifest, intervals=results.intervals
    )
    sections = []
    for table, (dataset, runs) in zip(tables, summary.groupby("dataset", sort=False), strict=True):
        drawn = _drawn(results, runs, colours)
        per_year = int(runs["periods_per_year"].iloc[0])
        shown = [replace(table, notes=[*table.notes, _UNITS]), *_differences(results, runs)]
        sections.append(Section(str(dataset) if len(tables) > 1 else "", tables=shown))
        if across := sweep_charts(runs, colours):
            sections.append(Section("Across the grid", charts=across))
        intro = (
            f"Of {len(runs):,} runs, these charts show each strategy's highest SR, which only "
            "hindsight could pick. returns.parquet has them all."
        ) * (len(drawn) < len(runs))
        charts = run_charts(drawn, per_year, settings["eta"], settings["gamma"])
        sections.append(Section("Through time", intro, charts=charts))
    strategies = [strategy_name(name) for name in colours]
    subject = strategies[0] if len(strategies) == 1 else f"{len(strategies)} strategies"
    data = summary["dataset"].iloc[0] if len(tables) == 1 else f"{len(tables)} data sets"
    return Page(f"{subject} on {data}", sections)


def _drawn(results: Runs, runs: pd.DataFrame, colours: dict[str, str]) -> list[Drawn]:
    labels = run_labels(runs)
    if len(runs) > _MOST_DRAWN:
        tuned = runs[["radius_rule", "bandwidth_rule"]].isin(["auto"]).any(axis=1)
        ranked = runs.assign(tuned=tuned).sort_values("sr", ascending=False)
        best = ranked.drop_duplicates(["strategy", "tuned"])
        runs = best.head(_MOST_DRAWN).sort_index()
    seen: Counter[str] = Counter()
    drawn = []
    for run_id, strategy in zip(runs["run_id"], runs["strategy"], strict=True):
        dash = figures.DASHES[seen[strategy] % len(figures.DASHES)]
        seen[strategy] += 1
        weights = partial(results.weights_by_date, run_id)
        drawn.append(
            Drawn(labels[run_id], colours[strategy], dash, results.returns_by_date(run_id), weights)
        )
    return drawn


def _differences(results: Runs, runs: pd.DataFrame) -> list[Display]:
    if results.comparison is None:
        return []
    labels = run_labels(runs)
    rows = []
    for pair in results.comparison.to_dict("records"):
        if pair["run_id"] in labels:
            row = [labels[pair["run_id"]], labels[pair["baseline_id"]]]
            for m in MEASURES:
                half = figure(pair[f"{m}_high"] - pair[f"{m}_diff"], ".4f")
                row.append(f"{figure(pair[f'{m}_diff'], '+.4f')} ±{half}")
                row += [figure(pair[f"{m}_{p}"], ".3f") for p in ("p", "p_adjusted")]
            rows.append(row)
    tests = [
        header for name in MEASURES.values() for header in (f"{name} difference", "p", "adj. p")
    ]
    note = "Intervals and p are for each pair alone; adj. p allows for the number of runs compared."
    table = Display("Against the baseline", ["Strategy", "Baseline", *tests], rows, [note], 2)
    return [table] if rows else []
