"""Tables for the terminal. Text goes in as `Text`, so that nothing in a name counts as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from drofolio.reports.display import Display, printable

_UNLIMITED = 10_000


def show(displays: Iterable[Display], console: Console | None = None) -> None:
    """Print each table under its title. A table is never narrowed, which would cut digits."""
    console = console or Console(highlight=False)

    def text(words: str, style: str = "") -> Text:
        shown = printable(words).encode(console.encoding, "replace").decode(console.encoding)
        return Text(shown, style)

    for number, shown in enumerate(displays):
        if number:
            console.print()
        console.print(text(shown.title, "bold"), soft_wrap=True)
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for place, header in enumerate(shown.headers):
            table.add_column(text(header), justify="left" if place < shown.labels else "right")
        for row in shown.rows:
            table.add_row(*map(text, row))
        if shown.rows:
            table.width = console.measure(table, options=console.options.update_width(_UNLIMITED))[
                1
            ]
            console.print(table, crop=False)
        for note in shown.notes:
            console.print(text(note), soft_wrap=True)
