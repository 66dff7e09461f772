"""Warnings about data that can be read, but probably do not mean what a backtest takes them to."""

import re
from collections.abc import Iterator

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.common.checks import listing
from drofolio.common.notices import warn
from drofolio.datasets import periods
from drofolio.datasets.market.closures import bands
from drofolio.datasets.table import Table

# Bills have seldom paid more than this in a year.
HIGHEST_RATE = 0.15

_RATE_NAME = re.compile(
    r"yield|yld|(?<![a-z])rate|bill|^(dgs|gs|dtb|tb)\d|ibor|sofr|fedfunds|^\^(irx|fvx|tnx|tyx)$|"
    r"(?<![a-z\d])\d+ ?(y|yr|year|mo|month)s?$",
    re.IGNORECASE,
)
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
# No traded price has typical moves that come to this much volatility a year.
_WILDEST_VOLATILITY = 3.0
_LONGEST_STILLNESS = {"daily": 20, "weekly": 8, "monthly": 6, "quarterly": 4, "annual": 3}


def typical_volatility(returns: Floats, per_year: int) -> float:
    """The yearly volatility of normal returns of this median size, which outliers do not move."""
    sizes = np.sort(np.abs(returns[:: len(returns) // 1000 + 1]))
    return float(1.48 * (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2 * per_year**0.5)


def tell_about_prices(returns: Table) -> None:
    """Point out columns that were read as prices, but do not move as prices do."""
    name, per_year = returns.origin.name, periods.periods_per_year(returns.days, returns.frequency)
    wild = [
        asset
        for asset, _, known in columns_of(returns)
        if typical_volatility(known[-500:], per_year) > _WILDEST_VOLATILITY
    ]
    if wild:
        warn(
            f"{name}: too erratic for a price, yet traded as an asset: {listing(wild)}. If it is "
            "something else, such as volume, leave it out with --assets."
        )


def tell_about_yields_as_prices(table: Table) -> None:
    """Point out what was guessed to be a price, but lies where yields do."""
    low = [(asset, rows, known) for asset, rows, known in columns_of(table) if known.max() < 25]
    # Rates are quoted to few decimals. So are cheap shares, but seldom are there only those.
    coarse = len(low) == len(table.names) and all((k == k.round(3)).all() for *_, k in low)
    found = [
        f"{asset} ({known[0]:g} in {table.spell(rows[0])})"
        for asset, rows, known in low
        if _RATE_NAME.search(asset) or (coarse and table.units is None and known[0] not in (1, 10))
    ]
    if found:
        warn(
            f"{table.origin.name}: looks like a yield or a rate, yet was read as a price: "
            f"{listing(found)}. A rate belongs in --risk-free or --covariates. If it is a price, "
            "pass --units prices."
        )


def tell_about_returns(returns: Table, splits: bool, priced: bool) -> None:
    """Point out yields, assets that stop moving as a filled-in price does, and any `splits`."""
    name, per_year = returns.origin.name, periods.periods_per_year(returns.days, returns.frequency)
    longest = _LONGEST_STILLNESS[returns.frequency]
    still, yields, jumps = [], [], []
    for asset, rows, known in columns_of(returns):
        zeros = rows[known == 0]
        starts = zeros[:-longest][zeros[longest:] - zeros[:-longest] == longest]
        # One that never moves is cash, and is meant. Bills do pay nothing for years.
        if len(starts) and len(zeros) < len(known) and asset != "RF":
            still.append(f"{asset} from {returns.spell(starts[0])}")
        yearly = float(known.mean()) * per_year
        if yearly > HIGHEST_RATE and len(known) > 5 and np.diff(known).var() < 0.5 * known.var():
            yields.append(f"{asset} ({yearly:.0%} a year from {returns.spell(rows[0])})")
        for place, ratio in _splits(known, priced) if splits else ():
            # In a crash the other assets fall too.
            others = np.delete(returns.values[rows[place]], returns.names.index(asset))
            others = others[~np.isnan(others)]
            if len(others) > 1 and np.median(others) / known[place] > 0.3:
                continue
            jumps.append(f"{asset} {known[place]:+.0%} on {returns.spell(rows[place])} ({ratio})")
    if jumps:
        warn(
            f"{name}: a jump matches a split's ratio: {listing(jumps)}. If it is one, use prices "
            "that are adjusted for splits."
        )
    if yields:
        warn(
            f"{name}: looks like a yield or a rate per year, yet was read as a return per period: "
            f"{listing(yields)}. A rate belongs in --risk-free or --covariates."
        )
    if still:
        warn(
            f"{name}: no move for over {longest} periods, which looks riskless to a "
            f"strategy: {listing(still)}. Where an asset did not trade, leave its cells empty."
        )


def _splits(known: Floats, priced: bool) -> Iterator[tuple[int, str]]:
    """Moves far beyond the asset's usual ones, and within one of those of a split's ratio."""
    places = np.flatnonzero((known > 0.4) | ((known < -0.28) & (known > -1)))
    usual = typical_volatility(known, 1) if len(places) else 0
    for place in places:
        move = np.log1p(known[place])
        misses = np.abs(np.log(_SPLITS) - abs(move))
        ratio = _SPLITS[misses.argmin()]
        if (
            abs(move) > 6 * usual
            and misses.min() < max(3 * usual, 0.02)
            and ((move < 0 and priced) or ratio >= 2)
        ):
            yield int(place), f"{ratio:g} for 1" if move < 0 else f"1 for {ratio:g}"


def columns_of(table: Table) -> Iterator[tuple[str, Indices, Floats]]:
    """Each column that has values: its name, their rows, and the values."""
    everywhere = np.arange(len(table.days))
    for band in bands(table.values):
        # Gathered before it is turned, since turning it across long rows keeps missing the cache.
        turned = table.values[:, band].copy().T.copy()
        for name, values in zip(table.names[band], turned, strict=True):
            if not np.isnan(values.sum()):
                yield name, everywhere, values
            elif len(rows := np.flatnonzero(~np.isnan(values))):
                yield name, rows, values[rows]


def tell_about_calendar(returns: Table, rows: slice) -> None:
    """Point out a calendar that changes, so that no one number of periods makes a year."""
    years, counts = np.unique(returns.days[rows].astype("M8[Y]"), return_counts=True)
    years, counts = years[1:-1], counts[1:-1]  # The first and the last may be incomplete.
    if len(counts) and counts.max() > max(1.4 * counts.min(), 20):
        warn(
            f"{returns.origin.name}: its calendar changes, from {counts.min()} periods in "
            f"{years[counts.argmin()]} to {counts.max()} in {years[counts.argmax()]}, so yearly "
            "figures are wrong for some dates. Keep to one calendar with --start or --frequency."
        )
