"""Whether numbers are decimal returns, percent returns or prices, and the returns they imply."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import periods
from drofolio.datasets.market import suspects
from drofolio.datasets.table import Table

LONGEST_CARRY = 5

# Read as decimals, real returns have a yearly volatility below the first, and percent ones above
# the second. In between lie both wild assets in decimals and calm ones in percent.
_DECIMAL_BELOW, _PERCENT_ABOVE = 0.8, 3.0
_FEWEST_VALUES = 6
_ASK = "Pass --units decimal, percent or prices."


def to_returns(table: Table, units: str, bridge: bool) -> tuple[Table, str]:
    """Decimal returns, and the units that the table was taken to have.

    With `bridge`, the first price after a long gap gives the whole move across it, as compounding
    to longer periods needs.
    """
    if table.units == "other":
        raise InputError("that table does not hold returns. Choose another with --table.")
    if table.units in ("decimal", "percent") and units not in ("auto", table.units):
        raise InputError(f"it is in {table.units}, not {units}. Leave out --units.")
    bare = np.array([name not in table.in_percent for name in table.names])
    if units == "auto":
        units = table.units or (_infer(table, bare) if bare.any() else "percent")
    if units == "prices":
        if not bare.all():
            raise InputError("it has percent signs, so it does not hold prices. Check --units.")
        return _from_prices(table, bridge), units
    values = table.values / np.where(bare & (units == "percent"), 100, 1)
    fix = "Check --units, or name the value in --na-values."
    _refuse(table, values < -1 - 1e-9, f"is a loss of more than 100% if read as {units}. {fix}")
    return replace(table, values=values, units="decimal", in_percent=frozenset()), units


def _infer(table: Table, bare: np.ndarray) -> str:
    per_year = periods.periods_per_year(table.days, table.frequency)
    verdicts: dict[str, list[str]] = {"prices": [], "decimal": [], "percent": [], "unclear": []}
    for j in np.flatnonzero(bare):
        values = table.values[~np.isnan(table.values[:, j]), j]
        if len(values) >= _FEWEST_VALUES and values.min() < values.max():
            verdicts[_verdict(values, per_year)].append(table.names[j])
    judged = sum(map(len, verdicts.values()))
    units = max(verdicts, key=lambda verdict: len(verdicts[verdict]))
    if units == "unclear" or len(verdicts[units]) <= judged / 2:
        raise InputError(f"its numbers could be decimal returns, percent returns or prices. {_ASK}")
    for other in sorted(verdicts.keys() - {units, "unclear"}):
        if verdicts[other]:
            raise InputError(
                f"most columns look like {units}, but {checks.listing(verdicts[other])} like "
                f"{other}. Use one unit, or leave them out with --assets. {_ASK}"
            )
    reading = "prices" if units == "prices" else f"{units} returns"
    notice(f"{table.origin.name}: read as {reading}, judging by the numbers. --units overrides.")
    return units


def _verdict(values: Floats, per_year: int) -> str:
    if values.min() >= 0 and (values > 0).mean() > 0.5:
        # Prices wander, so their steps are small beside their range. Gross returns near 1 do not.
        wanders = np.diff(values).var() < 0.75 * values.var()
        return "prices" if wanders or np.median(values) > 10 else "unclear"
    volatility = suspects.typical_volatility(values[values != 0], per_year)
    if volatility > _PERCENT_ABOVE:
        return "percent"
    plausible = values.min() >= -1 and abs(values.mean()) * per_year < 1
    return "decimal" if volatility < _DECIMAL_BELOW and plausible else "unclear"


def _from_prices(table: Table, bridge: bool) -> Table:
    _refuse(table, table.values < 0, "is not a price. Check --units, or correct it.")
    prices = table.values
    was_zero = np.logical_or.accumulate(prices == 0, axis=0)
    revived = np.logical_or.accumulate((prices > 0)[::-1], axis=0)[::-1]
    problem = "is followed by higher prices. If 0 means missing, pass --na-values 0."
    _refuse(table, (prices == 0) & revived, problem)
    carried = pd.DataFrame(prices).ffill(limit=LONGEST_CARRY).to_numpy()
    if gaps := int((np.isnan(prices) & ~np.isnan(carried) & ~was_zero).sum()):
        notice(f"{table.origin.name}: carried the last price over {gaps:,} empty cells.")
    before = pd.DataFrame(prices).ffill().to_numpy() if bridge else carried
    returns = carried[1:] / np.where(was_zero, np.nan, before)[:-1] - 1
    suspects.tell_about_prices(table, returns)
    unpriced = tuple(np.array(table.names)[np.isnan(prices[-1])].tolist())
    return replace(table, days=table.days[1:], values=returns, units="decimal", unpriced=unpriced)


def _refuse(table: Table, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        value = table.values[row, column]
        raise InputError(f"{value:g} for {table.names[column]!r} in {table.spell(row)} {problem}")
