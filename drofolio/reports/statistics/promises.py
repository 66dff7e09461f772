"""Whether risk came out as it was promised, and as it was forecast. A loss is minus the gross."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import value_at_risk

FEWEST_IN_TAIL, _FEWEST_FOR_VOLATILITY = 8, 24
TESTS: tuple[str, ...] = ("periods", "breaches", "expected", "kupiec_p", "christoffersen_p")
TESTS += ("risk_ratio", "risk_ratio_low", "risk_ratio_high", "fz0")


class Estimate(NamedTuple):
    """A figure and its 95% interval, which is NaN if there are too few periods."""

    value: float
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Promise:
    """What a flag `stated`, and what came `out`. `eta` is None for a volatility."""

    flag: str
    stated: float
    out: Estimate
    eta: float | None
    periods: int

    @property
    def missed(self) -> bool:
        return self.out.low > self.stated


def promises(
    settings: Mapping[str, Any], own_eta: float | None, gross: Floats, per_year: float
) -> Iterator[Promise]:
    """Those of one run. `own_eta` is the tail that its optimiser caps, if it can."""
    scored = settings.get("score_eta") or settings.get("eta") or 0.05
    for name, eta in (("max_cvar", own_eta), ("risk_budget", scored)):
        if settings.get(name) is not None and eta is not None:
            flag = f"--{name.replace('_', '-')}"
            yield Promise(flag, settings[name], tail_mean(-gross, eta), eta, len(gross))
    if (target := settings.get("target_volatility")) is not None:
        yield Promise("--target-volatility", target, volatility(gross, per_year), None, len(gross))


def tail_mean(losses: Floats, eta: float) -> Estimate:
    """E-CVaR, as the mean of a series in which an error in the VaR has no first-order effect."""
    boundary = value_at_risk(losses, eta)
    terms = boundary + np.maximum(losses - boundary, 0) / eta
    count = eta * len(losses)
    return _mean(terms, count - 1) if count >= FEWEST_IN_TAIL else Estimate(float(terms.mean()))


def volatility(returns: Floats, per_year: float) -> Estimate:
    """A year's."""
    squares = (
        np.square(returns - returns.mean()) * per_year * len(returns) / max(len(returns) - 1, 1)
    )
    few = len(returns) < _FEWEST_FOR_VOLATILITY
    variance = Estimate(float(squares.mean())) if few else _mean(squares, len(returns) / 4)
    return Estimate(*np.sqrt(np.maximum(variance, 0)).tolist())


def calibration(losses: Floats, var: Floats, cvar: Floats, eta: float) -> dict[str, float]:
    """The tests of a run's forecasts, over the periods whose forecast is above 0."""
    losses, var, cvar = (each[cvar > 0] for each in (losses, var, cvar))
    breached = losses > var
    found = {"periods": len(losses), "breaches": int(breached.sum()), "expected": eta * len(losses)}
    if not len(losses):
        return found
    ratio = tail_mean(losses / cvar, eta)
    return found | {
        "kupiec_p": kupiec(breached, eta),
        "christoffersen_p": christoffersen(breached),
        **dict(zip(("risk_ratio", "risk_ratio_low", "risk_ratio_high"), ratio, strict=True)),
        "fz0": float(np.mean(breached * (losses - var) / (eta * cvar) + var / cvar + np.log(cvar)))
        - 1,
    }


def kupiec(breached: np.ndarray, eta: float) -> float:
    """The p-value of the likelihood ratio for a share `eta` of breaches (Kupiec, 1995)."""
    count, periods = int(breached.sum()), len(breached)
    seen = ((count, eta), (periods - count, 1 - eta))
    ratio = 2 * sum(n * math.log(n / periods / chance) for n, chance in seen if n)
    return math.erfc(math.sqrt(max(ratio, 0) / 2))


def christoffersen(breached: np.ndarray) -> float:
    """The mid p-value of so many breaches straight after another (Christoffersen, 1998).

    Such pairs are too rare for his chi-squared. Given the number of breaches, theirs is known
    exactly.
    """
    count, periods = int(breached.sum()), len(breached)
    if not (pairs := int((breached[1:] & breached[:-1]).sum())) and count < 2:
        return math.nan

    def ways(n: int, k: int) -> float:
        return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)

    chances = [
        math.exp(ways(count - 1, k) + ways(periods - count + 1, count - k) - ways(periods, count))
        for k in range(pairs, count)
    ]
    return min(sum(chances) - chances[0] / 2, 1)


def _mean(terms: Floats, freedom: float) -> Estimate:
    """With Newey and West's error, Student's t, and Hall's (1992) correction for skewness."""
    mean, lags = float(terms.mean()), int(4 * (len(terms) / 100) ** (2 / 9))
    centred = terms - mean
    variance = centred.dot(centred) + 2 * sum(
        (1 - lag / (lags + 1)) * centred[lag:].dot(centred[:-lag]) for lag in range(1, lags + 1)
    )
    error, level = math.sqrt(max(variance, 0)) / len(terms), 1.96 + 2.4 / freedom + 3 / freedom**2
    # Kept to where the transformation, which is a cubic, is far from flat.
    skew = float(np.sum(centred**3) / max(centred.dot(centred), 1e-100) ** 1.5)
    skew = min(max(skew, 1e-9), 0.95 / (level + 0.1))

    def end(quantile: float) -> float:
        return mean - error * 3 / skew * (math.cbrt(1 + skew * (quantile - skew / 6)) - 1)

    return Estimate(mean, end(level), end(-level))
