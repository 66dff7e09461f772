"""Flags made from the declarations of the settings. Their values are checked there, not here."""

from collections.abc import Callable, Collection
from dataclasses import Field
from typing import Any, TypeVar

import click

from drofolio.common.notices import warn
from drofolio.common.options import Options, declared_in

_Command = TypeVar("_Command", bound=click.Command)

# Each use of these flags adds to one value.
_ADD_UP = ("signals", "limits", "costs", "params", "read")
_START = "Start here"
_COMMON = {
    "strategy": "steady, nwdro (default), ew, minvar and more.",
    "data": "sample (default), ff10, a file or a folder.",
    "start": "The first period, such as 1990-01.",
    "end": "The last period.",
    "window": "Past periods in each decision. Default: 60.",
    "rebalance": "Every N periods, or monthly and the like.",
    "cost_bps": "The cost of each unit traded.",
    "max_weight": "The largest weight of any asset, such as 0.25.",
    "benchmark": "What to compare the result with.",
    "out": "The folder for the results.",
}


_EXAMPLES = {
    "run": (
        "--strategy steady --cost-bps 10",
        "--data prices/ --strategy minvar --rebalance monthly",
    ),
    "sweep": ("--strategy ew,steady --cost-bps 0,20", "--data ff10 --k 0.1,0.4 --window 60,120"),
    "allocate": ("--strategy steady", "--data prices/ --holdings held.csv --capital 50000"),
}


def _show_brief_help(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    """One screen: the common flags and two examples. A small command's whole help fits one."""
    if not asked or ctx.resilient_parsing:
        return
    command, formatter = ctx.command, ctx.make_formatter()
    if command.name not in _EXAMPLES:
        click.echo(ctx.get_help())
        ctx.exit()
    command.format_usage(ctx, formatter)
    formatter.write_text(command.get_short_help_str(80))
    flags = {parameter.name: parameter for parameter in command.params}
    with formatter.section("Common flags (--help shows them all)"):
        formatter.write_dl(
            [
                (f"--{name.replace('_', '-')} {flags[name].metavar}", words)
                for name, words in _COMMON.items()
            ],
            col_max=30,
        )
    with formatter.section("Examples"):
        for example in _EXAMPLES[command.name]:
            formatter.write_text(f"backtest {command.name} {example}")
    click.echo(formatter.getvalue(), nl=False)
    ctx.exit()


_BRIEF_HELP = click.Option(
    ["-h"], is_flag=True, is_eager=True, expose_value=False, hidden=True, callback=_show_brief_help
)


class Flag(click.Option):
    """An option that the help lists under a heading."""

    heading = "Options"


class Grouped(click.Command):
    """A command whose help puts its flags under headings."""

    def get_help_option(self, ctx: click.Context) -> click.Option | None:
        ctx.help_option_names = ["--help"]
        return super().get_help_option(ctx)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _BRIEF_HELP]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        names = [parameter.name for parameter in self.params]
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                first = parameter.name in _COMMON and "strategy" in names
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
            for declared in declared_in(kind)
            if declared.metadata["metavar"] or isinstance(declared.default, bool)
            if declared.name in only or not only
        ]
        command.params[:0] = made
        return command

    return decorate


def given(values: dict[str, Any]) -> dict[str, Any]:
    """Only the flags that were typed, so that the rest come from a config file or the defaults."""
    return {name: value for name, value in values.items() if value not in (None, ())}


def _flag(declared: Field[Any], heading: str, varies: bool) -> Flag:
    name, about, default = declared.name.replace("_", "-"), declared.metadata, declared.default
    if about["metavar"] is None:
        help = f"{about['help']} Default: on." if default else about["help"]
        opposite = name.removeprefix("no-") if name.startswith("no-") else f"no-{name}"
        names = [declared.name, f"--{name}/--{opposite}"]
        flag = Flag(names, default=None, multiple=varies, help=help)
    else:
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
        unstated = shown in (None, "") or shown is False or (varies and name in ("strategy", "k"))
        adds_up = declared.name in _ADD_UP
        callback = None if varies or adds_up else _last
        flag = Flag(
            [declared.name, "--param" if name == "params" else f"--{name}"],
            metavar=about["metavar"] + (",..." if varies else ""),
            multiple=True,
            hidden=about.get("hidden", False),
            callback=_one_or_several if declared.name == "rebalance_dates" and varies else callback,
            help=about["help"] + ("" if unstated else f" Default: {shown}."),
        )
    flag.heading = heading
    return flag


def _one_or_several(_: click.Context, __: click.Parameter, paths: tuple[str, ...]) -> Any:
    """A list of one path would be taken for a list of dates."""
    return paths[0] if len(paths) == 1 else paths


def _last(_: click.Context, flag: click.Parameter, values: tuple[str, ...]) -> str | None:
    """A repeated flag overrides itself, which for a file of returns is seldom what was meant."""
    if flag.name == "data" and len(set(values)) > 1:
        warn(
            f"--data was given {len(values)} times, and only the last is used. To join one file "
            "for each asset, give their folder or a pattern such as 'prices/*.csv'."
        )
    return values[-1] if values else None
