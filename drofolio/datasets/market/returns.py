"""From a table as it was read to decimal returns, at the frequency and on the dates asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.dates import date_span
from drofolio.datasets.files.columns import Part
from drofolio.datasets.market import closures, sources, suspects
from drofolio.datasets.market.resample import resample
from drofolio.datasets.market.units import to_returns
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Table, about
from drofolio.datasets.zones import Zone


def returns_table(
    data: Source,
    settings: DataSettings,
    read: sources.Read = sources.read,
    role: str = "returns",
    zone: Zone | None = None,
    priced: bool = False,
) -> tuple[Table, str]:
    """All the decimal returns of `data`, and the units that it was written in.

    `zone` is that of the data, for a series beside them. With `priced`, any prices are kept.
    """
    sheet, number = settings.reading.sheet or settings.sheet, settings.table
    if sources.name_in(data):  # The library's files hold tables, and no sheets.
        number = number or settings.reading.sheet
    part = Part(settings.assets, number, sheet, assets=True, volumes=priced, zone=zone)
    table = read(data, role, settings, part)
    name, frequency = table.origin.name, settings.frequency or table.frequency
    adjusted = table.units in ("decimal", "percent")
    with about(name):
        # An empty day is a holiday. Any other empty period stays, for a price to be carried over.
        table = _filled(table, inside=table.frequency == "daily")
        start = table.days[0]
        stop = _asked_for(table.days, frequency, settings).stop
        latest = (
            pd.DataFrame(table.values[:stop][-1 - closures.LONGEST_CARRY :])
            .ffill()
            .to_numpy(copy=True)
        )
        levels = table.values.copy() if priced else None
        table, units = to_returns(replace(table, prices=levels), settings.units)
        if units != "prices":  # A return that is dated early in its month is that month's.
            table = replace(table, prices=None)
            table = replace(table, closes=None, opened=None) if table.dating == "early" else table
        if units == "prices" and stop:
            table = replace(
                table, last_prices=dict(zip(table.names, latest[-1].tolist(), strict=True))
            )
        table = _filled(table, inside=True)
        if not settings.allow_gaps:
            _check_gaps(table, start if units == "prices" else None, frequency, settings)
        if table.frequency == "daily" and units != "prices":
            table = closures.with_closures(table)
        adjusted = adjusted or units == "percent" or bool(table.in_percent)
        if frequency == table.frequency and settings.periods_per_year is None:
            suspects.tell_about_calendar(table, _asked_for(table.days, frequency, settings))
        suspects.tell_about_returns(table, splits=not adjusted, priced=units == "prices")
        if (blank := np.isnan(np.fmax.reduce(table.values, axis=0))).any():
            notice(f"{name}: no returns at all for {listing(np.array(table.names)[blank])}.")
        if frequency != table.frequency and units != "prices":
            missing = np.isnan(table.values)
            begun, going_on = (np.logical_or.accumulate(~missing[::step]) for step in (1, -1))
            if holes := int((missing & begun & going_on[::-1]).sum()):
                warn(f"{name}: compounding counts {holes:,} missing returns as 0.")
        if table.cut_short and settings.end is None:
            warn(f"{name}: its last row is dated early, so {table.spell(-1)} may be incomplete.")
        return resample(table, frequency, holidays=settings.allow_gaps), units


def per_year_of(returns: Table, settings: DataSettings) -> float:
    """How many periods a year has, as stated or else as the dates from --start to --end show."""
    if (stated := settings.periods_per_year) is not None:
        return int(stated) if stated.is_integer() else stated
    return periods.periods_per_year(returns.days[between(returns, settings)], returns.frequency)


def between(returns: Table, settings: DataSettings) -> slice:
    """The periods from --start to --end. A date inside a month counts that month in."""
    rows = _asked_for(returns.days, returns.frequency, settings)
    if rows.start >= rows.stop:
        raise InputError(
            f"{returns.origin.name} has no period between --start and --end. It runs from "
            f"{returns.spell(0)} to {returns.spell(-1)}."
        )
    return rows


def _asked_for(days: Days, frequency: str, settings: DataSettings) -> slice:
    unit = frequency if frequency in periods.MONTHS else "daily"
    numbered = periods.period_of(days, unit)
    first, stop = 0, len(numbered)
    if span := date_span(settings.start or ""):
        first = int(numbered.searchsorted(periods.period_of(span[0], unit)))
    if span := date_span(settings.end or ""):
        stop = int(numbered.searchsorted(periods.period_of(span[1], unit), side="right"))
    return slice(first, stop)


def _check_gaps(
    returns: Table, first_price: np.datetime64 | None, frequency: str, settings: DataSettings
) -> None:
    """Refuse a gap among the periods that are used, or after the price that they start from."""
    rows = _asked_for(returns.days, frequency, settings)
    days = returns.days[rows]
    if first_price is not None:
        days = np.r_[returns.days[rows.start - 1] if rows.start else first_price, days]
    if len(gaps := periods.gaps(days, returns.frequency)):
        day = periods.neighbour(days[: gaps[0] + 1], returns.frequency, 1)
        absent, before, after = (
            periods.spell(each, returns.frequency) for each in (day, *days[gaps[0] :][:2])
        )
        raise InputError(
            f"{absent} is missing: there are no values between {before} and {after}. Add them, "
            "or pass --allow-gaps to treat those two as neighbours."
        )


def _filled(table: Table, inside: bool) -> Table:
    """Drop the dates without any value at either end, and with `inside` those between too."""
    filled = np.flatnonzero(~np.isnan(np.fmax.reduce(table.values, axis=1)))
    if not len(filled):
        raise InputError("it has no returns. Check that its columns hold numbers.")
    skipped = filled[-1] + 1 - filled[0] - len(filled) if inside else 0
    if skipped:
        notice(f"{table.origin.name}: skipped {skipped:,} dates that have no values.")
    return table.rows(filled if skipped else slice(filled[0], filled[-1] + 1))
