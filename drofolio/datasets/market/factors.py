"""Factor returns in the same periods as a market's own, for judging a run after the fact."""

from dataclasses import dataclass, replace

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn, withheld
from drofolio.common.options import words
from drofolio.datasets.library import catalogue
from drofolio.datasets.market import sources
from drofolio.datasets.market.covariates import RISK_FREE_COLUMN, edition
from drofolio.datasets.market.market import Market
from drofolio.datasets.market.returns import returns_table
from drofolio.datasets.roles import reading_as
from drofolio.datasets.settings import DataSettings, FactorSettings, Source
from drofolio.datasets.table import Origin, Table, about


@dataclass(frozen=True)
class Factors:
    """`values` are (periods, names) and `risk_free` is (periods,), with NaN where unknown."""

    names: tuple[str, ...]
    values: Floats
    risk_free: Floats
    origin: Origin

    def known(self, first: int, count: int | None = None) -> np.ndarray:
        """Those of `count` periods from number `first` on that have every value."""
        whole = ~np.isnan(self.values.sum(axis=1) + self.risk_free)
        return first + np.flatnonzero(whole[first:][:count])


def load_factors(given: FactorSettings, market: Market, settings: DataSettings) -> Factors:
    """Read the factors. The risk-free rate is their column RF, or else the market's."""
    table = _table(given, market, settings)
    name = table.origin.name
    with about("--factors cannot be used"):
        columns = {
            column: market.calendar.earned(table.only([column]))
            for column, values in zip(table.names, table.values.T, strict=True)
            if not np.isnan(values).all()
        }
    rates = [columns.pop(column) for column in list(columns) if column.upper() == RISK_FREE_COLUMN]
    if not columns:
        raise InputError(f"{name} has no factor beside {RISK_FREE_COLUMN}. Check --factors.")
    if not rates and market.risk_free is None:
        warn(
            f"{name} has no column {RISK_FREE_COLUMN}, so alpha includes the risk-free return. "
            "Add the column, or give --risk-free."
        )
    rates += [np.zeros(len(market.dates)) if market.risk_free is None else market.risk_free]
    return Factors(tuple(columns), np.column_stack(list(columns.values())), rates[0], table.origin)


def is_at_hand(given: FactorSettings, market: Market, settings: DataSettings) -> bool:
    """Whether the factors can be read without a download."""
    name = sources.name_in(_source(given, market))
    local = name in (None, sources.SAMPLE_FACTORS)
    return local or catalogue.stored(str(name), settings.data_dir) is not None


def _source(given: FactorSettings, market: Market) -> Source:
    assert given.factors is not None
    return edition(given.factors, market.inputs[0]["source"], market.frequency)


def _table(given: FactorSettings, market: Market, settings: DataSettings) -> Table:
    """Factors are returns, and are read as such, with a flag of their own for the units."""
    start, end = map(str, market.dates[[0, -1]])
    try:
        with withheld() as held, reading_as("factors", settings) as own:
            columns = words("factor-column", own.value_column or ())
            own = replace(
                own,
                units=given.factor_units,
                frequency=None,
                assets=columns,
                value_column=None,
                start=start,
                end=end,
            )
            table, _ = returns_table(
                _source(given, market), own, role="factors", zone=market.calendar.zone
            )
    except InputError as error:
        raise InputError(f"--factors cannot be used. {error}") from None
    # The warnings are about assets: that a rate looks like a rate is none here.
    for message in (message for message, kind in held if kind == "Note"):
        notice(message)
    return table
