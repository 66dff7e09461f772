"""A portfolio's ledger: what a strategy is shown, and the steps from its weights to the trade."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import DrofolioError, SolverError
from drofolio.engine.costs import Costs
from drofolio.engine.events import OK, Decision, Settlement, View
from drofolio.engine.forms import Constraint
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE, Book
from drofolio.engine.ledgers.context import MarketContext
from drofolio.engine.ledgers.eligibility import Eligibility
from drofolio.engine.ledgers.exchange import Exchange
from drofolio.engine.loop import HELD
from drofolio.strategies.limits.stated import Limits, Regions
from drofolio.strategies.solvers.region import Region
from drofolio.trading import steps
from drofolio.trading.accounts.account import Account
from drofolio.trading.accounts.limits import ExecutionLimits
from drofolio.trading.accounts.terms import AccountTerms
from drofolio.trading.order import DRIFTED, NO_ELIGIBLE_ASSET, Order, TradeContext, TradingStep
from drofolio.trading.sizing import RiskTarget, Size

_NO_DECISION = Decision(np.zeros(0))
_DRIFTED = replace(_NO_DECISION, status=DRIFTED)


@dataclass(frozen=True)
class Terms:
    """How a portfolio is traded.

    Attributes
    ----------
    due : whether a decision is due, for each period from the first decision's on.
    own_limits : the user's limits, as functions from a view to that period's constraints.
    checked : the strategy's weights are known to meet all the limits.
    fully_invested : weights that do not sum to 1 are a mistake.
    own_exposure : the strategy chooses the sum of its weights, unless a limit fixes it.
    history : how many returns make an asset eligible. By default, all in the window.
    shortest : a view longer than this drops the early periods in which most of its assets were not
        listed.
    """

    name: str
    due: Sequence[bool]
    limits: Limits
    costs: Costs = field(default_factory=Costs)
    own_limits: Sequence[Callable[[View], Iterable[Constraint]]] = ()
    checked: bool = False
    fully_invested: bool = True
    own_exposure: bool = False
    risk_target: RiskTarget | None = None
    delay: int = 0
    band: float = 0.0
    history: int | None = None
    shortest: int | None = None
    hold_on_failure: bool = False


class PortfolioLedger:
    """Keeps the book of `assets`, from period number `first` on."""

    def __init__(
        self, assets: tuple[str, ...], context: MarketContext, terms: Terms, first: int
    ) -> None:
        self._context, self._terms, self._regions = context, terms, Regions(terms.limits)
        self._eligibility = Eligibility(context, len(assets), terms.history, terms.shortest)
        self._assets = assets
        self._first = self._period = first
        self._view: View | None = None
        self._bought = False
        self._proposal: Floats | None = None
        self._traded: tuple[Floats | None, Decision, float] | None = None
        self.book = Book(terms.costs, assets)
        self._execution: ExecutionLimits | None = None
        self._paper: Book | None = None
        self._size, self._delay = Size(terms.risk_target), steps.Delay(terms.delay)
        self._steps: list[TradingStep] = [self._size, self._delay]
        if not self._eligibility.always:
            self._steps.append(steps.LeaveUntradable(assets, self._widened))
        if terms.band:
            self._steps.append(steps.Band(terms.band))
        self._steps += [steps.cap_turnover, steps.check]
        # Where no step could change a checked decision, it is traded as it is.
        self._direct = terms.checked and not (terms.risk_target or terms.delay or terms.band)

    @property
    def figures(self) -> tuple[str, ...]:
        return (*self.book.figures, "eligible")

    @property
    def risk_target(self) -> RiskTarget | None:
        return self._size.target

    def charge(self, costs: Costs) -> None:
        """Set the costs for any account that is opened after this call."""
        self._terms = replace(self._terms, costs=costs)

    def open_account(self, exchange: Exchange, stated: AccountTerms) -> Account:
        """Open an account, keep the book in money from now on, and return the account."""
        assets, terms = self._assets, self._terms
        self._execution = limits = ExecutionLimits(assets, terms.limits, self._eligibility)
        # A risk target learns from the book in weights, which `allocate` can replay.
        self._paper = self.book
        self.book = account = Account(assets, terms.costs, exchange, stated, limits, self._period)
        return account

    def hold(self, weights: Floats) -> None:
        """Set the holdings to these weights, and cancel any delayed orders."""
        self._delay.waiting.clear()
        self.book.holdings, self._bought = weights, bool(weights.any())

    def stop_waiting(self) -> None:
        """Treat the delayed orders as filled, so that the next decision is traded at once."""
        for order in filter(None, self._delay.waiting):
            self.book.holdings = self.book.spread(order.target, order.columns)
            self._bought = self._bought or bool(order.target.any())
        self._delay.waiting.clear()

    def idle(self) -> bool:
        """Return whether no decision is due in this period, so that no view is needed."""
        self._view = None
        return not self._terms.due[self._period - self._first]

    def present(self, view: View) -> View | None:
        shown = self.show(view)
        return shown if shown.labels else None

    def show(self, view: View) -> View:
        """Narrow a view to the eligible assets, and add copies of what else is known by now."""
        period, context, terms, holdings = (
            self._period,
            self._context,
            self._terms,
            self.book.holdings,
        )
        self._every_outcome = view.outcomes
        if not self._eligibility.always:
            self._eligibility.narrow(view, period)
        self._view, self._columns = view, (columns := view.columns)
        if self._execution is not None:
            self._execution.eligible = columns
        view.holdings = holdings.copy() if self._eligibility.always else holdings.take(columns)
        view.as_of = context.as_of[period]
        view.periods_per_year = context.periods_per_year
        view.covariate_names = context.covariate_names
        for order in filter(None, self._delay.waiting) if terms.delay else ():
            holdings = self.book.spread(order.target, order.columns)
            view.pending = holdings[columns]
        if not (self._bought or holdings.any()):
            view.exempt = math.inf
        elif terms.limits.max_turnover is not None and len(columns) < len(holdings):
            view.exempt = float(np.abs(np.delete(holdings, columns)).sum())
        view.exempt += self.book.moved
        if context.carried is not None and len(columns) < len(holdings):
            view.frozen = float(
                np.delete(self.book.holdings * self._untradable()[1], columns).sum()
            )
        if context.known_rates is not None:
            view.rate = float(context.known_rates[period])
        if context.benchmark is not None:
            view.benchmark = context.benchmark[period - len(view.outcomes) : period].copy()
        if context.rates is not None:
            view.rates = context.rates[period - len(view.outcomes) : period].copy()
        if context.expected_returns is not None:
            view.expected_returns = context.expected_returns[period].take(columns)
        if context.given_weights is not None:
            view.given_weights = context.given_weights.at(period).copy()
        if context.signals:
            self._add_signals(view, period)
        if terms.own_limits and view.labels:
            view.constraints = tuple(each for limit in terms.own_limits for each in limit(view))
        if self._direct:
            return self.book.inform(view)
        if terms.risk_target is None and not terms.band:
            return self.book.inform(replace(view))
        # Let the strategy give its whole target: hide trade limits, and undo any sizing.
        view = self.book.inform(view)
        kept = tuple(each for each in view.constraints if not each.on_trades)
        if terms.risk_target is None:
            return replace(view, constraints=kept)
        start = view.start / (self._size.scale or 1)
        return replace(view, holdings=start, pending=None, constraints=kept)

    def check(self, action: Floats, view: View) -> str | None:
        if action.shape != (len(self._columns),):
            return (
                f"its weights have shape {action.shape}, but {len(self._columns)} assets are "
                "eligible. Return one weight for each of view.labels."
            )
        if not math.isfinite(exposure := sum(action.tolist())):
            return "its weights hold NaN or infinity. Return finite weights."
        if self._terms.fully_invested and abs(exposure - 1) > BUDGET_TOLERANCE:
            return (
                f"its weights sum to {exposure:.8g}. Scale them to sum to 1, or allow that with "
                "--min-exposure and --max-exposure."
            )
        return None

    def settle(self, decision: Decision | None, outcome: Floats) -> Settlement:
        period, context = self._period, self._context
        (target, traded, eligible), self._traded = self._traded or self.trade(decision), None
        rate = 0.0 if context.rates is None else float(context.rates[period])
        settlement = self.book.advance(target, outcome, rate)
        if self._size.target is not None:
            paper = settlement
            if self._paper is not None:
                self._paper.date = self.book.date
                paper = self._paper.advance(target, outcome, rate)
            self._size.target.observe(paper.position, outcome)
        settlement.traded = traded
        settlement.figures += (eligible,)
        if context.benchmark is not None:
            settlement.benchmark = float(context.benchmark[period])
        self._period += 1
        if not self._eligibility.always:
            self._eligibility.observe(outcome, period)
            if isinstance(self.book, Account):
                self.book.wait_for_halts()
        return settlement

    def propose(self, decision: Decision | None) -> Floats:
        """Decide this period's trade, and return the target to show to the parent strategy.

        That target has been sized and moved within the limits, but no delay or band has been
        applied to it.
        """
        self._proposal = None
        self._traded = self.trade(decision)
        return self.book.holdings if self._proposal is None else self._proposal

    def trade(self, decision: Decision | None) -> tuple[Floats | None, Decision, float]:
        """Return the weights to trade to (or None), their decision, and its number of assets."""
        view = self._view
        self.book.date = self._context.as_of[self._period]
        if view is None and not self._terms.delay:
            return None, _DRIFTED, math.nan
        if (
            decision is not None
            and self._direct
            and decision.status == OK
            and (self._eligibility.priced or self._all_priced(decision.action))
        ):
            self._bought = self._bought or bool(decision.action.any())
            self.book.aim = self._proposal = self.book.spread(decision.action, self._columns)
            if self._execution is not None:
                self._execution.follow(self._columns, ())
            return self.book.aim, decision, len(self._columns)
        close = TradeContext(
            self.book.holdings, not self._bought, self._untradable, self.book.moved
        )
        order = None if view is None else self._order(decision, view)
        failed = False
        for step in self._steps:
            try:
                order = step(order, close)
                if step is self._size and order is not None:
                    self._proposal = self.book.spread(order.target, order.columns)
            except DrofolioError as error:
                if not (isinstance(error, SolverError) and self._terms.hold_on_failure):
                    when = self._context.as_of[self._period] if view is None else view.time
                    raise type(error)(f"{self._terms.name} at {when}: {error}") from None
                order, failed = None, True
        if order is None:
            idle = _DRIFTED if view is None or self._terms.delay else _NO_DECISION
            return None, replace(idle, status=HELD) if failed else idle, math.nan
        self._bought = self._bought or bool(order.target.any())
        target = self.book.aim = np.zeros(len(close.holdings))
        target[order.columns] = order.target
        if self._execution is not None:
            self._execution.follow(order.view.columns, order.view.constraints)
        return target if order.trades else None, order.decision, len(order.view.labels)

    def _order(self, decision: Decision | None, view: View) -> Order | None:
        if not view.labels:
            decision = replace(_NO_DECISION, status=NO_ELIGIBLE_ASSET)
        if decision is None:
            return None
        terms, wanted = self._terms, np.array(decision.action, dtype=float)
        region = self._regions.stated(view.labels).adding(view.constraints)
        return Order(
            decision, view, view.labels, view.columns, wanted, wanted, region,
            self._period, self._every_outcome, terms.limits.time_limit, terms.own_exposure,
        )  # fmt: skip

    def _widened(self, order: Order, stuck: Indices) -> Region:
        """Return an order's region, extended to the `stuck` holdings that were not eligible."""
        view, own = order.view, self._terms.own_limits
        labels = (*view.labels, *(self._assets[j] for j in stuck))
        places = np.append(np.arange(len(view.labels)), np.full(len(stuck), -1))
        more = [each._replace(form=each.form.take(places)) for each in view.constraints]
        if own:
            past = np.nan_to_num(order.every_outcome[-len(view.outcomes) :, stuck])
            columns = np.append(view.columns, stuck)
            view = replace(
                view,
                outcomes=np.hstack([view.outcomes, past]),
                labels=labels,
                columns=columns,
                holdings=self.book.holdings[columns],
                pending=None,
                signals={},
            )
            self._add_signals(view, order.period)
            more = [each for limit in own for each in limit(view)]
        return self._terms.limits.ends(labels).adding(more)

    def _add_signals(self, view: View, period: int) -> None:
        for name, signal in self._context.signals.items():
            rows = signal.index[period - len(view.outcomes) : period + 1]
            view.signals[name] = signal.rows[rows[:, None], view.columns]

    def _untradable(self) -> tuple[np.ndarray, np.ndarray]:
        return self._eligibility.untradable(self._period)

    def _all_priced(self, weights: Floats) -> bool:
        """Return whether every asset that is wanted or held can be traded at this close."""
        unpriced, halted = self._untradable()
        return not (weights[unpriced[self._columns]].any() or self.book.holdings[halted].any())
