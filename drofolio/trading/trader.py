"""One run's share of a portfolio ledger: its own view, and the steps from weights to its trade."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import DrofolioError, SolverError
from drofolio.engine.costs import Costs
from drofolio.engine.events import OK, Decision, Settlement, View, copied
from drofolio.engine.forms import Constraint
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE, Book, Books, spread
from drofolio.engine.ledgers.exchange import Exchange
from drofolio.engine.ledgers.outlook import Outlook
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
LEFT_TO_DRIFT = replace(_NO_DECISION, status=DRIFTED)


@dataclass(frozen=True)
class Terms:
    """How one portfolio is traded.

    Attributes
    ----------
    own_limits : the user's limits, as functions from a view to that period's constraints.
    checked : the strategy's weights are known to meet all the limits.
    fully_invested : weights that do not sum to 1 are a mistake.
    own_exposure : the strategy chooses the sum of its weights, unless a limit fixes it.
    account : the terms of its account, if the book is kept in money.
    """

    name: str
    limits: Limits
    costs: Costs = field(default_factory=Costs)
    own_limits: Sequence[Callable[[View], Iterable[Constraint]]] = ()
    checked: bool = False
    fully_invested: bool = True
    own_exposure: bool = False
    risk_target: RiskTarget | None = None
    delay: int = 0
    band: float = 0.0
    hold_on_failure: bool = False
    account: AccountTerms | None = None

    @property
    def direct(self) -> bool:
        """Whether no step could change a checked decision, so that it is traded as it is."""
        return self.checked and not (self.risk_target or self.delay or self.band)

    @property
    def carries_over(self) -> bool:
        """Whether the run has work of its own even in a period with no decision."""
        return bool(self.account or self.risk_target or self.delay)

    @property
    def can_stack(self) -> bool:
        """Whether the strategy's view has nothing of its own but the weights it starts from."""
        weighs_costs = self.account is not None and self.account.weighs_costs
        return not (self.own_limits or self.risk_target or weighs_costs)


class Trader:
    """Trades one run's `book`, in the market of the `outlook`.

    Attributes
    ----------
    bought : whether the run has made its first purchase.
    proposal : this period's target, sized and within the limits, before any delay or band.
    """

    def __init__(self, outlook: Outlook, book: Book, terms: Terms) -> None:
        self._outlook, self._terms, self._regions = outlook, terms, Regions(terms.limits)
        self.book, self.bought, self._direct = book, False, terms.direct
        self.proposal: Floats | None = None
        # The run's own view, and the shared one from which it was made.
        self._views: tuple[View, View] | None = None
        self._traded: tuple[Floats | None, Decision, float] = None, LEFT_TO_DRIFT, math.nan
        self._execution: ExecutionLimits | None = None
        self._paper: Books | None = None
        self._size, self._delay = Size(terms.risk_target), steps.Delay(terms.delay)
        self._steps: list[TradingStep] = [self._size, self._delay]
        if not outlook.eligibility.always:
            self._steps.append(steps.LeaveUntradable(outlook.assets, self._widened))
        if terms.band:
            self._steps.append(steps.Band(terms.band))
        self._steps += [steps.cap_turnover, steps.check]

    @property
    def risk_target(self) -> RiskTarget | None:
        return self._size.target

    @property
    def pending(self) -> Floats | None:
        """The latest target that is decided but not yet traded, over all assets, or None."""
        for order in reversed(self._delay.waiting):
            if order is not None:
                return self.book.spread(order.target, order.columns)
        return None

    def open_account(self, exchange: Exchange, stated: AccountTerms, costs: Costs) -> Account:
        """Open an empty account, keep the book in money from now on, and return the account."""
        outlook, books = self._outlook, self.book.books
        limits = ExecutionLimits(outlook.assets, self._terms.limits, outlook.eligibility)
        if self.risk_target:  # It learns from the book in weights, which `allocate` can replay.
            self._paper = Books([costs], outlook.assets)
        account = Account(
            books, self.book.row, outlook.assets, costs, exchange, stated, limits, outlook.period
        )
        books.put(account)
        self.book, self._execution = account, limits
        return account

    def hold(self, weights: Floats) -> None:
        """Set the holdings to these weights, and cancel any delayed orders."""
        self._delay.waiting.clear()
        self.book.holdings, self.bought = weights, bool(weights.any())

    def stop_waiting(self) -> None:
        """Treat the delayed orders as filled, so that the next decision is traded at once."""
        for order in filter(None, self._delay.waiting):
            self.book.holdings = self.book.spread(order.target, order.columns)
            self.bought = self.bought or bool(order.target.any())
        self._delay.waiting.clear()

    def show(self, shared: View) -> View:
        """Return the strategy's own view: the shared one, with its holdings, limits and costs."""
        terms, view = self._terms, self._own_view(shared)
        if self._direct:
            return self.book.inform(view)
        if terms.risk_target is None and not terms.band:
            return self.book.inform(copied(view))
        # Let the strategy give its whole target: hide trade limits, and undo any sizing.
        view = self.book.inform(view)
        kept = tuple(each for each in view.constraints if not each.on_trades)
        if terms.risk_target is None:
            return replace(view, constraints=kept)
        start = view.start / (self._size.scale or 1)
        return replace(view, holdings=start, pending=None, constraints=kept)

    def check(self, action: Floats, view: View) -> str | None:
        """Return a message that says what is wrong with the weights, or None if they are valid."""
        if action.shape != (eligible := self._outlook.columns).shape:
            return (
                f"its weights have shape {action.shape}, but {len(eligible)} assets are "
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

    def open(self, decision: Decision | None) -> Floats:
        """Make this period's trade, and return the weights that are then held."""
        self._traded = self.trade(decision)
        return self.book.execute(self._traded[0])

    def close(
        self, held: Floats, figures: Sequence[float], status: str, outcome: Floats, rate: float
    ) -> Settlement:
        """Return the settlement of a period for which `Books` gave these figures."""
        target, traded, eligible = self._traded
        settlement = self.book.close(held, figures, status, outcome, rate)
        if self._size.target is not None:
            self._size.target.observe(self._in_weights(held, target, outcome, rate), outcome)
        settlement.traded = traded
        settlement.figures += (eligible,)
        return settlement

    def trade(self, decision: Decision | None) -> tuple[Floats | None, Decision, float]:
        """Return the weights to trade to (or None), their decision, and its number of assets."""
        shared, self.proposal = self._outlook.view, None
        if shared is None:
            if not self._terms.delay:
                return None, LEFT_TO_DRIFT, math.nan
            return self._through_steps(None, None)
        columns = self._outlook.columns
        if self._execution is not None:
            self._execution.eligible = columns
        if (
            decision is not None
            and self._direct
            and decision.status == OK
            and (self._outlook.eligibility.priced or self._all_priced(decision.action, columns))
        ):
            self.bought = self.bought or bool(decision.action.any())
            self.book.aim = self.proposal = spread(decision.action, columns, len(self.book.aim))
            if self._execution is not None:
                self._execution.follow(columns, ())
            return self.book.aim, decision, len(columns)
        return self._through_steps(decision, self._own_view(shared))

    def _through_steps(
        self, decision: Decision | None, view: View | None
    ) -> tuple[Floats | None, Decision, float]:
        outlook = self._outlook
        close = TradeContext(
            self.book.holdings, not self.bought, outlook.untradable, self.book.moved
        )
        order = None if view is None else self._order(decision, view)
        failed = False
        for step in self._steps:
            try:
                order = step(order, close)
                if step is self._size and order is not None:
                    self.proposal = self.book.spread(order.target, order.columns)
            except DrofolioError as error:
                if not (isinstance(error, SolverError) and self._terms.hold_on_failure):
                    when = outlook.context.as_of[outlook.period] if view is None else view.time
                    raise type(error)(f"{self._terms.name} at {when}: {error}") from None
                order, failed = None, True
        if order is None:
            idle = LEFT_TO_DRIFT if view is None or self._terms.delay else _NO_DECISION
            return None, replace(idle, status=HELD) if failed else idle, math.nan
        self.bought = self.bought or bool(order.target.any())
        target = self.book.aim = np.zeros(len(close.holdings))
        target[order.columns] = order.target
        if self._execution is not None:
            self._execution.follow(order.view.columns, order.view.constraints)
        return target if order.trades else None, order.decision, len(order.view.labels)

    def _own_view(self, shared: View) -> View:
        """Return the shared view with this run's holdings and limits. It is made once a period."""
        if self._views is not None and self._views[1] is shared:
            return self._views[0]
        terms, holdings, columns = self._terms, self.book.holdings, shared.columns
        # A strategy may write into its arrays, which must not change what another run sees.
        view = copied(shared, arrays=True) if len(self.book.books.rows) > 1 else shared
        narrowed = len(columns) < len(holdings)
        view.holdings = holdings.take(columns) if narrowed else holdings.copy()
        view.pending, view.parts = None, ()  # A batch may have been shown those of all the runs.
        if terms.delay and (pending := self.pending) is not None:
            holdings, view.pending = pending, pending[columns]
        if not (self.bought or holdings.any()):
            view.exempt = math.inf
        elif terms.limits.max_turnover is not None and narrowed:
            view.exempt = float(np.abs(np.delete(holdings, columns)).sum())
        view.exempt += self.book.moved
        if narrowed and self._outlook.context.carried is not None:
            halted = self.book.holdings * self._outlook.untradable()[1]
            view.frozen = float(np.delete(halted, columns).sum())
        if terms.own_limits and view.labels:
            view.constraints = tuple(each for limit in terms.own_limits for each in limit(view))
        self._views = view, shared
        return view

    def _in_weights(
        self, held: Floats, target: Floats | None, outcome: Floats, rate: float
    ) -> Floats:
        """Return what the run would have held in this period without an account."""
        if self._paper is None:
            return held
        held, self._paper.date = self._paper.rows[0].execute(target), self.book.books.date
        self._paper.advance(held[None], outcome, rate)
        return held

    def _order(self, decision: Decision | None, view: View) -> Order | None:
        if not view.labels:
            decision = replace(_NO_DECISION, status=NO_ELIGIBLE_ASSET)
        if decision is None:
            return None
        terms, outlook, wanted = self._terms, self._outlook, np.array(decision.action, dtype=float)
        region = self._regions.stated(view.labels).adding(view.constraints)
        return Order(
            decision, view, view.labels, view.columns, wanted, wanted, region,
            outlook.period, outlook.every_outcome, terms.limits.time_limit, terms.own_exposure,
        )  # fmt: skip

    def _widened(self, order: Order, stuck: Indices) -> Region:
        """Return an order's region, extended to the `stuck` holdings that were not eligible."""
        view, own = order.view, self._terms.own_limits
        labels = (*view.labels, *(self._outlook.assets[j] for j in stuck))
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
            self._outlook.add_signals(view, order.period)
            more = [each for limit in own for each in limit(view)]
        return self._terms.limits.ends(labels).adding(more)

    def _all_priced(self, weights: Floats, columns: Indices) -> bool:
        """Return whether every asset that is wanted or held can be traded at this close."""
        unpriced, halted = self._outlook.untradable()
        return not (weights[unpriced[columns]].any() or self.book.holdings[halted].any())
