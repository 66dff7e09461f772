"""A run's risk forecasts, corrected by the accuracy of its earlier ones, and the risk budget."""

import heapq
import math
from collections.abc import Iterable

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import DecisionError
from drofolio.engine import View
from drofolio.engine.asking import name_of
from drofolio.trading.risk.history import History
from drofolio.trading.risk.model import RiskModel, filtered_history

# The prior ratio of realised to forecast CVaR, its weight in periods, and the length of record that
# is needed before it is updated.
_PRIOR, _PRIOR_PERIODS, _FEWEST_PERIODS = 1.15, 100, 40


class _RunningTail:
    """The CVaR of a growing record of returns. Adding one takes logarithmic time."""

    def __init__(self, eta: float) -> None:
        self.count, self._eta = 0, eta
        # Two heaps: the losses in the tail, least first, and the other returns, lowest first.
        self._losses: list[float] = []
        self._others: list[float] = []
        self._sum = 0.0

    def add(self, earned: float) -> None:
        self.count += 1
        least = heapq.heappushpop(self._losses, -earned)
        if least != -earned:
            self._sum += -earned - least
        heapq.heappush(self._others, -least)
        if len(self._losses) < math.ceil(self._eta * self.count * (1 - 1e-12)):
            heapq.heappush(self._losses, loss := -heapq.heappop(self._others))
            self._sum += loss

    def mean_loss(self) -> float:
        """Return the CVaR. The least loss in the tail is the VaR, and may count only in part."""
        var = self._losses[0]
        return var + (self._sum - len(self._losses) * var) / (self._eta * self.count)


class Forecaster:
    """Forecasts VaR and CVaR for row `period` of `returns`, from the earlier rows only.

    `rates` holds the last known return of cash before each period. Forecasts from a user's `model`
    are not corrected.
    """

    def __init__(
        self,
        returns: Floats,
        rates: Floats | None,
        eta: float,
        per_year: float,
        period: int,
        model: RiskModel | None = None,
    ) -> None:
        self._history = History(returns, max(round(per_year * (10 if per_year >= 26 else 30)), 2))
        self._rates, self._eta, self._per_year, self.period = rates, eta, per_year, period
        self._model, self._factor = model, _PRIOR if model is None else 1.0
        self._record = _RunningTail(eta)

    @property
    def rate(self) -> float:
        return 0.0 if self._rates is None else float(self._rates[self.period])

    def __call__(self, weights: Floats) -> tuple[float, float]:
        """Return this period's VaR and CVaR for these weights, with the remainder in cash."""
        return self._corrected(weights, *self._uncorrected(weights))

    def observe(self, weights: Floats, outcome: Floats) -> tuple[float, float]:
        """Record the outcome of holding `weights`, and return that period's VaR and CVaR."""
        var, cvar = self._uncorrected(weights)
        forecast = self._corrected(weights, var, cvar)
        self.period += 1
        if cvar > 0 and self._model is None:
            earned = float(weights.dot(outcome))
            earned = float(np.nansum(weights * outcome)) if math.isnan(earned) else earned
            self._record.add(earned / cvar)
            if (count := self._record.count) >= _FEWEST_PERIODS:
                ratio = self._record.mean_loss()
                self._factor = _PRIOR + (max(ratio, 0) - _PRIOR) * count / (count + _PRIOR_PERIODS)
        return forecast

    def through(self, blocks: Iterable[Floats], outcomes: Floats) -> Floats:
        """Call `observe` on each row of the blocks, and return the forecasts as (periods, 2)."""
        rows = (weights for block in blocks for weights in block)
        return np.array([self.observe(*pair) for pair in zip(rows, outcomes, strict=False)])

    def parts(self, weights: Floats) -> Floats:
        """Return each holding's share of the CVaR, from its weight times its marginal CVaR."""
        parts = np.zeros(len(weights))
        if weights.any():
            past = self._history.of(weights, self.period)
            whole = self._forecast(past)[1]
            for column, own in self._history.by_holding(weights, self.period):
                parts[column] = self._forecast(past + 1e-4 * own)[1] - whole
        return parts / (parts.sum() or math.nan)

    def _corrected(self, weights: Floats, var: float, cvar: float) -> tuple[float, float]:
        interest = self.rate and (1 - float(weights.sum())) * self.rate
        return self._factor * var - interest, self._factor * cvar - interest

    def _uncorrected(self, weights: Floats) -> tuple[float, float]:
        if not weights.any():
            return 0.0, 0.0
        return self._forecast(self._history.of(weights, self.period))

    def _forecast(self, past: Floats) -> tuple[float, float]:
        if len(past) < 2:
            return math.nan, math.nan
        if self._model is None:
            return filtered_history(past, self._eta, self._per_year)
        try:
            var, cvar = map(float, self._model(past, self._eta, self._per_year))
        except Exception as error:
            raise DecisionError(
                f"The risk model {name_of(self._model)} raised {type(error).__name__}: {error}. It "
                "must take returns, eta and periods_per_year, and return a VaR and a CVaR."
            ) from error
        if not -math.inf < var <= cvar < math.inf:
            raise DecisionError(
                f"The risk model {name_of(self._model)} gave a VaR of {var:g} and a CVaR of "
                f"{cvar:g}. Return finite losses, the second at least as large as the first."
            )
        return var, cvar


class RiskBudget:
    """A `RiskTarget` that scales the weights until the forecast CVaR equals `budget`."""

    def __init__(self, budget: float, forecaster: Forecaster, assets: int) -> None:
        self._budget, self._forecaster, self._assets = budget, forecaster, assets

    def scale(self, weights: Floats, view: View) -> float:
        spread, rate = np.zeros(self._assets), self._forecaster.rate
        spread[view.columns] = weights
        # An all-cash portfolio loses -rate, and the CVaR rises linearly from there with the scale.
        risk = self._forecaster(spread)[1] + rate
        return max(self._budget + rate, 0) / risk if risk > 1e-12 else 1.0

    def observe(self, weights: Floats, outcome: Floats) -> None:
        self._forecaster.observe(weights, outcome)
