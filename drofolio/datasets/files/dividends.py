"""Dividends beside a close: counted if the close is not adjusted for them, and never twice.

By default, yfinance renames its adjusted close to Close, and still lists Dividends and Stock
Splits.
"""

import math

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.notices import notice, warn

ADD, INCLUDED = "add", "included"
# The standard error at which "falls by the dividend" and "does not fall" are six of them apart.
_TELLING = 1 / 6


def count_in(
    name: str,
    assets: tuple[str, ...],
    closes: Floats,
    paid: Floats,
    stated: str,
    from_yfinance: bool,
) -> None:
    """Adjust `closes` in place. The last one of each asset stays as it is."""
    readings: dict[str, list[str]] = {ADD: [], INCLUDED: []}
    for j, asset in enumerate(assets):
        rows = np.flatnonzero(closes[:, j] > 0)
        # One that is paid on a day with no close counts at the next.
        prices, dividends = closes[rows, j], np.diff(np.nancumsum(paid[:, j])[rows])
        if not dividends.any():
            continue
        _tell_if_too_large(name, asset, prices, dividends)
        reading = stated if stated in readings else _reading(prices, dividends, from_yfinance)
        readings[reading].append(asset)
        if reading == ADD:
            shrinking = prices[1:] / (prices[1:] + dividends)
            closes[rows[:-1], j] *= shrinking[::-1].cumprod()[::-1]
    for reading, what, other in (
        (ADD, "took the close as unadjusted, and added the dividends", INCLUDED),
        (INCLUDED, "took the close as adjusted for the dividends already", ADD),
    ):
        if readings[reading] and stated not in readings:
            of = f" ({listing(readings[reading])})" * (len(assets) > 1)
            notice(f"{name}: {what}{of}. --dividends {other} overrides.")


def _tell_if_too_large(name: str, asset: str, prices: Floats, dividends: Floats) -> None:
    """A price falls by about its dividend, so one that leaves no mark is in another unit."""
    moves, yields = np.diff(prices) / prices[:-1], dividends / prices[:-1]
    if (odd := (yields > 0.15) & (moves > -yields / 3)).sum() > (yields > 0).sum() / 2:
        warn(
            f"{name}: the dividends of {asset} are up to {yields[odd].max():.0%} of its price, "
            "which does not fall when they are paid. If they are in pence or cents, divide them by "
            "100."
        )


def _reading(prices: Floats, dividends: Floats, from_yfinance: bool) -> str:
    moves, yields = np.diff(prices) / prices[:-1], dividends / prices[:-1]
    if len(others := moves[yields == 0]) > 10:
        size = float(yields.dot(yields))
        if others.std() < _TELLING * math.sqrt(size):
            return ADD if (others.mean() - moves).dot(yields) > size / 2 else INCLUDED
    # Quotes have few decimals, and prices that were multiplied by a factor have many.
    quoted = np.mean(np.abs(prices - prices.round(3)) <= 2e-7 * prices) > 0.9
    return ADD if quoted and not from_yfinance else INCLUDED
