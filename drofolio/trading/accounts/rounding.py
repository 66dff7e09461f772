"""The orders in whole lots that are nearest to a target and meet its limits, found by HiGHS.

Plain rounding meets most limits, and is tried first. This search is for those that it misses, such
as a floor on a group, a minimum position or a cap on turnover.
"""

from typing import Any

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.strategies.solvers.integers import PLAIN_SEARCH, add_counts
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.region import Region
from drofolio.trading.accounts.orders import Ticket

# Any orders near the target will do. The search is cut by nodes and not by time, so that its
# answer does not depend on the machine.
_SEARCH = PLAIN_SEARCH | {"mip_rel_gap": 0.25, "mip_abs_gap": 1e-3, "mip_max_nodes": 2000}
# A lot that is a smaller share of wealth than this is as good as any fraction.
_FINE = 1e-7
# HiGHS can take minutes over a whole number that has a million possible values.
_MOST_LOTS, _NEAR_LOTS = 20_000, 100


def lots_within(
    ticket: Floats, region: Region, before: Floats, wealth: float, most_invested: float
) -> Floats | None:
    """Return a copy of a filled ticket whose orders meet the limits, or None if none can.

    `before` are the weights from which trades are measured, `wealth` is what is left after the
    orders' costs, and the weights may sum to at most `most_invested`. The caller must still fill
    the copy.
    """
    by_name = ticket[Ticket.RANK].argsort()
    found = _search(
        ticket[:, by_name], region.take(by_name), before[by_name], wealth, most_invested
    )
    if found is None:
        return None
    weights, exact = found[by_name.argsort()], ticket.copy()
    held, prices, lots = ticket[Ticket.HELD], ticket[Ticket.PRICE], ticket[Ticket.LOT]
    orders = weights * wealth - held * prices
    whole = (lots * prices > _FINE * wealth) & (ticket[Ticket.TARGET] != 0)
    counts = np.round(orders / np.where(whole, lots * prices, 1))
    # Each target lies a little beyond its order, and the order's own cap then stops it exactly.
    beyond = np.sign(counts) * lots * prices / (4 * wealth)
    closed = np.abs(weights) < 1e-9
    exact[Ticket.TARGET] = np.where(closed, 0, weights + np.where(whole, beyond, 0))
    exact[Ticket.TARGET, ticket[Ticket.TARGET] == 0] = 0
    values = counts * lots * prices * (1 + 1e-12)
    exact[Ticket.BUY, whole], exact[Ticket.SELL, whole] = (
        values.clip(min=0)[whole],
        (-values).clip(min=0)[whole],
    )
    return exact


def _search(
    ticket: Floats, region: Region, before: Floats, wealth: float, most_invested: float
) -> Floats | None:
    target, per_unit = ticket[Ticket.TARGET].round(9), ticket[Ticket.PRICE] / wealth
    held = (ticket[Ticket.HELD] * per_unit).round(12)
    reach = 2 + float(np.abs(target).sum() + np.abs(held).sum())
    lowest = held - np.minimum(ticket[Ticket.SELL] / wealth, reach)
    highest = held + np.minimum(ticket[Ticket.BUY] / wealth, reach)
    # No position changes its side for the sake of rounding, and every exit stays as it was.
    lowest = np.where(target > 0, np.maximum(lowest, np.minimum(held, 0)), lowest)
    highest = np.where(target < 0, np.minimum(highest, np.maximum(held, 0)), highest)
    exits = target == 0
    lowest[exits] = highest[exits] = (held + ticket[Ticket.UNITS] * per_unit).round(12)[exits]
    if (lowest > region.upper + 1e-9).any() or (highest < region.lower - 1e-9).any():
        return None

    lp = Linear(region, before.round(12))
    z = lp.z
    lp.each((z, 1), floor=lowest, cap=highest)
    lp.total((z, 1), cap=round(most_invested, 12))
    if region.counts:
        add_counts(lp, reach)
    steps = (ticket[Ticket.LOT] * per_unit).round(12)
    whole = (steps > _FINE) & ~exits
    ends = (lowest - held)[whole] / steps[whole], (highest - held)[whole] / steps[whole]
    counts = lp.variables(
        whole.sum(), np.ceil(ends[0] - 1e-6), np.floor(ends[1] + 1e-6), whole=True
    )
    lp.each((z[whole], 1), (counts, -steps[whole]), floor=held[whole], cap=held[whole])

    smallest = np.minimum(ticket[Ticket.SMALLEST] / wealth, 2 * reach).round(12)
    gated = (smallest > np.maximum(steps, _FINE)) & ~exits
    buys, sells = (lp.variables(gated.sum(), 0, 1, whole=True) for _ in range(2))
    lp.each((z[gated], 1), (buys, -reach), (sells, smallest[gated]), cap=held[gated])
    lp.each((z[gated], 1), (buys, -smallest[gated]), (sells, reach), floor=held[gated])
    lp.each((buys, 1), (sells, 1), cap=1)

    gaps = lp.variables(len(z))
    lp.each((gaps, 1), (z, -1), floor=-target)
    lp.each((gaps, 1), (z, 1), floor=target)
    costs = np.zeros(len(lp.lower))
    costs[gaps] = np.linspace(1.001, 1, len(z))  # A tie is settled by name.
    costs[z] = 0.01 * np.sign((target - held).round(9))  # First prefer trading less.
    highs = lp.in_highs(_SEARCH, costs)
    wide = ends[1] - ends[0] > _MOST_LOTS
    if wide.any() and not _narrow(highs, counts[wide], ends[0][wide], ends[1][wide]):
        return None
    highs.run()
    solution = highs.getSolution()
    return np.array(solution.col_value[: len(z)]) if solution.value_valid else None


def _narrow(highs: Any, counts: Indices, fewest: Floats, most: Floats) -> bool:
    """Bound counts of lots near their best fractional values. Return False if none exist."""
    size, columns = len(counts), counts.astype(np.int32)
    highs.changeColsIntegrality(size, columns, np.zeros(size, np.uint8))
    highs.run()
    if not (solution := highs.getSolution()).value_valid:
        return False
    best = np.array(solution.col_value)[counts].round()
    lower = np.maximum(best - _NEAR_LOTS, np.ceil(fewest - 1e-6))
    upper = np.minimum(best + _NEAR_LOTS, np.floor(most + 1e-6))
    highs.changeColsBounds(size, columns, lower, upper)
    highs.changeColsIntegrality(size, columns, np.ones(size, np.uint8))
    return True
