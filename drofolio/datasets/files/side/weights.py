"""Targets listed by asset: one mix, or rows of date, asset and weight."""

import re

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import numbers
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side import amounts
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.files.side.rows import refuse_several_books
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary import words
from drofolio.datasets.zones import Zone

_SURELY_MONEY = 1000


def as_table_by_name(grid: Grid, names: Names) -> Grid:
    """A row of names over a row of numbers, turned so that each asset has a row."""
    if len(filled := np.flatnonzero(grid.filled)) != 2:
        return grid
    top, values = map(grid.row, filled)
    if len(top) < 2 or min(map(names.place, top[:2])) < 0 or not all(map(is_number, values[:2])):
        return grid
    pairs = [
        [name, value] for name, value in zip(top, values + [""] * len(top), strict=False) if name
    ]
    return Grid(pairs, grid.form, grid.usual_mark)


def read_targets(
    table: Records, names: Names, settings: DataSettings, zone: Zone, name: str
) -> tuple[Days | None, Floats]:
    """The dates, or None for a mix, and a row of weights for each."""
    amounts.refuse_ends(table)
    refuse_several_books(table, "fund|portfolio|model|strategy|account")
    _tell_of_title_date(table, name)
    at = table.name_column(names)
    dated = [j for j in table.date_columns() if j != at]
    if len({tuple(table.cells(j)) for j in dated}) > 1:
        stated = [j for j in dated if table.meaning_of(j) == words.DATE]
        if len(stated) != 1 or any(table.meaning_of(j) for j in dated if j not in stated):
            raise table.several(dated, "date", "the date on which a target is known")
        dated = stated
    if dated:  # A blank weight is 0, and a date whose weights are all blank is no target.
        blank = {*numbers.MISSING, *(value.lower() for value in settings.na_values)}
        numeric = [j for j in table.number_columns() if j != at]
        table = (
            table.only([any(row[j].lower() not in blank for j in numeric) for row in table.rows])
            if numeric
            else table
        )
    found = amounts.amounts_in(
        table, names, (words.WEIGHT,), settings.value_column, settings.na_values
    )
    places = amounts.by_asset(found, names, name)
    days, rows = None, np.zeros(len(places), dtype=np.intp)
    if dated:
        days, rows = np.unique(found.table.days(dated[0], settings, zone), return_inverse=True)
    values = found.values
    if found.kind == words.WEIGHT and not found.in_percent:
        values = without_percent(values, np.bincount(rows, values).astype(float), name)
    if found.kind == words.VALUE and (worth := np.bincount(rows, values)).min() > _SURELY_MONEY:
        notice(f"{name}: it holds money, so each weight is a share of the whole.")
        values = values / worth[rows]
    weights, held = np.zeros((rows.max() + 1, len(names.assets))), np.flatnonzero(places >= 0)
    keys, counts = np.unique(rows[held] * len(names.assets) + places[held], return_counts=True)
    if (counts > 1).any() and settings.duplicates is None:
        twice = names.assets[keys[counts.argmax()] % len(names.assets)]
        raise InputError(
            f"{twice} is there twice. Keep one, or pass --duplicates first or --duplicates last."
        )
    held = held[::-1] if settings.duplicates == "first" else held
    weights[rows[held], places[held]] = values[held]
    return days, weights


def _tell_of_title_date(table: Records, name: str) -> None:
    """A fund's file states its date once, above the table."""
    for row in () if table.date_columns() else table.above:
        found = re.search(r"(?:as (?:of|at)|stand|datum)\W+(.*\d)", " ".join(row), re.IGNORECASE)
        if found and read_date(found[1]):
            warn(
                f"{name}: its weights are as of {found[1]}, but are held from the start, which is "
                "hindsight. Give a column of dates, or a later --start."
            )


def without_percent(values: Floats, sums: Floats, name: str) -> Floats:
    """Weights that add up to about 100 can only be in percent."""
    if not (np.abs(sums - 100) <= 5).all():
        return values
    notice(f"{name}: its weights add up to about 100, and were read as percent.")
    return values / 100
