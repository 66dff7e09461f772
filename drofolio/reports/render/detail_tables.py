"""The tables behind a summary: more measures, drawdowns, years, factors and contributions."""

import calendar
import math

import numpy as np
import pandas as pd

from drofolio.reports.render.display import Display, figure
from drofolio.reports.render.lineup import CASH, Entry, Lineup
from drofolio.reports.render.runs import Runs
from drofolio.reports.statistics import history, metrics
from drofolio.reports.statistics.attribution import ALPHA, TOTALS

MONTHS = list(calendar.month_abbr)[1:]
_KINDS = {"cash": "(cash)", "trading": "(trading costs)", "carry": "(fees for holding)"}


def more_measures(lineup: Lineup) -> Display:
    """Annual figures of the runs that are drawn, and of what they are held against."""
    rival, per_year = lineup.rival, lineup.per_year
    root, rows = math.sqrt(per_year), []
    for entry in (*lineup.contenders, *lineup.rivals):
        net = entry.net
        own = metrics.measures(net, net * 0, lineup.eta, per_year)
        row = [
            figure(np.prod(1 + net) - 1 if lineup.is_short else own["annual_return"], ".2%"),
            figure(metrics.sharpe_ratio(entry.trades.net) * root, ".2f"),
            figure(own["annual_volatility"], ".2%"),
            figure(own["max_drawdown"], ".1%"),
            figure(history.sortino_ratio(net, per_year), ".2f"),
            figure(history.calmar_ratio(net, per_year), ".2f"),
        ]
        if rival is not None:
            paired = entry is not rival and len(net) <= len(rival.net)
            paired = paired and rival.strategy != CASH
            active = metrics.active_measures(net, rival.net[: len(net)] if paired else None)
            row.append(figure(active["beta"], ".2f"))
            row.append(figure(active["tracking_error"] * root, ".2%"))
            row.append(figure(active["information_ratio"] * root, ".2f"))
        rows.append([entry.label, *row])
    headers = ["Strategy", "Total return" if lineup.is_short else "Return a year", "Sharpe ratio"]
    headers += ["Volatility", "Worst drawdown", "Sortino", "Calmar"]
    note = (
        "The Sortino ratio is the mean yearly return over the volatility of losses alone. The "
        "Calmar ratio is the return a year over the worst drawdown."
    )
    if rival is not None:
        headers += ["Beta", "Tracking error", "Information ratio"]
        note += (
            f" Beta is how far a portfolio moves with {rival.label}. The tracking error is the "
            "volatility of the difference in their returns, and the information ratio is the mean "
            "of that difference over the tracking error."
        )
    title = "More measures" if rival is None else f"Side by side with {rival.label}"
    return Display(title, headers, rows, [note])


def rival_rows(lineup: Lineup) -> list[list[str]]:
    """Return the rows of the yearly table for rivals that are no runs, such as a benchmark."""
    rows = []
    for rival in (rival for rival in lineup.rivals if rival.run_id is None):
        own = metrics.measures(rival.net, rival.periods["turnover"].to_numpy(), 1, lineup.per_year)
        ratio = metrics.sharpe_ratio(rival.trades.net) * math.sqrt(lineup.per_year)
        total = figure(np.prod(1 + rival.net) - 1, ".1%")
        row = [
            total if lineup.is_short else figure(own["annual_return"], ".2%"),
            figure(ratio, ".2f"),
        ]
        if lineup.runs["annual_volatility"].notna().any():
            row.append(figure(own["annual_volatility"], ".2%"))
        rows.append(
            [rival.label, *row, *(figure(own[n], ".1%") for n in ("max_drawdown", "turnover"))]
        )
    return rows


def drawdowns(lineup: Lineup, entry: Entry) -> Display:
    """Return the five deepest drawdowns, with how long each took to recover."""
    dates, rows, unmended = entry.periods.index, [], "never" if entry.net[-1] == -1 else "not yet"
    for spell in history.worst_drawdowns(entry.net):
        mended = spell.recovery
        rows.append(
            [
                *(lineup.spell(dates[period]) for period in (spell.start, spell.trough)),
                unmended if mended is None else lineup.spell(dates[mended]),
                f"{spell.depth:.1%}",
                f"{spell.trough - spell.start + 1:,}",
                "-" if mended is None else f"{mended - spell.trough:,}",
            ]
        )
    headers = ["First loss", "Trough", "Recovered", "Depth", "Periods down", "Periods to recover"]
    notes = [] if rows else [f"{entry.label} never fell below a peak."]
    return Display(f"The worst drawdowns of {entry.label}", headers, rows, notes, labels=3)


def has_months(lineup: Lineup) -> bool:
    """Whether periods are short enough to add up to months."""
    return lineup.subject.row["frequency"] in ("daily", "weekly", "monthly")


def years(lineup: Lineup) -> Display:
    """The subject's return in each month and year, and its rivals' in each year."""
    own = lineup.subject.periods["net"]
    columns = [history.by_year(entry.periods["net"]) for entry in (lineup.subject, *lineup.rivals)]
    months = [history.by_month(own)] * has_months(lineup)
    table = pd.concat([*months, *columns], axis=1)
    rows = [[str(year), *(figure(v, ".1%") for v in row)] for year, *row in table.itertuples()]
    headers = ["Year", *MONTHS * len(months), "Whole year", *(r.label for r in lineup.rivals)]
    return Display(f"The returns of {lineup.subject.label} by month", headers, rows)


def factor_table(results: Runs, labels: dict[str, str], per_year: float) -> list[Display]:
    """Alpha and the loadings of the labelled runs, if they have any."""
    attribution = results.attribution
    if attribution is None or (terms := attribution[attribution["run_id"].isin(labels)]).empty:
        return []
    by_run, rows = dict(iter(terms.groupby("run_id"))), []
    for run_id in (run_id for run_id in labels if run_id in by_run):
        row = [labels[run_id]]
        for term, estimate, t in by_run[run_id][["term", "estimate", "t"]].to_numpy():
            size = (
                figure(estimate * per_year, "+.2%") if term == ALPHA else figure(estimate, "+.2f")
            )
            row.append(f"{size} ({figure(t, '.1f')})")
        rows.append(row)
    headers = ["Strategy", "Alpha a year", *terms["term"].unique()[1:]]
    note = (
        "Returns above the risk-free rate are regressed on the factors. Alpha is the return that "
        "they do not explain. Each figure in brackets is a Newey-West t-statistic."
    )
    asked = [each["name"] for each in results.manifest["inputs"] if each["role"] == "factors"]
    source = asked[0] if asked else "Fama and French's three US factors"
    return [Display(f"Alpha and loadings on {source}", headers, rows, [note])]


def contributions(lineup: Lineup, run_id: str, most: int, by: str) -> pd.DataFrame | None:
    """By name: the `most` assets that matter most, the rest, the cash and the costs."""
    if (table := lineup.results.contributions) is None:
        return None
    parts = table[table["run_id"] == run_id].assign(mean=lambda t: t["mean"] * lineup.per_year)
    parts = parts.set_index(parts["kind"].map(_KINDS).fillna(parts["asset"]))
    parts = parts[parts[list(TOTALS)].any(axis=1)]
    assets, beside = (
        parts.loc[(parts["kind"] == "asset") == w, list(TOTALS)] for w in (True, False)
    )
    assets = assets.sort_values(by, key=abs, ascending=False)
    if len(assets) > most + 1:
        rest = assets.iloc[most:].sum().rename(f"({len(assets) - most:,} others)")
        beside, assets = pd.concat([rest.to_frame().T, beside]), assets.iloc[:most]
    return pd.concat([assets.sort_values(by, ascending=False), beside])


def contribution_table(lineup: Lineup) -> list[Display]:
    """The subject's contributions, with their totals."""
    if (parts := contributions(lineup, str(lineup.subject.run_id), 50, "mean")) is None:
        return []
    rows = [
        [name, figure(mean, "+.3%"), figure(total, "+,.1%"), figure(tail, "+.3%")]
        for name, mean, total, tail in (*parts.itertuples(), ("Total", *parts.sum()))
    ]
    headers = ["Part", "Mean return a year", "Total return", "Tail loss"]
    return [
        Display(
            f"The contributions to {lineup.subject.label}, as a table",
            headers,
            rows,
            has_total=True,
        )
    ]
