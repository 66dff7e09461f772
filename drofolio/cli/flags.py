"""Flags made from the declarations of the settings. Their values are checked there, not here."""

from collections.abc import Callable, Collection
from dataclasses import Field, fields
from typing import Any, TypeVar

import click

from drofolio.common.notices import warn
from drofolio.common.options import Options
from drofolio.studies.plan.grid import DEFAULTS

_Command = TypeVar("_Command", bound=click.Command)

_START = "Start here"
_FIRST = ("strategy", "data", "start", "end", "window", "rebalance", "cost_bps", "benchmark")


class Flag(click.Option):
    """An option that the help lists under a heading."""

    heading = "Options"


class Grouped(click.Command):
    """A command whose help puts its flags under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        names = [parameter.name for parameter in self.params]
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                first = parameter.name in _FIRST and "strategy" in names
                heading = _START if first else getattr(parameter, "heading", "Output")
                groups.setdefault(heading, []).append(record)
        for heading in sorted(groups, key=lambda heading: (heading != _START, heading == "Output")):
            with formatter.section(heading):
                formatter.write_dl(groups[heading])


def flags(
    heading: str, kind: type[Options], *, lists: Collection[str] = (), only: Collection[str] = ()
) -> Callable[[_Command], _Command]:
    """Give a command the options of `kind`, or `only` some. Those in `lists` may repeat."""

    def decorate(command: _Command) -> _Command:
        made = [
            _flag(declared, heading, declared.name in lists)
            for declared in fields(kind)
            if declared.metadata["metavar"] or isinstance(declared.default, bool)
            if declared.name in only or not only
        ]
        command.params[:0] = made
        return command

    return decorate


def given(values: dict[str, Any]) -> dict[str, Any]:
    """Only the flags that were typed, so that the rest come from a config file or the defaults."""
    return {name: value for name, value in values.items() if value not in (None, ())}


def _flag(declared: Field[Any], heading: str, repeats: bool) -> Flag:
    name, about, default = declared.name.replace("_", "-"), declared.metadata, declared.default
    if about["metavar"] is None:
        help = about["help"] + " Default: on." * bool(default)
        flag = Flag([f"--{name}/--no-{name}"], default=None, help=help)
    else:
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
        unstated = shown in (None, "") or shown is False or (repeats and name in DEFAULTS)
        flag = Flag(
            [declared.name, f"--{name}"],
            metavar=about["metavar"] + ",..." * (repeats and name != "signals"),
            multiple=True,
            callback=None if repeats else _last,
            help=about["help"] + ("" if unstated else f" Default: {shown}."),
        )
    flag.heading = heading
    return flag


def _last(_: click.Context, flag: click.Parameter, values: tuple[str, ...]) -> str | None:
    """A repeated flag overrides itself, which for a file of returns is seldom what was meant."""
    if flag.name == "data" and len(set(values)) > 1:
        warn(
            f"--data was given {len(values)} times, and only the last is used. To join one file "
            "for each asset, give their folder or a pattern such as 'prices/*.csv'."
        )
    return values[-1] if values else None
