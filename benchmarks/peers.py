"""The same backtests as a user of cvxpy or skfolio would write them, sharing no code with ours."""

import time
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from drofolio.datasets.market.market import Market

ETA, GAMMA, K, BANDWIDTH = 0.05, 1.0, 0.4, 2.0


@dataclass(frozen=True)
class Timed:
    """Seconds per decision, and each decision's objective."""

    seconds: float
    objectives: np.ndarray


def radius_for(market: Market, window: int) -> float:
    return K * window ** (1 / len(market.assets)) / 100


def gaussian_weights(past: np.ndarray, now: np.ndarray, bandwidth: float) -> np.ndarray:
    distance = np.square((past - now) / (bandwidth * past.std(axis=0, ddof=1))).sum(axis=1)
    weights = np.exp((distance.min() - distance) / 2)
    return weights / weights.sum()


def cvxpy_loop(
    market: Market, window: int, dates: int, cap: float | None = None, cost: float = 0.0
) -> Timed:
    """LP (36), stated once with Parameters and solved by ECOS. Compiling it is not timed."""
    assets = len(market.assets)
    z, v, s, lam = (
        cp.Variable(assets, nonneg=True),
        cp.Variable(),
        cp.Variable(window),
        cp.Variable(),
    )
    y, w, held = cp.Parameter((window, assets)), cp.Parameter(window), cp.Parameter(assets)
    steep = GAMMA + 1 / ETA
    objective = radius_for(market, window) * lam + w @ s
    constraints = [
        -steep * (y @ z) + (1 - 1 / ETA) * v <= s,
        -GAMMA * (y @ z) + v <= s,
        steep * z <= lam,
        cp.sum(z) == 1,
        *([z <= cap] if cap else []),
    ]
    trading = cost * cp.norm1(z - held) if cost else 0
    problem = cp.Problem(cp.Minimize(objective + trading), constraints)
    y.value, w.value, held.value = market.returns[:window], np.ones(window), np.zeros(assets)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.get_problem_data(cp.ECOS)
        objectives, start = [], time.process_time()
        for t in range(window, window + dates):
            y.value = market.returns[t - window : t]
            w.value = gaussian_weights(
                market.covariates[t - window : t], market.covariates[t], BANDWIDTH
            )
            objectives.append(problem.solve(solver=cp.ECOS))
            if cost:
                grown = z.value * (1 + market.returns[t])
                held.value = grown / grown.sum()
    return Timed((time.process_time() - start) / dates, np.array(objectives))


def skfolio_walk(market: Market, window: int, dates: int, robust: bool) -> Timed:
    """skfolio's own walk-forward. Its weights are scored by the objective that both minimise."""
    from skfolio import RiskMeasure
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import DistributionallyRobustCVaR, MeanRisk, ObjectiveFunction

    radius = radius_for(market, window) if robust else 0.0
    if robust:
        model = DistributionallyRobustCVaR(cvar_beta=1 - ETA, wasserstein_ball_radius=radius)
    else:
        model = MeanRisk(ObjectiveFunction.MAXIMIZE_UTILITY, RiskMeasure.CVAR, cvar_beta=1 - ETA)
    returns = pd.DataFrame(market.returns, pd.DatetimeIndex(market.dates), list(market.assets))
    start = time.process_time()
    walk = cross_val_predict(model, returns[: window + dates], cv=WalkForward(1, window))
    seconds = (time.process_time() - start) / dates

    objectives = []
    for t, portfolio in enumerate(walk):
        losses = np.sort(-market.returns[t : t + window] @ portfolio.weights)
        tail = losses[-round(ETA * window) :].mean()
        premium = radius * (GAMMA + 1 / ETA) * portfolio.weights.max()
        objectives.append(tail + GAMMA * losses.mean() + premium)
    return Timed(seconds, np.array(objectives))
