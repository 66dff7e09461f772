"""Strategies, and the parts they are made of: sample weights, radius rules and cost models."""

from drofolio.strategies.adapters import Estimator
from drofolio.strategies.baselines import EW, InverseVolatility, MinimumVariance
from drofolio.strategies.explain import Explanation, WorstCase
from drofolio.strategies.general.newsvendor import Newsvendor
from drofolio.strategies.general.piecewise import PiecewiseAffine
from drofolio.strategies.model import Support
from drofolio.strategies.portfolio.limits import Limits
from drofolio.strategies.portfolio.mean_cvar import MeanCVaR
from drofolio.strategies.presets import NWDRO, NWSAA, SAA, NaiveDRO
from drofolio.strategies.radius import KRule, Radius
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.weighting import Kernel

__all__ = [
    "EW",
    "NWDRO",
    "NWSAA",
    "SAA",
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
    "RobustStrategy",
    "Support",
    "WorstCase",
]
