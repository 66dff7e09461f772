"""Files of the Kenneth R. French Data Library: a preamble, then titled tables in percent."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.datasets.dates import parse_dates
from drofolio.datasets.files import stacked
from drofolio.datasets.table import Origin, Table, tidy

MISSING_CODES = (-99.99, -999.0)

_SIGNATURE = re.compile(r"This file was created|Missing data are indicated by", re.IGNORECASE)
_VINTAGE = re.compile(r"using the (\d{6})", re.IGNORECASE)
_HEADER = re.compile(r"\s*,\s*[^\s,]")
_ROW = re.compile(r"\s*\d{4,8}\s*,")


@dataclass
class Section:
    """One table of a file, with the number of its header's line."""

    title: str
    header: str
    line: int
    rows: list[str] = field(default_factory=list)


def is_french(lines: Iterable[str]) -> bool:
    """Whether a file starts as the library's do."""
    head = list(islice(lines, 60))
    return any(map(_SIGNATURE.search, head)) and any(map(_HEADER.match, head))


def sections(lines: Iterable[str]) -> Iterator[Section]:
    """Each header row with the dated rows under it, titled by the paragraph just above."""
    paragraph: list[str] = []
    section = None
    for number, line in enumerate(lines, start=1):
        line = line.rstrip()
        if section is not None and (_ROW.match(line) or line.strip().isdigit()):
            section.rows.append(line)
            continue
        if section is not None:
            yield section
            section = None
        if _HEADER.match(line):
            section, paragraph = Section(" ".join(paragraph), line, number), []
        elif _ROW.match(line):
            raise InputError(f"the table breaks off before row {number}. Download the file again.")
        else:
            paragraph = [*paragraph, words] if (words := " ".join(line.strip(", ").split())) else []
    if section is not None:
        yield section


def read_french(lines: list[str], origin: Origin, wanted: str | None) -> Table:
    """The table that `wanted` names, or the first, which holds the value-weighted returns."""
    if not (found := list(sections(lines))):
        raise _damaged(len(lines))
    for each in found:
        # Checked in every table, since that is how a file cut short shows.
        width = len(_cells(each.header))
        if not each.rows or len(_cells(each.rows[-1])) != width:
            raise _damaged(each.line + len(each.rows))
    section = found[stacked.choose([each.title for each in found], wanted)]
    names = _cells(section.header)[1:]
    rows = section.line + 1 + np.arange(len(section.rows))
    values = _numbers([line.rstrip(",") for line in section.rows], len(names) + 1, rows)
    if not np.isfinite(values).all():
        raise _damaged(rows[np.isfinite(values).all(axis=1).argmin()])
    days, _ = parse_dates(pd.Series(values[:, 0].astype(int)), rows, None)
    vintage = _VINTAGE.search("".join(lines[:20]))
    layout = f"French library, table {found.index(section) + 1} of {len(found)}"
    layout += f": {section.title}" if section.title else ""
    origin = replace(origin, vintage=vintage and vintage[1], layout=layout)
    table = tidy(days, names, values[:, 1:], origin, None)
    return replace(
        table, units="other" if stacked.OTHER_FIGURES.search(section.title) else "percent"
    )


def _numbers(lines: list[str], width: int, rows: np.ndarray) -> np.ndarray:
    def parsed(some: list[str]) -> np.ndarray | None:
        with suppress(ValueError):
            return np.loadtxt(some, delimiter=",", comments=None).reshape(len(some), width)
        return None

    if (values := parsed(lines)) is None:
        raise _damaged(
            next(r for r, line in zip(rows, lines, strict=True) if parsed([line]) is None)
        )
    return values


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.rstrip(", ").split(",")]


def _damaged(row: int) -> InputError:
    return InputError(f"row {row} is cut off or damaged. Download the file again.")
