"""The command's front page, which starts without the libraries that its studies need."""

import click

from drofolio import __version__
from drofolio.common import core

_CORE = "native (compiled)" if core.PRESENT else "python (HiGHS)"
SUMMARIES = {
    "allocate": "Give the weights for the period after the data.",
    "compare": "Put stored runs side by side, and test them on their common dates.",
    "data": "List, download and inspect data.",
    "newsvendor": "Run the paper's synthetic newsvendor study.",
    "report": "Rebuild report.html from the results stored in DIR.",
    "reproduce": "Show the paper's Table 1 beside ours.",
    "run": "Backtest one strategy on one data set.",
    "strategies": "List the strategies, with their parameters.",
    "sweep": "Backtest a grid, and test each run against a baseline.",
    "verify": "Run the study in DIR again, and say whether its numbers hold.",
}


class _Front(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        from drofolio.cli import commands

        return commands.backtest.get_command(ctx, name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))


@click.group(
    cls=_Front, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(
    __version__, prog_name="drofolio", message=f"%(prog)s, version %(version)s, core: {_CORE}"
)
def backtest() -> None:
    """Backtest kernel-weighted, Wasserstein-robust portfolio strategies.

    `backtest run` works offline, on a bundled sample.
    """
