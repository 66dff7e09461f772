"""Losses against what was forecast."""

import numpy as np

from drofolio.reports.render.html import figures
from drofolio.reports.render.html.drawing import Drawing
from drofolio.reports.render.html.figures import Figure, figure, thinned
from drofolio.reports.render.html.page import Chart, Section
from drofolio.reports.render.lineup import Entry
from drofolio.reports.render.risk_words import about_forecasts, tests_table

_MOST_BREACHES = 1500


def risk_section(drawing: Drawing) -> Section:
    """It is empty where no forecasts are stored."""
    lineup = drawing.lineup
    if (risk := lineup.results.risk) is None or (tests := lineup.results.risk_tests) is None:
        return Section()

    def losses(entry: Entry) -> Figure | None:
        if (own := risk[risk["run_id"] == entry.run_id]).empty:
            return None
        dates, loss = entry.periods.index, -entry.periods["gross"].to_numpy()
        var, cvar, rows = own["var"].to_numpy(), own["cvar"].to_numpy(), thinned(len(loss))
        breaches = np.flatnonzero((loss > var) & (cvar > 0))
        breaches = np.sort(breaches[(var - loss)[breaches].argsort()[:_MOST_BREACHES]])
        dots = {"mode": "markers", "marker": {"color": "#9aa5b1", "size": 3}}
        marks = {"mode": "markers", "marker": {"color": "#d55e00", "size": 6, "symbol": "x"}}
        traces = [
            figures.line("Loss", dates[rows], loss[rows], "") | dots,
            figures.line("Forecast VaR", dates[rows], var[rows], "#0072b2"),
            figures.line("Forecast CVaR", dates[rows], cvar[rows], figures.INK, "dot"),
            figures.line("Breach", dates[breaches], loss[breaches], "") | marks,
        ]
        return figure(traces, y={"tickformat": ".3~%"})

    caption = (
        f"Each loss before costs, and the forecast that was made before it. {100 * lineup.eta:g}% "
        "of losses should pass the VaR, and on average reach the CVaR."
    )
    chart = Chart("Losses against the forecast", caption, drawing.each(losses), wide=True)
    table = tests_table(tests, {run_id: entry.label for run_id, entry in lineup.stored.items()})
    words = [
        about_forecasts(row, lineup.eta) for row in lineup.rows_of(tests, lineup.subject.run_id)
    ]
    return Section("Risk", " ".join(words), [table], [chart])
