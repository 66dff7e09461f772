"""Charts of runs through time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.tail import cvar, value_at_risk
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import Figure, Trace, figure, thinned, titled
from drofolio.reports.render.html.page import Chart
from drofolio.reports.statistics import metrics

_MOST_ASSETS = 12
_ASSET_COLOURS = (
    *("#4e79a7", "#f28e2b", "#e15759", "#76b7b2", "#59a14f", "#edc948"),
    *("#b07aa1", "#ff9da7", "#9c755f", "#a0cbe8", "#8cd17d", "#d37295"),
)


@dataclass(frozen=True)
class Drawn:
    """One run as the charts need it. `periods` is its part of returns.parquet, by date."""

    label: str
    colour: str
    dash: str
    periods: pd.DataFrame
    weights: Callable[[], pd.DataFrame]

    @property
    def net(self) -> Floats:
        return self.periods["net"].to_numpy()

    def line(self, values: Floats, rows: np.ndarray | None = None, name: str = "") -> Trace:
        """`values` by date, at `rows` or else thinned. Periods without one are passed over."""
        if rows is None:
            present = np.flatnonzero(np.isfinite(values))
            rows = present[thinned(len(present))]
        dates = self.periods.index[rows]
        return figures.line(name or self.label, dates, values[rows], self.colour, self.dash)

    def has(self, column: str) -> bool:
        return column in self.periods and bool(self.periods[column].notna().any())

    def column(self, name: str) -> Trace:
        return self.line(self.periods[name].to_numpy())


def run_charts(runs: Sequence[Drawn], per_year: int, eta: float, gamma: float) -> list[Chart]:
    """Every chart for which these runs have the figures."""
    span = max(min(max(3 * per_year, math.ceil(3 / eta)), max(len(r.net) for r in runs) // 3), 2)
    growth = [run.line(np.exp(metrics.log_wealth(run.net))) for run in runs]
    rolling = [run.line(_rolling_sr(run.net, span)) for run in runs]
    sizes = [run.column("ess") for run in runs if run.has("ess")]
    choices = runs[::-1]  # A grid starts with its baseline, which is the least telling.
    charts = [
        Chart(
            "Growth of 1",
            "Net of trading costs, on a log scale.",
            {"": figure(growth, y={"type": "log", "minorloglabels": "complete"})},
            wide=True,
        ),
        Chart(
            "Drawdown",
            "The loss since the last peak.",
            {"": figure(map(_drawdown, runs), y={"tickformat": ".0%"})},
        ),
        Chart("Rolling SR", f"Per period, over the last {span} periods.", {"": figure(rolling)}),
        Chart(
            "Weights",
            f"What was held in each period. Beyond the {_MOST_ASSETS} assets held most, the rest "
            "are summed.",
            {run.label: _weights(run.weights()) for run in choices},
            wide=True,
        ),
        Chart(
            "Loss tail",
            f"The worst losses of one period. E-CVaR is the mean of the worst {100 * eta:g}%.",
            {run.label: _tail(run, eta) for run in choices},
        ),
        Chart(
            "Certificate and realised cost",
            "The worst expected cost that each decision allowed for, and E-CVaR less γ times the "
            f"mean return over the {span} periods from then.",
            {r.label: _certificate(r, span, eta, gamma) for r in choices if r.has("objective")},
        ),
        Chart(
            "Effective sample size",
            "How many equally weighted periods the sample weights are worth.",
            {"": figure(sizes, y={"rangemode": "tozero"})} if sizes else {},
        ),
    ]
    for column, name in (("chosen_k", "k"), ("chosen_bandwidth", "bandwidth")):
        if chosen := [run.column(column) for run in runs if run.has(column)]:
            caption = "That of the candidate with the lowest realised cost lately."
            drawn = figure(chosen, y={"rangemode": "tozero"})
            charts.append(Chart(f"Self-tuned {name}", caption, {"": drawn}))
    return [chart for chart in charts if chart.figures]


def _drawdown(run: Drawn) -> Trace:
    lost = metrics.drawdown(run.net)
    # The deepest point of each stretch, so that thinning hides no trough.
    stretches = np.array_split(np.arange(len(lost)), min(len(lost), figures.MOST_POINTS))
    return run.line(-lost, np.array([rows[lost[rows].argmax()] for rows in stretches]))


def _rolling_sr(net: Floats, span: int) -> Floats:
    windows = pd.Series(net).rolling(span)
    return (windows.mean() / windows.std().where(lambda std: std > metrics.RISKLESS)).to_numpy()


def _weights(weights: pd.DataFrame) -> Figure:
    ranked = weights.abs().mean().sort_values(ascending=False, kind="stable").index
    shown = weights.iloc[thinned(len(weights), 800)]
    bands = [
        (name, shown[[name]], colour)
        for name, colour in zip(
            shown.columns[shown.columns.isin(ranked[:_MOST_ASSETS])], _ASSET_COLOURS, strict=False
        )
    ]
    if len(rest := ranked[_MOST_ASSETS:]):
        bands.append((f"{len(rest)} others", shown[rest], "#cbd2d9"))
    traces = []
    for name, held, colour in bands:
        sides = {"long": held.clip(lower=0).sum(axis=1), "short": held.clip(upper=0).sum(axis=1)}
        for side, total in sides.items():
            if side == "long" or total.any():
                trace = figures.line(name, shown.index, total.round(4), colour, stackgroup=side)
                trace |= {"fillcolor": colour, "legendgroup": colour, "showlegend": side == "long"}
                traces.append(trace | {"line": {"width": 0, "color": colour}})
    return figure(traces, y={"tickformat": ".0%"})


def _tail(run: Drawn, eta: float) -> Figure:
    losses = -run.net
    boundary, mean = value_at_risk(losses, eta), cvar(losses, eta)
    worst = losses[losses >= value_at_risk(losses, min(5 * eta, 1))]
    counts, edges = np.histogram(worst, 40, (worst.min(), max(worst.max(), worst.min() + 0.001)))
    middles = (edges[:-1] + edges[1:]) / 2
    bars = {
        "type": "bar",
        "name": "Periods",
        "x": figures.numbers(middles),
        "y": counts.tolist(),
        "marker": {"color": run.colour, "opacity": np.where(middles < boundary, 0.4, 1).tolist()},
        "showlegend": False,
    }
    marks = [
        figures.line(f"{name} {value:.2%}", [value, value], [0, counts.max()], figures.INK, dash)
        for name, value, dash in (("VaR", boundary, "dot"), ("E-CVaR", mean, "solid"))
    ]
    return figure([bars, *marks], titled("Loss", tickformat=".1%"), titled("Periods"), bargap=0.05)


def _certificate(run: Drawn, span: int, eta: float, gamma: float) -> Figure:
    net = run.net
    starts = thinned(max(len(net) - span + 1, 0), 600)
    costs = [cvar(-net[t : t + span], eta) - gamma * net[t : t + span].mean() for t in starts]
    realised = figures.line("Realised cost", run.periods.index[starts], costs, figures.INK, "dot")
    promised = run.line(run.periods["objective"].to_numpy(), name="Certificate")
    promised["line"]["dash"] = "solid"
    return figure([promised, realised], y={"rangemode": "tozero"})
