"""Plotly figures as plain dictionaries, which skips the second that its classes take to load."""

import html
import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import cycle
from typing import Any

import numpy as np

Figure = dict[str, Any]
Trace = dict[str, Any]

MOST_POINTS = 1200
INK, FAINT = "#1f2933", "#e4e7eb"
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = {
    "ew": "#6b7280",
    "benchmark": INK,
    "cash": INK,
    "saa": "#e69f00",
    "nwsaa": "#009e73",
    "naivedro": "#d55e00",
    "nwdro": "#0072b2",
    "steady": "#332288",
    "minvar": "#cc79a7",
    "invvol": "#56b4e9",
}
SPARE_COLOURS = (
    *("#7b3294", "#44aa99", "#e6550d", "#999933", "#882255", "#8c510a", "#e7298a", "#117733"),
    *("#88ccee", "#cc6677", "#b8860b", "#1f78b4"),
)
SERIES_COLOURS = (
    *("#4e79a7", "#f28e2b", "#e15759", "#76b7b2", "#59a14f", "#edc948"),
    *("#b07aa1", "#ff9da7", "#9c755f", "#a0cbe8", "#8cd17d", "#d37295"),
)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def colours(strategies: Iterable[str]) -> dict[str, str]:
    """One colour for each strategy. The built-in ones have theirs in every report."""
    spare = cycle(SPARE_COLOURS)
    return {name: _COLOURS.get(name) or next(spare) for name in dict.fromkeys(strategies)}


def label(text: str, most: int = 40) -> str:
    """A name for a legend. Plotly would read tags, and %{…} in hover text."""
    short = text if len(text) <= most else f"{text[: most - 1]}…"
    return html.escape(short, quote=False).replace("%{", "%&#123;")


def numbers(values: Any) -> list[Any]:
    """Six digits of each value, and null for what is not finite."""
    array = np.asarray(values, dtype=float)
    if array.ndim > 1:
        return [numbers(row) for row in array]
    with np.errstate(all="ignore"):
        # A whole number over an exact power of ten is the float that prints as those digits.
        scale = 10 ** np.clip(5 - np.floor(np.log10(np.abs(array))), 0, 15)
        short = (np.round(array * scale) / scale).astype(object)
    short[~np.isfinite(array)] = None
    listed: list[Any] = short.tolist()
    return listed


def thinned(length: int, most: int = MOST_POINTS) -> np.ndarray:
    """Evenly spread positions, the first and the last among them."""
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(int))


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid", **more: Any) -> Trace:
    """One line. `x` holds dates or numbers."""
    x = np.asarray(x)
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(name),
        "x": _days(x.astype("M8[D]").tobytes()) if x.dtype.kind == "M" else numbers(x),
        "y": numbers(y),
        "line": {"color": colour, "dash": dash, "width": 2},
        **more,
    }


@lru_cache(maxsize=8)
def _days(dates: bytes) -> list[str]:
    """Most lines have the same dates."""
    days: list[str] = np.frombuffer(dates, "M8[D]").astype(str).tolist()
    return days


def bars(name: str, x: Any, y: Any, colour: Any, **more: Any) -> Trace:
    """One set of bars, over numbers."""
    trace = {"type": "bar", "name": label(name), "x": numbers(x), "y": numbers(y)}
    return trace | {"marker": {"color": colour}, **more}


def figure(
    traces: Iterable[Trace],
    x: dict[str, Any] | None = None,
    y: dict[str, Any] | None = None,
    **more: Any,
) -> Figure:
    """A figure in the report's style, with `x` and `y` added to its axes."""
    traces = list(traces)
    if y and y.get("type") == "log":
        y = y | _log_ticks(value for trace in traces for value in trace["y"])
    axis = {"gridcolor": FAINT, "zerolinecolor": "#9aa5b1", "automargin": True}
    layout = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        # The toolbar has the top margin to itself, and the legend lies under the axis.
        "margin": {"l": 50, "r": 20, "t": 26, "b": 30},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "showlegend": True,
        "hoverlabel": {"namelength": -1},
        "xaxis": axis | (x or {}),
        "yaxis": axis | (y or {}),
    }
    return {"data": traces, "layout": layout | more}


def _log_ticks(values: Iterable[float | None]) -> dict[str, Any]:
    """Return round ticks for a log axis, where plotly would write a bare 2 for 20 or 0.2."""
    known = [value for value in values if value is not None and value > 0] or [1]
    low, high = min(known), max(known)
    if high < 4 * low:  # Over so short a range, evenly spaced ticks are the round ones.
        step = 10 ** math.floor(math.log10(max(high - low, low / 1000) / 3))
        step *= next(each for each in (1, 2, 5, 10) if (high - low) / (each * step) <= 8)
        ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1) if n]
    else:
        powers = range(math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 307) + 1)
        starts = (1, 2, 5) if high < 1000 * low else (1,)
        ticks = [
            start * 10.0**power for power in powers[:: len(powers) // 9 + 1] for start in starts
        ]
    return {"tickvals": ticks, "ticktext": [f"{tick:,.10g}" for tick in ticks]}


def titled(text: str, **more: Any) -> dict[str, Any]:
    """An axis with a title."""
    return {"title": {"text": text}, **more}
