"""From a table as it was read to decimal returns, at the frequency and on the dates asked for."""

import numpy as np

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.dates import date_span
from drofolio.datasets.files.reader import Part
from drofolio.datasets.market import sources, suspects
from drofolio.datasets.market.resample import resample
from drofolio.datasets.market.units import to_returns
from drofolio.datasets.settings import DataSettings, Source
from drofolio.datasets.table import Table, about


def returns_table(
    data: Source, settings: DataSettings, read: sources.Read = sources.read
) -> tuple[Table, str]:
    """All the decimal returns of `data`, and the units that it was written in."""
    part = Part(settings.assets, settings.table, settings.sheet)
    table = read(data, "returns", settings, part)
    name, frequency = table.origin.name, settings.frequency or table.frequency
    with about(name):
        # An empty day is a holiday. Any other empty period stays, for a price to be carried over.
        table = _filled(table, settings, inside=table.frequency == "daily")
        table, units = to_returns(table, settings.units, bridge=frequency != table.frequency)
        table = _filled(table, settings, inside=True)
        suspects.tell_about_stillness(table)
        missing = np.isnan(table.values)
        if (blank := missing.all(axis=0)).any():
            notice(f"{name}: no returns at all for {listing(np.array(table.names)[blank])}.")
        if frequency != table.frequency and units != "prices":
            begun, going_on = (np.logical_or.accumulate(~missing[::step]) for step in (1, -1))
            if holes := int((missing & begun & going_on[::-1]).sum()):
                warn(f"{name}: compounding counts {holes:,} missing returns as 0.")
        if table.cut_short and settings.end is None:
            warn(f"{name}: its last row is dated early, so {table.spell(-1)} may be incomplete.")
        return resample(table, frequency, holidays=settings.allow_gaps), units


def between(returns: Table, settings: DataSettings) -> slice:
    """The periods from --start to --end. A date inside a month counts that month in."""
    unit = returns.frequency if returns.frequency in periods.MONTHS else "daily"
    numbered = periods.period_of(returns.days, unit)
    first, stop = 0, len(numbered)
    if span := date_span(settings.start or ""):
        first = int(numbered.searchsorted(periods.period_of(span[0], unit)))
    if span := date_span(settings.end or ""):
        stop = int(numbered.searchsorted(periods.period_of(span[1], unit), side="right"))
    if first >= stop:
        raise InputError(
            f"{returns.origin.name} has no period between --start and --end. It runs from "
            f"{returns.spell(0)} to {returns.spell(-1)}."
        )
    return slice(first, stop)


def _filled(table: Table, settings: DataSettings, inside: bool) -> Table:
    """Drop the dates without any value at either end, and with `inside` those between too."""
    filled = np.flatnonzero(~np.isnan(table.values).all(axis=1))
    if not len(filled):
        raise InputError("it has no returns. Check that its columns hold numbers.")
    skipped = filled[-1] + 1 - filled[0] - len(filled) if inside else 0
    table = table.rows(filled if skipped else slice(filled[0], filled[-1] + 1))
    if not settings.allow_gaps:
        table.check_gaps()
    if skipped:
        notice(f"{table.origin.name}: skipped {skipped:,} dates that have no values.")
    return table
