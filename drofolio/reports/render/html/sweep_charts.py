"""Charts across the cells of a sweep."""

import math

import pandas as pd

from drofolio.reports.render.display import strategy_name
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import DASHES, Figure, Trace, figure, titled
from drofolio.reports.render.html.page import Chart
from drofolio.reports.render.labels import run_labels
from drofolio.reports.statistics.metrics import BETTER, MEASURES

_MOST_SLICES = 12
# The summary's columns along which a sweep can vary.
_AXES = {"k": "k", "radius": "radius", "bandwidth": "bandwidth", "half_life": "half-life"}
_AXES |= {"eta": "η", "gamma": "γ", "window": "window", "cost_bps": "cost in bps"}
_SLICED = {"window": "window {:g}", "cost_bps": "{:g} bps", "capital": "capital {:,.0f}"}


def sweep_charts(runs: pd.DataFrame, colours: dict[str, str]) -> list[Chart]:
    """The measures along each axis that varies, and over k and the bandwidth if both do."""
    if "label" in runs:  # Stored runs side by side are no grid.
        return []
    by_strategy = runs.groupby("strategy")
    varied = [axis for axis in _AXES if axis in runs and by_strategy[axis].nunique().max() > 1]
    maps, charts = _heat_maps(runs), []
    for axis in varied:
        slices = _slices(runs, axis)
        level = f"A strategy without a fixed {_AXES[axis]} is a level line."
        level *= bool(runs[axis].isna().any())
        drawn = {
            m: {key: _along(part, axis, m, colours) for key, part in slices.items()}
            for m in MEASURES
            if axis == varied[0] or not (maps and axis == "bandwidth")
        }
        if axis == varied[0]:
            for m, name in MEASURES.items():
                caption = f"{'Higher' if BETTER[m] > 0 else 'Lower'} is better. {level}"
                charts.append(Chart(f"{name} against {_AXES[axis]}", caption, drawn[m]))
        else:
            choices = {_joined(MEASURES[m], key): drawn[m][key] for m in drawn for key in slices}
            caption = f"Lower E-CVaR is better, and higher SR and CEQ. {level}"
            charts.append(Chart(f"Measures against {_AXES[axis]}", caption, choices))
    caption = "Darker is better. The best cell is known only with hindsight."
    return [*charts, Chart("k × bandwidth", caption, maps)]


def _slices(runs: pd.DataFrame, axis: str) -> dict[str, pd.DataFrame]:
    """The runs of each window and cost, unless that is the axis. Some runs suit any window."""
    fixed = [name for name in _SLICED if name != axis and name in runs and runs[name].nunique() > 1]
    if not fixed:
        return {"": runs}
    slices = {}
    for values in runs[runs[axis].notna()][fixed].dropna().drop_duplicates()[:_MOST_SLICES].values:
        stated = dict(zip(fixed, values, strict=True))
        key = _joined(*(_SLICED[name].format(value) for name, value in stated.items()))
        slices[key] = runs[(runs[fixed].fillna(stated) == values).all(axis=1)]
    return slices


def _joined(*words: str) -> str:
    return ", ".join(filter(None, words))


def _labels_without(runs: pd.DataFrame, *axes: str) -> pd.Series:
    """The runs along these axes share a name."""
    return runs["run_id"].map(run_labels(runs.assign(**dict.fromkeys(axes, math.nan))))


def _along(runs: pd.DataFrame, axis: str, measure: str, colours: dict[str, str]) -> Figure:
    ends, names = [runs[axis].min(), runs[axis].max()], _labels_without(runs, axis)
    traces: list[Trace] = []
    for strategy, family in runs.groupby("strategy", sort=False):
        lines = family.groupby(names, sort=False)
        for number, (name, line) in enumerate(lines):
            line = line.sort_values(axis)
            level = line[axis].nunique() < 2
            x, y = (ends, [line[measure].iloc[0]] * 2) if level else (line[axis], line[measure])
            dash = DASHES[number % len(DASHES)]
            trace = figures.line(str(name), x, y, colours[str(strategy)], dash)
            trace["mode"] = "lines" if level or len(line) > 15 else "lines+markers"
            if len(lines) > len(DASHES) // 2:  # Too many to tell apart: hovering names each.
                trace["line"] |= {"dash": "solid", "width": 1}
                trace |= {"opacity": 0.6, "legendgroup": str(strategy), "showlegend": not number}
                trace |= {"text": trace["name"], "hoverinfo": "x+y+text"}
                trace["name"] = figures.label(
                    f"{strategy_name(str(strategy))}, {len(lines):,} lines"
                )
            traces.append(trace)
    return figure(traces, titled(_AXES[axis]), titled(MEASURES[measure]))


def _heat_maps(runs: pd.DataFrame) -> dict[str, Figure]:
    """A map for each measure and each value of the other axes, given two ks and two bandwidths."""
    if (cells := runs.dropna(subset=["k", "bandwidth"])).empty:
        return {}
    by_rest = cells.groupby(_labels_without(cells, "k", "bandwidth"), sort=False)
    grids = [(str(key), g) for key, g in by_rest if g[["k", "bandwidth"]].nunique().min() > 1]
    return {
        _joined(name, key * (len(grids) > 1)): _heat_map(grid, measure)
        for key, grid in grids[:_MOST_SLICES]
        for measure, name in MEASURES.items()
    }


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
