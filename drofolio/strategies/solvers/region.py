"""Limits as the numbers that solvers take."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Floats

_DUST = 1e-9


@dataclass(frozen=True, eq=False)
class Region:
    """The portfolios z that may be held, over one set of assets.

    Attributes
    ----------
    lower, upper : bounds on z.
    members, floors, caps, groups : floors ≤ members @ z ≤ caps, and the name of each row.
    least, most : bounds on the exposure Σz.
    leverage : the cap on Σ|z|.
    start, turnover : Σ|z - start| ≤ turnover. Only these two change from one period to the next.
    holdings, position : at most so many z_j are not 0, and each of those is at least this large.
    """

    lower: Floats
    upper: Floats
    members: Floats
    floors: Floats
    caps: Floats
    groups: tuple[str, ...] = ()
    least: float = 1.0
    most: float = 1.0
    leverage: float = math.inf
    start: Floats | None = None
    turnover: float = math.inf
    holdings: float = math.inf
    position: float = 0.0

    @property
    def counts(self) -> bool:
        """Whether it takes integers to state it."""
        return self.position > 0 or self.holdings < len(self.lower)

    def violation(self, weights: Floats) -> float:
        """By how much the weights break the worst-broken limit."""
        exposure = float(weights.sum())
        breaks = [(self.lower - weights).max(), (weights - self.upper).max()]
        breaks += [self.least - exposure, exposure - self.most]
        if len(self.members):
            sums = self.members.dot(weights)
            breaks += [(self.floors - sums).max(), (sums - self.caps).max()]
        if self.leverage < math.inf:
            breaks.append(np.abs(weights).sum() - self.leverage)
        if self.start is not None:
            breaks.append(np.abs(weights - self.start).sum() - self.turnover)
        if self.counts:
            sizes = np.abs(weights[weights != 0])
            breaks += [len(sizes) - self.holdings, self.position - sizes.min(initial=math.inf)]
        return float(max(breaks)) if math.isfinite(exposure) else math.inf

    def constraints(self, z: Any) -> list[Any]:
        """The same limits on a cvxpy variable, but for those that take integers."""
        import cvxpy as cp

        constraints = _between(cp.sum(z), self.least, self.most)
        if (floored := np.isfinite(self.lower)).any():
            constraints.append(z[floored] >= self.lower[floored])
        if (capped := np.isfinite(self.upper)).any():
            constraints.append(z[capped] <= self.upper[capped])
        for members, floor, cap in zip(self.members, self.floors, self.caps, strict=True):
            constraints += _between(members @ z, floor, cap)
        constraints += _between(cp.norm1(z), -math.inf, self.leverage)
        if self.start is not None:
            constraints.append(cp.norm1(z - self.start) <= self.turnover)
        return constraints

    def tidy(self, weights: Floats) -> Floats:
        """Remove a solver's rounding: dust, and an exposure that is slightly off."""
        inside: Floats = np.where(np.abs(weights) < _DUST, 0, weights).clip(self.lower, self.upper)
        exposure = float(inside.sum())
        allowed = min(max(exposure, self.least), self.most)
        return inside * (allowed / exposure) if abs(allowed) > 0.01 and exposure else inside

    def holding(self, sides: Floats) -> Self:
        """The part in which each asset is long (1), short (-1) or not held (0)."""
        lower = np.where(sides < 0, self.lower, np.maximum(self.lower, sides * self.position))
        upper = np.where(sides > 0, self.upper, np.minimum(self.upper, sides * self.position))
        return replace(self, lower=lower, upper=upper, holdings=math.inf, position=0.0)


def _between(expression: Any, low: float, high: float) -> list[Any]:
    if low == high:
        return [expression == low]
    floor = [expression >= low] if math.isfinite(low) else []
    return floor + ([expression <= high] if math.isfinite(high) else [])
