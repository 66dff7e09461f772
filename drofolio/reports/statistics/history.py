"""When a series of returns was earned, and how it fell."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.statistics import metrics

# A drawdown this shallow is rounding: wealth is back at its peak.
_LEVEL = 1e-12


@dataclass(frozen=True)
class Drawdown:
    """Period numbers: the first below a peak, the lowest, and the first back at that peak."""

    depth: float
    start: int
    trough: int
    recovery: int | None


def worst_drawdowns(net: Floats, most: int = 5) -> list[Drawdown]:
    """The deepest spells below a peak, deepest first. No two overlap."""
    lost = metrics.drawdown(net)
    edges = np.flatnonzero(np.diff(lost > _LEVEL, prepend=False, append=False)).reshape(-1, 2)
    spells = [
        Drawdown(
            float(lost[start:stop].max()),
            start,
            start + int(lost[start:stop].argmax()),
            stop if stop < len(net) else None,
        )
        for start, stop in edges.tolist()
    ]
    return sorted(spells, key=lambda spell: -spell.depth)[:most]


def sortino_ratio(net: Floats, per_year: float) -> float:
    """The mean over the root mean square of the losses, in which gains count as 0. Annualised."""
    downside = math.sqrt(float(np.square(np.minimum(net, 0)).mean()))
    if downside < metrics.RISKLESS:
        return math.nan
    return float(net.mean()) / downside * math.sqrt(per_year)


def calmar_ratio(net: Floats, per_year: float) -> float:
    """The compound return a year over the deepest drawdown, both over the whole run."""
    deepest = float(metrics.drawdown(net).max())
    return metrics.annual_return(net, per_year) / deepest if deepest > _LEVEL else math.nan


def by_year(net: pd.Series) -> pd.Series:
    """Each calendar year's compound return. A period counts in the year of its date."""
    return (1 + net).groupby(pd.DatetimeIndex(net.index).year).prod() - 1


def by_month(net: pd.Series) -> pd.DataFrame:
    """Compound returns with a row for each year, and the months 1 to 12 as columns."""
    dates = pd.DatetimeIndex(net.index)
    months = (1 + net).groupby([dates.year, dates.month]).prod() - 1
    return months.unstack().reindex(columns=range(1, 13))


def rolling_volatility(net: Floats, span: int) -> Floats:
    """The standard deviation of the last `span` periods, which is NaN until there are so many."""
    return pd.Series(net).rolling(span).std().to_numpy()


def rolling_sharpe_ratio(net: Floats, span: int) -> Floats:
    """The SR of the last `span` periods."""
    return pd.Series(net).rolling(span).mean().to_numpy() / _risky(rolling_volatility(net, span))


def rolling_beta(net: Floats, other: Floats, span: int) -> Floats:
    """The slope of `net` on `other` over the last `span` periods."""
    covariance = pd.Series(net).rolling(span).cov(pd.Series(other)).to_numpy()
    return covariance / _risky(rolling_volatility(other, span)) ** 2


def _risky(std: Floats) -> Floats:
    # A running sum leaves more rounding in a flat stretch than `metrics.RISKLESS` allows for.
    return np.where(std > 100 * metrics.RISKLESS, std, np.nan)
