"""The two-sided check: bounds on the optimum from the data, which trust no solver's state."""

import math
from typing import NamedTuple

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine import Decision
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.problem import Case, dual_norm

# On infeasibility and on the duality gap, in units of the typical return.
TOLERANCE = 1e-7


class Answer(NamedTuple):
    """A portfolio, and the multipliers that are to prove it the best.

    Attributes
    ----------
    masses : p, on the samples.
    pulls : μ, with which the ball's budget pulls on each asset's return.
    multipliers : π, on the rows of the linear statement.
    risk_price : that on the cap on CVaR, if there is one.
    """

    z: Floats
    masses: Floats
    pulls: Floats
    multipliers: Floats
    risk_price: float = 0.0


def proved(case: Case, linear: Linear, answer: Answer, scale: float) -> Decision | None:
    """The decision, if it is feasible and its cost meets a lower bound on all that are."""
    region = case.region
    if not region.violation(answer.z) <= TOLERANCE:
        return None
    z = np.where(np.abs(answer.z) < 1e-12, 0, answer.z).clip(region.lower, region.upper)
    above, below = case.objective(z, TOLERANCE), lower_bound(case, linear, answer, scale)
    close = abs(above - below) <= TOLERANCE * (1 / scale + abs(below))
    return Decision(z, above) if close and math.isfinite(below) else None


def lower_bound(case: Case, linear: Linear, answer: Answer, scale: float) -> float:
    """The least of the Lagrangian at these multipliers, or -inf if they are not allowed."""
    problem, view, (_, masses, pulls, multipliers, risk_price) = case.problem, case.view, answer
    on_mean, on_tail = problem.emphasis
    on_tail += risk_price
    steepest, stress = on_mean + on_tail / problem.eta, masses - on_mean * case.weights
    pulled = np.linalg.norm(pulls, 1 if dual_norm(problem.norm) > 2 else 2)
    broken = max(
        -risk_price,
        -stress.min(),
        (masses - steepest * case.weights).max(),
        abs(stress.sum() - on_tail),
        (pulled - case.radius * steepest) * scale / (1 + case.radius * scale),
    )
    if not broken <= TOLERANCE * (on_mean + on_tail):
        return -math.inf

    slopes = (on_mean + on_tail) * linear.financing(view.rate) + linear.trading(case.trading)
    slopes -= linear.transposed(multipliers)
    slopes[linear.z] += pulls - masses.dot(view.outcomes)
    level = -(on_mean + on_tail) * view.rate - risk_price * (problem.max_cvar or 0)
    if case.trading is not None:
        level += float(case.trading.dot(view.start))
    flat = TOLERANCE * (1 / scale + abs(multipliers[0]))
    level += _least(slopes, linear.lower, linear.upper, flat)
    return level + _least(multipliers, linear.floors, linear.caps, flat)


def _least(slopes: Floats, lower: Floats, upper: Floats, flat: float) -> float:
    """The least of slopes'x over a box. Towards an open side, a slope must be `flat`."""
    ends = np.where(slopes > 0, lower, upper)
    open_sides = np.isinf(ends)
    if not np.abs(slopes[open_sides]).max(initial=0) <= flat:
        return -math.inf
    return float(slopes[~open_sides].dot(ends[~open_sides]))
