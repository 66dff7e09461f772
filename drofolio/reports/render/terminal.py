"""Tables for the terminal. Text goes in as `Text`, so that nothing in a name counts as markup."""

from collections.abc import Iterable

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from drofolio.common.text import printable
from drofolio.reports.render.display import Display

_GAP = 2


def show(displays: Iterable[Display]) -> None:
    """Print each table under its title."""
    console = Console(highlight=False)
    for number, shown in enumerate(displays):
        if number:
            console.print()
        console.print(_text(shown.title, console), style="bold", soft_wrap=True)
        if shown.rows:
            console.print(_table(shown, console), crop=False)
        for note in shown.notes:
            console.print(_text(note, console), soft_wrap=True)


def _table(shown: Display, console: Console) -> Table:
    cells = [[_text(cell, console) for cell in row] for row in (shown.headers, *shown.rows)]
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*cells, strict=True)]
    # Aligned here, since rich would drop the space that keeps digits in line beside a mark.
    for row in cells:
        for cell, width in list(zip(row, widths, strict=True))[shown.labels :]:
            cell.pad_left(width - cell.cell_len)
    # Never narrowed to the terminal, which would cut digits.
    width = sum(widths) + _GAP * (len(widths) - 1)
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, width=width
    )
    for header in cells[0]:
        table.add_column(header, no_wrap=True)
    for row in cells[1:]:
        table.add_row(*row)
    return table


def _text(words: str, console: Console) -> Text:
    return Text(printable(words).encode(console.encoding, "replace").decode(console.encoding))
