"""The page of a run, a sweep or a comparison: the verdict first, then its grounds."""

from dataclasses import replace

import pandas as pd

from drofolio.common.checks import listing
from drofolio.reports.render import detail_tables
from drofolio.reports.render.account_tables import account_tables
from drofolio.reports.render.difference_tables import differences, pooled_differences
from drofolio.reports.render.display import Display, preset_of, strategy_name
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.account_charts import account_section
from drofolio.reports.render.html.decision_charts import decisions
from drofolio.reports.render.html.drawing import Drawing
from drofolio.reports.render.html.holding_charts import contributed, holdings
from drofolio.reports.render.html.page import Page, Section
from drofolio.reports.render.html.risk_charts import risk_section
from drofolio.reports.render.html.sweep_charts import sweep_charts
from drofolio.reports.render.html.wealth_charts import by_calendar, through_time
from drofolio.reports.render.lineup import Lineup, lineup
from drofolio.reports.render.period_tables import episode_table, year_table
from drofolio.reports.render.runs import Runs, data_name, is_comparison, panels
from drofolio.reports.render.summary_tables import MOST_BRIEF_ROWS, summary_displays
from drofolio.reports.render.verdict import pooled_verdict, verdict

# The runs drawn in detail, over all data sets and on one, which bounds the page's size.
_DRAWN_IN_ALL, _MOST_DRAWN, _OF_MANY, _FEWEST_DRAWN = 24, 10, 6, 2
_TERMS = (
    "Volatility is the yearly standard deviation of returns. The worst drawdown is the largest "
    "fall from a peak. Turnover is the share of wealth traded in an average period. ± gives a 95% "
    "interval, from resampling blocks of periods. E-CVaR is the mean loss in the worst periods, "
    "and 100 bps (basis points) are 1%."
)


def backtest_page(results: Runs) -> Page:
    """Several data sets get their pooled comparison, and then a part each."""
    summary = results.summary
    tables = summary_displays(
        summary, results.comparison, results.manifest, intervals=results.intervals_of
    )
    most = min(max(_DRAWN_IN_ALL // len(tables), _FEWEST_DRAWN), _MOST_DRAWN)
    sections = []
    if pooled := pooled_differences(results.pooled, summary):
        sections.append(Section(verdict=pooled_verdict(results), tables=pooled))
    for (yearly, paper), runs in zip(tables, panels(summary), strict=True):
        shown = lineup(results, runs, most if len(runs) <= _MOST_DRAWN else min(most, _OF_MANY))
        rivals = detail_tables.rival_rows(shown) if len(runs) <= MOST_BRIEF_ROWS else []
        rows = [*yearly.rows, *rivals]
        opening = [replace(yearly, rows=rows, notes=[*yearly.notes, _TERMS])]
        opening += account_tables(results, runs, MOST_BRIEF_ROWS)
        part = data_name(runs) if len(tables) > 1 else ""
        sections.append(Section(part=part, verdict=verdict(shown), tables=opening))
        sections += details(shown)
        measured = [paper, *differences(results.comparison, runs)]
        if len(runs) > MOST_BRIEF_ROWS:
            sections.append(Section("Measures and tests", folded=measured))
        else:
            sections.append(Section("Measures and tests", tables=measured))
    return Page(_title(summary), sections)


def details(shown: Lineup) -> list[Section]:
    """All that follows one data set's summary."""
    summary = shown.results.summary
    colours = figures.colours(summary.get("portfolio", summary["strategy"]))
    drawing = Drawing(shown, colours)
    first, *falls = (detail_tables.drawdowns(shown, entry) for entry in shown.leading)
    older = "These results hold no contributions by asset. A new run adds them."
    growth, *rolling = through_time(drawing)
    sections = [
        Section("", _selection(shown), charts=[growth]),
        account_section(drawing, colours),
        Section(
            "Crashes and drawdowns",
            tables=[*episode_table(shown), first],
            charts=[replace(rolling[0], wide=True)],
            folded=falls,
        ),
        Section(
            "Years and months",
            tables=[year_table(shown)],
            charts=by_calendar(drawing),
            folded=[detail_tables.years(shown)],
        ),
        Section("Across the grid", charts=sweep_charts(shown.runs, colours)),
        Section("Through time", tables=[detail_tables.more_measures(shown)], charts=rolling[1:]),
        risk_section(drawing),
        Section(
            "Where the return came from",
            older
            * (
                shown.results.contributions is None
                and "label" not in shown.runs
                and "between" not in shown.results.manifest
            ),
            tables=_factors(shown),
            charts=contributed(drawing),
            folded=detail_tables.contribution_table(shown),
        ),
        Section("Holdings and decisions", charts=[*holdings(drawing), *decisions(drawing)]),
    ]
    drawn = [replace(s, charts=[chart for chart in s.charts if chart.figures]) for s in sections]
    return [section for section in drawn if section.intro or section.tables or section.charts]


def _title(summary: pd.DataFrame) -> str:
    if is_comparison(summary):
        return f"{len(summary):,} stored runs, side by side"
    if "portfolio" in summary:
        return f"{listing(summary['portfolio'].unique(), 4)} on {data_name(summary)}"
    names, runs = summary["strategy"].unique(), max(map(len, panels(summary)))
    subject = strategy_name(names[0]) if preset_of(summary.iloc[0].to_dict()) else names[0]
    subject = "Your weights" if subject == "weights" else subject
    subject = subject if len(names) == 1 else f"{len(names)} strategies"
    each = "each of " * (summary["dataset"].nunique() > 1 and runs > 1)
    return f"{runs:,} runs of " * (runs > len(names)) + f"{subject} on {each}{data_name(summary)}"


def _selection(shown: Lineup) -> str:
    if len(shown.stored) == len(shown.runs):
        return ""
    return (
        "The charts and the tables of periods show the baseline and the runs with the highest "
        "Sharpe ratios, which only hindsight can pick. returns.parquet has all "
        f"{len(shown.runs):,}."
    )


def _factors(shown: Lineup) -> list[Display]:
    labels = {run_id: entry.label for run_id, entry in shown.stored.items()}
    return detail_tables.factor_table(shown.results, labels, shown.per_year)
