"""A studentised circular block bootstrap of SR, E-CVaR and CEQ, after Ledoit and Wolf (2008).

Each measure is a smooth function of the means of a few series. A resample's means, and the
covariance of its blocks, are then sums over the blocks that it drew: one matrix product gives them
for all resamples at once, and the delta method gives each resample its own standard error. E-CVaR
is such a mean only near the sample's value at risk, so each resample's comes from its own tail.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import value_at_risk
from drofolio.reports.statistics.metrics import RISKLESS

DEFAULT_DRAWS = 1999
FEWEST_PERIODS = 20

# A resample that misses a thin tail has a standard error of zero, and would make the interval
# infinite. So its variance is pooled with the sample's, which counts as this many tail periods.
_POOLED_PERIODS = 0.5

# Maps means (..., m) to the measure (...) and its gradient (..., m).
_Smooth = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error, and |t| in each resample."""

    value: float
    error: float
    resampled: Floats

    @property
    def t(self) -> float:
        """|value| in standard errors."""
        return abs(self.value) / self.error if self.error else math.inf if self.value else 0.0

    @property
    def p(self) -> float:
        """The two-sided p-value of a true value of zero."""
        return (1 + int((self.resampled >= self.t).sum())) / (1 + len(self.resampled))

    def half_width(self, level: float) -> float:
        """The symmetric interval that holds exactly the values not rejected at 1 - `level`."""
        rank = math.ceil(level * (len(self.resampled) + 1) - 1e-9)
        return self.error * float(np.sort(self.resampled)[rank - 1])


class Bootstrap:
    """Resamples of `periods` dates. Every series meets the same ones, which keeps pairs paired."""

    def __init__(self, periods: int, eta: float, draws: int = DEFAULT_DRAWS, seed: int = 0) -> None:
        self.block = math.ceil(periods ** (1 / 3) - 1e-9)
        self._eta = eta
        self._blocks = round(periods / self.block)
        random = np.random.default_rng(seed)
        # How often each resample drew the block that starts at each date.
        self._counts = np.zeros((draws, periods), dtype=np.uint8 if periods > 5000 else float)
        for counts in self._counts:
            counts[:] = np.bincount(random.integers(periods, size=self._blocks), minlength=periods)
        # How often each date is in each resample.
        self._uses = np.zeros((periods, draws), dtype=np.uint8)
        starts = self._counts.T.astype(np.uint8, order="C")
        for offset in range(self.block):
            self._uses += np.roll(starts, offset, axis=0)

    def estimates(self, net: Floats, baseline: Floats | None = None) -> dict[str, Estimate]:
        """Each measure of `net`, or its difference from that of `baseline`."""
        series = [net] if baseline is None else [net, baseline]
        moments, (tails, tail_covariance) = self._resampled(
            [part for each in series for part in (each, each**2)],
            [self._tail_terms(each) for each in series],
        )
        signs = np.array([1.0, -1.0])[: len(series)]
        unbiased = len(net) / (len(net) - 1)
        tails[1:] = np.transpose([self._resampled_cvars(each) for each in series])
        pooled = _POOLED_PERIODS / (1 + self._eta * len(net))
        tail_covariance += pooled * (tail_covariance[0] - tail_covariance)
        return {
            "sr": self._studentised(*moments, signs, lambda means: _sharpe(means, unbiased)),
            "ecvar": self._studentised(tails, tail_covariance, signs, _itself),
            "ceq": self._studentised(*moments, signs, lambda means: _ceq(means, unbiased)),
        }

    def _tail_terms(self, net: Floats) -> Floats:
        """The series whose mean is E-CVaR. An error in VaR has no first-order effect on it."""
        boundary = value_at_risk(-net, self._eta)
        terms: Floats = boundary + np.maximum(-net - boundary, 0) / self._eta
        return terms

    def _resampled_cvars(self, net: Floats) -> Floats:
        """Each resample's E-CVaR: it takes the worst periods in turn until its tail is full."""
        tail = self._eta * self._blocks * self.block
        room = np.full(len(self._counts), tail)
        cvars: Floats = np.zeros(len(self._counts))
        for period in net.argsort():
            taken = np.minimum(self._uses[period], room)
            cvars -= net[period] / tail * taken
            room -= taken
            if not room.any():
                break
        return cvars

    def _resampled(self, *groups: list[Floats]) -> Iterator[tuple[Floats, Floats]]:
        """For each group of series, its means and the covariance of its block means.

        Row 0 is the sample, and the rest are the resamples.
        """
        terms = [self._block_terms(np.array(series)) for series in groups]
        # One product for all groups, since reading the counts takes most of the time.
        stacked = np.vstack(terms).T
        batches = (self._counts[row : row + 200] for row in range(0, len(self._counts), 200))
        averages = np.vstack(
            [stacked.mean(0), *(each @ stacked / self._blocks for each in batches)]
        )
        for series, part in zip(
            groups, np.hsplit(averages, np.cumsum([len(t) for t in terms])), strict=False
        ):
            shift, (i, j) = part[:, : len(series)], np.triu_indices(len(series))
            covariance = np.empty((len(part), len(series), len(series)))
            covariance[:, i, j] = covariance[:, j, i] = (
                part[:, len(series) :] - shift[:, i] * shift[:, j]
            )
            yield np.mean(series, axis=1) + shift, covariance

    def _block_terms(self, series: Floats) -> Floats:
        """The centred mean of the block that starts at each date, then their distinct products."""
        centred = series - series.mean(axis=1, keepdims=True)
        running = np.hstack([centred[:, :1] * 0, centred, centred[:, : self.block - 1]]).cumsum(
            axis=1
        )
        blocks = (running[:, self.block :] - running[:, : -self.block]) / self.block
        i, j = np.triu_indices(len(series))
        return np.vstack([blocks, blocks[i] * blocks[j]])

    def _studentised(
        self, means: Floats, covariance: Floats, signs: Floats, measure: _Smooth
    ) -> Estimate:
        with np.errstate(divide="ignore", invalid="ignore"):
            values, gradients = measure(means.reshape(len(means), len(signs), -1))
            value = values @ signs
            gradient = (gradients * signs[:, None]).reshape(len(means), -1)
            variance = np.einsum("bi,bij,bj->b", gradient, covariance, gradient)
            error = np.sqrt(np.maximum(variance, 0) / self._blocks)
            t = np.nan_to_num(np.abs(value[1:] - value[0]) / error[1:], posinf=np.inf)
        return Estimate(float(value[0]), float(error[0]), t)


def _itself(means: Floats) -> tuple[Floats, Floats]:
    return means[..., 0], np.ones_like(means)


def _sharpe(means: Floats, unbiased: float) -> tuple[Floats, Floats]:
    mean, square = means[..., 0], means[..., 1]
    # A riskless series has no Sharpe ratio, whatever rounding leaves of its variance.
    variance = np.where(square - mean**2 > 1e-12 * square + RISKLESS**2, square - mean**2, np.nan)
    std = np.sqrt(variance * unbiased)
    return mean / std, np.stack([square, -mean / 2], axis=-1) / (std * variance)[..., None]


def _ceq(means: Floats, unbiased: float) -> tuple[Floats, Floats]:
    mean, square = means[..., 0], means[..., 1]
    gradient = np.stack([1 + 2 * unbiased * mean, np.full_like(mean, -unbiased)], axis=-1)
    return mean - unbiased * (square - mean**2), gradient
