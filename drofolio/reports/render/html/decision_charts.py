"""The tail that runs met, and what their decisions rested on."""

from functools import partial

import numpy as np
import pandas as pd

from drofolio.common.tail import column_cvars, cvar, value_at_risk
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.drawing import Drawing
from drofolio.reports.render.html.figures import Figure, Trace, figure, thinned, titled
from drofolio.reports.render.html.page import Chart
from drofolio.reports.render.labels import run_labels, written
from drofolio.reports.render.lineup import Entry
from drofolio.reports.render.walk_forward import walk_forward_runs

_FROM_ZERO = {"rangemode": "tozero"}
_CHOSEN = "bandwidth_of_"
_MOST_COVARIATES = 20
_MOST_WALKS = 6


def decisions(drawing: Drawing) -> list[Chart]:
    """Each of these charts has a figure only for the runs with its columns."""
    lineup, tuned = drawing.lineup, "That of the candidate with the lowest realised cost lately."
    return [
        Chart(
            "Loss tail",
            f"The worst periods. E-CVaR is the mean of the worst {100 * lineup.eta:g}%.",
            drawing.each(partial(_tail, drawing)),
        ),
        Chart(
            "Certificate and realised cost",
            "The worst expected cost that each decision allowed for, and CVaR less γ times the "
            f"mean return over the {lineup.span:,} periods from then, at the strategy's η and γ.",
            drawing.each(partial(_certificate, drawing)),
        ),
        Chart(
            "Effective sample size",
            "How many equally weighted periods the sample weights are worth.",
            drawing.column("ess", y=_FROM_ZERO),
        ),
        Chart("Self-tuned k", tuned, _self_tuned(drawing, "chosen_k")),
        Chart("Self-tuned bandwidth", tuned, _self_tuned(drawing, "chosen_bandwidth")),
        Chart(
            "Parameters chosen as time went by",
            "The value that the walk-forward followed in each period. Before its first choice it "
            "held an equal blend of all its candidates.",
            _choices(drawing),
            wide=True,
        ),
        Chart(
            "Chosen covariates",
            "A mark for each period in which a covariate was used. Darker is a narrower bandwidth.",
            drawing.each(_chosen),
            wide=True,
        ),
    ]


def _self_tuned(drawing: Drawing, column: str) -> dict[str, Figure]:
    def line(entry: Entry) -> Trace | None:
        if not (entry.has("leader_share") and entry.has(column)):
            return None
        return drawing.by_date(entry, entry.periods[column].to_numpy(float))

    return drawing.together(line, y=_FROM_ZERO)


def _choices(drawing: Drawing) -> dict[str, Figure]:
    """Return a figure for each parameter of each walk-forward, with a step at each switch."""
    shown, found = drawing.lineup, {}
    labels = run_labels(shown.runs)
    for run_id in walk_forward_runs(shown.runs)["run_id"][:_MOST_WALKS]:
        chosen = shown.results.returns_by_date(run_id).filter(regex="^chosen_")
        for column, values in chosen.dropna(axis=1, how="all").items():
            values, name = values.dropna(), str(column).removeprefix("chosen_")
            places, levels = pd.factorize(values, sort=True)
            steps = np.r_[np.flatnonzero(np.diff(places, prepend=-1)), len(places) - 1]
            line = figures.line(name, values.index[steps], places[steps], figures.INK, "solid")
            ticks = [figures.label(written(level), 24) for level in levels]
            line["line"]["shape"] = "hv"
            line |= {"text": [ticks[place] for place in places[steps]], "hoverinfo": "x+text"}
            axis = titled(figures.label(name), tickvals=list(range(len(levels))), ticktext=ticks)
            axis |= {"range": [-0.5, len(levels) - 0.5], "zeroline": False}
            found[f"{labels[run_id]}: {name}"] = figure([line], y=axis, showlegend=False)
    return found


def _tail(drawing: Drawing, entry: Entry) -> Figure:
    losses, eta = -entry.net, drawing.lineup.eta
    boundary, mean = value_at_risk(losses, eta), cvar(losses, eta)
    worst = losses[losses >= value_at_risk(losses, min(5 * eta, 1))]
    counts, edges = np.histogram(worst, 40, (worst.min(), max(worst.max(), worst.min() + 0.001)))
    middles = (edges[:-1] + edges[1:]) / 2
    bars = figures.bars("Periods", middles, counts, drawing.colour(entry), showlegend=False)
    bars["marker"]["opacity"] = np.where(middles < boundary, 0.4, 1).tolist()
    marks = [
        figures.line(f"{name} {value:.2%}", [value, value], [0, counts.max()], figures.INK, dash)
        for name, value, dash in (("VaR", boundary, "dot"), ("E-CVaR", mean, "solid"))
    ]
    return figure([bars, *marks], titled("Loss", tickformat=".1%"), titled("Periods"), bargap=0.05)


def _certificate(drawing: Drawing, entry: Entry) -> Figure | None:
    settings = drawing.lineup.results.manifest["settings"]
    # A user's strategy, like some stored runs, has these only among the settings.
    eta, gamma = (
        entry.row.get(f"model.{name}", settings.get(name))
        if np.isnan(own := entry.row.get(name, np.nan))
        else own
        for name in ("eta", "gamma")
    )
    if not (entry.has("objective") and isinstance(eta, float) and isinstance(gamma, float)):
        return None
    net, span = entry.net, drawing.lineup.span
    starts = thinned(max(len(net) - span + 1, 0), 600)
    windows = net[np.arange(span)[:, None] + starts]
    costs = column_cvars(-windows, eta) - gamma * windows.mean(axis=0)
    realised = figures.line("Realised cost", entry.periods.index[starts], costs, figures.INK, "dot")
    promised = drawing.by_date(entry, entry.periods["objective"].to_numpy())
    promised["line"]["dash"] = "solid"
    return figure([promised | {"name": "Certificate"}, realised], y=_FROM_ZERO)


def _chosen(entry: Entry) -> Figure | None:
    if not entry.has("covariates_chosen"):
        return None
    decided = entry.periods[entry.periods["covariates_chosen"].notna()]
    widths = decided[[name for name in decided.columns if name.startswith(_CHOSEN)]]
    used = widths.notna().sum().sort_values(ascending=False, kind="stable")
    shown = widths[used[used > 0].index[:_MOST_COVARIATES]]
    shown = shown.assign(**{"(none)": np.where(decided["covariates_chosen"] == 0, 1, np.nan)})
    shown = shown.iloc[thinned(len(shown), 600)]
    places = list(range(shown.shape[1]))
    heat = {
        "type": "heatmap",
        "x": shown.index.astype(str).tolist(),
        "y": places,
        "z": figures.numbers(shown.T),
        "zmin": 0,
        "zmax": 1,
        "ygap": 4,
        "colorscale": [[0, "#003a5d"], [1, "#8fc4e3"]],
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "%{x}: bandwidth %{z}<extra></extra>",
    }
    names = [figures.label(name.removeprefix(_CHOSEN), 24) for name in shown.columns]
    axis: dict[str, object] = {"tickvals": places, "ticktext": names, "zeroline": False}
    axis["range"] = [max(len(places), 4) - 0.5, -0.5]
    return figure([heat], y=axis | {"showgrid": False}, showlegend=False)
