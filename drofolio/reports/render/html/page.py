"""Tables and charts, put into one HTML file together with the plotting library."""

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
    """Tables, then charts, under a heading."""

    heading: str = ""
    intro: str = ""
    tables: Sequence[Display] = ()
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Page:
    """What a report shows above its settings and provenance."""

    title: str
    sections: Sequence[Section]


def render(page: Page, manifest: dict[str, Any]) -> str:
    """The whole page. Jinja escapes all text, and its `tojson` whatever goes into a script."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    charted = any(section.charts for section in page.sections)
    library = resources.files("plotly").joinpath("package_data", "plotly.min.js")
    inputs = [
        [str(source.get(fact) or "-") for fact in _INPUT_FACTS] for source in manifest["inputs"]
    ]
    return templates.get_template("report.html").render(
        page=page,
        manifest=manifest,
        inputs=Display("", list(_INPUT_FACTS.values()), inputs, labels=6),
        settings={
            name: _spelled(value)
            for name, value in manifest["settings"].items()
            if value not in (None, [], {})
        },
        plotly=library.read_text("utf-8") if charted else "",
    )


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_spelled, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
