"""Whether differences between runs are real: intervals, and p-values that allow for many tests."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.statistics.bootstrap import DEFAULT_DRAWS, FEWEST_PERIODS, Bootstrap, Estimate
from drofolio.reports.statistics.metrics import MEASURES, sharpe_ratio

LEVEL = 0.95
SIGNIFICANT = 0.05

# Runs this close in every period differ only by a solver's tolerance.
_SAME_RETURNS = 1e-7
_COMPARISON = [
    f"{m}_{part}" for m in MEASURES for part in ("diff", "low", "high", "p", "p_adjusted")
]
_INTERVALS = [f"{m}_{part}" for m in MEASURES for part in ("low", "high")]
# A row to fill, and by measure its estimate, which is None if the runs are the same.
_Test = tuple[dict[str, Any], Mapping[str, Estimate | None]]


def compare(
    families: Sequence[Sequence[tuple[str, str]]],
    nets: Mapping[str, Floats],
    eta: float,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
) -> pd.DataFrame:
    """Test each (run, baseline) pair. A family is the pairs that share their dates.

    p-values are adjusted by a stepdown within each family, and by Bonferroni's factor across them.
    A pair is left untested if it is too short, or if either run ended early.
    """
    rows: list[dict[str, Any]] = []
    families = [pairs for pairs in families if pairs]
    for pairs in families:
        family: list[dict[str, Any]] = [{"run_id": run, "baseline_id": b} for run, b in pairs]
        rows += family
        periods = max(len(nets[run]) for pair in pairs for run in pair)
        if periods < FEWEST_PERIODS:
            continue
        bootstrap = Bootstrap(periods, eta, draws, seed)
        whole = {
            place: pair
            for place, pair in enumerate(pairs)
            if all(len(nets[run]) == periods for run in pair)
        }
        tests = ((family[place], found) for place, found in _differences(bootstrap, whole, nets))
        _fill(tests, len(families))
    frame = pd.DataFrame(rows, columns=["run_id", "baseline_id", *_COMPARISON])
    return frame.astype(dict.fromkeys(_COMPARISON, float))


def pool(
    groups: Mapping[tuple[str, str], Sequence[tuple[Floats, Floats]]],
    eta: float,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
) -> pd.DataFrame:
    """Test the mean difference over each group's pairs of a run and its baseline.

    All series are on the same dates, which are resampled jointly, as they share one history.
    """
    periods = len(next(iter(groups.values()))[0][0])
    bootstrap = Bootstrap(periods, eta, draws, seed)
    rows: list[dict[str, Any]] = []
    tests: list[_Test] = []
    for (run, baseline), pairs in groups.items():
        leads = sum(sharpe_ratio(own) > sharpe_ratio(other) + _SAME_RETURNS for own, other in pairs)
        row = {"run_id": run, "baseline_id": baseline, "datasets": len(pairs), "sr_leads": leads}
        rows.append(row | {"periods": periods})
        differing = [net for pair in pairs if not _same(*pair) for net in pair]
        factors = [1 / len(pairs), -1 / len(pairs)] * (len(differing) // 2)
        found = bootstrap.of_sum(differing, factors) if differing else dict.fromkeys(MEASURES)
        tests.append((rows[-1], found))
    _fill(tests)
    columns = ["run_id", "baseline_id", "datasets", "periods", "sr_leads", *_COMPARISON]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_COMPARISON, float))


def intervals(
    nets: Mapping[str, Floats], eta: float, draws: int = DEFAULT_DRAWS, seed: int = 0
) -> pd.DataFrame:
    """An interval for each measure of each run."""
    rows: dict[str, dict[str, Any]] = {run: {"run_id": run} for run in nets}
    for periods in {len(net) for net in nets.values() if len(net) >= FEWEST_PERIODS}:
        bootstrap = Bootstrap(periods, eta, draws, seed)
        runs = [run for run, net in nets.items() if len(net) == periods]
        for run, estimates in zip(runs, bootstrap.each([nets[run] for run in runs]), strict=True):
            for measure, estimate in estimates.items():
                rows[run] |= _interval(measure, estimate)
    frame = pd.DataFrame(rows.values(), columns=["run_id", *_INTERVALS])
    return frame.astype(dict.fromkeys(_INTERVALS, float))


def stepdown(scores: Sequence[Floats]) -> list[float]:
    """Westfall and Young's adjusted p-values. Each score is the sample's, then the resamples'.

    A test is judged against the most extreme resample among itself and all weaker tests, so runs
    that nearly repeat each other cost little power.
    """
    weakest_first = sorted(range(len(scores)), key=lambda test: scores[test][0])
    adjusted = np.zeros(len(scores))
    extreme: Any = -np.inf
    for test in weakest_first:
        extreme = np.maximum(extreme, scores[test])
        adjusted[test] = (extreme >= scores[test][0]).mean()
    strongest_first = weakest_first[::-1]
    adjusted[strongest_first] = np.maximum.accumulate(adjusted[strongest_first])
    return [float(p) for p in adjusted]


def _differences(
    bootstrap: Bootstrap, pairs: Mapping[int, tuple[str, str]], nets: Mapping[str, Floats]
) -> Iterator[tuple[int, Mapping[str, Estimate | None]]]:
    """Each pair's number, and its estimates, which are None if its runs are the same."""
    by_baseline: dict[str, list[int]] = {}
    for place, (run, baseline) in pairs.items():
        if _same(nets[run], nets[baseline]):
            yield place, dict.fromkeys(MEASURES)
        else:
            by_baseline.setdefault(baseline, []).append(place)
    for baseline, places in by_baseline.items():
        runs = [nets[pairs[place][0]] for place in places]
        yield from zip(places, bootstrap.each(runs, nets[baseline]), strict=True)


def _same(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() < _SAME_RETURNS)


def _fill(tests: Iterable[_Test], families: int = 1) -> None:
    """Write one family's tests into their rows."""
    tested: dict[str, list[tuple[dict[str, Any], Floats]]] = {m: [] for m in MEASURES}
    for row, estimates in tests:
        for measure, estimate in estimates.items():
            if estimate is None:
                row |= _no_difference(measure)
            elif math.isfinite(estimate.value):
                row |= {f"{measure}_diff": estimate.value, f"{measure}_p": estimate.p}
                row |= _interval(measure, estimate)
                tested[measure].append((row, _ranks(estimate)))
    for measure, entries in tested.items():
        for (row, _), p in zip(entries, stepdown([ranks for _, ranks in entries]), strict=True):
            row[f"{measure}_p_adjusted"] = min(p * families, 1.0)


def _no_difference(measure: str) -> dict[str, float]:
    zeros = {f"{measure}_{part}": 0.0 for part in ("diff", "low", "high")}
    return zeros | {f"{measure}_p": 1.0, f"{measure}_p_adjusted": 1.0}


def _interval(measure: str, estimate: Estimate) -> dict[str, float]:
    half = estimate.half_width(LEVEL)
    return {f"{measure}_low": estimate.value - half, f"{measure}_high": estimate.value + half}


def _ranks(estimate: Estimate) -> Floats:
    """Ranks, so that one run with erratic t-values cannot drown the rest. Size breaks ties."""
    t = np.r_[estimate.t, estimate.resampled]
    order, below = t.argsort(), np.empty(len(t))
    below[order] = t[order].searchsorted(t[order])
    ranks: Floats = (below + 0.9 - 0.9 / (1 + t)).astype(np.float32)
    return ranks
