"""Strategies, and the parts they are made of: sample weights, radius rules and cost models."""

from drofolio.engine.costs import Amounts, Cost, Costs
from drofolio.engine.forms import Bounds, Convex, Counts, CVaRCap, Hinges, Row
from drofolio.strategies.adapters import Estimator
from drofolio.strategies.baselines import EW, InverseVolatility, MinimumVariance
from drofolio.strategies.blend import Blend
from drofolio.strategies.explain import Explanation, WorstCase
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.models.newsvendor import Newsvendor
from drofolio.strategies.models.piecewise import PiecewiseAffine
from drofolio.strategies.models.support import Support
from drofolio.strategies.optimiser import Optimiser
from drofolio.strategies.presets import NWDRO, NWSAA, SAA, NaiveDRO, Steady
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.centres import Rescaled, residual
from drofolio.strategies.samples.learned import Forest, NearestNeighbours
from drofolio.strategies.samples.radius import KRule, Radius
from drofolio.strategies.samples.selection import Selection
from drofolio.strategies.samples.weighting import Kernel
from drofolio.strategies.standard.diversification import MaximumDiversification
from drofolio.strategies.standard.hierarchical import HierarchicalRiskParity
from drofolio.strategies.standard.mean_variance import MeanVariance
from drofolio.strategies.standard.momentum import Momentum
from drofolio.strategies.standard.ranking import Rank
from drofolio.strategies.standard.risk_parity import RiskParity
from drofolio.strategies.standard.trend import Trend
from drofolio.strategies.traits import Traits
from drofolio.strategies.walk_forward import WalkForward

__all__ = [
    "EW",
    "NWDRO",
    "NWSAA",
    "SAA",
    "Amounts",
    "Blend",
    "Bounds",
    "CVaRCap",
    "Convex",
    "Cost",
    "Costs",
    "Counts",
    "Estimator",
    "Explanation",
    "Forest",
    "HierarchicalRiskParity",
    "Hinges",
    "InverseVolatility",
    "KRule",
    "Kernel",
    "Limits",
    "MaximumDiversification",
    "MeanCVaR",
    "MeanVariance",
    "MinimumVariance",
    "Momentum",
    "NaiveDRO",
    "NearestNeighbours",
    "Newsvendor",
    "Optimiser",
    "PiecewiseAffine",
    "Radius",
    "Rank",
    "Rescaled",
    "RiskParity",
    "RobustStrategy",
    "Row",
    "Selection",
    "Steady",
    "Support",
    "Traits",
    "Trend",
    "WalkForward",
    "WorstCase",
    "residual",
]
