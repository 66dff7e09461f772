"""A studentised circular block bootstrap of SR, E-CVaR and CEQ, after Ledoit and Wolf (2008).

Each measure is a smooth function of the means of a few series. A resample's means, and the
covariance of its blocks, are then sums over the blocks that it drew: one pass gives them for
many series at once, and the delta method gives each resample its own standard error. E-CVaR
is such a mean only near the sample's value at risk, so each resample's comes from its own tail.
"""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.core import in_python
from drofolio.common.tail import value_at_risk
from drofolio.common.threads import in_threads
from drofolio.reports.statistics.metrics import MEASURES, RISKLESS
from drofolio.reports.statistics.resampling import resampled_cvars, resampled_means

DEFAULT_DRAWS = 1999
FEWEST_PERIODS = 20
# The estimate whose difference between two runs is the logarithm of the ratio of their E-CVaRs.
LOG_RATIO = "log_ecvar"
_ESTIMATES = (*MEASURES, LOG_RATIO)

# A resample that misses a thin tail has a standard error of zero, and would make the interval
# infinite. So its variance is pooled with the sample's, which counts as this many tail periods.
_POOLED_PERIODS = 0.5

# In a tail of fewer periods many resamples tie, and their last digits then move an adjusted
# p-value. Such a tail is always summed by NumPy, so that its p-values are the same in any install,
# and stored results still verify.
_THIN_TAIL = 12

_BATCH = 16
# In a shorter series, threads would mostly wait for one another's Python.
_FEWEST_PERIODS_FOR_THREADS = 4000
# The terms of two series, of their return, its square and its tail, whose covariances matter.
_CROSSED = ([0, 0, 1, 1, 2], [0, 1, 0, 1, 2])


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
        return (1 + int(np.count_nonzero(self.resampled >= self.t))) / (1 + len(self.resampled))

    def half_width(self, level: float) -> float:
        """The symmetric interval that holds exactly the values not rejected at 1 - `level`."""
        rank = math.ceil(level * (len(self.resampled) + 1) - 1e-9)
        return self.error * float(np.partition(self.resampled, rank - 1)[rank - 1])


class _Series:
    """One series' terms by block, and the rest in the sample and then in each resample.

    The terms are the return, its square and, where tails are wanted, the series whose mean is
    E-CVaR. `values` and `variances` have a row for each of `_ESTIMATES`, or without tails for SR
    alone. `slopes` are those of SR and then of CEQ, in the mean and in the mean square.
    """

    def __init__(self, blocks: Floats, shifts: Floats, means: Floats, covariance: Any) -> None:
        self.blocks, self.shifts, self.has_tail = blocks, shifts, len(means) > 2
        mean, square, unbiased = means[0], means[1], blocks.shape[1] / (blocks.shape[1] - 1)
        spread = square - mean**2
        # A riskless series has no Sharpe ratio, whatever rounding leaves of its variance.
        variance = np.where(spread > 1e-12 * square + RISKLESS**2, spread, np.nan)
        std = np.sqrt(variance * unbiased)
        cube = std * variance
        self.slopes: list[tuple[Any, Any]] = [(square / cube, -mean / (2 * cube))]
        values = [mean / std]
        if self.has_tail:
            self.slopes.append((1 + 2 * unbiased * mean, -unbiased))
            # E-CVaR where it is above 0, and otherwise NaN.
            self.losses = np.where(means[2] > RISKLESS, means[2], np.nan)
            values += [means[2], mean - unbiased * spread, np.log(self.losses)]
        self.values = np.array(values)
        self.variances = self.with_other(self, covariance)

    def with_other(self, other: "_Series", covariance: Any) -> Floats:
        """Return the covariances of two series' estimates, by the delta method."""
        found, (a, b, c, d) = np.empty(self.values.shape), covariance[:4]
        for row, own, its in zip((0, 2), self.slopes, other.slopes, strict=False):
            found[row] = own[0] * (a * its[0] + b * its[1]) + own[1] * (c * its[0] + d * its[1])
        if self.has_tail:
            found[1], found[3] = covariance[4], covariance[4] / (self.losses * other.losses)
        return found


class Bootstrap:
    """Resamples of `periods` dates. Every series meets the same ones, which keeps pairs paired."""

    def __init__(self, periods: int, eta: float, draws: int = DEFAULT_DRAWS, seed: int = 0) -> None:
        self.block = math.ceil(periods ** (1 / 3) - 1e-9)
        self._eta, self._tails = eta, True
        self._blocks = round(periods / self.block)
        self._means, self._cvars = resampled_means, resampled_cvars
        if eta * periods < _THIN_TAIL:
            self._means, self._cvars = in_python(resampled_means), in_python(resampled_cvars)
        random = np.random.default_rng(seed)
        # The first date of each block that each resample drew. The core takes them as floats.
        starts = np.array([random.integers(periods, size=self._blocks) for _ in range(draws)])
        self._starts = starts.astype(float)
        # How often each date is in each resample.
        self._uses = np.zeros((periods, draws), dtype=np.uint8)
        counts = np.zeros((periods, draws), dtype=np.uint8)
        np.add.at(counts, (starts, np.arange(draws)[:, None]), 1)
        for offset in range(self.block):
            self._uses[offset:] += counts[: periods - offset]
            self._uses[:offset] += counts[periods - offset :]

    def without_tails(self) -> Self:
        """The same resamples, in half the time, for a caller that wants only the Sharpe ratio."""
        light = copy.copy(self)
        light._tails = False
        return light

    def estimates(self, net: Floats, baseline: Floats | None = None) -> dict[str, Estimate]:
        """Each measure of `net`, or its difference from that of `baseline`."""
        return self.of_sum([net], [1]) if baseline is None else next(self.each([net], baseline))

    def each(
        self, nets: Sequence[Floats], baseline: Floats | None = None
    ) -> Iterator[dict[str, Estimate]]:
        """`estimates` of many series, which are resampled in batches."""
        others = [] if baseline is None else self._resampled([baseline])

        def of_batch(start: int) -> list[dict[str, Estimate]]:
            batch = self._resampled(nets[start : start + _BATCH])
            if not others:
                return [self._studentised([one], [1], []) for one in batch]
            crossed = self._covariances([(one, others[0]) for one in batch])
            return [
                self._studentised([one, *others], [1, -1], [((0, 1), between)])
                for one, between in zip(batch, crossed, strict=True)
            ]

        starts = range(0, len(nets), _BATCH)
        threaded = len(starts) > 1 and len(self._uses) >= _FEWEST_PERIODS_FOR_THREADS
        for found in (in_threads if threaded else map)(of_batch, starts):
            yield from found

    def of_sum(self, nets: Sequence[Floats], factors: Sequence[float]) -> dict[str, Estimate]:
        """Σ factor·measure(net) for each measure, with an error that allows for all pairs."""
        series, places = self._resampled(nets), list(combinations(range(len(nets)), 2))

        def between() -> Iterator[tuple[tuple[int, int], Floats]]:
            for start in range(0, len(places), _BATCH):
                batch = places[start : start + _BATCH]
                crossed = self._covariances([(series[i], series[j]) for i, j in batch])
                yield from zip(batch, crossed, strict=True)

        return self._studentised(series, factors, between())

    def _resampled(self, nets: Sequence[Floats]) -> list[_Series]:
        table = np.array(nets)
        tails = [[self._tail_terms(net) for net in nets]] if self._tails else []
        terms = np.stack([table, table**2, *tails], axis=1)
        means, count = terms.mean(axis=2, keepdims=True), terms.shape[1]
        # The centred mean of the block that starts at each date.
        centred = terms - means
        running = np.dstack([centred[..., :1] * 0, centred, centred[..., : self.block - 1]]).cumsum(
            2
        )
        blocks = (running[..., self.block :] - running[..., : -self.block]) / self.block
        i, j = [0, 0, 1, 2][: count + 1], [0, 1, 1, 2][: count + 1]
        averages = self._averages(np.hstack([blocks, blocks[:, i] * blocks[:, j]]))
        series = []
        for net, own_blocks, mean, own in zip(table, blocks, means, averages, strict=True):
            shifts, products = own[:count], own[count:]
            for row, product in enumerate(products):
                product -= shifts[i[row]] * shifts[j[row]]
            resampled = mean + shifts
            if self._tails:
                order = net.argsort()
                tail = self._eta * self._blocks * self.block
                self._cvars(net[order], order.astype(float), self._uses, tail, resampled[2, 1:])
            covariance = [products[0], products[1], *products[1:]]
            series.append(_Series(own_blocks, shifts, resampled, covariance))
        return series

    def _covariances(self, pairs: Sequence[tuple[_Series, _Series]]) -> Floats:
        """(pairs, terms, 1 + draws): those of the block means that `_CROSSED` lists."""
        i, j = _CROSSED if self._tails else (each[:-1] for each in _CROSSED)
        products = self._averages(np.array([a.blocks[i] * b.blocks[j] for a, b in pairs]))
        for (a, b), own in zip(pairs, products, strict=True):
            for row, product in enumerate(own):
                product -= a.shifts[i[row]] * b.shifts[j[row]]
        return products

    def _averages(self, terms: Floats) -> Floats:
        """The mean of each series of block terms: in the sample, and then in each resample."""
        rows = terms.reshape(-1, terms.shape[-1])
        averages = np.empty((len(rows), 1 + len(self._starts)))
        self._means(rows, self._starts, averages)
        return averages.reshape(*terms.shape[:-1], -1)

    def _tail_terms(self, net: Floats) -> Floats:
        """The series whose mean is E-CVaR. An error in VaR has no first-order effect on it."""
        boundary = value_at_risk(-net, self._eta)
        terms: Floats = boundary + np.maximum(-net - boundary, 0) / self._eta
        return terms

    def _studentised(
        self,
        series: Sequence[_Series],
        factors: Sequence[float],
        between: Iterable[tuple[tuple[int, int], Floats]],
    ) -> dict[str, Estimate]:
        """Return the estimates of the measures and of the logarithm of E-CVaR, or of SR alone."""
        values, variances = factors[0] * series[0].values, factors[0] ** 2 * series[0].variances
        for each, factor in zip(series[1:], factors[1:], strict=False):
            values += factor * each.values
            variances += factor**2 * each.variances
        for (i, j), covariance in between:
            variances += 2 * factors[i] * factors[j] * series[i].with_other(series[j], covariance)
        for tails in variances[1::2]:
            tails += _POOLED_PERIODS / (1 + self._eta * len(self._uses)) * (tails[0] - tails)
        errors = np.sqrt(np.maximum(variances, 0) / self._blocks)
        distances = np.abs(values[:, 1:] - values[:, :1])
        with np.errstate(divide="ignore", invalid="ignore"):
            t = distances / errors[:, 1:]
        t[np.isnan(t)] = 0
        if self._tails:
            # One run that is a multiple of the other has the same ratio in every resample.
            t[3, distances[3] < RISKLESS] = 0
            # A resample in which a tail is no loss has no ratio, and counts against a finding.
            t[3, np.isnan(values[3, 1:])] = np.inf
        return {
            name: Estimate(float(values[m, 0]), float(errors[m, 0]), t[m])
            for m, name in enumerate(_ESTIMATES[: len(values)])
        }
