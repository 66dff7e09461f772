"""A page's charts as plotly's own figures, for notebooks."""

import re
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.reports.render.html.figures import label
from drofolio.reports.render.html.page import Chart


def plotted(charts: Sequence[Chart], name: str | None, choice: str | None) -> Any:
    """The figure `choice` of the chart `name`. By default, the first of each."""
    from plotly.graph_objects import Figure

    if not charts:
        raise InputError("These results have no charts. Their tables are in `summary`.")
    by_title = {chart.title: chart for chart in reversed(charts)}
    chart = by_title[_meant("chart", name, dict.fromkeys(chart.title for chart in charts))]
    if choice is not None and not any(chart.figures):
        raise InputError(f"{chart.title} has nothing to choose. Leave out {choice!r}.")
    choice = _meant("choice", choice, chart.figures)
    title = {"text": label(f"{chart.title}: {choice}" if choice else chart.title, 100), "x": 0.01}
    # An older plotly lacks a few of the layout's niceties.
    drawn = Figure(chart.figures[choice], skip_invalid=True)
    plain = {"layout": {"plot_bgcolor": "white", "paper_bgcolor": "white"}}
    return drawn.update_layout(title=title, template=plain, margin_t=50)


def save_all(charts: Sequence[Chart], folder: Path, form: str) -> list[Path]:
    """Write the first figure of each chart to a file that is named after its title."""
    form = checks.choice("format", form, ("pdf", "png"))
    if find_spec("kaleido") is None:
        raise InputError("Saving charts needs kaleido. Run `pip install kaleido`.")
    import plotly.io

    drawn: dict[Path, Any] = {}
    for chart in charts or [plotted(charts, None, None)]:
        stem = re.sub(r"\W+", "-", chart.title.casefold(), flags=re.ASCII).strip("-") or "chart"
        names = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.{form}" for n in count(1))
        drawn[next(name for name in names if name not in drawn)] = plotted([chart], None, None)
    folder.mkdir(parents=True, exist_ok=True)
    plotly.io.defaults.mathjax = False  # It would be fetched from the network.
    try:
        scale = 2 if form == "png" else 1
        plotly.io.write_images([*drawn.values()], [*drawn], form, scale, width=900, height=450)
    except RuntimeError:
        raise InputError(
            "Saving charts needs Chrome or Chromium. Install one, or run `plotly_get_chrome`."
        ) from None
    return list(drawn)


def _meant(kind: str, asked: str | None, options: Iterable[str]) -> str:
    """The option of that name, in any case and spacing, or the only one that holds it."""
    known = list(options)
    if asked is None or asked in known:
        return known[0] if asked is None else asked

    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, str(text).casefold())).replace("sharperatio", "sr")

    same = [option for option in known if plain(option) == plain(asked)]
    found = same or [option for option in known if plain(asked) in plain(option)]
    if len(found) == 1:
        return found[0]
    problem = f"{asked!r} could be several {kind}s" if found else f"There is no {kind} {asked!r}"
    raise InputError(f"{problem}. Choose from: {checks.listing(found or known, 40)}.")
