"""The portfolios that every comparison includes, and limits for strategies that ignore them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import SolverError
from drofolio.engine import Decision, Step, Strategy, View
from drofolio.engine.events import with_flag
from drofolio.engine.ledgers.portfolio import BUDGET_TOLERANCE, Costs
from drofolio.engine.loop import as_decision, name_of
from drofolio.strategies.abilities import remembers
from drofolio.strategies.models.limits import Limits
from drofolio.strategies.solvers.region import Region

PROJECTED = "moved_inside_limits"


class EW:
    """Equal weight on every eligible asset."""

    name = "ew"
    memoryless = True

    def decide(self, view: View) -> Decision:
        return Decision(np.full(len(view.labels), 1 / len(view.labels)))


class InverseVolatility:
    """Weights in proportion to 1/σ. Assets that never moved in the window share everything."""

    name = "invvol"
    memoryless = True

    def decide(self, view: View) -> Decision:
        volatility = (view.outcomes - view.outcomes[0]).std(axis=0)
        inverse = 1 / volatility if volatility.all() else (volatility == 0).astype(float)
        return Decision(inverse / inverse.sum())


@dataclass(frozen=True)
class MinimumVariance:
    """The least variance within `limits`, under the Ledoit-Wolf (2004) covariance estimate."""

    limits: Limits = field(default_factory=Limits)
    name = "minvar"
    memoryless = True

    def decide(self, view: View) -> Decision:
        covariance = ledoit_wolf(view.outcomes)
        typical = np.trace(covariance) / len(covariance)
        scaled = covariance / typical if typical > 0 else np.eye(len(covariance))
        return Decision(_nearest(np.zeros(len(scaled)), self.limits.region(view.labels), scaled))

    def within(self, limits: Limits, costs: Costs) -> Self:
        """The same strategy under a run's limits."""
        return replace(self, limits=limits or self.limits)


class Projected:
    """Moves another strategy's weights to the nearest that meet `limits`, and says when it did."""

    def __init__(self, strategy: Strategy, limits: Limits) -> None:
        self.name, self.memoryless = name_of(strategy), not remembers(strategy)
        self._strategy, self._limits = strategy, limits

    def reset(self) -> None:
        self._forward("reset")

    def observe(self, step: Step) -> None:
        self._forward("observe", step)

    def decide(self, view: View) -> Decision:
        region = self._limits.region(view.labels)
        decision = as_decision(self._strategy.decide(view), view)
        weights = decision.action
        # A malformed decision goes on unchanged, for the ledger to refuse.
        valid = weights.shape == region.lower.shape and abs(weights.sum() - 1) <= BUDGET_TOLERANCE
        if not valid or region.violation(weights) <= BUDGET_TOLERANCE:
            return decision
        status = with_flag(decision.status, PROJECTED)
        return replace(decision, action=_nearest(weights, region), status=status)

    def _forward(self, method: str, *arguments: Any) -> None:
        if hook := getattr(self._strategy, method, None):
            hook(*arguments)


def ledoit_wolf(returns: Floats) -> Floats:
    """The sample covariance, shrunk towards a multiple of the identity by the optimal amount."""
    samples, assets = returns.shape
    centred = returns - returns.mean(axis=0)
    covariance = centred.T @ centred / samples
    target = np.trace(covariance) / assets * np.eye(assets)
    distance = np.square(covariance - target).sum()
    noise = (
        np.square(np.square(centred).sum(axis=1)).mean() - np.square(covariance).sum()
    ) / samples
    shrinkage = min(noise / distance, 1) if distance > 0 else 0
    shrunk: Floats = covariance + shrinkage * (target - covariance)
    return shrunk


def _nearest(point: Floats, region: Region, metric: Floats | None = None) -> Floats:
    """The portfolio in `region` that minimises (z - point)' metric (z - point)."""
    import cvxpy as cp

    from drofolio.strategies.solvers.conic import attempts

    z = cp.Variable(len(point))
    gap = z - point
    distance = cp.sum_squares(gap) if metric is None else cp.quad_form(gap, cp.psd_wrap(metric))
    problem = cp.Problem(cp.Minimize(distance), region.constraints(z))
    for _ in attempts(problem, ("clarabel", "ecos")):
        if region.violation(z.value) <= BUDGET_TOLERANCE:
            return region.tidy(z.value)
    raise SolverError("every solver failed. Check the data, or pass --on-failure hold.")
