"""What each run earned beside its rival, in each calendar year and in each episode."""

import pandas as pd

from drofolio.reports.render.detail_tables import drawdowns
from drofolio.reports.render.display import Display, figure
from drofolio.reports.render.lineup import Entry, Lineup
from drofolio.reports.statistics import episodes, history


def period_tables(lineup: Lineup) -> list[Display]:
    """Return the tables of years and of episodes, and the subject's worst drawdowns."""
    return [year_table(lineup), *episode_table(lineup), drawdowns(lineup, lineup.subject)]


def year_table(lineup: Lineup) -> Display:
    """Return a row for each calendar year, and a column for each run and rival."""
    entries, dates = _entries(lineup), lineup.subject.periods.index
    table = pd.concat([history.by_year(entry.periods["net"]) for entry in entries], axis=1)
    rows = []
    for year, *returns in table.sort_index().itertuples():
        whole = episodes.covers(dates, _frequency(lineup), f"{year}-01-02", f"{year}-12-31")
        rows.append(
            [f"{year}" if whole else f"{year} (part)", *(figure(r, ".1%") for r in returns)]
        )
    return Display("Returns by calendar year", ["Year", *(entry.label for entry in entries)], rows)


def episode_table(lineup: Lineup) -> list[Display]:
    """Return a row for each episode, or no table if the dates cover none."""
    entries, dates, frequency = _entries(lineup), lineup.subject.periods.index, _frequency(lineup)
    stated, rows = lineup.results.manifest.get("episodes"), []
    for name, span in episodes.covered(stated, dates, frequency).items():
        returns = [episodes.total_return(e.periods["net"], frequency, *span) for e in entries]
        if not episodes.covers(dates, frequency, *span):
            name += " (outside the run)" if pd.isna(returns[0]) else " (part)"
        rows.append([name, *map(lineup.spell, span), *(figure(r, ".1%") for r in returns)])
    notes = ["Each figure is the total return over the episode."]
    if stated is None:
        notes[0] += " The episodes are well-known falls of the US stock market."
    headers = ["Episode", "From", "To", *(entry.label for entry in entries)]
    return [Display("Returns by episode", headers, rows, notes, labels=3)] if rows else []


def _entries(lineup: Lineup) -> list[Entry]:
    return [lineup.subject, *lineup.rivals, *lineup.contenders[1:]]


def _frequency(lineup: Lineup) -> str:
    return str(lineup.subject.row["frequency"])
