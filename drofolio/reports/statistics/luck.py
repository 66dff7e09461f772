"""How far the best of many runs is luck, after Bailey, Borwein, López de Prado and Zhu."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.threads import in_threads
from drofolio.reports.statistics.bootstrap import FEWEST_PERIODS
from drofolio.reports.statistics.metrics import RISKLESS, sharpe_ratio, sharpe_ratios

_BLOCKS, _FEWER_BLOCKS, _SHORTEST_BLOCK = 16, 8, 4
# Sharpe ratios this close differ only by a solver's tolerance.
_TIED = 1e-7
_BLOCK_CELLS = 2**15
COLUMNS = ("run_id", "baseline_id", "trials", "deflated_sr", "deflated_lead", "pbo")


def of_the_best(
    nets: Mapping[str, Floats], baselines: Mapping[str, str], rate: float = 0.0
) -> dict[str, Any] | None:
    """The `COLUMNS` for runs on the same dates, or None if there was no choice among them.

    `baselines` names that of each run which has one. The best is the one of those with most SR.
    Its lead must also outlast a `rate` a period, for returns from which none was subtracted.
    """
    periods = max(map(len, nets.values()))
    whole = {run: net for run, net in nets.items() if len(net) == periods}
    paired = [run for run, to in baselines.items() if {run, to} <= whole.keys()]
    if len(paired) < 2 or periods < FEWEST_PERIODS:
        return None
    ratios = _few_at_a_time(sharpe_ratios, [whole[run] for run in paired])
    if np.count_nonzero(~np.isnan(ratios)) < 2:
        return None
    best = paired[int(np.nanargmax(ratios))]

    def deflated_lead(less: float) -> float:
        def ratios_of(runs: Floats, others: Floats) -> Floats:
            return sharpe_ratios(lead(runs - less, others - less))

        trials = [whole[run] for run in paired], [whole[baselines[run]] for run in paired]
        chosen = lead(whole[best] - less, whole[baselines[best]] - less)
        return _deflated(chosen, _few_at_a_time(ratios_of, *trials))

    figures = (
        deflated_sharpe_ratio(whole[best], list(whole.values())),
        min(map(deflated_lead, dict.fromkeys((0.0, rate)))),
        overfitting(list(whole.values())),
    )
    return dict(zip(COLUMNS, (best, baselines[best], len(whole), *figures), strict=True))


def best_of_noise(trials: int) -> float:
    """The expected largest of so many standard normal draws, as the 2014 paper approximates it."""
    from statistics import NormalDist  # Slow to import, and only a sweep needs it.

    if trials < 2:
        return 0.0
    first, second = (NormalDist().inv_cdf(1 - 1 / count) for count in (trials, trials * math.e))
    return (1 - np.euler_gamma) * first + np.euler_gamma * second


def deflated_sharpe_ratio(chosen: Floats, trials: Sequence[Floats]) -> float:
    """The confidence that `chosen` has a true SR above what the best of worthless trials shows."""
    return _deflated(chosen, _few_at_a_time(sharpe_ratios, trials))


def _few_at_a_time(measure: Callable[..., Floats], *series: Sequence[Floats]) -> Floats:
    """Apply a measure of (runs, periods) tables to a few runs at a time, to bound the memory."""
    step = max(_BLOCK_CELLS // len(series[0][0]), 1)
    blocks = (slice(first, first + step) for first in range(0, len(series[0]), step))
    return np.concatenate([measure(*(np.array(s[rows]) for s in series)) for rows in blocks])


def _deflated(chosen: Floats, trial_ratios: Floats) -> float:
    if math.isnan(sr := sharpe_ratio(chosen)):
        return math.nan
    ratios = trial_ratios[~np.isnan(trial_ratios)]
    hurdle = float(np.std(ratios, ddof=1)) * best_of_noise(len(ratios)) if len(ratios) > 1 else 0
    scores = (chosen - chosen.mean()) / chosen.std()
    variance = 1 - np.mean(scores**3) * sr + (np.mean(scores**4) - 1) / 4 * sr**2
    score = (sr - hurdle) * math.sqrt((len(chosen) - 1) / max(variance, RISKLESS))
    return math.erfc(-score / math.sqrt(2)) / 2


def lead(net: Floats, baseline: Floats) -> Floats:
    """One run less another, each at a volatility of 1. Its mean is the difference of their SRs.

    Both may also be tables with a row for each run.
    """
    own, other = (each.std(axis=-1, ddof=1, keepdims=True) for each in (net, baseline))
    with np.errstate(divide="ignore", invalid="ignore"):
        difference = net / own - baseline / other
        differs = difference.std(axis=-1, keepdims=True) > 100 * _TIED
    return np.where(differs & (np.minimum(own, other) >= RISKLESS), difference, 0)


def overfitting(nets: Sequence[Floats]) -> float:
    """The probability of backtest overfitting of these runs, by symmetric cross-validation.

    It is how often the best run in half of the blocks of dates ranks below the median in the
    other half. A rank exactly at the median counts half, so that pure noise gives 0.5.
    """
    periods = len(nets[0])
    count = _BLOCKS if periods >= _BLOCKS * _SHORTEST_BLOCK else _FEWER_BLOCKS
    if len(nets) < 2 or periods < 2 * count:
        return math.nan
    sizes = np.array([len(block) for block in np.array_split(nets[0], count)])
    firsts = sizes.cumsum() - sizes
    sums = _few_at_a_time(lambda some: np.add.reduceat(some, firsts, axis=1), nets).T.copy()
    squares = _few_at_a_time(lambda some: np.add.reduceat(some**2, firsts, axis=1), nets).T.copy()
    # The halves with the first block. Each serves both ways round with the blocks that it lacks.
    halves = np.array([(0, *rest) for rest in combinations(range(1, count), count // 2 - 1)])

    def below(batch: np.ndarray) -> Floats:
        chosen = np.zeros((len(batch), count))
        np.put_along_axis(chosen, batch, 1, axis=1)
        first, second = (_ratios(half, sizes, sums, squares) for half in (chosen, 1 - chosen))
        return np.append(_below_median(first, second), _below_median(second, first))

    batches = np.array_split(halves, min(len(halves) * len(nets) // 2**16 + 1, len(halves)))
    return float(np.concatenate(list(in_threads(below, batches))).mean())


def _ratios(chosen: Floats, sizes: Floats, sums: Floats, squares: Floats) -> Floats:
    """Each run's SR on each choice of blocks. A run with no risk there has 0."""
    shares = chosen / (chosen @ sizes)[:, None]
    means = shares @ sums
    variances = shares @ squares - means**2
    variances[variances < 1e-15] = np.inf
    ratios: Floats = means / np.sqrt(variances, out=variances)
    return ratios


def _below_median(inside: Floats, outside: Floats) -> Floats:
    own = np.take_along_axis(outside, inside.argmax(axis=1)[:, None], axis=1)
    better, worse = (outside > own + _TIED).sum(axis=1), (outside < own - _TIED).sum(axis=1)
    below: Floats = (1 + np.sign(better - worse)) / 2
    return below
