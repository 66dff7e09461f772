"""Membership listed by name: spans, changes, rows of members, or lists of them in one cell."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import numbers
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.files.side.rows import refuse_several_books
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Table
from drofolio.datasets.vocabulary import words
from drofolio.datasets.vocabulary.fields import plain
from drofolio.datasets.zones import Zone

EARLIEST, LATEST = np.datetime64("1600-01-01"), np.datetime64("9999-12-31")
_JOINS = re.compile(
    "1|true|yes|y|in|add(ed|ition)?|join(s|ed)?|enter(s|ed)?|entry|inclu(de|ded|sion)|member"
)
_LEAVES = re.compile(
    "0|false|no|n|out|remov(e|ed|al)|delet(e|ed|ion)|drop(ped)?|le(ave|aves|ft)|exit(s|ed)?|exclu(de|ded|sion)"
)


class Members(NamedTuple):
    """`rows` are (days, names), and each stands until the next."""

    days: Days
    names: list[str]
    rows: np.ndarray


# On a day, a name joins (1) or leaves (-1).
_Change = tuple[np.datetime64, str, int]


def read_members(table: Records, names: Names, settings: DataSettings, zone: Zone) -> Members:
    """Who is a member from each date on."""
    at = table.name_column(names)
    dated = [
        j
        for j in table.date_columns()
        if j != at or not table.mostly(j, lambda c: names.place(c) >= 0)
    ]
    lists = [
        j for j in range(len(table.header)) if j not in dated and _lists_names(table, j, names)
    ]
    lists = lists or [j for j in [at] if j is not None and j not in dated]
    if not lists:
        raise InputError("it needs 0 or 1 by date and asset, or rows of asset, start, end.")

    def days(j: int, blank: np.datetime64 | None = None) -> Days:
        return table.days(j, settings, zone, blank)

    def listed(j: int) -> list[list[str]]:
        return [
            []
            if cell.lower() in numbers.MISSING and names.place(cell) < 0
            else names.listed_in(cell)
            for cell in table.cells(j)
        ]

    refuse_several_books(table, "index|universe|list")
    signs = dict.fromkeys(table.meaning(words.ADDED), 1)
    signs |= dict.fromkeys(table.meaning(words.REMOVED), -1)
    for kind, sign in (
        (words.START, 1),
        (words.END, -1),
    ):  # Over names, "in" and "out" are changes.
        signs |= {j: sign for j in table.meaning(kind) if j in lists}
    if signs := {j: sign for j, sign in signs.items() if j not in dated and any(table.cells(j))}:
        when = days(_only(table, dated))
        return _from_changes(
            [
                (day, n, sign)
                for j, sign in signs.items()
                for day, row in zip(when, listed(j), strict=True)
                for n in row
            ]
        )
    if any(table.header[j] for j in lists[1:]):
        _refuse_rival_columns(table, lists, names)
        lists = (
            [at]
            if at in lists and not table.mostly(at, lambda c: len(names.listed_in(c)) > 1)
            else lists[:1]
        )
    rows = [
        [name for cell in cells for name in cell] for cells in zip(*map(listed, lists), strict=True)
    ]
    switch = _switch_column(table, [*dated, *lists], settings.value_column)
    states = [1] * len(rows) if switch is None else list(_states(table, switch))
    if not dated:
        notice("The universe has no dates, so its members count for all time. That is hindsight.")
        return _from_changes(
            [
                (EARLIEST, n, 1)
                for row, state in zip(rows, states, strict=True)
                if state > 0
                for n in row
            ]
        )
    kinds = [table.meaning_of(j) for j in dated]
    if len(dated) > 1 or kinds[0] not in (words.DATE, None) or table.meaning(words.END):
        if min(states) < 0:
            raise InputError(
                f"it has both spans and the column {table.label(switch or 0)!r}. Keep one."
            )
        start, end = _ends(table, dated)
        starts = np.full(len(rows), EARLIEST) if start is None else days(start, EARLIEST)
        ends = np.full(len(rows), LATEST) if end is None else days(end, LATEST)
        if (backwards := ends < starts).any():
            raise InputError(
                f"row {table.lines[backwards.argmax()]} ends before it starts. Correct it."
            )
        spans = [
            (day, n, sign)
            for sign, when in ((1, starts), (-1, ends))
            for day, row in zip(when, rows, strict=True)
            for n in row
        ]
        return _counted(spans)
    when = days(dated[0])
    changes = [
        (day, n, state) for day, row, state in zip(when, rows, states, strict=True) for n in row
    ]
    if min(states) < 0 or (
        switch is not None and table.mostly(switch, lambda c: plain(c).startswith("add"))
    ):
        return _from_changes(
            changes,
            earlier=not table.mostly(
                switch or 0, lambda c: c[:1].isdigit() or plain(c) in ("true", "false")
            ),
        )
    if len(changes) == len(set(when.tolist())) == len({name for _, name, _ in changes}) > 2:
        raise InputError(
            f"each {table.label(dated[0])!r} lists one new member. If they are to add up, add "
            f"{table.option('start', dated[0])}."
        )
    dates = np.unique(when)
    following = dict(zip(dates.tolist(), [*dates[1:], LATEST], strict=True))
    return _counted([*changes, *((following[day.item()], name, -1) for day, name, _ in changes)])


def _lists_names(table: Records, j: int, names: Names) -> bool:
    return any(
        names.place(name) >= 0
        for cell in table.cells(j)[:2000]
        for name in names.listed_in(cell)[
            : 1 if " " in cell and not re.search("[,;|]", cell) and not cell.isupper() else None
        ]
    )


def _refuse_rival_columns(table: Records, lists: list[int], names: Names) -> None:
    """Two columns of different assets in one row mean more than a list of members does."""
    own = [j for j in lists if table.mostly(j, lambda cell: names.place(cell) >= 0)]
    own = [j for j in own if len(set(table.cells(j))) > 1]
    if any(len({names.place(row[j]) for j in own} - {-1}) > 1 for row in table.rows):
        raise InputError(
            f"{listing(map(table.label, own))} all name assets. If they are changes, add "
            f"{table.option('added', own[0])} {table.option('removed', own[-1])}. Otherwise add "
            f"{table.option('ignore', own[-1])}."
        )


def _only(table: Records, dated: list[int]) -> int:
    if dated[1:]:
        raise table.several(dated, "date", "the date on which a change acts")
    if not dated:
        raise InputError(f"changes need dates. Name their column, as in {table.option('date', 0)}.")
    return dated[0]


def _ends(table: Records, dated: list[int]) -> tuple[int | None, int | None]:
    """The columns of each span's start and end. Two that are not headed so come in that order."""
    starts = [j for j in dated if table.meaning_of(j) in (words.START, words.ADDED)]
    ends = [j for j in dated if table.meaning_of(j) in (words.END, words.REMOVED)]
    for j in (j for j in dated if j not in (*starts, *ends)):
        unsure = table.meaning_of(j) is not None or any(table.header)
        if starts and (ends or (unsure and all(table.cells(j)))):
            raise InputError(
                f"the dates in {table.label(j)!r} may end a membership. Say so with "
                f"{table.option('end', j)}, or leave them out with {table.option('ignore', j)}."
            )
        (ends if starts else starts).append(j)
    if len(starts) > 1 or len(ends) > 1:
        raise table.several(starts if starts[1:] else ends, "start" if starts[1:] else "end")
    return next(iter(starts), None), next(iter(ends), None)


def _switch_column(table: Records, used: list[int], stated: str | None) -> int | None:
    """The column that says whether a row joins or leaves."""
    if chosen := table.picked(stated, "kind", "value"):
        return chosen[0]
    free = [j for j in range(len(table.header)) if j not in used]
    found = [
        j
        for j in free
        if table.mostly(j, _state)
        or re.fullmatch("action|change|event|status|member(ship)?", plain(table.header[j]))
    ]
    if len(found) > 1:
        raise table.several(found, "kind", "the column that says who is a member")
    return found[0] if found else None


def _state(cell: str) -> int:
    if cell in ("+", "-", "-1"):
        return 1 if cell == "+" else -1
    word = (
        plain(cell)
        if not cell[:1].isdigit()
        else {"1": "1", "1.0": "1", "0": "0", "0.0": "0"}.get(cell, "")
    )
    return 1 if _JOINS.fullmatch(word) else -1 if _LEAVES.fullmatch(word) else 0


def _states(table: Records, j: int) -> Iterator[int]:
    for line, cell in zip(table.lines, table.cells(j), strict=True):
        if not (state := _state(cell)):
            raise InputError(
                f"{cell!r} in row {line}, column {table.label(j)!r}, is neither 0 nor 1, add nor "
                f"remove. Say which, as in {audit.option(f'rename.{cell}', 'add')}."
            )
        yield state


def _from_changes(changes: list[_Change], earlier: bool = True) -> Members:
    """With `earlier`, one whose first change is to leave was a member from the start."""
    changes.sort(key=lambda change: (change[0], change[2]))
    first = {name: sign for _, name, sign in reversed(changes)}
    before = [name for name, sign in first.items() if sign < 0 and earlier]
    if before:
        notice(
            f"The universe removes what it never added, so those count from the start: "
            f"{listing(before)}. Any member that it never mentions is left out."
        )
    inside, counted = set(before), [(EARLIEST, name, 1) for name in before]
    for day, name, sign in changes:
        counted.append((day, name, sign * ((name in inside) != (sign > 0))))
        (inside.add if sign > 0 else inside.discard)(name)
    return _counted(counted)


def _counted(changes: list[_Change]) -> Members:
    if not changes:
        raise InputError("it lists no members. Add some.")
    when, who, signs = zip(*changes, strict=True)
    days, rows = np.unique(np.array(when, "M8[D]"), return_inverse=True)
    names, columns = np.unique(who, return_inverse=True)
    stays = np.zeros((len(days), len(names)), dtype=np.int16)
    np.add.at(stays, (rows, columns), signs)
    return Members(days, names.tolist(), stays.cumsum(axis=0, dtype=np.int16) > 0)


def by_row(grid: Grid, names: Names) -> Grid:
    """Lists of names under their dates, turned so that each date has a row."""
    filled = np.flatnonzero(grid.filled)
    top, *rest = [grid.row(row) for row in filled[:2]] or [[]]
    if len(top) < 2 or not (rest and all(map(read_date, top)) and names.place(rest[0][0]) >= 0):
        return grid
    columns = [grid.column(j, filled).tolist() for j in range(len(top))]
    return Grid(columns, grid.form, grid.usual_mark)


def from_switches(table: Table) -> Members:
    """From a table of 0 and 1 by date."""
    values = table.values
    if (wrong := (values != 0) & (values != 1) & ~np.isnan(values)).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{values[row, column]:g} for {table.names[column]!r} on {table.spell(row)} is "
            "neither 0 nor 1. Write 1 for a member."
        )
    # A long table with zeros lists changes. Without any, it lists each date's members.
    if ", long," in table.origin.layout and (values == 0).any():
        values = pd.DataFrame(values).ffill().to_numpy()
    return Members(table.days, list(table.names), values == 1)
