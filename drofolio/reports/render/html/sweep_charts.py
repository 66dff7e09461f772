"""Charts across the cells of a sweep."""

import pandas as pd

from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import DASHES, Figure, Trace, figure, titled
from drofolio.reports.render.html.page import Chart
from drofolio.reports.render.summary_tables import run_labels
from drofolio.reports.statistics.metrics import BETTER, MEASURES

_MOST_SLICES = 12


def sweep_charts(runs: pd.DataFrame, colours: dict[str, str]) -> list[Chart]:
    """Each measure against k, and over k and the bandwidth, for each window and cost."""
    with_k = runs[runs["k"].notna()]
    slices = {
        f"window {window:g}, {cost:g} bps": runs[
            (runs["cost_bps"] == cost) & (runs["window"].fillna(window) == window)
        ]
        for window, cost in with_k[["window", "cost_bps"]]
        .drop_duplicates()[:_MOST_SLICES]
        .to_numpy()
    }
    charts = []
    if with_k["k"].nunique() > 1:
        for measure, name in MEASURES.items():
            direction = "Higher" if BETTER[measure] > 0 else "Lower"
            caption = f"{direction} is better. A strategy without a fixed k is a level line."
            drawn = {key: _against_k(part, measure, colours) for key, part in slices.items()}
            charts.append(Chart(f"{name} against k", caption, drawn))
    grids = {key: part.dropna(subset=["k", "bandwidth"]) for key, part in slices.items()}
    maps = {
        f"{name}, {key}" if len(slices) > 1 else name: _heat_map(grid, measure)
        for key, grid in grids.items()
        for measure, name in MEASURES.items()
        if len(grid) > 1
    }
    if maps:
        caption = "NW-DRO; darker is better. The best cell is known only with hindsight."
        charts.append(Chart("k × bandwidth", caption, maps))
    return charts


def _against_k(runs: pd.DataFrame, measure: str, colours: dict[str, str]) -> Figure:
    ends = [runs["k"].min(), runs["k"].max()]
    # Labelled without k, the runs along one line share a name.
    fixed_k = runs["k"].notna()
    names = runs["run_id"].map(
        run_labels(runs.assign(radius_rule=runs["radius_rule"].mask(fixed_k)))
    )
    traces: list[Trace] = []
    for strategy, family in runs.groupby("strategy", sort=False):
        lines = family.groupby(names, sort=False)
        for number, (name, line) in enumerate(lines):
            line = line.sort_values("k")
            level = line["k"].isna().all()
            x, y = (ends, [line[measure].iloc[0]] * 2) if level else (line["k"], line[measure])
            dash = DASHES[number % len(DASHES)]
            trace = figures.line(str(name), x, y, colours[str(strategy)], dash)
            trace["mode"] = "lines" if level or len(line) > 15 else "lines+markers"
            if len(lines) > len(DASHES) // 2:  # Too many to tell apart: hovering names each.
                trace["line"] |= {"dash": "solid", "width": 1}
                trace |= {"opacity": 0.6, "legendgroup": str(strategy), "showlegend": not number}
                trace |= {"text": trace["name"], "hoverinfo": "x+y+text"}
                trace["name"] = figures.label(f"{str(name).split(' h=')[0]}, each bandwidth")
            traces.append(trace)
    return figure(traces, titled("k"), titled(MEASURES[measure]))


def _heat_map(runs: pd.DataFrame, measure: str) -> Figure:
    grid = runs.pivot_table(measure, index="bandwidth", columns="k", dropna=False)
    heat = {
        "type": "heatmap",
        "x": [f"{k:g}" for k in grid.columns],
        "y": [f"{bandwidth:g}" for bandwidth in grid.index],
        "z": figures.numbers(grid),
        "colorscale": [[0, "#f0f6fb"], [1, "#0072b2"]],
        "reversescale": BETTER[measure] < 0,
        "texttemplate": "%{z:.4f}" if max(grid.shape) <= 8 else "",
        "hovertemplate": "k %{x}, bandwidth %{y}: %{z:.5f}<extra></extra>",
        "colorbar": {"thickness": 12, "outlinewidth": 0},
    }
    axes = (titled(name, type="category", showgrid=False) for name in ("k", "Bandwidth"))
    return figure([heat], *axes, showlegend=False)
