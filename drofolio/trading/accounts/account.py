"""A book in money. The backtest and `allocate` both make their orders here."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.costs import Costs
from drofolio.engine.events import OK, Settlement, View, with_flag
from drofolio.engine.forms import Bounds, Constraint
from drofolio.engine.ledgers.book import RUINED, Book, Books
from drofolio.engine.ledgers.exchange import Exchange
from drofolio.strategies.solvers.region import Region
from drofolio.trading.accounts.costs import AccountCost, Impact
from drofolio.trading.accounts.execution import NO_FILLS, Execution, Fills
from drofolio.trading.accounts.limits import ExecutionLimits, met_by
from drofolio.trading.accounts.liquidity import Liquidity, unfinished
from drofolio.trading.accounts.orders import FAR, Ticket, appraise
from drofolio.trading.accounts.terms import AccountTerms
from drofolio.trading.order import BREAKS

RAN_OUT = "ran_out"
WITHDRAWAL_DELAYED = "withdrawal_delayed"
CUT_FOR_LIMITS = "cut_for_limits"
UNHEDGED, DEPOSIT_NOT_SHORTED = "unhedged", "deposit_not_shorted"
_DUST = 1e-12


class Account(Book):
    """A book kept in units and cash. It differs from `Book` only in how it executes a target.

    `holdings` are the positions' shares of wealth, after any cash flow at this close.
    """

    figures = (*Book.figures, "wealth", "flow", "off_target")

    def __init__(
        self,
        books: Books,
        row: int,
        assets: Sequence[str],
        costs: Costs,
        exchange: Exchange,
        terms: AccountTerms,
        limits: ExecutionLimits,
        period: int,
    ) -> None:
        super().__init__(books, row, costs, assets)
        self.holdings = np.zeros(len(assets))
        self._assets, self._exchange, self.terms, self.limits = assets, exchange, terms, limits
        self._period, self._flows = period, terms.flows.tolist()
        self.ticket = ticket = np.zeros((Ticket.ROWS, len(assets)))
        ticket[Ticket.PRICE], ticket[Ticket.MOST] = 1, math.inf
        ticket[Ticket.BUY_RATE] = self.tariff.buy_rates
        ticket[Ticket.SELL_RATE] = self.tariff.sell_rates
        ticket[Ticket.RANK, np.argsort(assets)] = range(len(assets))
        ticket[Ticket.LOT] = 0 if exchange.prices is None else exchange.lots
        self.units, self._prices = ticket[Ticket.HELD], ticket[Ticket.PRICE]
        self._quoted, self._fine_lots = exchange.prices, bool((exchange.lots % 1).any())
        self.cash = self.wealth = terms.capital
        self.flow = self.owed = 0.0
        self._working: Floats | None = None
        self._fills = NO_FILLS
        self._has_borrowed = limits.credit > 0
        self._liquidity = None
        if terms.impact or terms.participation < math.inf:
            self._liquidity = Liquidity(exchange, terms.impact, terms.participation)
        self._costs: list[AccountCost] = [terms.commission]
        if self._liquidity and terms.impact:
            self._costs.append(Impact(self._liquidity))
        self._to_enter = self._costs
        self._open()

    def hold(self, units: Floats, cash: float, flow: float, prices: Floats | None) -> None:
        """Set the account's units, cash and prices at this close. `cash` excludes the `flow`."""
        self._quoted = self._working = None
        self.ticket[Ticket.LOT] = 0 if prices is None else self._exchange.lots
        self.units[:], self._prices[:] = units, 1 if prices is None else prices
        self.prices, self._has_borrowed = prices, self._has_borrowed or cash < 0
        self.cash, self.flow = cash + flow, flow
        self.wealth = self.cash + float(units.dot(self._prices))
        self.holdings = self.weights()
        self._note_flow()
        self.wait_for_halts()

    def wait_for_halts(self) -> None:
        """Postpone the part of a withdrawal that only the sale of a halted holding could pay.

        An account that is short or in debt postpones the whole withdrawal.
        """
        if self.flow >= 0 or self.limits.eligibility.always:
            return
        if (stuck := self.units * self.limits.eligibility.untradable(self._period)[1]).any():
            self._quote()
            lacking = (
                float(stuck.dot(self._prices)) - self.cash - float(self.units.dot(self._prices))
            )
            self.owed = -self.flow if self._geared() else min(max(lacking, 0), -self.flow)
            self.flow, self.cash = self.flow + self.owed, self.cash + self.owed
            self.wealth = self.cash + float(self.units.dot(self._prices))
            self.holdings = self.weights()
            self._note_flow()

    def weights(self) -> Floats:
        """Return the positions' shares of wealth, at this close's prices and after any orders."""
        values: Floats = self.units * self._prices
        return values / max(self.cash + float(values.sum()), _DUST)

    def inform(self, view: View) -> View:
        """Return the view with this close's costs and volume cap, if the strategy weighs costs."""
        columns = view.columns
        if not self.terms.weighs_costs or self.wealth <= 0 or not view.labels:
            return view
        self._prepare()
        forms = (cost.hinges(self.ticket, columns, self.wealth) for cost in self._costs)
        caps = []
        if self._liquidity and self.terms.participation < math.inf:
            reach = self._liquidity.at(self._period)[1][columns] / self.wealth
            near = Bounds(view.start - reach, view.start + reach)
            caps.append(Constraint("max_participation", "--max-participation", near, True))
        costs = tuple(form for form in forms if form is not None)
        return replace(view, costs=costs, constraints=(*view.constraints, *caps))

    def execute(self, target: Floats | None) -> Floats:
        """Trade if there is a target, a flow or an unfinished order, and return the holdings."""
        self._fills = NO_FILLS
        delayed = self._period < self.terms.opens
        if not delayed and (target is not None or self.flow or self._working is not None):
            self._fills = self._filled(target)
        return self.holdings

    def close(
        self, held: Floats, figures: Sequence[float], status: str, returns: Floats, rate: float
    ) -> Settlement:
        """Apply the period's return to the money, and return the settlement with its orders."""
        fills = self._fills
        if fills.ending is not None:
            return fills.ending
        settlement = super().close(held, figures, status, returns, rate)
        if self._period >= self.terms.opens:
            gross, net, _, cash, leverage, carry = figures
            self.cash += self.cash * rate - carry * self.wealth
            self.wealth *= 1 + net
            net -= fills.paid * (1 + net)
            own = self.wealth, self.flow, fills.off_target
            settlement.figures = (gross, net, fills.turnover, cash, leverage, carry, *own)
            flags = with_flag(fills.status, WITHDRAWAL_DELAYED) if self.owed else fills.status
            settlement.status = flags if status == OK else with_flag(flags, status)
            settlement.trades = fills.trades
            if self._quoted is None:
                self.units[:] = self.holdings * self.wealth
            elif not self.limits.eligibility.always:
                self.units[returns <= -1] = 0
        self._period += 1
        self._open()
        return settlement

    def _filled(self, target: Floats | None) -> Fills:
        status, before = self.trade(target), self.wealth
        orders, trades = self.ticket[Ticket.UNITS :], None
        if len(columns := orders[0].nonzero()[0]):
            trades = columns, self._prices.take(columns), orders.take(columns, 1)
        self.wealth, turnover, paid, off_target = appraise(
            self.ticket, self.cash, self.aim if target is None else target, self.holdings
        )
        if self.wealth <= _DUST * abs(before - self.flow):
            in_debt = self.wealth < -1e-9 * abs(before - self.flow)
            return Fills(ending=self._ending(status, trades, in_debt))
        if target is None or self._working is not None or self.terms.no_sell:
            off_target = math.nan
        whole = self.wealth + paid
        return Fills(status, trades, turnover / whole, paid / whole, off_target)

    def trade(self, target: Floats | None) -> str:
        """Fill this close's orders, leave them in `ticket`, and return a status."""
        ticket = self.ticket
        self._prepare()
        aim = self.aim if target is None else target
        shrinks = target is None and self.flow < 0 < self.wealth and self._geared()
        if shrinks and self._working is None:
            aim = self.units * self._prices / (self.wealth - self.flow)
        ticket[Ticket.TARGET] = 0 if self.wealth <= 0 else aim
        room, keep, need = self._sides(target is not None or self.wealth <= 0, shrinks)
        # A withdrawal of everything waits until the shorts are bought back.
        waiting = min(self.flow, 0) if self.wealth <= 0 else 0.0
        execution = Execution(
            self.tariff, self.cash - waiting, keep, need, self.prices, self.books.date
        )
        region = self._limits_on(target) if self.wealth > 0 else None
        if region is None:
            cash = execution.plain(ticket) + waiting
        else:
            # Rounding does not try to restore a limit that the target itself exceeds.
            kept = region if target is None else met_by(region, target)
            cash = execution.within(ticket, kept, self.holdings, self._before_flow())
        self.units += ticket[Ticket.UNITS]
        if self._fine_lots:  # Lots such as 0.1 do not add up exactly.
            self.units[np.abs(self.units) < 1e-6 * ticket[Ticket.LOT]] = 0
        self._working, status = None, OK
        if room is not None:
            limited = execution.moved > 0
            self._working, status = unfinished(ticket, self.wealth, room, self._asked, limited)
        if execution.moved > FAR:
            status = with_flag(status, CUT_FOR_LIMITS)
        left = cash + float(self.units.dot(self._prices))
        # If a short could not be closed, wealth equal to its size stays in the account.
        backing = -float(self.units.clip(max=0).dot(self._prices)) if self.wealth <= 0 else 0
        lacking = max(min(need, 0) * max(left, 0) - cash, backing - left, 0)
        unpaid = min(lacking, max(-self.flow, 0))
        if unpaid > _DUST * abs(self.flow):
            cash, self.flow = cash + unpaid, self.flow + unpaid
            self.owed += unpaid
            status = with_flag(status, WITHDRAWAL_DELAYED) if self.units.any() else status
        self.cash = 0.0 if abs(cash) < _DUST * abs(left) else cash
        return self._side_effects(status, target, region) if self.wealth > 0 else status

    def _open(self) -> None:
        """Start a period by applying any cash flow, which rescales the holdings' weights."""
        self.flow, self.owed, self.moved = self._flows[self._period] - self.owed, 0.0, 0.0
        if self._quoted is not None and self.tariff.has_more:
            self.prices = self._quoted[self._period].copy()
        if self.flow:
            before, self.wealth = self.wealth, self.wealth + self.flow
            self.cash += self.flow
            if self.wealth > _DUST * before:
                self.holdings = self.holdings * (before / self.wealth)
                self._note_flow()
            else:
                self.wealth = min(self.wealth, 0)

    def _note_flow(self) -> None:
        """Set `moved` to the turnover that would restore the leverage from before the flow."""
        before = self.wealth - self.flow
        gross = float(np.abs(self.holdings).sum()) * self.wealth / before if before > 0 else 1
        self.moved = abs(self.flow) / self.wealth * max(gross, 1)

    def _quote(self) -> None:
        if self._quoted is not None:
            self._prices[:] = self._quoted[self._period]

    def _prepare(self) -> None:
        """Put this close's prices and costs on the ticket."""
        self._quote()
        for cost in self._to_enter:
            cost.enter(self.ticket, self._period)
        if self._to_enter is self._costs:
            self._to_enter = [cost for cost in self._costs if cost.varies]

    def _before_flow(self) -> Floats:
        """Return the weights as they stood before this close's cash flow."""
        before = self.wealth - self.flow
        return self.holdings * (self.wealth / before) if before > 0 else self.holdings

    def _limits_on(self, target: Floats | None) -> Region | None:
        """Return the limits on this close's orders, or None if rounding cannot break any.

        A cash flow between rebalances need not restore a limit that drift has already broken.
        """
        region = self.limits.for_trade(target, self.holdings)
        if region is None or target is not None or self._working is not None:
            return region
        return met_by(region, self._before_flow())

    def _geared(self) -> bool:
        """Return whether the account is short or in debt, so that a withdrawal raises leverage."""
        return bool(self.units.min() < 0 or self.cash - self.flow < -1e-6 * abs(self.wealth))

    def _sides(self, rebalancing: bool, shrinks: bool) -> tuple[Floats | None, float, float]:
        """Write onto the ticket how much of each asset may be bought and sold.

        Return each asset's volume cap (or None), and the cash shares `keep` and `need` for `fill`.
        """
        ticket, terms, wanted = self.ticket, self.terms, self.ticket[Ticket.TARGET]
        keep = spare = 1 - float(wanted.sum())
        need = min(spare, 0) if spare < -1e-6 else 0.0
        ticket[Ticket.BUY : Ticket.RAISE + 1] = math.inf
        if rebalancing and self.wealth > 0 and terms.no_sell:
            ticket[Ticket.SELL, ~self.limits.dropped(self._period)] = 0
            self._has_borrowed = self._has_borrowed or need < 0
            if self._has_borrowed:  # A loan that is above its target is no reason to sell.
                out = min(self.flow, 0)
                need = min(need, (self.cash - out) / (self.wealth - out))
        elif rebalancing:
            keep = need = min(need, -self.limits.credit)
        else:
            rest = np.zeros(len(wanted)) if self._working is None else self._working
            ticket[Ticket.BUY, (rest <= 0) & (self.flow <= 0)] = 0
            ticket[Ticket.SELL, rest >= 0] = 0
            if (leavers := self.limits.eligibility.outside_universe(self._period)) is not None:
                ticket[Ticket.BUY, leavers & (self.units >= 0)] = 0
            if shrinks:
                ticket[Ticket.BUY, self.units < 0] = ticket[Ticket.SELL, self.units > 0] = math.inf
                keep = need
            else:
                # Sell no more than is withdrawn, and nothing while cash is above its target.
                had = (self.cash - min(self.flow, 0)) / self.wealth
                need = min(spare, had) if self.flow < 0 else min(need, had)
                need = need if spare < -1e-6 else max(need, 0)
        room = None
        if self._liquidity is not None:
            _, most, bounded = self._liquidity.at(self._period)
            room = most.copy() if bounded else None
        if not self.limits.eligibility.always:
            unpriced, halted = self.limits.eligibility.untradable(self._period)
            if room is not None:  # A delisted asset is paid out, and needs no buyer.
                room[unpriced] = math.inf
            ticket[Ticket.BUY, unpriced & (self.units >= 0)] = 0
            ticket[Ticket.BUY : Ticket.RAISE + 1, halted] = 0
            wanted[unpriced & ~halted] = 0
        if room is not None:
            assert self._liquidity is not None
            self._liquidity.check(self.ticket, self._period, room, self._assets, self.terms.closes)
            self._asked = ticket[Ticket.BUY : Ticket.SELL + 1] > 0
            np.minimum(
                ticket[Ticket.BUY : Ticket.RAISE + 1],
                room,
                out=ticket[Ticket.BUY : Ticket.RAISE + 1],
            )
        return room, max(keep, need), need

    def _side_effects(self, status: str, target: Floats | None, region: Region | None) -> str:
        """Return the status with flags for any limit or hedge that the filled orders broke."""
        if region is None and target is not None and status == OK:
            return status
        short = self.aim.min() < 0
        if not short and region is None:
            return status
        after, words = self.weights(), list[str]()
        if region is not None:
            words += [BREAKS + name for name in region.broken(after, self.holdings)]
        if short and status not in (OK, CUT_FOR_LIMITS) and abs(after.sum() - self.aim.sum()) > FAR:
            words.append(UNHEDGED)
        if short and target is None and self.flow > 0:
            words.append(DEPOSIT_NOT_SHORTED)
        return reduce(with_flag, words, status)

    def _ending(self, status: str, trades: Any, in_debt: bool) -> Settlement:
        """Return the final settlement of an account that a withdrawal or costs have emptied."""
        net, end = (0.0, RAN_OUT) if self.flow < 0 and not in_debt else (-1.0, RUINED)
        figures = (0.0, net, 0.0, 1.0, 0.0, 0.0, 0.0, self.flow, math.nan)
        self.holdings, self.wealth = np.zeros(len(self.units)), 0.0
        return Settlement(self.holdings, figures, with_flag(status, end), True, trades=trades)
