"""A portfolio's ledger: what a strategy is shown, and how its targets become trades."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.engine.events import OK, Decision, Settlement, View, with_flag
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE, Book, Costs
from drofolio.engine.ledgers.eligibility import Eligibility
from drofolio.engine.ledgers.surroundings import Surroundings

DRIFTED = "drifted"
NO_ELIGIBLE_ASSET = "no_eligible_asset"
WITHIN_BAND = "within_band"
TURNOVER_CAPPED = "turnover_capped"
NOT_BOUGHT = "not_bought"


@dataclass(frozen=True)
class Terms:
    """How a portfolio is traded.

    Attributes
    ----------
    due : whether a decision is due, for each period from the first decision's on.
    exposure : the least and the most that a decision's weights may sum to.
    history : how many returns make an asset eligible. By default, all in the window.
    max_turnover : strategies keep to it, but under a delay only the ledger knows the drift.
    shortest : a longer view loses the early periods in which most of its assets were not listed.
    """

    due: Sequence[bool]
    costs: Costs = field(default_factory=Costs)
    exposure: tuple[float, float] = (1.0, 1.0)
    history: int | None = None
    delay: int = 0
    band: float = 0.0
    max_turnover: float = math.inf
    shortest: int | None = None


class _Order(NamedTuple):
    """A period's decision on its way to being traded. `columns` is None if none was due."""

    target: Floats | None
    columns: Indices | None


class PortfolioLedger:
    """Keeps the book of `assets`, from period number `first` on."""

    figures: tuple[str, ...] = (*Book.figures, "eligible")

    def __init__(
        self, assets: Sequence[str], around: Surroundings, terms: Terms, first: int
    ) -> None:
        self.book = Book(terms.costs.of(assets), terms.costs)
        self._around, self._terms = around, terms
        self._eligibility = Eligibility(around, len(assets), terms.history, terms.shortest)
        self._first = self._period = first
        self._columns: Indices | None = None
        self._orders = deque([_Order(None, None)] * terms.delay)
        self._bought = False
        self._adjusts = bool(terms.delay or terms.band)

    def hold(self, weights: Floats) -> None:
        """Take these as the holdings, with nothing on order."""
        self.book.holdings, self._bought = weights, bool(weights.any())
        self._orders = deque([_Order(None, None)] * self._terms.delay)

    def present(self, view: View) -> View | None:
        if not self._terms.due[self._period - self._first]:
            self._columns = None
            return None
        shown = self.show(view)
        return shown if shown.labels else None

    def show(self, view: View) -> View:
        """Narrow a view to the eligible assets, and add copies of what else is known by now."""
        period, around, holdings = self._period, self._around, self.book.holdings
        if not self._eligibility.always:
            self._eligibility.narrow(view, period)
        self._columns = columns = view.columns
        view.holdings, view.as_of = holdings[columns], around.as_of[period]
        view.periods_per_year, view.covariate_names = (
            around.periods_per_year,
            around.covariate_names,
        )
        for order in self._orders:
            if order.target is not None:
                holdings, view.pending = order.target, order.target[columns]
        if not (self._bought or holdings.any()):
            view.exempt = math.inf
        elif self._terms.max_turnover < math.inf:
            view.exempt = _forced_sales(holdings, columns)
        if around.known_rates is not None:
            view.rate = float(around.known_rates[period])
        if around.benchmark is not None:
            view.benchmark = around.benchmark[period - len(view.outcomes) : period].copy()
        for name, signal in around.signals.items():
            rows = signal.index[period - len(view.outcomes) : period + 1]
            view.signals[name] = signal.rows[rows[:, None], columns]
        return view

    def check(self, action: Floats, view: View) -> str | None:
        if action.shape != (len(view.labels),):
            return (
                f"its weights have shape {action.shape}, but {len(view.labels)} assets are "
                "eligible. Return one weight for each of view.labels."
            )
        exposure, (least, most) = sum(action.tolist()), self._terms.exposure
        if not math.isfinite(exposure):
            return "its weights hold NaN or infinity. Return finite weights."
        if not least - BUDGET_TOLERANCE <= exposure <= most + BUDGET_TOLERANCE:
            allowed = f"{least:g}" if least == most else f"between {least:g} and {most:g}"
            return (
                f"its weights sum to {exposure:.8g}. Scale them to sum to {allowed}, or allow "
                "that with --min-exposure and --max-exposure."
            )
        return None

    def settle(self, decision: Decision | None, outcome: Floats) -> Settlement:
        period, around, target, columns = self._period, self._around, None, self._columns
        if columns is not None and not len(columns):
            target = np.zeros(len(outcome))
        elif columns is not None and decision is not None:
            target = self.book.spread(decision.action, columns)
        if self._orders:
            self._orders.append(_Order(None if target is None else target.copy(), columns))
            target, columns = self._orders.popleft()
        status = DRIFTED if columns is None else OK if len(columns) else NO_ELIGIBLE_ASSET
        if target is not None and columns is not None and len(columns):
            if self._adjusts:
                target, status = self.traded(target, columns)
            self._bought = self._bought or (target is not None and bool(target.any()))
        rate = 0.0 if around.rates is None else float(around.rates[period])
        settlement = self.book.advance(target, outcome, rate)
        if status != OK:
            settlement.status = with_flag(status, settlement.status)
        settlement.figures += (math.nan if columns is None else len(columns),)
        if around.benchmark is not None:
            settlement.benchmark = float(around.benchmark[period])
        if not self._eligibility.always:
            self._eligibility.observe(outcome, period)
        self._period += 1
        return settlement

    def traded(self, target: Floats, columns: Indices) -> tuple[Floats | None, str]:
        """What is in fact traded to, if anything, and the status that says why it differs."""
        terms, held, status = self._terms, self.book.holdings, OK
        if terms.delay and terms.history != 0:
            unpriced = ~self._eligibility.priced(self._period) & (np.abs(target) > np.abs(held))
            if unpriced.any():
                target, status = np.where(unpriced, held, target), NOT_BOUGHT
        if not self._bought:
            return target, status
        inside = terms.band and np.abs(target - held).max() <= terms.band + 1e-12
        if inside and not _forced_sales(held, columns):
            return None, WITHIN_BAND
        if terms.delay and terms.max_turnover < math.inf:
            step = (target - held)[columns]
            allowed = terms.max_turnover + _forced_sales(held, columns)
            if (size := np.abs(step).sum()) > allowed + BUDGET_TOLERANCE:
                target = self.book.spread(held[columns] + step * allowed / size, columns)
                status = with_flag(status, TURNOVER_CAPPED)
        return target, status


def _forced_sales(holdings: Floats, eligible: Indices) -> float:
    return float(np.abs(np.delete(holdings, eligible)).sum())
