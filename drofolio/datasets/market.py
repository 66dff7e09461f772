"""Returns joined with what was known before them: the source that portfolio backtests stream."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from drofolio.datasets import covariates, periods, sources
from drofolio.datasets.files.dates import date_span
from drofolio.datasets.files.reader import Part
from drofolio.datasets.periods import Days
from drofolio.datasets.resample import resample
from drofolio.datasets.risk_free import risk_free_returns
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Table, about
from drofolio.datasets.units import to_returns
from drofolio.engine import InputError, Observation
from drofolio.engine.checks import listing
from drofolio.engine.events import Floats, Indices
from drofolio.engine.notices import notice


@dataclass(frozen=True)
class Market:
    """Decimal returns, and beside each period the covariates that were known before it.

    Attributes
    ----------
    dates : (T,) each period's date. A month's is its last day.
    returns : (T, assets), NaN where an asset has no return.
    covariates : (T + 1, covariate_names). The last row is for the period after the data.
    risk_free : (T,) or None.
    inputs : the source, vintage and SHA-256 of everything that was read.
    """

    name: str
    frequency: str
    dates: Days
    assets: tuple[str, ...]
    returns: Floats
    covariate_names: tuple[str, ...]
    covariates: Floats
    risk_free: Floats | None
    inputs: tuple[dict[str, Any], ...]

    @property
    def periods_per_year(self) -> int:
        """The factor that annualises."""
        return periods.periods_per_year(self.dates, self.frequency)

    def observations(self, first: int = 0) -> Iterator[Observation]:
        """Stream the periods from number `first` on."""
        dates = self.dates[first:].tolist()
        return map(Observation, dates, self.covariates[first:], self.returns[first:])


def returns_table(settings: DataSettings, read: sources.Read = sources.read) -> tuple[Table, str]:
    """All the decimal returns of `settings.data` at the frequency asked for, and its units."""
    part = Part(settings.assets, settings.table, settings.sheet)
    table = read(settings.data, "returns", settings, part)
    with about(table.origin.name):
        if not settings.allow_gaps:
            table.check_gaps()
        table, units = to_returns(_without_empty_ends(table), settings.units)
        table = _without_empty_ends(table)
        if empty := len(table.days) - len(filled := _filled_rows(table)):
            notice(f"{table.origin.name}: skipped {empty:,} dates that have no returns.")
            table = table.rows(filled)
            if not settings.allow_gaps:
                table.check_gaps()
        if (blank := np.isnan(table.values).all(axis=0)).any():
            notice(
                f"{table.origin.name}: no returns at all for {listing(np.array(table.names)[blank])}."
            )
        return resample(table, settings.frequency or table.frequency), units


def load_market(
    settings: DataSettings, read: sources.Read = sources.read, *, keep_end: bool = False
) -> Market:
    """Read and join the data. With `keep_end`, late periods stay even if they lack covariates."""
    returns, units = returns_table(settings, read)
    inputs = [{"role": "returns", **asdict(returns.origin), "units": units}]
    table = covariates.covariate_table(returns, settings, read)
    known = np.zeros((len(returns.days) + 1, 0))
    rows = between(returns, settings)
    if table is not None:
        cutoffs = covariates.cutoffs(returns)
        known = covariates.known_at(table, cutoffs, settings.covariate_lag, settings.allow_gaps)
        rows = _covered(returns, table, known, rows, keep_end)
        inputs.append({"role": "covariates", **asdict(table.origin), "columns": list(table.names)})
    risk_free = None
    if settings.risk_free is not None:
        rates, origin = risk_free_returns(settings.risk_free, returns, settings, read)
        risk_free = rates[rows]
        inputs.append({"role": "risk_free", **asdict(origin)})
    return Market(
        name=returns.origin.name,
        frequency=returns.frequency,
        dates=returns.days[rows],
        assets=returns.names,
        returns=np.ascontiguousarray(returns.values[rows]),
        covariate_names=table.names if table else (),
        covariates=known[rows.start : rows.stop + 1],
        risk_free=risk_free,
        inputs=tuple(inputs),
    )


def _filled_rows(table: Table) -> Indices:
    return np.flatnonzero(~np.isnan(table.values).all(axis=1))


def _without_empty_ends(table: Table) -> Table:
    filled = _filled_rows(table)
    if not len(filled):
        raise InputError("it has no returns. Check that its columns hold numbers.")
    return table.rows(slice(filled[0], filled[-1] + 1))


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


def _covered(returns: Table, table: Table, known: Floats, rows: slice, keep_end: bool) -> slice:
    """Drop the periods at either end that lack covariates. A hole in between is an error."""
    name = table.origin.name
    whole = np.flatnonzero(~np.isnan(known[rows]).any(axis=1)) + rows.start
    if not len(whole):
        raise InputError(
            f"{name} ({table.spell(0)} to {table.spell(-1)}) has no full row of covariates before "
            f"any period of {returns.origin.name} ({returns.spell(rows.start)} to "
            f"{returns.spell(rows.stop - 1)}). Check the dates and --covariate-columns."
        )
    first, stop = int(whole[0]), int(whole[-1]) + 1
    if len(whole) < stop - first:
        row, column = np.argwhere(np.isnan(known[first:stop]))[0]
        raise InputError(
            f"{name}: {table.names[column]!r} has no value for the period before "
            f"{returns.spell(first + row)}. Add it, or pass --allow-gaps to carry the last one."
        )
    stop = rows.stop if keep_end else stop
    # The very first period never has covariates when both series start together.
    if first > max(rows.start, 1) or stop < rows.stop:
        notice(
            f"{returns.origin.name}: using {returns.spell(first)} to {returns.spell(stop - 1)}, "
            f"the periods that have covariates from {name}."
        )
    return slice(first, stop)
