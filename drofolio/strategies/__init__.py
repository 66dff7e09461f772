"""Strategies, and the parts they are made of: sample weights, radius rules and cost models."""

from drofolio.engine.costs import Amounts, Cost, Costs
from drofolio.engine.forms import Bounds, Convex, Counts, CVaRCap, Hinges, Row
from drofolio.strategies.adapters import Estimator
from drofolio.strategies.baselines import EW, InverseVolatility, MinimumVariance
from drofolio.strategies.explain import Explanation, WorstCase
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.models.newsvendor import Newsvendor
from drofolio.strategies.models.piecewise import PiecewiseAffine
from drofolio.strategies.models.support import Support
from drofolio.strategies.presets import NWDRO, NWSAA, SAA, NaiveDRO, Steady
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.centres import Rescaled, residual
from drofolio.strategies.samples.radius import KRule, Radius
from drofolio.strategies.samples.selection import Selection
from drofolio.strategies.samples.weighting import Kernel
from drofolio.strategies.traits import Traits

__all__ = [
    "EW",
    "NWDRO",
    "NWSAA",
    "SAA",
    "Amounts",
    "Bounds",
    "CVaRCap",
    "Convex",
    "Cost",
    "Costs",
    "Counts",
    "Estimator",
    "Explanation",
    "Hinges",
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
    "Row",
    "Selection",
    "Steady",
    "Support",
    "Traits",
    "WorstCase",
    "residual",
]
