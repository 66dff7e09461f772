"""Parts that wrap any strategy: limits that it ignores, a benchmark, and a volatility target."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drofolio.common.arrays import Floats
from drofolio.common.errors import SolverError
from drofolio.engine import Decision, Step, Strategy, View
from drofolio.engine.events import with_flag
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.engine.loop import as_decision, name_of
from drofolio.strategies.abilities import memory_years_of, nominal_cost_of, remembers
from drofolio.strategies.models.limits import Limits, Regions
from drofolio.strategies.solvers import integers
from drofolio.strategies.solvers.clashes import refuse_if_empty
from drofolio.strategies.solvers.nearest import nearest

PROJECTED = "moved_inside_limits"


class Overlay:
    """Passes on to `strategy` whatever it does not change."""

    def __init__(self, strategy: Strategy) -> None:
        self.name, self.memoryless = name_of(strategy), not remembers(strategy)
        self.memory_years = memory_years_of(strategy)
        self._strategy = strategy

    def reset(self) -> None:
        self._forward("reset")

    def observe(self, step: Step) -> None:
        self._forward("observe", step)

    def decide(self, view: View) -> Decision:
        return as_decision(self._strategy.decide(view), view)

    def _forward(self, method: str, *arguments: Any) -> None:
        if hook := getattr(self._strategy, method, None):
            hook(*arguments)


class Projected(Overlay):
    """Moves another strategy's weights to the nearest that meet `limits`, and says when it did."""

    def __init__(self, strategy: Strategy, limits: Limits) -> None:
        super().__init__(strategy)
        self._limits, self._regions = limits, Regions(limits)
        self._must_sum_to_one = limits.min_exposure is None and limits.max_exposure is None

    def decide(self, view: View) -> Decision:
        region, decision = self._regions(view), super().decide(view)
        weights = decision.action
        # A malformed decision goes on unchanged, for the ledger to refuse.
        unscaled = self._must_sum_to_one and abs(weights.sum() - 1) > BUDGET_TOLERANCE
        if not _well_formed(weights, view) or unscaled:
            return decision
        if region.violation(weights) <= BUDGET_TOLERANCE:
            return decision
        status, details = with_flag(decision.status, PROJECTED), decision.details
        if region.counts:
            if (choice := integers.nearest_sides(weights, region, self._limits.time_limit)) is None:
                refuse_if_empty(region)
                raise SolverError("no portfolio was found in time. Raise --time-limit.")
            region, details = region.holding(choice.sides), {**(details or {}), "gap": choice.gap}
            status = with_flag(status, integers.TIME_LIMIT) if choice.cut_short else status
        return replace(decision, action=nearest(weights, region), status=status, details=details)


def projected(strategy: Strategy, limits: Limits) -> Strategy:
    """The strategy within `limits`."""
    if not replace(limits, max_cvar=None):
        return strategy
    return Projected(strategy, limits.for_any_rule())


class Relative(Overlay):
    """Shows another strategy the returns less the benchmark's."""

    def decide(self, view: View) -> Decision:
        return super().decide(_relative(view))

    def observe(self, step: Step) -> None:
        super().observe(replace(step, outcome=step.outcome - step.settlement.benchmark))

    def nominal_cost(self, view: View, action: ArrayLike) -> float:
        return nominal_cost_of(self._strategy, _relative(view), action)


class Scaled(Overlay):
    """Scales another strategy's weights to a yearly `volatility`, as far as `limits` allow.

    Volatility is measured on the last `window` periods of the view, or for 0 on all of them.
    """

    def __init__(
        self, strategy: Strategy, volatility: float, limits: Limits, window: int = 0
    ) -> None:
        super().__init__(strategy)
        self._volatility, self._window, self._scale = volatility, window, 1.0
        self._regions = Regions(replace(limits.for_any_rule(), max_turnover=None))

    def reset(self) -> None:
        self._scale = 1.0
        super().reset()

    def decide(self, view: View) -> Decision:
        # The strategy weighs its trades against holdings of its own size.
        start = view.start / (self._scale or 1)
        decision = super().decide(replace(view, holdings=start, pending=None))
        weights = decision.action
        if not _well_formed(weights, view):
            return decision
        returns = view.outcomes[-self._window :].dot(weights)
        risk = float(returns.std(ddof=1)) * math.sqrt(view.periods_per_year)
        least, most = self._allowed_scales(weights, view)
        wanted = self._volatility / risk if risk > 1e-12 else 1.0
        self._scale = min(max(wanted, least), most)
        details = {**(decision.details or {}), "scale": self._scale}
        # Its certificate was for the weights before scaling.
        return replace(decision, action=weights * self._scale, objective=math.nan, details=details)

    def _allowed_scales(self, weights: Floats, view: View) -> tuple[float, float]:
        region = self._regions(view)
        sizes = np.r_[weights.sum(), np.abs(weights).sum(), weights, region.members.dot(weights)]
        floors = np.r_[region.least, -math.inf, region.lower, region.floors]
        caps = np.r_[region.most, region.leverage, region.upper, region.caps]
        moved = np.abs(sizes) > BUDGET_TOLERANCE
        ends = np.sort([floors[moved] / sizes[moved], caps[moved] / sizes[moved]], axis=0)
        # Where no scale meets them all, the exposure and the leverage are kept.
        for kept in (ends, ends[:, : moved[:2].sum()]):
            least, most = kept[0].max(initial=0), kept[1].min(initial=math.inf)
            if least <= most and most > 0:
                break
        return float(least), float(max(most, 0))


def _relative(view: View) -> View:
    assert view.benchmark is not None
    return replace(view, outcomes=view.outcomes - view.benchmark[:, None])


def _well_formed(weights: Floats, view: View) -> bool:
    return weights.shape == (len(view.labels),) and bool(np.isfinite(weights).all())
