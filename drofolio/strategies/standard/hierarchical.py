"""Hierarchical risk parity: López de Prado (2016)."""

from dataclasses import dataclass

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.engine import View
from drofolio.strategies.baselines import Proportions
from drofolio.strategies.covariance import scaled_covariance

LINKAGES = ("single", "complete", "average", "weighted", "ward")


@dataclass
class HierarchicalRiskParity(Proportions):
    """Order the assets by correlation, then bisect repeatedly, giving less risky halves more.

    Parameters
    ----------
    linkage : how the distance between two clusters follows from those between their assets:
        "single", "complete", "average", "weighted" or "ward".

    >>> view = View.of([[0.01, 0.01], [0.01, -0.01], [-0.01, 0.01], [-0.01, -0.01]])
    >>> HierarchicalRiskParity().decide(view).action
    array([0.5, 0.5])
    """

    linkage: str = "single"
    name = "hrp"

    def __post_init__(self) -> None:
        self.linkage = checks.choice("linkage", self.linkage, LINKAGES)

    def shares(self, view: View) -> Floats:
        """Return the weights that recursive bisection gives."""
        if len(view.labels) == 1:
            return np.ones(1)
        covariance, _ = scaled_covariance(view.outcomes)
        # The tree's left and right depend on the order of the assets, so that order is fixed first.
        by_variance = np.lexsort((np.array(view.labels), covariance.diagonal().round(10)))
        order = by_variance[self._leaves(covariance[by_variance][:, by_variance])]
        shares = np.empty(len(order))
        shares[order] = _bisected(covariance[order][:, order])
        return shares

    def _leaves(self, covariance: Floats) -> list[int]:
        """Return the assets from left to right, in the tree on the distances √((1 - ρ) / 2)."""
        from scipy.cluster.hierarchy import linkage

        volatility, count = np.sqrt(covariance.diagonal()), len(covariance)
        places = np.arange(count)
        correlations = (covariance / volatility / volatility[:, None])[places[:, None] < places]
        distances = np.sqrt(np.maximum(1 - correlations, 0) / 2).round(10)
        clusters = [[asset] for asset in range(count)]
        for left, right in linkage(distances, self.linkage)[:, :2].astype(int).tolist():
            clusters.append(clusters[left] + clusters[right])
        return clusters[-1]


def _bisected(covariance: Floats) -> list[float]:
    """Share each span's weight between its halves, in inverse proportion to their variances."""
    count, precision = len(covariance), 1 / covariance.diagonal()
    # With cumulative sums, any span's variance at inverse-variance weights needs only a few
    # lookups.
    sums = np.zeros((count + 1, count + 1))
    sums[1:, 1:] = (covariance * precision * precision[:, None]).cumsum(axis=0).cumsum(axis=1)
    totals, at = [0.0, *precision.cumsum().tolist()], sums.item

    def variance(start: int, stop: int) -> float:
        inside = at(stop, stop) - 2 * at(start, stop) + at(start, start)
        return max(float(inside), 1e-300) / (totals[stop] - totals[start]) ** 2

    weights, spans = [0.0] * count, [(0, count, 1.0)]
    while spans:
        start, stop, weight = spans.pop()
        if stop - start == 1:
            weights[start] = weight
            continue
        middle = (start + stop) // 2
        left, right = variance(start, middle), variance(middle, stop)
        spans.append((start, middle, weight * right / (left + right)))
        spans.append((middle, stop, weight * left / (left + right)))
    return weights
