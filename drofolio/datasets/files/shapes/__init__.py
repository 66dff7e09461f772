"""From columns of cells to dated numbers. Each layout has one recogniser."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit, periods, zones
from drofolio.datasets.dates import date_span, parse_dates
from drofolio.datasets.files import numbers
from drofolio.datasets.files.columns import Columns, Part
from drofolio.datasets.files.shapes import crsp, long, quotes, wide
from drofolio.datasets.files.shapes.dated import Dated
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Figures
from drofolio.datasets.vocabulary import kinds
from drofolio.datasets.vocabulary.fields import plain

# The first that does not return None has read the table. What none of them knows is wide.
RECOGNISERS: tuple[Callable[[Dated], Figures | None], ...] = (crsp.read, long.read, quotes.read)


class UndatedError(InputError):
    """A table has no dates."""


def to_figures(columns: Columns, name: str, settings: DataSettings, part: Part) -> Figures:
    """Parse the dates, and the series that `part` names or else all of them."""
    if part.literal:
        cells = columns.cells
        columns = replace(columns, cells=lambda j: numbers.switches_as_numbers(cells(j)))
    columns = _without_void(columns, name)
    days, zone = _days(columns, name, settings), zones.NO_ZONE
    if columns.dates is not None and part.zone is not None:
        days = zones.placed(columns.dates, days, part.zone, name)
    elif columns.dates is not None:
        days, zone = zones.of_data(columns.dates, days, settings.timezone, name)
    table = Dated(_without_dead(columns, name), days, name, settings, part)
    figures = next(filter(None, (read(table) for read in RECOGNISERS)), None) or wide.read(table)
    units = figures.units or (columns.units if part.assets else None)
    return replace(figures, layout=f"{columns.form}, {figures.layout}", units=units, zone=zone)


def _days(columns: Columns, name: str, settings: DataSettings) -> Days:
    if columns.dates is not None:
        days, short_years = parse_dates(columns.dates, columns.rows, settings.date_order)
        if short_years:
            notice(f"{name}: two-digit years were read as {days.min()} to {days.max()}.")
        return days
    first = date_span(settings.first_date or "")
    if first is None or settings.frequency is None:
        raise UndatedError(
            "no column holds dates. Give each row a date such as 2020-01-31, or pass --first-date "
            "and --frequency. For a date in several columns, add "
            f"{audit.option('date', 'Year,Month')}."
        )
    if not columns.names:
        raise InputError("it has no header. Add a first row that names the columns.")
    days = periods.counted_from(first[0], len(columns.rows), settings.frequency)
    if days[-1] > np.datetime64("2199-12-31"):
        raise InputError(f"its rows would run to {days[-1]}. Check --first-date and --frequency.")
    notice(f"{name}: dated its rows {days[0]} to {days[-1]}, oldest first.")
    return days


def _without_void(columns: Columns, name: str) -> Columns:
    """Drop the rows whose status says that they were cancelled."""
    for j, header in enumerate(columns.names[:30] if columns.matrix is None else ()):
        if kinds.STATUS_HEADERS.fullmatch(plain(header)) and columns.dates is not None:
            cells = columns.cells(j).astype(str)
            void = cells.isin([c for c in cells.unique() if kinds.is_void(str(c))]).to_numpy()
            if void.any() and not void.all():
                notice(
                    f"{name}: left out {void.sum():,} cancelled rows, first row "
                    f"{columns.rows[void][0]}."
                )
                return replace(
                    columns,
                    dates=columns.dates[~void],
                    rows=columns.rows[~void],
                    cells=lambda j, kept=~void: columns.cells(j)[kept],  # type: ignore[misc]
                )
    return columns


def _without_dead(columns: Columns, name: str) -> Columns:
    """Drop the columns in which a vendor wrote an error instead of a series."""
    suspects = [j for j, n in enumerate(columns.names) if columns.matrix is None or n[:1] in "#$"]
    dead = [j for j in suspects if numbers.is_dead(columns.names[j], columns.cells(j))]
    if not dead:
        return columns
    kept = [j for j in range(len(columns.names)) if j not in dead]
    if not kept:
        raise InputError("its columns hold only a vendor's errors. Download it again.")
    notice(f"{name}: dropped what holds only errors: {listing(columns.names[j] for j in dead)}.")
    return replace(
        columns,
        names=[columns.names[j] for j in kept],
        matrix=None,
        cells=lambda j: columns.cells(kept[j]),
        fields=columns.fields and [columns.fields[j] for j in kept],
    )
