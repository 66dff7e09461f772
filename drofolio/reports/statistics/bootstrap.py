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
from functools import cached_property
from itertools import combinations, pairwise
from typing import Self

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats
from drofolio.common.tail import value_at_risk
from drofolio.common.threads import in_threads
from drofolio.reports.statistics.metrics import MEASURES, RISKLESS

DEFAULT_DRAWS = 1999
FEWEST_PERIODS = 20
# The estimate whose difference between two runs is the logarithm of the ratio of their E-CVaRs.
LOG_RATIO = "log_ecvar"

# A resample that misses a thin tail has a standard error of zero, and would make the interval
# infinite. So its variance is pooled with the sample's, which counts as this many tail periods.
_POOLED_PERIODS = 0.5

_BATCH = 32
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


@dataclass(frozen=True)
class _Series:
    """One series' terms by block, and the rest in the sample and then in each resample.

    `values` and `variances` are those of SR, E-CVaR and CEQ. `slopes` are (2, 2): those of SR and
    CEQ, in the mean and the mean square.
    """

    blocks: Floats
    shifts: Floats
    values: Floats
    slopes: Floats
    variances: Floats

    @classmethod
    def of(
        cls, periods: int, blocks: Floats, shifts: Floats, means: Floats, covariance: Floats
    ) -> Self:
        (mean, square, tail), unbiased = means, periods / (periods - 1)
        spread = square - mean**2
        # A riskless series has no Sharpe ratio, whatever rounding leaves of its variance.
        variance = np.where(spread > 1e-12 * square + RISKLESS**2, spread, np.nan)
        std = np.sqrt(variance * unbiased)
        slopes = np.empty((2, 2, len(mean)))
        slopes[0] = square / (std * variance), -mean / (2 * std * variance)
        slopes[1, 0], slopes[1, 1] = 1 + 2 * unbiased * mean, -unbiased
        values = np.array([mean / std, tail, mean - unbiased * spread])
        return cls(blocks, shifts, values, slopes, _through(slopes, slopes, covariance))

    @cached_property
    def losses(self) -> Floats:
        """E-CVaR where it is above 0, and otherwise NaN."""
        return np.where(self.values[1] > RISKLESS, self.values[1], np.nan)

    @property
    def with_logarithm(self) -> Floats:
        """The values, and after them the logarithm of E-CVaR."""
        return np.vstack([self.values, np.log(self.losses)])


def _with_logarithms(covariances: Floats, first: _Series, second: _Series) -> Floats:
    """Add the covariance of the logarithms of two series' E-CVaRs, by the delta method."""
    return np.vstack([covariances, covariances[1] / (first.losses * second.losses)])


def _through(first: Floats, second: Floats, covariance: Floats) -> Floats:
    """The covariance of two series' measures, by the delta method."""
    a, b, c, d, tail = covariance
    sr, ceq = first[:, 0] * (a * second[:, 0] + b * second[:, 1]) + first[:, 1] * (
        c * second[:, 0] + d * second[:, 1]
    )
    return np.array([sr, tail, ceq])


@core.twin
def resampled_means(rows: Floats, picks: Floats, out: Floats) -> None:
    """Write each row's mean into `out`, and after it the mean of the entries that each draw picks.

    `picks` is (draws, picks in each), and holds places in a row.
    """
    periods, step = rows.shape[1], max(2**21 // rows.shape[1], 1)
    out[:, 0] = rows.mean(axis=1)
    for start in range(0, len(picks), step):
        some = picks[start : start + step].astype(int)
        cells = some + periods * np.arange(len(some))[:, None]
        counts = np.bincount(cells.ravel(), minlength=periods * len(some)).reshape(-1, periods)
        out[:, 1 + start : 1 + start + step] = rows @ counts.T.astype(float) / picks.shape[1]


class Bootstrap:
    """Resamples of `periods` dates. Every series meets the same ones, which keeps pairs paired."""

    def __init__(self, periods: int, eta: float, draws: int = DEFAULT_DRAWS, seed: int = 0) -> None:
        self.block = math.ceil(periods ** (1 / 3) - 1e-9)
        self._eta, self._tails = eta, True
        self._blocks = round(periods / self.block)
        random = np.random.default_rng(seed)
        # The first date of each block that each resample drew. The core takes them as floats.
        starts = np.array([random.integers(periods, size=self._blocks) for _ in range(draws)])
        self._starts = starts.astype(float)
        # How often each date is in each resample.
        self._uses = np.zeros((periods, draws), dtype=np.uint8)
        counts = np.zeros((periods, draws), dtype=np.uint8)
        np.add.at(counts, (starts, np.arange(draws)[:, None]), 1)
        for offset in range(self.block):
            self._uses += np.roll(counts, offset, axis=0)

    def without_tails(self) -> Self:
        """The same resamples, in half the time, for a caller that has no use for E-CVaR."""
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
        for found in (in_threads if len(starts) > 1 else map)(of_batch, starts):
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
        terms = np.array([(net, net**2, self._tail_terms(net)) for net in nets])
        means = terms.mean(axis=2, keepdims=True)
        # The centred mean of the block that starts at each date.
        centred = terms - means
        running = np.dstack([centred[..., :1] * 0, centred, centred[..., : self.block - 1]]).cumsum(
            2
        )
        blocks = (running[..., self.block :] - running[..., : -self.block]) / self.block
        i, j = [0, 0, 1, 2], [0, 1, 1, 2]
        averages = self._averages(np.hstack([blocks, blocks[:, i] * blocks[:, j]]))
        shifts = averages[:, :3]
        own = (averages[:, 3:] - shifts[:, i] * shifts[:, j])[:, [0, 1, 1, 2, 3]]
        resampled = means + shifts
        for net, rows in zip(nets, resampled, strict=True) if self._tails else ():
            rows[2, 1:] = self._resampled_cvars(net)
        return [
            _Series.of(len(nets[0]), *parts)
            for parts in zip(blocks, shifts, resampled, own, strict=True)
        ]

    def _covariances(self, pairs: Sequence[tuple[_Series, _Series]]) -> Floats:
        """(pairs, 5, 1 + draws): those of the block means that `_CROSSED` lists."""
        i, j = _CROSSED
        products = self._averages(np.array([a.blocks[i] * b.blocks[j] for a, b in pairs]))
        products -= np.array([a.shifts[i] * b.shifts[j] for a, b in pairs])
        return products

    def _averages(self, terms: Floats) -> Floats:
        """The mean of each series of block terms: in the sample, and then in each resample."""
        rows = terms.reshape(-1, terms.shape[-1])
        averages = np.empty((len(rows), 1 + len(self._starts)))
        resampled_means(rows, self._starts, averages)
        return averages.reshape(*terms.shape[:-1], -1)

    def _tail_terms(self, net: Floats) -> Floats:
        """The series whose mean is E-CVaR. An error in VaR has no first-order effect on it."""
        if not self._tails:
            return np.zeros(len(net))
        boundary = value_at_risk(-net, self._eta)
        terms: Floats = boundary + np.maximum(-net - boundary, 0) / self._eta
        return terms

    def _resampled_cvars(self, net: Floats) -> Floats:
        """Each resample's E-CVaR: it takes the worst periods in turn until its tail is full."""
        tail, order = self._eta * self._blocks * self.block, net.argsort()
        steps = np.diff(net[order], append=net[order[-1]])
        taken, cvars = np.zeros(self._uses.shape[1]), np.zeros(self._uses.shape[1])
        # By parts: each step up to the next return counts for the room that is still left.
        for start in range(0, len(net), _BATCH):
            rows = slice(start, start + _BATCH)
            running = self._uses[order[rows]].astype(float)
            running[0] += taken
            for before, row in pairwise(running):
                row += before
            taken = running[-1].copy()
            cvars += steps[rows] @ np.minimum(running, tail, out=running) - tail * steps[rows].sum()
            if taken.min() >= tail:
                break
        return np.asarray(cvars / tail - net[order[0]])

    def _studentised(
        self,
        series: Sequence[_Series],
        factors: Sequence[float],
        between: Iterable[tuple[tuple[int, int], Floats]],
    ) -> dict[str, Estimate]:
        """Return the estimates of the measures, and of the logarithm of E-CVaR."""
        scaled = list(zip(series, factors, strict=False))
        values = sum(factor * each.with_logarithm for each, factor in scaled)
        variances = sum(
            factor**2 * _with_logarithms(each.variances, each, each) for each, factor in scaled
        )
        for (i, j), covariance in between:
            crossed = _through(series[i].slopes, series[j].slopes, covariance)
            crossed = _with_logarithms(crossed, series[i], series[j])
            variances = variances + 2 * factors[i] * factors[j] * crossed
        assert isinstance(values, np.ndarray) and isinstance(variances, np.ndarray)
        for tails in variances[1::2]:
            tails += _POOLED_PERIODS / (1 + self._eta * len(self._uses)) * (tails[0] - tails)
        errors = np.sqrt(np.maximum(variances, 0) / self._blocks)
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.abs(values[:, 1:] - values[:, :1]) / errors[:, 1:]
        t[np.isnan(t)] = 0
        # One run that is a multiple of the other has the same ratio in every resample.
        t[3, np.abs(values[3, 1:] - values[3, 0]) < RISKLESS] = 0
        # A resample in which a tail is no loss has no ratio, and counts against a finding.
        t[3, np.isnan(values[3, 1:])] = np.inf
        return {
            name: Estimate(float(values[m, 0]), float(errors[m, 0]), t[m])
            for m, name in enumerate((*MEASURES, LOG_RATIO))
        }
