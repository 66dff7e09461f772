"""The commands: parse, call a study, print."""

import sys
from collections.abc import Callable, Collection
from contextlib import redirect_stdout
from typing import Any

import click

from drofolio import studies
from drofolio.cli.data import data
from drofolio.cli.flags import Grouped, flags, given
from drofolio.cli.messages import export, progress_bar, say
from drofolio.common.options import Options
from drofolio.common.text import printable
from drofolio.datasets.settings import (
    AccountSources,
    BookSources,
    DataSettings,
    FactorSettings,
    Sources,
)
from drofolio.reports.results.loading import load, rebuild_report
from drofolio.reports.results.stored import Stored
from drofolio.studies.jobs.allocate import AllocationSettings
from drofolio.studies.jobs.compare import ComparisonSettings
from drofolio.studies.jobs.newsvendor import NewsvendorSettings
from drofolio.studies.jobs.reproduce import ReproductionSettings
from drofolio.studies.jobs.strategies import catalogue
from drofolio.studies.jobs.sweep import SweepSettings
from drofolio.studies.jobs.verify import OVERRIDES
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.axes import FOR_ALL_RUNS, LIST_VALUED
from drofolio.studies.plan.book import BookSettings, LimitSettings
from drofolio.studies.plan.settings import EngineSettings, Output, Settings, StrategySettings
from drofolio.studies.workers.parallel import Workers

_GROUPS: list[tuple[str, type[Options], Collection[str]]] = [
    ("Strategy", StrategySettings, ()),
    ("Trading", EngineSettings, ()),
    ("Limits", LimitSettings, ()),
    ("Your book", BookSources, ()),
    ("Your book", BookSettings, ()),
    ("Account", AccountSettings, ()),
    ("Account", AccountSources, ()),
    ("Data", Sources, set(Sources.names()) - {*BookSources.names(), *AccountSources.names()}),
    ("Data", DataSettings, ()),
]


# The front page, which starts quickly, looks each command up here.
backtest = click.Group("backtest", [data])
_AXES = {*Settings.names(), *Sources.names()} - {*LIST_VALUED, *FOR_ALL_RUNS} | {"rebalance_dates"}
_AXES.remove("walk_forward")


def _study(function: Callable[..., Any]) -> click.Command:
    """Make a command of a function, with the flags that every study has."""
    config = click.option("--config", metavar="FILE.toml", help="Settings that flags override.")
    as_json = click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
    return flags("Output", Output)(backtest.command(cls=Grouped)(config(as_json(function))))


def _backtest_flags(lists: Collection[str] = ()) -> Callable[[click.Command], click.Command]:
    def decorate(command: click.Command) -> click.Command:
        for heading, kind, only in reversed(_GROUPS):
            flags(heading, kind, lists=lists, only=only)(command)
        return command

    return decorate


@_backtest_flags()
@flags("Attribution", FactorSettings)
@_study
def run(**options: Any) -> int:
    """Backtest one strategy on one data set.

    Results go to a folder under results/, unless --out names another.
    """
    return _perform(studies.run, "periods", options)


@_backtest_flags(_AXES)
@flags("Attribution", FactorSettings)
@flags("Sweep", SweepSettings)
@_study
def sweep(**options: Any) -> int:
    """Backtest a grid, and test each run against a baseline.

    Flags shown with ",..." take comma lists, or repeat, and so does --param NAME=A,B. A switch
    varies if both of its forms are given. By default the grid is ew, saa, nwsaa,
    naivedro and nwdro on the sample, with k in 0.2, 0.4 and 0.8. An interrupted sweep resumes.
    """
    return _perform(studies.sweep, "cells", options)


@flags("Study", ReproductionSettings)
@_study
def reproduce(**options: Any) -> int:
    """Show the paper's Table 1 beside ours."""
    return _perform(studies.reproduce, "cells", options)


@flags("Study", NewsvendorSettings)
@flags("Workers", Workers)
@_study
def newsvendor(**options: Any) -> int:
    """Run the paper's synthetic newsvendor study.

    If any radius is given, only the radii given are run.
    """
    return _perform(studies.newsvendor, "batches", options)


@flags("Holdings", AllocationSettings)
@_backtest_flags()
@_study
def allocate(**options: Any) -> int:
    """Give the weights for the period after the data.

    Nothing is written unless you pass --out.
    """
    return _perform(studies.allocate, "periods", options, saves=False)


@backtest.command()
def strategies() -> None:
    """List the strategies, with their parameters."""
    export(catalogue())


@flags("Tests", ComparisonSettings)
@_study
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
def compare(folders: tuple[str, ...], **options: Any) -> int:
    """Put stored runs side by side, and test them on their common dates."""
    return _perform(lambda progress, **given: studies.compare(*folders, **given), "", options)


def _overrides(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in reversed([name for name in OVERRIDES if name not in ("params", "portfolios")]):
        metavar, help = ("DATE", "Where data that have grown since should end.")
        if name != "end":
            metavar, help = ("PATH", "Where this input is now.")
        if name in ("limits", "costs", "risk_model"):
            metavar, help = ("MODULE:NAME", "The code of your own that it used.")
        flag = f"--{name.replace('_', '-')}"
        function = click.option(flag, metavar=metavar, multiple=True, help=help)(function)
    return function


@backtest.command()
@click.argument("folder", metavar="DIR")
@click.option("--import-strategy", is_flag=True, help="Import the strategy code that DIR names.")
@click.option("--strategy", metavar="NAME", multiple=True, help="Use this code in its place.")
@click.option("--json", "as_json", is_flag=True, help="Print the finding as JSON.")
@_overrides
def verify(folder: str, import_strategy: bool, as_json: bool, **inputs: tuple[str, ...]) -> int:
    """Run the study in DIR again, and say whether its numbers hold.

    The exit status is 0 if they do, and 1 if not. Nothing is written.
    """
    anew = {name: each[0] if len(each) == 1 else each for name, each in given(inputs).items()}
    with progress_bar("done") as progress, redirect_stdout(sys.stderr):
        found = studies.verify(folder, import_strategy=import_strategy, progress=progress, **anew)
    export(found.to_json() if as_json else "\n".join(map(printable, found.lines)))
    return 0 if found else 1


@flags("Options", Output, only=["title", "episodes"])
@backtest.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    "form",
    type=click.Choice(
        ["html", "csv", "markdown", "latex", "json", "pdf", "png"], case_sensitive=False
    ),
    default="html",
    help="Print the summary in another format, or save the charts in DIR/charts as pdf or png.",
)
def report(folder: str, form: str, **options: Any) -> None:
    """Rebuild report.html from the results stored in DIR."""
    presentation = Output.of(given(options)).presentation
    if form == "html":
        say(f"Wrote {rebuild_report(folder, **presentation)}")
        return
    results = load(folder)
    results.manifest |= presentation
    if form in ("pdf", "png"):
        files = results.save_charts(charts := results.path / "charts", form)
        say(f"Wrote {len(files)} charts to {charts}")
    else:
        export(getattr(results, f"to_{form}")())


def _perform(
    study: Callable[..., Stored], unit: str, options: dict[str, Any], saves: bool = True
) -> int:
    as_json = options.pop("as_json")
    settings = ({"out": True} if saves else {}) | given(options)
    # Whatever a user's strategy prints must not end up among the results.
    with progress_bar(unit) as progress, redirect_stdout(sys.stderr):
        results = study(progress=progress, **settings)
    if as_json:
        export(results.to_json())
    else:
        results.show()
        if results.path:
            say(f"Results are in {results.path}")
    return 1 if results.manifest["failures"] else 0
