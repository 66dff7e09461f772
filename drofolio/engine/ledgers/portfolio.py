"""Portfolio accounting: eligibility, rebalancing dates, drift, turnover and trading cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.common.sums import total
from drofolio.engine.events import OK, Decision, Settlement, View, with_flag

DRIFTED = "drifted"
MISSING_RETURN = "missing_return"
NO_ELIGIBLE_ASSET = "no_eligible_asset"
RUINED = "ruined"

BUDGET_TOLERANCE = 1e-6
# Wealth below this share of the last period's is rounding error around a total loss.
_WIPED_OUT = 1e-12

CALENDARS: dict[str, Callable[[date], object]] = {
    "daily": lambda day: day,
    "weekly": lambda day: day.isocalendar()[:2],
    "monthly": lambda day: (day.year, day.month),
    "quarterly": lambda day: (day.year, (day.month - 1) // 3),
    "annual": lambda day: day.year,
    "never": lambda day: 0,
}


@dataclass(frozen=True)
class Costs:
    """`trading` is paid on each unit traded, and strategies minimise it too if `weighed`."""

    trading: float = 0.0
    weighed: bool = False


class Book:
    """Holdings as shares of wealth. Whatever they leave short of 1 is cash, which earns nothing."""

    def __init__(self, assets: int, cost: float) -> None:
        self.holdings = np.zeros(assets)
        self._cost = cost

    def spread(self, weights: Floats, columns: Indices) -> Floats:
        """Place the eligible assets' weights among all assets."""
        if len(columns) == len(self.holdings):
            return weights
        target = np.zeros(len(self.holdings))
        target[columns] = weights
        return target

    def advance(self, target: Floats | None, returns: Floats) -> Settlement:
        """Trade to `target`, if there is one, earn `returns`, and let the holdings drift."""
        if target is None:
            target, turnover = self.holdings, 0.0
        else:
            turnover = total(np.abs(target - self.holdings))
        status = OK
        gross = float(target.dot(returns))
        if math.isnan(gross):
            missing = np.isnan(returns)
            if target[missing].any():
                status = MISSING_RETURN
            returns = np.where(missing, 0.0, returns)
            gross = float(target.dot(returns))
        after_cost = 1 - self._cost * turnover
        if 1 + gross <= _WIPED_OUT or after_cost <= 0:
            self.holdings = np.zeros(len(target))
            return Settlement(target, (gross, -1.0, turnover), with_flag(status, RUINED), True)
        self.holdings = target * (1 + returns) / (1 + gross)
        # (1 - cost)(1 + gross) - 1, arranged so that net equals gross exactly when trading is free.
        net = gross - self._cost * turnover * (1 + gross)
        return Settlement(target, (gross, net, turnover), status)


class PortfolioLedger:
    """Shows a strategy the eligible assets on each rebalancing date, and keeps its book.

    `rebalance` is a number of periods, or a key of `CALENDARS` to trade at the start of the first
    period of each week, month and so on.
    """

    figures: tuple[str, ...] = ("gross", "net", "turnover", "eligible")

    def __init__(self, assets: int, cost_bps: float = 0.0, rebalance: int | str = 1) -> None:
        self.book = Book(assets, cost_bps / 1e4)
        self._rebalance = rebalance
        self._periods = 0
        self._last_slot: object = None
        self._columns: Indices | None = None

    def present(self, view: View) -> View | None:
        if isinstance(self._rebalance, int):
            slot: object = self._periods // self._rebalance
        else:
            slot = CALENDARS[self._rebalance](view.time)
        due = slot != self._last_slot
        self._periods += 1
        self._last_slot = slot
        if not due:
            self._columns = None
            return None
        shown = self.eligible(view)
        self._columns = shown.columns
        return shown if shown.labels else None

    def eligible(self, view: View) -> View:
        """Narrow a view to the assets that have every return of its window, and add holdings."""
        if not math.isnan(np.vdot(view.outcomes, view.outcomes)):
            view.holdings = self.book.holdings.copy()
            return view
        columns = np.flatnonzero(~np.isnan(view.outcomes).any(axis=0))
        return replace(
            view,
            outcomes=view.outcomes.take(columns, axis=1),
            labels=tuple(view.labels[column] for column in columns),
            columns=columns,
            holdings=self.book.holdings[columns],
        )

    def check(self, action: Floats, view: View) -> str | None:
        if action.shape != (len(view.labels),):
            return (
                f"its weights have shape {action.shape}, but {len(view.labels)} assets are "
                "eligible. Return one weight for each of view.labels."
            )
        budget = total(action)
        if not math.isfinite(budget):
            return "its weights hold NaN or infinity. Return finite weights."
        if abs(budget - 1) > BUDGET_TOLERANCE:
            return f"its weights sum to {budget:.8g}. Scale them to sum to 1."
        return None

    def settle(self, decision: Decision | None, outcome: Floats) -> Settlement:
        if self._columns is None:
            target, status = None, DRIFTED
        elif not len(self._columns):
            target, status = np.zeros(len(outcome)), NO_ELIGIBLE_ASSET
        elif decision is None:
            target, status = None, OK
        else:
            target, status = self.book.spread(decision.action, self._columns), OK
        settlement = self.book.advance(target, outcome)
        settlement.status = with_flag(status, settlement.status)
        settlement.figures += (math.nan if self._columns is None else len(self._columns),)
        return settlement
