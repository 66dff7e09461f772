"""What runs held, and what each holding added."""

from functools import partial

import numpy as np
import pandas as pd

from drofolio.reports.render.detail_tables import contributions
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.drawing import Drawing
from drofolio.reports.render.html.figures import SERIES_COLOURS, Figure, figure, thinned
from drofolio.reports.render.html.page import Chart
from drofolio.reports.render.lineup import Entry

_MOST_ASSETS, _MOST_DATES = len(SERIES_COLOURS), 800
_GREY = "#cbd2d9"
# Exposure that moves by less than this is drawn as no chart.
_STEADY = 0.005


class _Held:
    """What the charts need of a run's weights, which may be too many to load at once."""

    def __init__(self, drawing: Drawing, entry: Entry) -> None:
        assets, blocks = drawing.lineup.results.weights_in_blocks(str(entry.run_id))
        self.dates = entry.periods.index
        wanted = np.zeros(len(self.dates), dtype=bool)
        wanted[thinned(len(wanted), _MOST_DATES)] = True
        sizes, sampled, sums, done = np.zeros(len(assets)), [], [], 0
        for weights in blocks:
            size = np.abs(weights)
            sizes += size.sum(axis=0)
            sums.append([weights.sum(axis=1), size.sum(axis=1)])
            sampled.append(weights[wanted[done : (done := done + len(weights))]])
        self.net, self.gross = np.hstack(sums)
        self.sampled = pd.DataFrame(np.vstack(sampled), self.dates[wanted], assets)
        self.ranked = pd.Series(sizes, assets).sort_values(ascending=False, kind="stable").index


def holdings(drawing: Drawing) -> list[Chart]:
    """Weights, and exposure where it is not simply all of the wealth."""
    weights, exposures = {}, {}
    for entry in drawing.lineup.stored.values():
        held = _Held(drawing, entry)
        weights[entry.label] = _weights(held)
        if max(np.abs(held.net - 1).max(), np.abs(held.gross - 1).max()) > _STEADY:
            exposures[entry.label] = _exposure(held)
    summed = f"Beyond the {_MOST_ASSETS} assets held most, the rest are summed."
    shares = "As shares of wealth. Cash below 0 is borrowed."
    return [
        Chart("Weights", f"What was held in each period. {summed}", weights, wide=True),
        Chart("Exposure and cash", shares, exposures, wide=True),
    ]


def contributed(drawing: Drawing) -> list[Chart]:
    """Each asset's part of the mean return, and of the tail loss."""
    tail = (
        f"Each part's mean loss in the portfolio's worst {100 * drawing.lineup.eta:g}% of periods."
    )
    return [
        Chart(
            "Contribution to return",
            "Weight times return. The bars add up to the mean net return a year.",
            drawing.each(partial(_contributions, drawing, "mean")),
        ),
        Chart(
            "Contribution to tail loss",
            f"{tail} The bars add up to the portfolio's own (E-CVaR).",
            drawing.each(partial(_contributions, drawing, "ecvar")),
        ),
    ]


def _weights(held: _Held) -> Figure:
    shown, largest = held.sampled, held.ranked[:_MOST_ASSETS]
    named = shown.columns[shown.columns.isin(largest)]
    bands = [(n, shown[[n]], colour) for n, colour in zip(named, SERIES_COLOURS, strict=False)]
    if len(rest := held.ranked[_MOST_ASSETS:]):
        bands.append((f"{len(rest)} others", shown[rest], _GREY))
    traces = []
    for name, band, colour in bands:
        values = band.to_numpy()
        sides = {"long": values.clip(min=0).sum(axis=1), "short": values.clip(max=0).sum(axis=1)}
        for side, total in sides.items():
            if side == "long" or total.any():
                trace = figures.line(name, shown.index, total.round(4), colour, stackgroup=side)
                trace |= {"fillcolor": colour, "legendgroup": colour, "showlegend": side == "long"}
                trace["hovertemplate"] = "%{y:.1%}"
                trace["name"] += " (short)" if side == "short" else ""
                traces.append(trace | {"line": {"width": 0, "color": colour}})
    # Bands are stacked, so the line nearest to the pointer is seldom that of the band under it.
    return figure(traces, y={"tickformat": ".0%"}, hovermode="x unified")


def _exposure(held: _Held) -> Figure:
    lines = {"Net": held.net, "Cash": 1 - held.net}
    if (held.gross - held.net).max() > _STEADY:
        lines |= {"Long": (held.net + held.gross) / 2, "Short": (held.net - held.gross) / 2}
    rows = thinned(len(held.dates))
    traces = [
        figures.line(name, held.dates[rows], values[rows].round(4), colour)
        for (name, values), colour in zip(lines.items(), SERIES_COLOURS, strict=False)
    ]
    return figure(traces, y={"tickformat": ".0%"})


def _contributions(drawing: Drawing, total: str, entry: Entry) -> Figure | None:
    parts = contributions(drawing.lineup, str(entry.run_id), _MOST_ASSETS - 1, total)
    if parts is None or parts.empty:
        return None
    # Placed by number, since two long names may be cut to the same text.
    places, names = list(range(len(parts))), [figures.label(name, 24) for name in parts.index]
    bars = figures.bars(entry.label, parts[total], places, drawing.colour(entry), orientation="h")
    bars |= {"customdata": names, "hovertemplate": "%{customdata}: %{x:.3%}<extra></extra>"}
    sizes = figures.titled(f"In all: {parts[total].sum():.2%}", tickformat=".3~%")
    axis = {"tickvals": places, "ticktext": names, "autorange": "reversed"}
    return figure([bars], sizes, axis | {"showgrid": False, "zeroline": False}, showlegend=False)
