"""The measures of one series of net returns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.tail import cvar

MEASURES = {"sr": "SR", "ecvar": "E-CVaR", "ceq": "CEQ"}
EXCESS_SR = "excess_sr"
# The sign of a difference that is an improvement.
BETTER = {"sr": 1, EXCESS_SR: 1, "ecvar": -1, "ceq": 1}
# A spread below this is a solver's rounding around a riskless asset, and gives no Sharpe ratio.
RISKLESS = 1e-9
_ACTIVE = ("active_return", "tracking_error", "information_ratio", "beta")


def scored_eta(settings: Mapping[str, Any]) -> float:
    """The tail on which a study's runs are scored."""
    return float(settings.get("score_eta") or settings["eta"] or 0.05)


def measures(
    net: Floats, turnover: Floats, eta: float, per_year: float, risk_free: Floats | None = None
) -> dict[str, float]:
    """Figures per period, as in the paper, then annualised ones. NaN where one is undefined."""
    mean, std = float(net.mean()), _std(net)
    sr = sharpe_ratio(net)
    excess = net[:0] if risk_free is None else (net - risk_free)[~np.isnan(risk_free)]
    excess_sr = sharpe_ratio(excess)
    # The first purchase is no sign of how much a strategy trades.
    later = turnover[int((turnover > 0).argmax()) + 1 :]
    return {
        "mean": mean,
        "std": std,
        "sr": sr,
        "ecvar": cvar(-net, eta),
        "ceq": certainty_equivalent(net),
        "turnover": float(later.mean()) if len(later) else 0.0,
        "max_drawdown": float(drawdown(net).max()),
        "annual_return": annual_return(net, per_year),
        "annual_volatility": std * math.sqrt(per_year),
        "annual_sr": sr * math.sqrt(per_year),
        "excess_sr": excess_sr,
        "annual_excess_sr": excess_sr * math.sqrt(per_year),
    }


def excess_returns(net: Floats, rate: Floats, cash: Floats | None = None) -> Floats:
    """Returns over the rate. Given the `cash` of a book that paid no interest, its loans do now."""
    return net - rate * (1 if cash is None else 1 - np.minimum(cash, 0))


def active_measures(net: Floats, benchmark: Floats | None) -> dict[str, float]:
    """Figures per period against a benchmark, all NaN without one."""
    if benchmark is None:
        return dict.fromkeys(_ACTIVE, math.nan)
    active, spread = net - benchmark, _std(benchmark)
    beta = float(np.cov(net, benchmark)[0, 1]) / spread**2 if spread > 0 else math.nan
    figures = float(active.mean()), _std(active), sharpe_ratio(active), beta
    return dict(zip(_ACTIVE, figures, strict=True))


def sharpe_ratio(returns: Floats) -> float:
    """mean / std, with nothing subtracted."""
    std = _std(returns)
    return float(returns.mean()) / std if std > 0 else math.nan


def sharpe_ratios(returns: Floats) -> Floats:
    """Return the Sharpe ratio of each row of a (runs, periods) table."""
    std = returns.std(axis=1, ddof=1)
    ratios: Floats = returns.mean(axis=1) / np.where(std < RISKLESS, np.nan, std)
    return ratios


def certainty_equivalent(returns: Floats) -> float:
    """mean - std²."""
    return float(returns.mean()) - _std(returns) ** 2


def annual_return(net: Floats, per_year: float) -> float:
    """The compound return a year."""
    with np.errstate(over="ignore"):
        return float(np.expm1(log_wealth(net)[-1] * per_year / len(net)))


def log_wealth(net: Floats) -> Floats:
    """The logarithm of what 1 has grown to after each period, which is -inf after a total loss."""
    with np.errstate(divide="ignore"):
        growth: Floats = np.log1p(net).cumsum()
    return growth


def drawdown(net: Floats) -> Floats:
    """The share lost since the last peak, counting the wealth of 1 before the first period."""
    growth = log_wealth(net)
    lost: Floats = 0 - np.expm1(growth - np.maximum.accumulate(np.maximum(growth, 0)))
    return lost


def worst_periods_mean(net: Floats, eta: float) -> float:
    """The mean of the ⌈ηT⌉ worst losses, which is how the paper's Table 1 seems to read E-CVaR."""
    return -float(np.sort(net)[: math.ceil(eta * len(net) - 1e-9)].mean())


def _std(returns: Floats) -> float:
    std = float(returns.std(ddof=1)) if len(returns) > 1 else math.nan
    return 0.0 if std < RISKLESS else std
