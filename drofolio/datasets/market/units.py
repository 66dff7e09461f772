"""Whether numbers are decimal returns, percent returns or prices, and the returns they imply."""

from dataclasses import replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import periods
from drofolio.datasets.market import closures, suspects
from drofolio.datasets.table import Table

_LARGEST_RETURN = 1e100  # Its square must still be a number.
# Read as decimals, real returns have a yearly volatility below the first, and percent ones above
# the second. In between lie both wild assets in decimals and calm ones in percent.
_DECIMAL_BELOW, _PERCENT_ABOVE = 0.8, 3.0
_FEWEST_VALUES = 6
_ASK = "Pass --units decimal, percent or prices."


def to_returns(table: Table, units: str) -> tuple[Table, str]:
    """Decimal returns, made in place, and the units that the table was taken to have."""
    if table.units == "other":
        raise InputError("that table does not hold returns. Choose another with --table.")
    if table.units in ("decimal", "percent") and units not in ("auto", table.units):
        raise InputError(f"it is in {table.units}, not {units}. Leave out --units.")
    bare = np.array([name not in table.in_percent for name in table.names])
    if units == "auto":
        units = table.units or (_infer(table) if bare.any() else "percent")
        if units == "prices":
            suspects.tell_about_yields_as_prices(table)
    if units == "prices":
        if not bare.all():
            raise InputError("it has percent signs, so it does not hold prices. Check --units.")
        return _from_prices(table), units
    values = table.values
    if units == "percent":
        values /= np.where(bare, 100, 1)
    fix = "Check --units, or name the value in --na-values."
    _refuse(table, values < -1 - 1e-9, f"is a loss of more than 100% if read as {units}. {fix}")
    _refuse(table, values > _LARGEST_RETURN, f"is no return. {fix}")
    return replace(table, units="decimal", in_percent=frozenset()), units


def _infer(table: Table) -> str:
    per_year = periods.periods_per_year(table.days, table.frequency)
    verdicts: dict[str, list[str]] = {"prices": [], "decimal": [], "percent": [], "unclear": []}
    for name, _, values in suspects.columns_of(table):
        if name not in table.in_percent and len(values) >= _FEWEST_VALUES and np.ptp(values):
            verdicts[_verdict(values, per_year)].append(name)
    judged = sum(map(len, verdicts.values()))
    units = max(verdicts, key=lambda verdict: len(verdicts[verdict]))
    if units == "unclear" or len(verdicts[units]) <= judged / 2:
        raise InputError(f"its numbers could be decimal returns, percent returns or prices. {_ASK}")
    for other in sorted(verdicts.keys() - {units, "unclear"}):
        if other == "prices":  # A bill's returns are positive and move slowly too.
            highest = suspects.HIGHEST_RATE / per_year * (100 if units == "percent" else 1)
            means = {n: np.nanmean(table.only([n]).values) for n in verdicts[other]}
            verdicts[other] = [name for name, mean in means.items() if mean > highest]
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


def _from_prices(table: Table) -> Table:
    _refuse(table, table.values < 0, "is not a price. Check --units, or correct it.")
    if (zero := table.values == 0).any():
        revived = np.logical_or.accumulate((table.values > 0)[::-1], axis=0)[::-1]
        problem = "is followed by higher prices. If 0 means missing, pass --na-values 0."
        _refuse(table, zero & revived, problem)
    with np.errstate(over="ignore"):
        returns = closures.price_moves(table)
    _refuse(returns, returns.values > _LARGEST_RETURN, "is no move of a price. Correct it.")
    suspects.tell_about_prices(returns)
    return returns


def _refuse(table: Table, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        value = table.values[row, column]
        raise InputError(f"{value:g} for {table.names[column]!r} in {table.spell(row)} {problem}")
