"""An account's execution step: fill a ticket, pay every cost, and keep to the limits."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.events import OK, Settlement
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.engine.ledgers.tariff import Tariff
from drofolio.strategies.solvers.region import Region
from drofolio.trading.accounts.limits import exceeds_a_cap, met_by
from drofolio.trading.accounts.orders import Ticket, fill
from drofolio.trading.accounts.rounding import lots_within

_DUST = 1e-12
_MOST_ROUNDS = 12


class Fills(NamedTuple):
    """What a close's orders came to. `ending` is the settlement of an account that they emptied."""

    status: str = OK
    trades: Any = None
    turnover: float = 0.0
    paid: float = 0.0
    off_target: float = math.nan
    ending: Settlement | None = None


NO_FILLS = Fills()


@dataclass(slots=True)
class Execution:
    """The execution of one close's orders, starting from `cash`.

    Purchases must leave the share `keep` of wealth in cash, and sales must raise the cash to the
    share `need`. `prices` and `date` are passed to the user's own costs.
    """

    tariff: Tariff
    cash: float
    keep: float
    need: float
    prices: Floats | None
    date: Any
    # The share of wealth by which the limits moved the orders from those of plain rounding.
    moved: float = 0.0

    def plain(self, ticket: Floats) -> float:
        """Write the orders into the ticket, and return the cash after them and all their costs.

        Costs that the ticket has no numbers for are set aside from the cash first. They depend on
        the orders, so the two are found in turn until enough is set aside.
        """
        cash = fill(ticket, self.cash, self.keep, self.need)
        if not self.tariff.has_more_on_trades:
            return cash
        prices = ticket[Ticket.PRICE]
        wealth, set_aside = self.cash + float(ticket[Ticket.HELD].dot(prices)), 0.0
        for number in range(1, _MOST_ROUNDS + 1):
            paid = self.tariff.on_trades(
                ticket[Ticket.UNITS] * prices, wealth, self.prices, self.date
            )
            lacking = float(paid.sum()) - set_aside
            # A discontinuous charge may never converge, so later rounds accept a surplus.
            settled = lacking <= 0 and number > _MOST_ROUNDS / 2
            if settled or abs(lacking) <= _DUST * abs(wealth) / 100 or number == _MOST_ROUNDS:
                break
            set_aside += lacking
            cash = fill(ticket, self.cash - set_aside, self.keep, self.need)
        ticket[Ticket.COMMISSION] += paid
        return cash - lacking

    def within(self, ticket: Floats, region: Region, before: Floats, standing: Floats) -> float:
        """Fill the ticket as `plain` does, but round so as to meet the limits where lots allow.

        Trades are measured from the weights `before`. If the limits cannot all be met, only those
        that the weights `standing` already met are enforced.
        """
        ticket[Ticket.MOST] = np.where(ticket[Ticket.TARGET] < 0, -region.lower, region.upper)
        cash = self.plain(ticket)
        if exceeds_a_cap(region, weights_after(ticket, cash)):
            ticket[Ticket.MOST] = 0
            cash = self.plain(ticket)
        ticket[Ticket.MOST] = math.inf
        if region.violation(weights_after(ticket, cash), before) <= BUDGET_TOLERANCE:
            return cash
        found = self._searched(ticket, cash, region, before)
        if found is None:
            region = met_by(region, standing)
            if region.violation(weights_after(ticket, cash), before) > BUDGET_TOLERANCE:
                found = self._searched(ticket, cash, region, before)
        return cash if found is None else found

    def _searched(
        self, ticket: Floats, cash: float, region: Region, before: Floats
    ) -> float | None:
        """Search for orders that meet the limits, and return the cash after them, or None.

        Different orders have different costs, so the search is repeated on the wealth they leave.
        """
        exact = Execution(self.tariff, self.cash, self.need, self.need, self.prices, self.date)
        wealth = _wealth_after(ticket, cash)
        for _ in range(3):
            trial = lots_within(ticket, region, before, wealth, 1 - self.need)
            if trial is None:
                return None
            cash = exact.plain(trial)
            if region.violation(weights_after(trial, cash), before) <= BUDGET_TOLERANCE:
                changes = np.abs(trial[Ticket.UNITS] - ticket[Ticket.UNITS])
                self.moved = float(changes.dot(ticket[Ticket.PRICE])) / wealth
                ticket[Ticket.UNITS :] = trial[Ticket.UNITS :]
                return cash
            if wealth == (wealth := _wealth_after(trial, cash)):
                break
        return None


def weights_after(ticket: Floats, cash: float) -> Floats:
    """Return the weights after a ticket's orders are filled, given the `cash` that is left."""
    values: Floats = (ticket[Ticket.HELD] + ticket[Ticket.UNITS]) * ticket[Ticket.PRICE]
    return values / max(cash + float(values.sum()), _DUST)


def _wealth_after(ticket: Floats, cash: float) -> float:
    units = ticket[Ticket.HELD] + ticket[Ticket.UNITS]
    return max(cash + float(units.dot(ticket[Ticket.PRICE])), _DUST)
