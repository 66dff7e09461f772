"""From target weights to orders that the cash pays for. core/orders.cpp is the compiled version."""

import math
from collections.abc import Callable

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats

# So that 0.3 of 1,000 at a price of 10 is 30 shares, and not 29.
_NEARLY = 1e-9
_DUST = 1e-12
# A gap of this share of wealth counts as far from a target. A sale that overshoots by so much is a
# last resort, and the user is told if an account stays so far away.
FAR = 0.05


class Ticket:
    """The rows of a ticket, which is a table with one column for each asset.

    HELD, PRICE, TARGET, LOT : the units held, their price, the target weight and the lot size.
    BUY, SELL : the most money that an order towards the target may be worth.
    RAISE : the most that a sale may be worth if its only purpose is to raise cash.
    MOST : the largest absolute weight that rounding up may produce.
    SMALLEST : an order that is worth less is left out, unless it closes a position.
    RANK : where orders tie, the one with the lower rank comes first.
    BUY_RATE, SELL_RATE : the share of an order's value that it pays as spread.
    FIXED, PER_SHARE, MINIMUM : the commission is max(MINIMUM, FIXED + PER_SHARE·units).
    SLOPE : an order worth x pays SLOPE·x^1.5 for its impact.
    UNITS, SPREAD, COMMISSION, IMPACT : the output: each order's units and its three costs.
    """

    HELD, PRICE, TARGET, LOT, BUY, SELL, RAISE, MOST, SMALLEST, RANK = range(10)
    BUY_RATE, SELL_RATE, FIXED, PER_SHARE, MINIMUM, SLOPE = range(10, 16)
    UNITS, SPREAD, COMMISSION, IMPACT, ROWS = range(16, 21)


@core.twin
def appraise(
    ticket: Floats, cash: float, target: Floats, weights: Floats
) -> tuple[float, float, float, float]:
    """Fill in the `weights` of a ticket whose orders are now among its holdings.

    Return the wealth, the value traded, the costs paid, and the weights' distance from `target`.
    """
    held, prices = ticket[Ticket.HELD], ticket[Ticket.PRICE]
    wealth = cash + float(held.dot(prices))
    weights[:] = held * (prices / wealth) if wealth > 0 else 0
    traded, paid = np.abs(ticket[Ticket.UNITS]).dot(prices), ticket[Ticket.SPREAD :].sum()
    return wealth, float(traded), float(paid), float(np.abs(weights - target).sum())


@core.twin
def fill(ticket: Floats, cash: float, keep: float, need: float) -> float:
    """Write the orders into `ticket`, and return the cash after them.

    Purchases leave the share `keep` of wealth in cash, and sales raise the cash to the share
    `need`.
    """
    ticket[Ticket.UNITS :] = 0
    wealth = cash + float(ticket[Ticket.HELD].dot(ticket[Ticket.PRICE]))
    live = np.flatnonzero(ticket[Ticket.HELD].astype(bool) | ticket[Ticket.TARGET].astype(bool))
    lines = [_Line(wealth, *column) for column in ticket[: Ticket.UNITS, live].T.tolist()]
    left = _after_costs(lines, wealth)
    slack, keep, need = _DUST * abs(wealth) / 100, keep * left, need * left

    def place(line: _Line, units: float) -> None:
        nonlocal cash
        cash += line.outlay(line.units) - line.outlay(units)
        line.units = units

    def ordered(money: Callable[[_Line], float]) -> list[_Line]:
        step = _NEARLY * abs(wealth) or 1  # Ignore a solver's last digits in ties.
        return sorted(lines, key=lambda line: (math.floor(money(line) / step + 0.5), line.rank))

    for line in lines:
        line.gap = line.target * left / line.price - line.held
    furthest = ordered(lambda line: -line.gap * line.price)
    for line in reversed(furthest):
        if line.gap < 0 and line.worth_it(units := line.inner()):
            place(line, units)
            if (line.gap - units) * line.price > FAR * left and line.target > 0:
                place(line, units if (nearer := line.outer(left)) is None else nearer)
    for line in furthest:
        if line.gap > 0 and line.worth_it(units := line.inner()):
            forced = line.target == 0  # Always close a short. The cash is raised below.
            place(line, units if forced else line.affordable(units, cash - keep + slack))
    for line in ordered(lambda line: -abs(line.gap - line.units) * line.price):
        if (nearer := line.outer(left)) is not None:
            more = line.outlay(nearer) - line.outlay(line.units)
            if more <= 0 or cash - more >= max(keep, need) - slack:
                place(line, nearer)
    for to_target, excess in ((True, FAR * left), (False, FAR * left), (False, math.inf)):
        for line in ordered(lambda line: (line.gap - line.units) * line.price):
            if cash < need - 10 * slack:
                units = line.raising(need - cash, to_target)
                if cash + line.outlay(line.units) - line.outlay(units) - need <= excess:
                    place(line, units)
    for j, line in zip(live, lines, strict=True):
        ticket[Ticket.UNITS :, j] = line.units, *line.fees(line.units)
    return cash


def _after_costs(lines: list["_Line"], wealth: float) -> float:
    """Return the wealth left after the orders' costs, on which the orders in turn depend.

    This fixed point is found by the secant method.
    """

    def surplus(left: float) -> float:
        wanted = (
            (line, line.capped(line.target * left / line.price - line.held)) for line in lines
        )
        paid = sum(sum(line.fees(n)) for line, n in wanted if line.is_placed(n))
        return wealth - paid - left

    left, over, slope = max(wealth, 0), surplus(max(wealth, 0)), -1.0
    for _ in range(12):
        step = min(max(left - over / slope, 0), max(wealth, 0)) - left
        if abs(step) <= 1e-15 * abs(wealth):
            break
        after = surplus(left + step)
        left, over, slope = left + step, after, min((after - over) / step, -0.5)
    return max(left + min(over, 0), 0)


class _Line:
    """One asset's order. `units` is its size so far, and `gap` the units to reach the target."""

    def __init__(self, wealth: float, *column: float) -> None:
        self.held, self.price, self.target, self.lot, self.buy, self.sell = column[:6]
        self.reach, self.most, smallest, self.rank = column[6:10]
        self.buy_rate, self.sell_rate, self.fixed, self.per_share = column[10:14]
        self.minimum, self.slope = column[14:]
        self.units, self.gap, self.smallest = 0.0, 0.0, max(smallest, _DUST * abs(wealth))

    def fees(self, units: float) -> tuple[float, float, float]:
        if not units:
            return 0.0, 0.0, 0.0
        value, rate = abs(units) * self.price, self.buy_rate if units > 0 else self.sell_rate
        commission = max(self.minimum, self.fixed + self.per_share * abs(units))
        return rate * value, commission, self.slope * value * math.sqrt(value)

    def outlay(self, units: float) -> float:
        return units * self.price + sum(self.fees(units))

    def capped(self, units: float) -> float:
        return min(max(units, -self.sell / self.price), self.buy / self.price)

    def worth_it(self, units: float) -> bool:
        return units == -self.held or abs(units) * self.price >= self.smallest * (1 - _DUST)

    def is_placed(self, units: float) -> bool:
        return units == -self.held or (self.worth_it(units) and abs(units) > self.lot / 2)

    def down(self, units: float) -> float:
        return math.floor(units / self.lot + _NEARLY) * self.lot if self.lot else units

    def inner(self) -> float:
        """Return the order in whole lots that leaves a position no larger than its target."""
        side = math.copysign(1, self.target)
        units = side * self.down(side * self.gap)
        if (self.held + units) * self.target <= 0 <= self.held * self.target:
            units = -self.held
        if (most := self.capped(units)) != units:
            units = math.copysign(self.down(abs(most)), most)
        return units

    def outer(self, wealth: float) -> float | None:
        """Return the order with one more lot, if that is allowed and nearer to the target."""
        side = math.copysign(1, self.target)
        units = side * (self.down(side * self.units) + self.lot)
        units = 0.0 if abs(units) < self.lot / 2 else units
        nearer = self.lot and abs(self.gap - units) < abs(self.gap - self.units) * (1 - _NEARLY)
        size = abs(self.held + units) * self.price
        allowed = self.capped(units) == units and size <= self.most * wealth * (1 + _NEARLY)
        return units if nearer and allowed and (not units or self.worth_it(units)) else None

    def affordable(self, units: float, money: float) -> float:
        if self.outlay(units) > money:
            units = self.down(_last(lambda n: self.outlay(n) <= money, 0, units))
        return units if self.worth_it(units) else 0.0

    def raising(self, money: float, to_target: bool) -> float:
        """Return the order that raises `money` more cash, or as much as the limits allow."""
        least = max(-max(self.held, 0), -self.reach / self.price)
        if to_target:
            least = max(least, self.down(min(self.gap, 0)))
        if least != -self.held:
            least = -self.down(-least)
        goal = self.outlay(self.units) - money
        if least >= self.units or self.outlay(least) >= self.outlay(self.units):
            return self.units
        units = least
        if self.outlay(least) < goal:
            units = _last(lambda n: self.outlay(n) <= goal, least, self.units)
            if units and not self.worth_it(units):
                units = 0.0 if units > 0 else -self.smallest / self.price
            units = max(self.down(units), least)
        return units if not units or self.worth_it(units) else self.units


def _last(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Return the highest point from `low` to `high` at which `holds` is true, by bisection."""
    for _ in range(60 * holds(low)):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
