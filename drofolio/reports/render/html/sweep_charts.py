"""Charts across the cells of a sweep, along each parameter and setting that it varies."""

import math

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from drofolio.reports.render.display import strategy_name
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import DASHES, Figure, Trace, figure, titled
from drofolio.reports.render.html.page import Chart
from drofolio.reports.render.labels import run_labels, varied_in, written
from drofolio.reports.render.runs import is_comparison
from drofolio.reports.statistics.metrics import BETTER
from drofolio.reports.statistics.rates import ratio_of_runs

MEASURES = {"sr": "Sharpe ratio", "ecvar": "E-CVaR", "ceq": "CEQ"}
_MOST_SLICES = 12
_MOST_AXES = 6
# The columns that every summary has, with their names on an axis.
_FIRST = {"k": "k", "radius": "radius", "bandwidth": "bandwidth", "half_life": "half-life"}
_FIRST |= {"eta": "η", "gamma": "γ"}
_LAST = {"window": "window", "cost_bps": "cost in bps"}
_SLICED = {"window": "window {:g}", "cost_bps": "{:g} bps", "capital": "capital {:,.0f}"}


def sweep_charts(runs: pd.DataFrame, colours: dict[str, str]) -> list[Chart]:
    """Return the measures along each axis that varies, and a map over the first two parameters."""
    if is_comparison(runs):
        return []
    runs = runs.drop(columns="label", errors="ignore")
    runs = runs.assign(sr=runs[f"annual_{ratio_of_runs(runs)}"])
    runs = runs.assign(family=runs.get("portfolio", runs["strategy"]))
    by_family = runs.groupby("family")
    varied = [
        axis
        for axis in dict.fromkeys([*_FIRST, *varied_in(runs), *_LAST])
        if axis in runs and by_family[axis].nunique().max() > 1
    ][:_MOST_AXES]
    pair = [axis for axis in varied if axis not in _LAST][:2]
    maps, charts = _heat_maps(runs, *pair) if len(pair) == 2 else {}, []
    for axis in varied:
        if maps and axis == pair[1] == "bandwidth":
            continue
        slices, title = _slices(runs, axis), _title(axis)
        level = f"A run without a fixed {title} is a level line." if runs[axis].isna().any() else ""
        by_slice = {key: _along(part, axis, colours) for key, part in slices.items()}
        drawn = {m: {key: own[m] for key, own in by_slice.items()} for m in MEASURES}
        if axis == varied[0]:
            for m, name in MEASURES.items():
                caption = f"{'Higher' if BETTER[m] > 0 else 'Lower'} is better. {level}"
                charts.append(Chart(f"{name} against {title}", caption, drawn[m]))
        else:
            choices = {_joined(MEASURES[m], key): drawn[m][key] for m in drawn for key in slices}
            caption = f"Lower E-CVaR is better, and so are a higher Sharpe ratio and CEQ. {level}"
            charts.append(Chart(f"Measures against {title}", caption, choices))
    caption = "Darker is better. The best cell is known only with hindsight."
    return [*charts, Chart(" × ".join(map(_title, pair)), caption, maps)]


def _title(axis: str) -> str:
    return (_FIRST | _LAST).get(axis, axis.removeprefix("param_"))


def _slices(runs: pd.DataFrame, axis: str) -> dict[str, pd.DataFrame]:
    """Return the runs of each window and cost, unless that is the axis. Some suit any window."""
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
    """Return labels that the runs along these axes share."""
    return runs["run_id"].map(run_labels(runs.assign(**dict.fromkeys(axes, math.nan))))


def _along(runs: pd.DataFrame, axis: str, colours: dict[str, str]) -> dict[str, Figure]:
    """Return a figure for each measure, with a line for the runs that differ only on the axis."""
    numeric = is_numeric_dtype(runs[axis]) and not is_bool_dtype(runs[axis])
    # Words take the places 0, 1 and so on, in the order in which they were given.
    codes, words = pd.factorize(runs[axis])
    places = runs[axis].astype(float) if numeric else pd.Series(codes, runs.index).mask(codes < 0)
    x, ends = places.to_numpy(float), [places.min(), places.max()]
    values = {measure: runs[measure].to_numpy(float) for measure in MEASURES}
    families: dict[str, dict[str, list[int]]] = {}
    names = _labels_without(runs, axis).tolist()
    for row, family in enumerate(runs["family"].tolist()):
        families.setdefault(str(family), {}).setdefault(str(names[row]), []).append(row)
    traces: dict[str, list[Trace]] = {measure: [] for measure in MEASURES}
    for family, lines in families.items():
        for number, (name, rows) in enumerate(lines.items()):
            line = np.array(rows)[x[rows].argsort(kind="stable")]
            for part in filter(len, (line[~np.isnan(x[line])], line[np.isnan(x[line])])):
                level = bool(np.isnan(x[part[0]])) or len(line) == 1
                dash = DASHES[(number + (level and len(line) > 1)) % len(DASHES)]
                for measure, y in values.items():
                    across, up = (ends, [y[part[0]]] * 2) if level else (x[part], y[part])
                    trace = figures.line(name, across, up, colours[family], dash)
                    trace["mode"] = "lines" if level or len(part) > 15 else "lines+markers"
                    if len(lines) > len(DASHES) // 2:
                        _fade(trace, family, len(lines), first=not number)
                    traces[measure].append(trace)
    horizontal = titled(_title(axis))
    if not numeric:
        ticks = [figures.label(written(word), 24) for word in words]
        horizontal |= {"tickvals": list(range(len(words))), "ticktext": ticks, "zeroline": False}
    return {m: figure(traces[m], horizontal, titled(name)) for m, name in MEASURES.items()}


def _fade(trace: Trace, family: str, count: int, first: bool) -> None:
    """Draw one of too many lines to tell apart. Hovering names each."""
    trace["line"] |= {"dash": "solid", "width": 1}
    trace |= {"opacity": 0.6, "legendgroup": family, "showlegend": first}
    trace |= {"text": trace["name"], "hoverinfo": "x+y+text"}
    trace["name"] = figures.label(f"{strategy_name(family)}, {count:,} lines")


def _heat_maps(runs: pd.DataFrame, across: str, up: str) -> dict[str, Figure]:
    """Return a map for each measure and each value of the other axes."""
    if (cells := runs.dropna(subset=[across, up])).empty:
        return {}
    by_rest = cells.groupby(_labels_without(cells, across, up), sort=False)
    grids = [(str(key), grid) for key, grid in by_rest if grid[[across, up]].nunique().min() > 1]
    return {
        _joined(name, key if len(grids) > 1 else ""): _heat_map(grid, measure, across, up)
        for key, grid in grids[:_MOST_SLICES]
        for measure, name in MEASURES.items()
    }


def _heat_map(runs: pd.DataFrame, measure: str, across: str, up: str) -> Figure:
    grid = runs.pivot_table(measure, index=up, columns=across, dropna=False)
    first, second = (figures.label(_title(axis)) for axis in (across, up))
    heat = {
        "type": "heatmap",
        "x": [figures.label(written(value)) for value in grid.columns],
        "y": [figures.label(written(value)) for value in grid.index],
        "z": figures.numbers(grid),
        "colorscale": [[0, "#f0f6fb"], [1, "#0072b2"]],
        "reversescale": BETTER[measure] < 0,
        "texttemplate": "%{z:.4f}" if max(grid.shape) <= 8 else "",
        "hovertemplate": f"{first} %{{x}}, {second} %{{y}}: %{{z:.5f}}<extra></extra>",
        "colorbar": {"thickness": 12, "outlinewidth": 0},
    }
    axes = (titled(name, type="category", showgrid=False) for name in (first, second))
    return figure([heat], *axes, showlegend=False)
