"""`backtest data`: the catalogue, downloads, and how a file is read."""

from typing import Any

import click

from drofolio.cli.flags import Grouped, flags, given
from drofolio.cli.messages import export, progress_bar
from drofolio.datasets.files.containers import as_text
from drofolio.datasets.settings import DataSettings, SideSettings
from drofolio.studies.jobs import data as job

_READING = [
    name
    for name in DataSettings.names()
    if not name.startswith(("covariate", "risk_free")) and name not in SideSettings.names()
]


@click.group()
def data() -> None:
    """List, fetch and inspect data sets."""


@flags("Options", DataSettings, only=["data_dir"])
@data.command("list")
def list_names(data_dir: str | None) -> None:
    """List the named data sets, and which are at hand."""
    from drofolio.reports.render.terminal import show

    show([job.listing(data_dir)])


@flags("Options", DataSettings, only=["data_dir", "refresh"])
@data.command()
@click.argument("names", nargs=-1, required=True)
def fetch(names: tuple[str, ...], data_dir: str | None, refresh: bool | None) -> None:
    """Download French library data into the cache, and print each file's path."""
    for path in job.fetch(names, data_dir, bool(refresh)):
        export(as_text(str(path)))


@flags("Reading", DataSettings, only=_READING)
@data.command("show", cls=Grouped)
@click.argument("source", metavar="NAME|PATH")
def show_source(source: str, **options: Any) -> None:
    """Show how a file or a named data set is read."""
    from drofolio.reports.render.terminal import show

    with progress_bar("files"):
        displays = job.inspect(data=source, **given(options))
    show(displays)
