"""Backtests as a table for a paper: a column for each run, and a panel for each data set."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from drofolio.common.checks import listing
from drofolio.reports.render.display import (
    PERIOD_NAMES,
    figure,
    period_name,
    records,
    strategy_name,
)
from drofolio.reports.render.exports import escaped_for_latex as escaped
from drofolio.reports.render.exports import latex_table
from drofolio.reports.render.labels import run_labels
from drofolio.reports.render.runs import Runs, data_name, panels
from drofolio.reports.render.summary_tables import Judged, verdicts
from drofolio.reports.statistics.metrics import EXCESS_SR, MEASURES, scored_eta
from drofolio.reports.statistics.rates import ratio_of_runs

# What fits across a page, and down one.
_MOST_COLUMNS, _MOST_PANELS, _MOST_RUNS = 9, 7, 90
_MARKS = {1: r"\rlap{$^{*}$}", -1: r"\rlap{$^{\dagger}$}", 0: ""}
# A run's strategy, and what tells it from that strategy's other runs.
_Column = tuple[str, str]
_Panel = tuple[pd.DataFrame, dict[_Column, dict[Any, Any]]]


def results_table(results: Runs) -> str:
    """Return booktabs tables in the shape of the paper's Table 1, as many as the runs need."""
    judged = verdicts(results.comparison, results.summary)
    found = [(runs, dict(_columns(runs))) for runs in panels(results.summary)]
    every = list(dict.fromkeys(column for _, own in found for column in own))
    caption = escaped(results.manifest.get("title") or "Out-of-sample performance.")
    notes, tables = [_note(results, len(every))], []
    for start in range(0, min(len(every), _MOST_RUNS), _MOST_COLUMNS):
        columns = every[start : start + _MOST_COLUMNS]
        for top in range(0, len(found), _MOST_PANELS):
            lines = list(_header(columns))
            for panel in found[top : top + _MOST_PANELS]:
                lines += _panel(panel, columns, judged)
            tables.append(latex_table(caption, "l" + "r" * len(columns), lines, notes))
    return "\n".join(tables)


def _columns(runs: pd.DataFrame) -> Iterator[tuple[_Column, dict[Any, Any]]]:
    labels = run_labels(runs)
    for run in records(runs):
        label, name = labels[run["run_id"]], strategy_name(run["strategy"])
        varies = label.startswith(f"{name} ")
        yield (name, label.removeprefix(f"{name} ")) if varies else (label, ""), run


def _header(columns: Sequence[_Column]) -> Iterator[str]:
    cells, rules, place = [""], [], 2
    for name, group in groupby(columns, key=lambda column: column[0]):
        width = len(list(group))
        cells.append(rf"\multicolumn{{{width}}}{{{'c' if width > 1 else 'r'}}}{{{escaped(name)}}}")
        rules += [rf"\cmidrule(lr){{{place}-{place + width - 1}}}"] if width > 1 else []
        place += width
    yield _row(cells) + "".join(rules)
    if any(detail for _, detail in columns):
        stacks = (r" \\ ".join(map(escaped, re.split(" (?!bps)", detail))) for _, detail in columns)
        yield _row(["", *(rf"\shortstack[r]{{{stack}}}" for stack in stacks)])


def _panel(panel: _Panel, columns: Sequence[_Column], judged: Judged) -> Iterator[str]:
    runs, own = panel
    longest, ratio = runs.sort_values("periods").iloc[-1], ratio_of_runs(runs)
    first, last = (period_name(longest[end], str(longest["frequency"])) for end in ("start", "end"))
    title = escaped(f"{data_name(runs)}, {first} to {last}")
    yield r"\midrule"
    yield _row([rf"\multicolumn{{{len(columns) + 1}}}{{l}}{{\emph{{{title}}}}}"])
    rows = [(name, measure, measure, ".4f") for measure, name in MEASURES.items()]
    for name, column, measure, form in (*rows, ("Sharpe ratio", f"annual_{ratio}", ratio, ".2f")):
        cells = [name]
        for run in map(own.get, columns):
            text = "-" if run is None else figure(run[column], form)
            mark = _MARKS[judged.get(run["run_id"], {}).get(measure, 0)] if run else ""
            cells.append("--" if text == "-" else text.replace("-", "$-$") + mark)
        yield _row(cells)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _note(results: Runs, runs: int) -> str:
    summary, settings = results.summary, results.manifest["settings"]
    period = listing(dict.fromkeys(PERIOD_NAMES[each] for each in summary["frequency"]))
    rated = any(ratio_of_runs(own) == EXCESS_SR for own in panels(summary))
    note = escaped(
        "Returns are net of costs. SR (the mean over the standard deviation), E-CVaR (the mean "
        f"loss in the worst {100 * scored_eta(settings):g}% of periods) and CEQ (the mean less the "
        f"variance) are per {period}, with no risk-free rate subtracted. The Sharpe ratio is yearly"
        f"{', and over the risk-free rate where one is known' if rated else ''}."
    )
    if results.comparison is not None and len(results.comparison):
        labels = {run: label for own in panels(summary) for run, label in run_labels(own).items()}
        baselines = listing(dict.fromkeys(labels[run] for run in results.comparison["baseline_id"]))
        note += r" $^{*}$ marks a figure that is significantly better, and $^{\dagger}$ one worse, "
        note += escaped(
            f"than that of {baselines}, at 5% in a two-sided studentised circular block bootstrap "
            f"with {settings['draws']:,} resamples (Ledoit and Wolf, 2008), adjusted for the "
            "number of runs (Westfall and Young, 1993). E-CVaR is tested by the logarithm of the "
            "ratio."
        )
    if runs > _MOST_RUNS:
        note += f" These are the first {_MOST_RUNS} of {runs:,} runs."
    return note
