"""Tables and charts, put into one HTML file together with the plotting library."""

import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2

from drofolio.reports.render.display import Display
from drofolio.reports.render.html.figures import Figure

_INPUT_FACTS = {fact: fact.capitalize() for fact in ("role", "name", "source", "vintage", "layout")}
_INPUT_FACTS["sha256"] = "SHA-256"


@dataclass(frozen=True)
class Chart:
    """A chart with its caption. With several figures, by label, the reader chooses one."""

    title: str
    caption: str
    figures: dict[str, Figure]
    wide: bool = False


@dataclass(frozen=True)
class Section:
    """A verdict, tables, charts, then tables that start folded. A `part` starts a data set's."""

    heading: str = ""
    intro: str = ""
    tables: Sequence[Display] = ()
    charts: Sequence[Chart] = ()
    folded: Sequence[Display] = ()
    verdict: Sequence[str] = ()
    part: str = ""


@dataclass(frozen=True)
class Page:
    """What a report shows above its settings and provenance."""

    title: str
    sections: Sequence[Section]


def render(page: Page, manifest: dict[str, Any]) -> str:
    """The whole page. Jinja escapes all text, and its `tojson` whatever goes into a script."""
    charted = any(section.charts for section in page.sections)
    library = resources.files(__package__).joinpath("plotly", "plotly-cartesian.min.js.gz")
    inputs = [
        [str(source.get(fact) or "-") for fact in _INPUT_FACTS] for source in manifest["inputs"]
    ]
    return _template("report.html").render(
        page=page,
        manifest=manifest,
        inputs=Display("", list(_INPUT_FACTS.values()), inputs, labels=6),
        settings={
            name: _spelled(value)
            for name, value in manifest["settings"].items()
            if value not in (None, [], {})
        },
        dates=_SharedDates(),
        plotly=gzip.decompress(library.read_bytes()).decode() if charted else "",
    )


def for_notebook(verdict: Sequence[str], tables: Sequence[Display]) -> str:
    """Some sentences and tables, as a fragment that needs no script."""
    return _template("notebook.html").render(verdict=verdict, tables=tables)


class _SharedDates:
    """Most lines have the same dates, which would be half of the page. Each list goes in once."""

    def __init__(self) -> None:
        self.numbers: dict[tuple[Any, ...], int] = {}

    def taken_from(self, chart: Chart) -> list[Figure]:
        """The chart's figures, with a number in place of each trace's x."""
        return [
            drawn | {"data": [trace | {"x": self._number(trace["x"])} for trace in drawn["data"]]}
            for drawn in chart.figures.values()
        ]

    def _number(self, values: list[Any]) -> int:
        return self.numbers.setdefault(tuple(values), len(self.numbers))


def _template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates.get_template(name)


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_spelled, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
