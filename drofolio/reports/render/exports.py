"""Summaries for other programs: CSV for spreadsheets, JSON, Markdown and LaTeX."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from drofolio.common.text import printable
from drofolio.reports.render.display import Display

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "η": r"$\eta$",
    "γ": r"$\gamma$",
    "ε": r"$\varepsilon$",
    "±": r"$\pm$",
    "·": r"$\cdot$",
}


def to_csv(frame: pd.DataFrame) -> str:
    """Every figure in full. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def safe(cell: Any) -> Any:
        risky = isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@]", cell)
        return f"'{cell}" if risky else cell

    return (
        frame.astype(object).map(safe).rename(columns=safe).to_csv(index=False, lineterminator="\n")
    )


def to_json(frame: pd.DataFrame) -> str:
    """One list of rows, with null for what does not apply."""

    def plain(cell: Any) -> Any:
        return None if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)) else cell

    rows = [{name: plain(cell) for name, cell in row.items()} for row in frame.to_dict("records")]
    return json.dumps(rows, indent=2, default=str)


def to_markdown(displays: Sequence[Display]) -> str:
    """Pipe tables, each under its title and above its notes."""

    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", printable(text))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escaped, cells))} |"

    parts = []
    for shown in displays:
        rule = ["---" if i < shown.labels else "---:" for i in range(len(shown.headers))]
        table = ["\n".join(map(line, (shown.headers, rule, *shown.rows)))] if shown.headers else []
        parts += [f"**{escaped(shown.title)}**", *table, *map(escaped, shown.notes)]
    return "\n\n".join(parts) + "\n"


def escaped_for_latex(text: str) -> str:
    """Return text that LaTeX prints as it stands."""
    return "".join(_LATEX.get(char, char) for char in printable(text))


def to_latex(displays: Sequence[Display]) -> str:
    """Return tables for the booktabs package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped_for_latex, cells)) + r" \\"

    tables = []
    for shown in displays:
        columns = ("l" * shown.labels).ljust(len(shown.headers), "r")
        lines = [line(shown.headers), r"\midrule", *map(line, shown.rows)]
        notes = map(escaped_for_latex, shown.notes)
        tables.append(latex_table(escaped_for_latex(shown.title), columns, lines, notes))
    return "\n".join(tables)


def latex_table(caption: str, columns: str, lines: Iterable[str], notes: Iterable[str]) -> str:
    """Return one floating table, from parts that are LaTeX already."""
    opening = [r"% Needs \usepackage{booktabs}.", r"\begin{table}", r"\centering\small"]
    opening += [rf"\caption{{{caption}}}", r"\setlength{\tabcolsep}{4pt}"]
    table = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *lines,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    below = [rf"\par\smallskip{{\footnotesize\raggedright {note}\par}}" for note in notes]
    return "\n".join([*opening, *table, *below, r"\end{table}", ""])
