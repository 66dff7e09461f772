"""The optimality check, which bounds the optimum from both sides without trusting the solver."""

import math
from typing import NamedTuple

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine import Decision
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.problem import Problem, dual_norm

# The tolerance on infeasibility and on the duality gap, in units of the typical return.
TOLERANCE = 1e-7


class Answer(NamedTuple):
    """A portfolio, and the dual variables that are to prove it the best.

    They are p on the samples, μ on the norm of z, π on the rows of `Linear`, and the price of any
    cap on CVaR.
    """

    z: Floats
    sample_duals: Floats
    norm_duals: Floats
    row_duals: Floats
    cvar_dual: float = 0.0


def proved(problem: Problem, linear: Linear, answer: Answer, scale: float) -> Decision | None:
    """Return the decision if it is feasible and its cost meets the dual bound, or else None."""
    region = problem.region
    if not region.violation(answer.z, problem.view.start) <= TOLERANCE:
        return None
    z = np.where(np.abs(answer.z) < 1e-12, 0, answer.z).clip(region.lower, region.upper)
    above, below = problem.objective(z), lower_bound(problem, linear, answer, scale)
    close = abs(above - below) <= TOLERANCE * (1 / scale + abs(below)) < math.inf
    return Decision(z, above) if close and problem.excess_cvar(z) <= TOLERANCE else None


def lower_bound(problem: Problem, linear: Linear, answer: Answer, scale: float) -> float:
    """Return the Lagrangian's minimum at these dual variables, or -inf if they are infeasible."""
    view, (_, p, mu, row_duals, cvar_dual) = problem.view, answer
    on_mean, on_tail = problem.objective_weights
    on_tail += cvar_dual
    steepest, stress = on_mean + on_tail / problem.eta, p - on_mean * problem.weights
    size = np.linalg.norm(mu, 1 if dual_norm(problem.norm) > 2 else 2)
    broken = max(
        -cvar_dual,
        -stress.min(),
        (p - steepest * problem.weights).max(),
        abs(stress.sum() - on_tail),
        (size - problem.radius * steepest) * scale / (1 + problem.radius * scale),
    )
    if not broken <= TOLERANCE * (on_mean + on_tail):
        return -math.inf
    (carry, carry_level), (trading, trading_level) = linear.carry(view.rate), linear.trading()
    slopes = (on_mean + on_tail) * carry + trading
    slopes[linear.z] += mu - p.dot(view.outcomes)
    level = (on_mean + on_tail) * carry_level + trading_level
    level -= cvar_dual * (problem.region.max_cvar or 0)
    return level + linear.least(slopes, row_duals, TOLERANCE * (1 / scale + abs(row_duals[0])))
