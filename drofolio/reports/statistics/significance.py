"""Whether differences between runs are real: intervals, and p-values that allow for many tests."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.statistics.bootstrap import (
    DEFAULT_DRAWS,
    FEWEST_PERIODS,
    LOG_RATIO,
    Bootstrap,
    Estimate,
)
from drofolio.reports.statistics.metrics import EXCESS_SR, MEASURES, sharpe_ratio
from drofolio.reports.statistics.stepdown import Stepdown

LEVEL = 0.95
SIGNIFICANT = 0.05

# Runs this close in every period differ only by a solver's tolerance.
_SAME_RETURNS = 1e-7
_TESTED = (*MEASURES, EXCESS_SR)
_COMPARISON = [
    f"{m}_{part}" for m in _TESTED for part in ("diff", "low", "high", "p", "p_adjusted")
]
_COMPARISON += [f"ecvar_ratio{part}" for part in ("", "_low", "_high", "_p", "_p_adjusted")]
_INTERVALS = [f"{m}_{part}" for m in _TESTED for part in ("low", "high")]
# By measure its estimate, which is None if the runs are the same.
_Estimates = Mapping[str, Estimate | None]
_Groups = Mapping[tuple[str, str], Sequence[tuple[Floats, Floats]]]


def compare(
    families: Sequence[Sequence[tuple[str, str]]],
    nets: Mapping[str, Floats],
    eta: float,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    excess: Mapping[str, Floats] | None = None,
) -> pd.DataFrame:
    """Test each (run, baseline) pair. A family is the pairs that share their dates.

    p-values are adjusted by a stepdown within each family, and by Bonferroni's factor across them.
    A pair is left untested if it is too short, or if either run ended early. `excess` has the
    returns over a risk-free rate, which are NaN where that is unknown.
    """
    rows: list[dict[str, Any]] = []
    families, resamples = [pairs for pairs in families if pairs], _resamples(eta, draws, seed)
    for pairs in families:
        family: list[dict[str, Any]] = [{"run_id": run, "baseline_id": b} for run, b in pairs]
        rows += family
        periods = max(len(nets[run]) for pair in pairs for run in pair)
        whole = {run: nets[run] for pair in pairs for run in pair if len(nets[run]) == periods}
        for series, over_rate in ((whole, False), (with_a_rate(excess or {}, whole), True)):
            if bootstrap := resamples(series.values(), over_rate):
                tested = {place: pair for place, pair in enumerate(pairs) if {*pair} <= {*series}}
                found = _differences(bootstrap, tested, series)
                _fill(((family[place], each) for place, each in found), over_rate, len(families))
    frame = pd.DataFrame(rows, columns=["run_id", "baseline_id", *_COMPARISON])
    return frame.astype(dict.fromkeys(_COMPARISON, float))


def pool(
    groups: _Groups,
    eta: float,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    excess: _Groups | None = None,
) -> pd.DataFrame:
    """Test the mean difference over each group's pairs of a run and its baseline.

    All series are on the same dates, which are resampled jointly, as they share one history.
    `excess` has the same groups over a risk-free rate.
    """
    rows: dict[tuple[str, str], dict[str, Any]] = {
        key: {
            "run_id": key[0],
            "baseline_id": key[1],
            "datasets": len(pairs),
            "periods": len(pairs[0][0]),
        }
        for key, pairs in groups.items()
    }
    resamples = _resamples(eta, draws, seed)
    for given, over_rate in ((groups, False), (excess or {}, True)):
        if not (bootstrap := resamples((pairs[0][0] for pairs in given.values()), over_rate)):
            continue
        tests: list[tuple[dict[str, Any], _Estimates]] = []
        for key, pairs in given.items():
            leads = sum(sharpe_ratio(a) > sharpe_ratio(b) + _SAME_RETURNS for a, b in pairs)
            rows[key][f"{EXCESS_SR if over_rate else 'sr'}_leads"] = leads
            differing = [net for pair in pairs if not _same(*pair) for net in pair]
            factors = [1 / len(pairs), -1 / len(pairs)] * (len(differing) // 2)
            found = (
                bootstrap.of_sum(differing, factors)
                if differing
                else dict.fromkeys((*MEASURES, LOG_RATIO))
            )
            tests.append((rows[key], found))
        _fill(tests, over_rate)
    columns = ["run_id", "baseline_id", "datasets", "periods", "sr_leads", *_COMPARISON]
    frame = pd.DataFrame(rows.values(), columns=[*columns, "excess_sr_leads"])
    return frame.astype(dict.fromkeys(_COMPARISON, float) | {"excess_sr_leads": "Int64"})


def intervals(
    nets: Mapping[str, Floats],
    eta: float,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    excess: Mapping[str, Floats] | None = None,
) -> pd.DataFrame:
    """An interval for each measure of each run."""
    rows: dict[str, dict[str, Any]] = {run: {"run_id": run} for run in nets}
    known = {run: each[~np.isnan(each)] for run, each in (excess or {}).items()}
    resamples = _resamples(eta, draws, seed)
    for given, over_rate in ((nets, False), (known, True)):
        for periods in {len(net) for net in given.values()}:
            alike = {run: net for run, net in given.items() if len(net) == periods}
            if bootstrap := resamples(alike.values(), over_rate):
                for run, found in zip(alike, bootstrap.each([*alike.values()]), strict=True):
                    found.pop(LOG_RATIO, None)
                    for measure, estimate in _named(found, over_rate).items():
                        rows[run] |= _interval(measure, estimate)
    frame = pd.DataFrame(rows.values(), columns=["run_id", *_INTERVALS])
    return frame.astype(dict.fromkeys(_INTERVALS, float))


def with_a_rate(excess: Mapping[str, Floats], runs: Iterable[str]) -> dict[str, Floats]:
    """The excess returns of runs on the same dates, where all know the rate. Or none at all."""
    found = {run: excess.get(run) for run in runs}
    series = [each for each in found.values() if each is not None]
    if not series or len(series) < len(found):
        return {}
    known = ~np.isnan(sum(series))
    rows = slice(None) if known.all() else known  # A slice makes no copy.
    kept = {run: each[rows] for run, each in zip(found, series, strict=True)}
    return kept if known.sum() >= FEWEST_PERIODS else {}


def _resamples(
    eta: float, draws: int, seed: int
) -> Callable[[Iterable[Floats], bool], Bootstrap | None]:
    """Gives the bootstrap for series of one length, if they are long enough."""
    of_length = lru_cache(1)(lambda periods: Bootstrap(periods, eta, draws, seed))

    def resamples(series: Iterable[Floats], over_rate: bool) -> Bootstrap | None:
        if (periods := len(next(iter(series), ()))) < FEWEST_PERIODS:
            return None
        return of_length(periods).without_tails() if over_rate else of_length(periods)

    return resamples


def _named(estimates: Mapping[str, Any], over_rate: bool) -> Mapping[str, Any]:
    """Of excess returns, only the SR is a measure."""
    return {EXCESS_SR: estimates["sr"]} if over_rate else estimates


def _differences(
    bootstrap: Bootstrap, pairs: Mapping[int, tuple[str, str]], nets: Mapping[str, Floats]
) -> Iterator[tuple[int, _Estimates]]:
    """Each pair's number, and its estimates, which are None if its runs are the same."""
    by_baseline: dict[str, list[int]] = {}
    for place, (run, baseline) in pairs.items():
        if _same(nets[run], nets[baseline]):
            yield place, dict.fromkeys((*MEASURES, LOG_RATIO))
        else:
            by_baseline.setdefault(baseline, []).append(place)
    for baseline, places in by_baseline.items():
        runs = [nets[pairs[place][0]] for place in places]
        yield from zip(places, bootstrap.each(runs, nets[baseline]), strict=True)


def _same(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() < _SAME_RETURNS)


def _fill(
    tests: Iterable[tuple[dict[str, Any], _Estimates]], over_rate: bool, families: int = 1
) -> None:
    """Write one family's tests into their rows."""
    tested: dict[str, list[tuple[dict[str, Any], int]]] = {m: [] for m in (*_TESTED, LOG_RATIO)}
    rows = []
    with Stepdown() as family:
        for row, estimates in tests:
            rows.append(row)
            for measure, estimate in _named(estimates, over_rate).items():
                if estimate is None:
                    row |= _no_difference(measure)
                elif math.isfinite(estimate.value):
                    row |= {f"{measure}_diff": estimate.value, f"{measure}_p": estimate.p}
                    row |= _interval(measure, estimate)
                    tested[measure].append((row, family.add(estimate)))
        for measure, entries in tested.items():
            adjusted = family.adjusted([test for _, test in entries])
            for (row, _), p in zip(entries, adjusted, strict=True):
                row[f"{measure}_p_adjusted"] = min(p * families, 1.0)
    for row in rows:
        _undo_logarithm(row)


def _undo_logarithm(row: dict[str, Any]) -> None:
    """Turn the test of a difference in the logarithm of E-CVaR into that of a ratio."""
    if f"{LOG_RATIO}_p" not in row:
        return
    with np.errstate(over="ignore"):
        for part, name in (("diff", ""), ("low", "_low"), ("high", "_high")):
            row[f"ecvar_ratio{name}"] = float(np.exp(row.pop(f"{LOG_RATIO}_{part}")))
    for part in ("p", "p_adjusted"):
        row[f"ecvar_ratio_{part}"] = row.pop(f"{LOG_RATIO}_{part}")


def tail_p(test: Mapping[Any, Any]) -> float:
    """Return the adjusted p of the ratio of two E-CVaRs, or of their difference if it has none."""
    p = test.get("ecvar_ratio_p_adjusted")
    return float(test["ecvar_p_adjusted"] if p is None or math.isnan(p) else p)


def against_cash(excess: Floats, draws: int, seed: int) -> dict[str, float] | None:
    """Test whether the Sharpe ratio of returns over cash, and so their mean, differs from 0."""
    if len(excess) < FEWEST_PERIODS:
        return None
    estimate = Bootstrap(len(excess), 0.05, draws, seed).without_tails().estimates(excess)["sr"]
    if not math.isfinite(estimate.value):
        return None
    found = {"sr_diff": estimate.value, "sr_p": estimate.p, "sr_p_adjusted": estimate.p}
    return found | _interval("sr", estimate)


def _no_difference(measure: str) -> dict[str, float]:
    zeros = {f"{measure}_{part}": 0.0 for part in ("diff", "low", "high")}
    return zeros | {f"{measure}_p": 1.0, f"{measure}_p_adjusted": 1.0}


def _interval(measure: str, estimate: Estimate) -> dict[str, float]:
    half = estimate.half_width(LEVEL)
    return {f"{measure}_low": estimate.value - half, f"{measure}_high": estimate.value + half}
