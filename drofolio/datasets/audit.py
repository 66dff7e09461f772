"""What became of each row and column of the input that is being read, and how to change that."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.checks import listing

USED = "used"


@dataclass
class Audit:
    """The account of one input.

    Attributes
    ----------
    role : the input's name in `read`, such as "cash_flows".
    rows : by the number of each row in the file, what became of it, and its cells.
    columns : each column's header, with what it was taken for.
    summary : one line that says what was taken.
    clean : what was taken, as a table that reads back without any option.
    """

    role: str = "data"
    rows: dict[int, tuple[str, list[str]]] = field(default_factory=dict)
    columns: list[tuple[str, str]] = field(default_factory=list)
    summary: str = ""
    clean: pd.DataFrame | None = None


_current: ContextVar[Audit | None] = ContextVar("audit", default=None)


def current() -> Audit:
    """Return the account of the input that is being read. Without one, nothing is kept."""
    return _current.get() or Audit()


@contextmanager
def auditing(role: str) -> Iterator[Audit]:
    """Keep an account of what is read inside, or go on with the one that this role has already."""
    outer = _current.get()
    token = _current.set(outer if outer and outer.role == role else Audit(role))
    try:
        yield current()
    finally:
        _current.reset(token)


def mark_rows(lines: Iterable[int], fate: str) -> None:
    """Record what became of some rows of the file."""
    rows = current().rows
    for line in lines:
        rows[line] = fate, rows.get(line, ("", []))[1]


def mark_column(place: int, use: str) -> None:
    """Record what a column of the table was taken for."""
    if place < len(columns := current().columns):
        columns[place] = columns[place][0], use


def option(key: str, *values: object) -> str:
    """Return the `--read` option for the current input, quoted so that it can be pasted."""
    text = f"{current().role.replace('_', '-')}.{key}={','.join(map(str, values))}"
    if re.fullmatch(r"[\w.,=/:+-]+", text):
        return f"--read {text}"
    # Double quotes work in every shell, unless the shell expands what stands between them.
    return "--read " + (shlex.quote(text) if re.search(r'[$`"\\!]', text) else f'"{text}"')


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 deposit" or "14 deposits"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def took_list(what: str, values: Mapping[str, Any], more: str = "") -> None:
    """Record that the input gave one value for each of some assets."""
    account = current()
    account.clean = pd.DataFrame({"asset": list(values), what: list(values.values())})
    account.summary = f"the {what} of {counted(len(values), 'asset')}{more}{left_out()}"


def took_history(days: np.ndarray, names: Sequence[str], values: np.ndarray) -> None:
    """Record that the input gave some series by date."""
    account = current()
    if len(names):
        account.clean = pd.DataFrame(values, pd.Index(days, name="date"), list(names), copy=False)
        account.summary = (
            f"{listing(names, 4)} on {counted(len(days), 'date')}, from {days[0]} to {days[-1]}"
            f"{left_out()}"
        )


def left_out() -> str:
    """Return the end of a summary, which counts the table's rows that were left out."""
    fates = Counter(fate for fate, _ in current().rows.values() if fate.startswith("left out"))
    reasons = [f"{counted(n, 'row')} ({why.partition(': ')[2]})" for why, n in fates.items()]
    return f"; {', '.join(reasons)} left out" if reasons else ""
