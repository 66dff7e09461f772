"""Warnings about data that can be read, but probably do not mean what a backtest takes them to."""

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.notices import warn
from drofolio.datasets import periods
from drofolio.datasets.table import Table

# No traded price has typical moves that come to this much volatility a year.
_WILDEST_VOLATILITY = 3.0
_LONGEST_STILLNESS = {"daily": 20, "weekly": 8, "monthly": 6, "quarterly": 4, "annual": 3}


def typical_volatility(returns: Floats, per_year: int) -> float:
    """The yearly volatility of normal returns of this median size, which outliers do not move."""
    return float(1.48 * np.median(np.abs(returns)) * per_year**0.5)


def tell_about_prices(prices: Table, returns: Floats) -> None:
    """Point out moves that `returns` leave out, and columns that do not move as prices do."""
    name, per_year = prices.origin.name, periods.periods_per_year(prices.days, prices.frequency)
    lost, wild = [], []
    for asset, price, moves in zip(prices.names, prices.values.T, returns.T, strict=True):
        quoted = np.flatnonzero(price > 0)
        for gap in np.flatnonzero(np.isnan(moves[quoted[1:] - 1])):
            before, after = quoted[gap : gap + 2]
            lost.append(f"{asset} {price[after] / price[before] - 1:+.1%} to {prices.spell(after)}")
        known = moves[~np.isnan(moves)]
        if len(known) and typical_volatility(known, per_year) > _WILDEST_VOLATILITY:
            wild.append(asset)
    if lost:
        warn(
            f"{name}: moves across long gaps in prices are in no return, so a holder does not earn "
            f"them: {listing(lost)}. To count them, fill each gap with the last price."
        )
    if wild:
        warn(
            f"{name}: too erratic for a price, yet traded as an asset: {listing(wild)}. If it is "
            "something else, such as volume, leave it out with --assets."
        )


def tell_about_stillness(returns: Table) -> None:
    """Point out assets that stop moving, as a price filled in after a delisting does."""
    longest, still = _LONGEST_STILLNESS[returns.frequency], []
    for asset, values in zip(returns.names, returns.values.T, strict=True):
        zeros = np.flatnonzero(values == 0)
        starts = zeros[:-longest][zeros[longest:] - zeros[:-longest] == longest]
        # One that never moves is cash, and is meant.
        if len(starts) and (np.abs(values) > 0).any():
            still.append(f"{asset} from {returns.spell(starts[0])}")
    if still:
        warn(
            f"{returns.origin.name}: no move for over {longest} periods, which looks riskless to a "
            f"strategy: {listing(still)}. Where an asset did not trade, leave its cells empty."
        )
