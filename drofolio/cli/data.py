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
    if not name.startswith(("covariate", "risk_free", "benchmark"))
    and name not in SideSettings.names()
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
@click.option(
    "--as",
    "role",
    default="data",
    metavar="INPUT",
    help="The input that the file is for, such as holdings, cash-flows or fx. Default: data.",
)
@click.option("--data", metavar="NAME|PATH", help="The data whose assets the file must name.")
@click.option("--out", metavar="FILE", help="Write the clean table to a .csv or .parquet file.")
def show_source(source: str, role: str, data: str | None, out: str | None, **options: Any) -> None:
    """Show how a file or a named data set is read, with the rows that are kept and left out."""
    from drofolio.reports.render.terminal import show

    with progress_bar("files"):
        displays = job.inspect_as(source, role, data, out, **given(options))
    show(displays)
