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
from drofolio.reports.render.runs import Runs, data_name, is_comparison, panels
from drofolio.reports.render.summary_tables import MOST_BRIEF_ROWS, summary_displays
from drofolio.reports.render.verdict import pooled_verdict, verdict

# The runs drawn in detail, over all data sets and on one, which bounds the page's size.
_DRAWN_IN_ALL, _MOST_DRAWN, _OF_MANY, _FEWEST_DRAWN = 24, 10, 6, 2
_UNITS = (
    "SR, E-CVaR, CEQ and turnover are per period and net of trading costs, with no risk-free rate "
    "subtracted but in the excess SR; pa means per year. ± gives a 95% block-bootstrap interval."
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
    for table, runs in zip(tables, panels(summary), strict=True):
        shown = lineup(results, runs, most if len(runs) <= _MOST_DRAWN else min(most, _OF_MANY))
        opening = [replace(table, notes=[*table.notes, _UNITS]), detail_tables.more_measures(shown)]
        opening += account_tables(results, runs, MOST_BRIEF_ROWS)
        tests = differences(results.comparison, runs)
        folded = tests if len(runs) > MOST_BRIEF_ROWS else []
        opening += [] if folded else tests
        part = data_name(runs) if len(tables) > 1 else ""
        sections.append(Section(part=part, verdict=verdict(shown), tables=opening, folded=folded))
        sections += details(shown)
    return Page(_title(summary), sections)


def details(shown: Lineup) -> list[Section]:
    """All that follows one data set's summary."""
    summary = shown.results.summary
    colours = figures.colours(summary.get("portfolio", summary["strategy"]))
    drawing = Drawing(shown, colours)
    first, *falls = (detail_tables.drawdowns(shown, entry) for entry in shown.leading)
    older = "These results hold no contributions by asset. A new run adds them."
    sections = [
        Section("Across the grid", charts=sweep_charts(shown.runs, colours)),
        account_section(drawing, colours),
        Section("Through time", _selection(shown), charts=through_time(drawing)),
        risk_section(drawing),
        Section("Drawdowns", tables=[first], folded=falls),
        Section(
            "Years and months", charts=by_calendar(drawing), folded=[detail_tables.years(shown)]
        ),
        Section(
            "Where the return came from",
            older * (shown.results.contributions is None and "label" not in shown.runs),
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
    subject = subject if len(names) == 1 else f"{len(names)} strategies"
    each = "each of " * (summary["dataset"].nunique() > 1 and runs > 1)
    return f"{runs:,} runs of " * (runs > len(names)) + f"{subject} on {each}{data_name(summary)}"


def _selection(shown: Lineup) -> str:
    if not shown.trailing and len(shown.stored) == len(shown.runs):
        return ""
    words = "The charts start with the baseline and the highest SRs, which only hindsight can pick."
    words += " Click a legend to show others." * bool(shown.trailing)
    return words + f" returns.parquet has all {len(shown.runs):,} runs." * (
        len(shown.stored) < len(shown.runs)
    )


def _factors(shown: Lineup) -> list[Display]:
    labels = {run_id: entry.label for run_id, entry in shown.stored.items()}
    return detail_tables.factor_table(shown.results, labels, shown.per_year)
