"""Strategies, and the parts they are made of: sample weights, radius rules and cost models."""

from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.adapters import Estimator
from drofolio.strategies.baselines import EW, InverseVolatility, MinimumVariance
from drofolio.strategies.explain import Explanation, WorstCase
from drofolio.strategies.models.limits import Limits
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.models.newsvendor import Newsvendor
from drofolio.strategies.models.piecewise import PiecewiseAffine
from drofolio.strategies.presets import NWDRO, NWSAA, SAA, NaiveDRO, Steady
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.centres import Rescaled, residual
from drofolio.strategies.samples.radius import KRule, Radius
from drofolio.strategies.samples.selection import Selection
from drofolio.strategies.samples.weighting import Kernel
from drofolio.strategies.solvers.support import Support

__all__ = [
    "EW",
    "NWDRO",
    "NWSAA",
    "SAA",
    "Costs",
    "Estimator",
    "Explanation",
    "InverseVolatility",
    "KRule",
    "Kernel",
    "Limits",
    "MeanCVaR",
    "MinimumVariance",
    "NaiveDRO",
    "Newsvendor",
    "PiecewiseAffine",
    "Radius",
    "Rescaled",
    "RobustStrategy",
    "Selection",
    "Steady",
    "Support",
    "WorstCase",
    "residual",
]
