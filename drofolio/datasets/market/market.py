"""Returns joined with what was known before them: the source that portfolio backtests stream."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.market import covariates, sources
from drofolio.datasets.market.covariates import RISK_FREE_COLUMN
from drofolio.datasets.market.returns import between, per_year_of, returns_table
from drofolio.datasets.market.risk_free import risk_free_returns
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings, Sources
from drofolio.datasets.table import Table
from drofolio.engine import Observation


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
    carried : (T, assets), the periods that ended without a price. None if there are none.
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
    carried: Flags | None
    periods_per_year: float

    def observations(self, first: int = 0) -> Iterator[Observation]:
        """Stream the periods from number `first` on."""
        dates = self.dates[first:].tolist()
        return map(Observation, dates, self.covariates[first:], self.returns[first:])


def load_market(
    given: Sources,
    settings: DataSettings,
    read: sources.Read = sources.read,
    *,
    keep_end: bool = False,
) -> Market:
    """Read and join the data. With `keep_end`, late periods stay even if they lack covariates."""
    returns, units = returns_table(given.data, settings, read)
    if sources.same(given.risk_free, given.data) and not settings.assets:
        notice(f"{returns.origin.name}: {RISK_FREE_COLUMN} is the risk-free rate, not an asset.")
        returns = returns.only([n for n in returns.names if n.upper() != RISK_FREE_COLUMN])
    inputs = [{"role": "returns", **asdict(returns.origin), "units": units}]
    table = covariates.covariate_table(covariates.covariate_source(given), returns, settings, read)
    known = np.zeros((len(returns.days) + 1, 0))
    rows = between(returns, settings)
    if table is not None:
        cutoffs = covariates.cutoffs_for(table, returns, units, settings.covariate_lag)
        known = covariates.known_at(table, cutoffs, settings.covariate_lag, settings.allow_gaps)
        rows = _covered(returns, table, known, rows, keep_end)
        inputs.append({"role": "covariates", **asdict(table.origin), "columns": list(table.names)})
    risk_free = None
    if given.risk_free is not None:
        rates, origin = risk_free_returns(given.risk_free, returns, settings, read)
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
        carried=returns.rows(rows).carried,
        periods_per_year=per_year_of(returns, settings),
    )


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
