"""Dated numbers as they were read, and the checks that every source of them passes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, withheld
from drofolio.datasets import periods
from drofolio.datasets.periods import Days
from drofolio.datasets.zones import NO_ZONE, Zone

_BY_CELL = ("values", "carried", "prices", "volumes")


@dataclass(frozen=True)
class Origin:
    """Where a table came from. `layout` says how it was read."""

    name: str
    source: str
    sha256: str
    vintage: str | None = None
    layout: str = ""


@dataclass(frozen=True)
class Table:
    """`values` is (days, names), oldest first, with NaN for what is missing.

    `units` is what the source itself states, if anything. `in_percent` names the columns that were
    written with a percent sign, and are now decimals. `dating` is where in their periods the dates
    were written, and `cut_short` whether the last came well before its period's end. `carried`
    marks the periods that ended without a price, or without trading. `closes` are the dates on
    which
    the periods really ended, and `opened` the close before the first, where those are known.
    `prices` and `volumes` are kept beside returns only for an account. `currencies` are those
    that the source states for some of its series.
    """

    days: Days
    names: tuple[str, ...]
    values: Floats
    frequency: str
    origin: Origin
    units: str | None = None
    in_percent: frozenset[str] = frozenset()
    dating: str = "end"
    cut_short: bool = False
    carried: Flags | None = None
    last_prices: Mapping[str, float] = field(default_factory=dict)
    zone: Zone = NO_ZONE
    closes: Days | None = None
    opened: np.datetime64 | None = None
    prices: Floats | None = None
    volumes: Floats | None = None
    currencies: Mapping[str, str] = field(default_factory=dict)

    def bounds(self) -> Days:
        """The close before each row, and that of the last."""
        closes = periods.ends(self.days, self.frequency) if self.closes is None else self.closes
        if self.opened is not None:
            return np.append(self.opened, closes)
        if self.frequency == "daily":
            return np.append(periods.neighbour(self.days, "daily", -1), closes)
        first, before = (periods.ends(self.days, self.frequency, back)[0] for back in (0, -1))
        usual = np.median((periods.ends(self.days, self.frequency) - closes).astype(int))
        return np.append(before - (first - closes[0]) * int(usual > 1), closes)

    def rows(self, kept: slice | np.ndarray) -> Self:
        """The same table with only some of its dates."""
        first = np.arange(len(self.days))[kept][:1].sum()
        opened = self.bounds()[first] if first else self.opened
        return replace(self, opened=opened, **self._cut(kept, "days", "closes", *_BY_CELL))

    def only(self, wanted: Sequence[str]) -> Self:
        """The same table with only the columns named, or all of them if none is."""
        if not wanted:
            return self
        columns = positions(self.names, wanted)
        names = tuple(self.names[column] for column in columns)
        return replace(self, names=names, **self._cut((slice(None), columns), *_BY_CELL))

    def _cut(self, index: Any, *names: str) -> dict[str, Any]:
        return {n: values[index] for n in names if (values := getattr(self, n)) is not None}

    def spell(self, row: int) -> str:
        """The date of a row, for a message."""
        return periods.spell(self.days[row], self.frequency)


@dataclass(frozen=True)
class Figures:
    """Numbers by date and name, with the dates and the order in which they were written."""

    days: Days
    names: Sequence[str]
    values: Floats
    layout: str
    units: str | None = None
    in_percent: frozenset[str] = frozenset()
    zone: Zone = NO_ZONE
    volumes: Floats | None = None
    dividends: Floats | None = None
    splits: Floats | None = None
    from_yfinance: bool = False
    currencies: Mapping[str, str] = field(default_factory=dict)

    def as_table(self, origin: Origin, duplicates: str | None, literal: bool = False) -> Table:
        """The same numbers, one row for each period, or if `literal` for each date."""
        origin = replace(origin, layout=self.layout)
        table = tidy(self.days, self.names, self.values, origin, duplicates, literal)
        volumes = self.beside(self.volumes, duplicates, literal)
        return replace(
            table,
            units=self.units,
            in_percent=self.in_percent,
            zone=self.zone,
            volumes=volumes,
            currencies=self.currencies,
        )

    def beside(self, values: Floats | None, duplicates: str | None, literal: bool) -> Floats | None:
        """Other numbers of the same cells, in the rows and columns that `as_table` keeps."""
        if values is None:
            return None
        with withheld():
            return tidy(
                self.days, self.names, values, Origin("", "", ""), duplicates, literal
            ).values


def tidy(
    days: Days,
    names: Sequence[str],
    values: Floats,
    origin: Origin,
    duplicates: str | None,
    literal: bool = False,
) -> Table:
    """Sort by date, find the frequency, and settle repeated names and periods."""
    columns = np.ones(len(names), dtype=bool)
    if len(set(names)) < len(names):
        columns = distinct(pd.Index(names), duplicates, origin, "the name {}")
    order = np.argsort(days.view(np.int64), kind="stable")
    new = np.diff(days[order].view(np.int64), prepend=-(2**62)) > 0
    frequency = "daily" if literal else periods.frequency_of(days[order][new])
    numbered = periods.period_of(days[order], frequency)
    dating, last = periods.dating(days, frequency), days.max()
    closes = days[order] if dating != "first" else None  # The 1st or a Monday names its period.
    # Monthly dates move to the month's end, so that month-start meets month-end.
    days = periods.last_day(numbered, frequency) if frequency in periods.MONTHS else days[order]
    what = (
        "the date {}" if frequency == "daily" else f"the {periods.PERIOD_NAMES[frequency]} to {{}}"
    )
    rows = np.ones(len(days), dtype=bool)
    if not np.diff(numbered).all():
        spelled = pd.Index(periods.last_day(numbered, frequency).astype(str))
        rows = distinct(spelled, duplicates, origin, what)
    kept = tuple(name for name, keep in zip(names, columns, strict=True) if keep)
    if not (columns.all() and np.array_equal(order[rows], np.arange(len(values)))):
        values = values[np.ix_(order[rows], columns)]
    cut_short = dating == "end" and bool(days[-1] - last > periods.LONGEST_CLOSURE)
    return Table(
        days[rows],
        kept,
        values,
        frequency,
        origin,
        dating=dating,
        cut_short=cut_short,
        closes=None if closes is None else closes[rows],
    )


def distinct(keys: pd.Index, duplicates: str | None, origin: Origin, what: str) -> np.ndarray:
    """Which entries to keep. Repeats are an error unless `duplicates` says which one counts."""
    repeated = keys.duplicated("last" if duplicates == "last" else "first")
    if repeated.any():
        example = keys[int(repeated.argmax())]
        named = what.format(*example) if isinstance(example, tuple) else what.format(example)
        if duplicates is None and repeated.sum() > max(len(keys) / 10, 3):
            raise InputError(
                f"{named} appears more than once, and there are {repeated.sum():,} such repeats. "
                "Keep one table, at one frequency, and head any column of assets 'asset'. Only "
                "for prices through a day, or rows that are copies, pass --duplicates last."
            )
        if duplicates is None:
            raise InputError(
                f"{named} appears more than once. Remove the repeat, or pass --duplicates first "
                "or --duplicates last."
            )
        notice(
            f"{origin.name}: kept the {duplicates} of {repeated.sum()} repeats, such as {named}."
        )
    return ~repeated


def positions(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where each wanted name is among `names`, in any letter case."""
    found: dict[int, None] = {}
    for word in wanted:
        matches = [i for i, name in enumerate(names) if name == word]
        matches = matches or [i for i, n in enumerate(names) if n.casefold() == word.casefold()]
        if not matches:
            raise InputError(f"it has no column {word!r}. {checks.suggest(word, names)}")
        found |= dict.fromkeys(matches)
    return list(found)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Start the message of any input error inside with the name of the data."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
