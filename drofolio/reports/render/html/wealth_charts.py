"""What runs earned through time, beside their rivals."""

import math

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.reports.render.detail_tables import MONTHS, has_months
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.drawing import Drawing
from drofolio.reports.render.html.figures import Figure, Trace, figure, titled
from drofolio.reports.render.html.page import Chart
from drofolio.reports.render.lineup import CASH, Entry
from drofolio.reports.statistics import history, metrics
from drofolio.reports.statistics.repricing import MOST_BPS, break_even

_LOG = {"type": "log", "hoverformat": ",.4~r"}
_PERCENT = {"tickformat": ".3~%"}
_MOST_LABELLED_YEARS = 12


def through_time(drawing: Drawing) -> list[Chart]:
    """Wealth and its falls, then rolling figures."""
    lineup = drawing.lineup
    span, root = lineup.span, math.sqrt(lineup.per_year)

    def growth(entry: Entry) -> Trace:
        with np.errstate(over="ignore"):
            return drawing.by_date(entry, np.exp(_with_ruin(metrics.log_wealth(entry.net))))

    def drawdown(entry: Entry) -> Trace:
        lost = metrics.drawdown(entry.net)
        # The deepest point of each stretch, so that thinning hides no trough.
        stretches = np.array_split(np.arange(len(lost)), min(len(lost), figures.MOST_POINTS))
        return drawing.by_date(entry, -lost, np.array([at[lost[at].argmax()] for at in stretches]))

    def sr(entry: Entry) -> Trace:
        return drawing.by_date(entry, history.rolling_sharpe_ratio(entry.judged, span) * root)

    def volatility(entry: Entry) -> Trace:
        return drawing.by_date(entry, history.rolling_volatility(entry.net, span) * root)

    rolling, from_zero = (
        f"The yearly figure, measured over the last {span:,} periods.",
        {"rangemode": "tozero"},
    )
    ruin = " A line that ends in a plunge has lost everything."
    ruin *= any(entry.net[-1] == -1 for entry in (*lineup.leading, *lineup.trailing))
    grown = drawing.together(growth, y=_LOG)
    return [
        Chart(
            "Growth of 1",
            f"What 1 at the start grew to after costs, on a log scale.{ruin}",
            grown,
            wide=True,
        ),
        Chart(
            "Drawdown",
            "How far wealth was below its last peak.",
            drawing.together(drawdown, y=_PERCENT),
        ),
        Chart("Rolling Sharpe ratio", rolling, drawing.together(sr)),
        Chart("Rolling volatility", rolling, drawing.together(volatility, y=_PERCENT | from_zero)),
        *([] if lineup.rival is None else _against(drawing, lineup.rival)),
        _against_cost(drawing),
    ]


def by_calendar(drawing: Drawing) -> list[Chart]:
    """Returns by year, and by month where periods are no longer."""

    def years(entry: Entry) -> Figure:
        traces = []
        for shown in (entry, *(rival for rival in drawing.lineup.rivals if rival is not entry)):
            earned = history.by_year(shown.periods["net"])
            traces.append(figures.bars(shown.label, earned.index, earned, drawing.colour(shown)))
            traces[-1]["opacity"] = 1 if shown is entry else 0.55
        return figure(traces, _year_axis(len(traces[0]["x"])), _PERCENT, hovermode="x unified")

    caption = "The first and the last year may be partial."
    months = drawing.each(_months) if has_months(drawing.lineup) else {}
    return [
        Chart("Returns by year", caption, drawing.each(years), wide=True),
        Chart("Returns by month", "Blue is a gain, and red a loss.", months, wide=True),
    ]


def _against(drawing: Drawing, rival: Entry) -> list[Chart]:
    span = drawing.lineup.span

    def beta(entry: Entry) -> Trace | None:
        if entry is rival or rival.strategy == CASH:
            return None
        both = min(len(entry.net), len(rival.net))
        return drawing.by_date(
            entry, history.rolling_beta(entry.net[:both], rival.net[:both], span)
        )

    def relative(entry: Entry) -> Trace | None:
        if entry is rival:
            return None
        both = min(len(entry.net), len(rival.net))
        own, other = (metrics.log_wealth(each.net[:both]) for each in (entry, rival))
        with np.errstate(over="ignore", invalid="ignore"):
            return drawing.by_date(entry, np.exp(_with_ruin(own - other)))

    return [
        Chart(
            "Rolling beta",
            f"How far each run moved with {rival.label}, over the last {span:,} periods.",
            drawing.together(beta),
        ),
        Chart(
            "Relative wealth",
            f"Wealth divided by that of {rival.label}. The line rises where the run earned more.",
            drawing.together(relative, y=_LOG),
        ),
    ]


def _against_cost(drawing: Drawing) -> Chart:
    lineup = drawing.lineup
    subject, rival, root = lineup.subject, lineup.rival, math.sqrt(lineup.per_year)
    meets = break_even(subject.trades, rival.trades, MOST_BPS) if rival else None
    costs = np.linspace(0, max(50, 1.5 * (subject.cost_bps * lineup.one_cost + (meets or 0))), 31)

    def curve(entry: Entry) -> Trace:
        paid = np.nan_to_num(entry.cost_bps) * lineup.one_cost
        return drawing.line(
            entry, costs, [entry.trades.sharpe_ratio(c - paid) * root for c in costs]
        )

    axis = titled("Cost in bps" if lineup.one_cost else "Extra cost in bps")
    rate = " over the risk-free rate" * drawing.lineup.subject.has("excess")
    caption = f"The Sharpe ratio{rate}, had the same trades paid another cost. 100 bps are 1%."
    return Chart("Sharpe ratio against trading cost", caption, drawing.together(curve, x=axis))


def _with_ruin(logarithms: Floats) -> Floats:
    """A log scale has no 0, so a total loss is drawn as a fall to a hundredth of the least."""
    ruined = np.isneginf(logarithms)
    return np.where(
        ruined, np.nanmin(logarithms, initial=0, where=~ruined) - math.log(100), logarithms
    )


def _year_axis(years: int) -> dict[str, object]:
    return {"tickformat": "d", "showgrid": False} | ({"dtick": 1} if years <= 6 else {})


def _months(entry: Entry) -> Figure:
    earned = history.by_month(entry.periods["net"])
    # One crash would otherwise pale every other month.
    reach = max(float(np.nanquantile(earned.abs(), 0.98)), 1e-4)
    heat = {
        "type": "heatmap",
        "x": earned.index.tolist(),
        "y": MONTHS,
        "z": figures.numbers(earned.T),
        "zmin": -reach,
        "zmax": reach,
        "xgap": 1,
        "ygap": 1,
        "colorscale": [[0, "#d6604d"], [0.5, "#f7f7f7"], [1, "#4393c3"]],
        "texttemplate": "%{z:.1%}" if len(earned) <= _MOST_LABELLED_YEARS else "",
        "hoverongaps": False,
        "hovertemplate": "%{y} %{x}: %{z:.2%}<extra></extra>",
        "colorbar": {"thickness": 12, "outlinewidth": 0} | _PERCENT,
    }
    months = {"autorange": "reversed", "showgrid": False, "dtick": 1}
    return figure([heat], _year_axis(len(earned)), months, showlegend=False)
