"""A lineup as charts see it: each entry has one look, and the trailing ones start hidden."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.figures import DASHES, Figure, Trace, figure, thinned
from drofolio.reports.render.lineup import Entry, Lineup


class Drawing:
    """`colours` are by strategy. Runs of one strategy differ by their dashes."""

    def __init__(self, lineup: Lineup, colours: dict[str, str]) -> None:
        self.lineup = lineup
        self._looks: dict[int, tuple[str, str]] = {}
        seen: Counter[str] = Counter()
        for entry in (*lineup.leading, *lineup.trailing):
            colour = (
                colours.get(entry.strategy) or figures.colours([entry.strategy])[entry.strategy]
            )
            self._looks[id(entry)] = colour, DASHES[seen[colour] % len(DASHES)]
            seen[colour] += 1

    def colour(self, entry: Entry) -> str:
        return self._looks[id(entry)][0]

    def line(self, entry: Entry, x: Any, y: Any) -> Trace:
        """Any line in the entry's look."""
        trace = figures.line(entry.label, x, y, *self._looks[id(entry)])
        if entry is not self.lineup.subject:  # They lie above it, and must not hide it.
            trace["line"]["width"] = 1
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
        leading, trailing = (
            [trace for entry in entries if (trace := trace_of(entry)) and _has_points(trace)]
            for entries in (self.lineup.leading, self.lineup.trailing)
        )
        if not leading:
            leading, trailing = trailing[:1], trailing[1:]
        hidden = [trace | {"visible": "legendonly"} for trace in trailing]
        return {"": figure([*leading, *hidden], **axes)} if leading else {}

    def each(self, figure_of: Callable[[Entry], Figure | None]) -> dict[str, Figure]:
        """A figure to choose for each run that has one."""
        drawn = {entry.label: figure_of(entry) for entry in self.lineup.stored.values()}
        return {label: found for label, found in drawn.items() if found is not None}


def _has_points(trace: Trace) -> bool:
    return any(value is not None for value in trace["y"])
