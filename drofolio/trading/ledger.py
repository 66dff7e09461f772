"""The ledger of a group of portfolios, which share a market and a schedule.

A batch's decisions that no step could change are traded as one array. Every other decision goes
to its run's own `Trader`. Either way, one `Books` then settles all the rows.
"""

import math
from collections.abc import Sequence

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.events import OK, View
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE, Books, is_ruin, spread
from drofolio.engine.ledgers.exchange import Exchange
from drofolio.engine.ledgers.outlook import Outlook
from drofolio.engine.rows import FAILURES, Decisions, Roster, Settlements
from drofolio.trading.accounts.account import Account
from drofolio.trading.trader import LEFT_TO_DRIFT, Terms, Trader

# The weights that each run holds in a period, the rows that their own traders traded, and whether
# those are all the rows.
_Trades = tuple[Floats, Sequence[int], bool]


class PortfolioLedger:
    """Keeps a book for each of `terms`, from the outlook's period on.

    `due` says whether a decision is due, in each period from that one on. Either every run has an
    account, which trades on the `exchange`, or none has.
    """

    def __init__(
        self,
        outlook: Outlook,
        due: Sequence[bool],
        terms: Sequence[Terms],
        exchange: Exchange | None = None,
    ) -> None:
        self.outlook, self.roster = outlook, Roster(len(terms))
        self._due, self._first = due, outlook.period
        self._books = books = Books([each.costs for each in terms], outlook.assets)
        books.date = outlook.context.as_of[outlook.period]
        self.traders = [Trader(outlook, *each) for each in zip(books.rows, terms, strict=True)]
        self._accounts: list[Account] = []
        for trader, own in zip(self.traders, terms, strict=True):
            if own.account is not None and exchange is not None:
                self._accounts.append(trader.open_account(exchange, own.account, own.costs))
        self.figures = (*books.rows[0].figures, "eligible")
        self.can_stack = all(each.can_stack for each in terms)
        self._direct = all(each.direct for each in terms)
        self._carries_over = any(each.carries_over for each in terms)
        self._delayed = any(each.delay for each in terms)
        # Half the tolerance, so that `check` alone judges a sum of weights that rounds either way.
        invested = any(each.fully_invested for each in terms)
        self._room = BUDGET_TOLERANCE / 2 if invested else math.inf
        self._yet_to_buy, self._ones = self.traders, np.ones(0)
        self._traded: _Trades | None = None

    def idle(self) -> bool:
        return not self._due[self.outlook.period - self._first]

    def present(self, view: View) -> View | None:
        shown = self.outlook.show(view)
        return shown if shown.labels else None

    def own(self, view: View, row: int) -> View:
        return self.traders[row].show(view)

    def stacked(self, view: View, rows: Sequence[int]) -> View:
        holdings = self._books.holdings
        whole = holdings.shape == (len(rows), len(view.columns))
        view.holdings = holdings.copy() if whole else _taken(holdings, rows, view)
        if self._delayed:
            starts = [trader.pending for trader in self.traders]
            pending = [holdings[row] if each is None else each for row, each in enumerate(starts)]
            view.pending = _taken(np.array(pending), rows, view)
        return view

    def check(self, row: int, action: Floats, view: View) -> str | None:
        return self.traders[row].check(action, view)

    def doubtful(self, actions: Floats) -> Sequence[int]:
        if len(self._ones) != actions.shape[1]:
            self._ones = np.ones(actions.shape[1])
        places, room = [], self._room
        for place, exposure in enumerate(actions.dot(self._ones).tolist()):
            if not -room < exposure - 1 < room:
                places.append(place)
        return places

    def propose(self, decisions: Decisions) -> Floats:
        held, apart, _ = self._traded = self._trade(decisions)
        if not apart:
            return held
        proposals = held.copy()
        for row in apart:
            proposal = self.traders[row].proposal
            proposals[row] = self._books.holdings[row] if proposal is None else proposal
        return proposals

    def settle(self, decisions: Decisions, outcome: Floats) -> Settlements:
        outlook, context, roster = self.outlook, self.outlook.context, self.roster
        (held, apart, all_apart), self._traded = self._traded or self._trade(decisions), None
        period, view = outlook.period, outlook.view
        rate = 0.0 if context.rates is None else float(context.rates[period])
        benchmark = 0.0 if context.benchmark is None else float(context.benchmark[period])
        figures, statuses = self._books.advance(held, outcome, rate, roster)
        settlements = Settlements({}, None, None, None, rate, benchmark)
        if not all_apart:
            figures[:, -1] = math.nan if view is None else len(outlook.columns)
            settlements.positions, settlements.figures = held, figures
            settlements.traded = LEFT_TO_DRIFT if view is None else None
            for row in statuses.keys() - roster.stopped - set(apart) if statuses else ():
                settlement = settlements.apart[row] = settlements.of(row)
                settlement.status, settlement.final = statuses[row], is_ruin(statuses[row])
        for row in apart:
            if row in roster.stopped:
                continue
            own, status = figures[row].tolist()[:-1], statuses.get(row, OK)
            try:
                settlement = self.traders[row].close(held[row], own, status, outcome, rate)
            except FAILURES as error:
                roster.stop(row, error)
                continue
            settlement.benchmark, settlements.apart[row] = benchmark, settlement
        outlook.advance(outcome)
        self._books.date = context.as_of[outlook.period]
        if not outlook.eligibility.always:
            for account in self._accounts:
                if account.row not in roster.stopped:
                    account.wait_for_halts()
        return settlements

    def _trade(self, decisions: Decisions) -> _Trades:
        view, holdings, actions = self.outlook.view, self._books.holdings, decisions.actions
        if view is None and not self._carries_over:
            return holdings, (), False
        if view is None or actions is None or self._carries_over or not self._direct:
            held, apart, all_apart = holdings.copy(), self.roster.live, True
        else:
            held = spread(actions, self.outlook.columns, holdings.shape[1])
            apart, all_apart = [*decisions.apart], False
            if not self.outlook.eligibility.priced:
                unpriced, halted = self.outlook.untradable()
                stuck = held[:, unpriced].any(axis=1) | holdings[:, halted].any(axis=1)
                apart = sorted({*apart, *np.flatnonzero(stuck).tolist()})
            if apart:
                held = held.copy()
        for row in apart:
            try:
                if row in self.roster.stopped:
                    held[row] = holdings[row]
                else:
                    held[row] = self.traders[row].open(decisions.of(row))
            except FAILURES as error:
                held[row] = holdings[row]
                self.roster.stop(row, error)
        if self._yet_to_buy:
            self._note_purchases(held)
        return held, apart, all_apart

    def _note_purchases(self, held: Floats) -> None:
        holding = np.count_nonzero(held, axis=1).tolist()
        for trader in self._yet_to_buy:
            trader.bought = trader.bought or holding[trader.book.row] > 0
        self._yet_to_buy = [trader for trader in self._yet_to_buy if not trader.bought]


def _taken(weights: Floats, rows: Sequence[int], view: View) -> Floats:
    """Return a copy of these rows of the weights, over the view's eligible assets."""
    return (weights if len(rows) == len(weights) else weights[rows]).take(view.columns, axis=1)
