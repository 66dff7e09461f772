"""Limits as the numbers that solvers take."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from drofolio.common.arrays import Floats

_SLACK = 1e-9


@dataclass(frozen=True)
class Region:
    """Limits over one set of assets: lower ≤ z ≤ upper, floors ≤ members @ z ≤ caps and Σz = 1."""

    lower: Floats
    upper: Floats
    members: Floats
    floors: Floats
    caps: Floats

    def violation(self, weights: Floats) -> float:
        """By how much the weights break the worst-broken limit."""
        worst = max((self.lower - weights).max(), (weights - self.upper).max())
        if len(self.members):
            sums = self.members.dot(weights)
            worst = max(worst, (self.floors - sums).max(), (sums - self.caps).max())
        return float(max(worst, abs(weights.sum() - 1)))

    def constraints(self, z: Any) -> list[Any]:
        """The same limits on a cvxpy variable."""
        constraints = [z.sum() == 1, z >= self.lower]
        if (capped := np.isfinite(self.upper)).any():
            constraints.append(z[capped] <= self.upper[capped])
        for members, floor, cap in zip(self.members, self.floors, self.caps, strict=True):
            constraints += [members @ z >= floor] if math.isfinite(floor) else []
            constraints += [members @ z <= cap] if math.isfinite(cap) else []
        return constraints

    def tidy(self, weights: Floats) -> Floats:
        """Remove an interior-point solver's rounding: dust, and a budget that is slightly off."""
        inside = np.where(np.abs(weights) < _SLACK, 0, weights).clip(self.lower, self.upper)
        tidied: Floats = inside / inside.sum()
        return tidied


def feasible(region: Region, groups: int) -> bool:
    """Whether some portfolio meets the bounds and the first `groups` group limits."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(region.lower), region.lower, region.upper)
    rows = [(np.ones(len(region.lower)), 1.0, 1.0)]
    rows += zip(region.members[:groups], region.floors, region.caps, strict=False)
    for members, floor, cap in rows:
        columns = np.flatnonzero(members).astype(np.int32)
        highs.addRow(floor, cap, len(columns), columns, members[columns])
    highs.run()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
