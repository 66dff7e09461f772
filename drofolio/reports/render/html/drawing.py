"""A lineup as charts see it: each entry has one look throughout the page."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import Figure, Trace, figure, thinned
from drofolio.reports.render.lineup import Entry, Lineup


class Drawing:
    """`colours` are by strategy. A strategy's further runs each get a colour of their own."""

    def __init__(self, lineup: Lineup, colours: dict[str, str]) -> None:
        self.lineup = lineup
        entries = (*lineup.leading, *lineup.trailing)
        wanted = [
            colours.get(entry.strategy) or figures.colours([entry.strategy])[entry.strategy]
            for entry in entries
        ]
        spare = cycle(
            [colour for colour in figures.SPARE_COLOURS if colour not in wanted] or wanted
        )
        self._looks = {
            id(entry): (next(spare) if colour in wanted[:place] else colour, "solid")
            for place, (entry, colour) in enumerate(zip(entries, wanted, strict=True))
        }

    def colour(self, entry: Entry) -> str:
        return self._looks[id(entry)][0]

    def line(self, entry: Entry, x: Any, y: Any) -> Trace:
        """Any line in the entry's look."""
        trace = figures.line(entry.label, x, y, *self._looks[id(entry)])
        if entry is not self.lineup.subject:  # They lie above it, and must not hide it.
            trace["line"]["width"] = 1.25
        return trace

    def by_date(self, entry: Entry, values: Floats, rows: np.ndarray | None = None) -> Trace:
        """`values` at `rows`, or else thinned. Periods without one are passed over."""
        if rows is None:
            present = np.flatnonzero(np.isfinite(values))
            rows = present[thinned(len(present))]
        return self.line(entry, entry.periods.index[rows], values[rows])

    def column(self, name: str, **axes: Any) -> dict[str, Figure]:
        """A column of returns.parquet, for the runs that have it."""
        return self.together(
            lambda e: self.by_date(e, e.periods[name].to_numpy()) if e.has(name) else None, **axes
        )

    def together(self, trace_of: Callable[[Entry], Trace | None], **axes: Any) -> dict[str, Figure]:
        """One figure of all that have a trace, or none if no trace has a point."""
        entries = (*self.lineup.leading, *self.lineup.trailing)
        traces = [trace for entry in entries if (trace := trace_of(entry)) and _has_points(trace)]
        return {"": figure(traces, hovermode="x unified", **axes)} if traces else {}

    def each(self, figure_of: Callable[[Entry], Figure | None]) -> dict[str, Figure]:
        """A figure to choose for each run that has one."""
        drawn = {entry.label: figure_of(entry) for entry in self.lineup.stored.values()}
        return {label: found for label, found in drawn.items() if found is not None}


def _has_points(trace: Trace) -> bool:
    return any(value is not None for value in trace["y"])
