"""The pages of the paper's two studies: the newsvendor, and Table 1."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from drofolio.reports.render.display import Display, rule_name, strategy_name
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import Figure, figure, titled
from drofolio.reports.render.html.page import Chart, Page, Section
from drofolio.reports.statistics.metrics import MEASURES


def newsvendor_page(
    summary: pd.DataFrame, settings: dict[str, Any], tables: Sequence[Display]
) -> Page:
    """The paper's Figure 1, with a panel for each radius rule, then regret and Theorem 1."""
    rules = {
        rule: f"ε = {settings['radius']:g}"
        if rule == "fixed"
        else f"ε = {rule_name(rule, settings)}"
        for rule in summary["radius_rule"].unique()
        if rule != "zero"
    }
    panels = {
        name: summary[summary["radius_rule"].isin([rule, "zero"])] for rule, name in rules.items()
    }
    share = titled("Disappointment", range=[0, 1], tickformat=".0%")
    charts = [
        Chart(
            f"Disappointment, {name}",
            "How often the order's true cost reaches its certificate, with two standard errors.",
            {"": _against_n(rows, "disappointment", share)},
        )
        for name, rows in panels.items()
    ]
    from_zero = {"rangemode": "tozero"}
    regrets = {
        n: _against_n(rows, "regret", titled("Regret") | from_zero) for n, rows in panels.items()
    }
    nominal = summary[summary["radius_rule"] == "zero"]
    charts += [
        Chart(
            "Regret",
            "The true cost above the best order's. Where demand is unbounded the radius does "
            "not move the order, and each dashed line lies on a solid one.",
            regrets,
        ),
        Chart(
            "Distance from the true conditional distribution",
            "The mean Wasserstein-1 distance of the weighted samples (Theorem 1). It shrinks with "
            "the kernel, and stalls without.",
            {"": _against_n(nominal, "wasserstein", titled("Distance") | from_zero)},
        ),
    ]
    return Page("Newsvendor study", [Section(charts=charts), Section(tables=tables)])


def reproduction_page(table1: pd.DataFrame, tables: Sequence[Display]) -> Page:
    """Our figures against the printed ones, then the tables."""
    colours = figures.colours(table1["strategy"])
    drawn = {}
    for measure, name in MEASURES.items():
        cells = table1[table1["metric"] == measure]
        ends = [cells["paper"].min(), cells["paper"].max()]
        traces = [figures.line("Agreement", ends, ends, figures.INK, "dot")]
        for strategy, rows in cells.groupby("strategy", sort=False):
            colour = colours[str(strategy)]
            points = figures.line(strategy_name(str(strategy)), rows["paper"], rows["ours"], colour)
            marker = {"color": colour, "size": 9, "opacity": 0.8}
            traces.append(
                points | {"mode": "markers", "marker": marker, "text": list(rows["dataset"])}
            )
        drawn[name] = figure(traces, titled(f"{name} as printed"), titled("Ours"))
    chart = Chart(
        "Ours against the paper's", "One point for each of the 36 cells.", drawn, wide=True
    )
    return Page("Table 1, reproduced", [Section(charts=[chart]), Section(tables=tables)])


def _against_n(rows: pd.DataFrame, column: str, axis: dict[str, Any]) -> Figure:
    colours = figures.colours(rows["strategy"])
    traces = []
    for strategy, line in rows.groupby("strategy", sort=False):
        name = str(strategy)
        dash = "dash" if line["radius_rule"].iloc[0] != "zero" else "solid"
        trace = figures.line(strategy_name(name), line["n"], line[column], colours[name], dash)
        errors = {"array": figures.numbers(2 * line[f"{column}_se"]), "thickness": 1, "width": 3}
        traces.append(trace | {"mode": "lines+markers", "error_y": errors})
    sizes = sorted(rows["n"].unique().tolist())
    return figure(traces, titled("Samples n", type="log", tickvals=sizes), axis)
