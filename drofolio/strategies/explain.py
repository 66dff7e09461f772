"""Explains a decision's certificate by its nominal cost, robustness premium and worst case."""

from dataclasses import dataclass

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import SolverError
from drofolio.strategies.models.cost import Pieces
from drofolio.strategies.models.support import Support
from drofolio.strategies.solvers.problem import dual_norm

_NEGLIGIBLE = 1e-7
_VANISHING_MASS = 1e-9


@dataclass(frozen=True)
class WorstCase:
    """A distribution in the ball with the highest expected cost (the paper's Lemma 1).

    Attributes
    ----------
    outcomes : (m, d) the distribution's atoms.
    probabilities : (m,) the atoms' probabilities.
    origins : (m,) the sample from which each atom's mass was moved.
    attained : False where the supremum is only approached, by moving ever less mass ever further.
        The atoms then come within about 1e-9 of the supremum, relative to the cost.

    >>> from drofolio.strategies import NaiveDRO, Newsvendor
    >>> from drofolio import View
    >>> worst = NaiveDRO(model=Newsvendor(), radius=1).explain(View.of([10.0])).worst_case
    >>> worst.outcomes.tolist(), worst.probabilities.tolist()
    ([[11.0]], [1.0])
    """

    outcomes: Floats
    probabilities: Floats
    origins: Indices
    attained: bool


@dataclass(frozen=True)
class Explanation:
    """A certificate split into `nominal_cost` + `premium`, as in section 4.2 of the paper.

    `nominal_cost` is the expected cost under `sample_weights`, with any trading cost that the model
    counts. `premium` is what the worst distribution within `radius` adds to that cost. The ball is
    centred on `scenarios`, which are the window's outcomes unless a centre moved them.

    >>> from drofolio import NaiveDRO, View
    >>> why = NaiveDRO(radius=0.01, eta=0.5).explain(View.of([[0.02, -0.01], [-0.01, 0.02]]))
    >>> round(why.nominal_cost, 6), round(why.premium, 6)
    (-0.01, 0.015)
    """

    action: Floats
    certificate: float
    nominal_cost: float
    premium: float
    radius: float
    sample_weights: Floats
    worst_case: WorstCase
    scenarios: Floats | None = None


def explain(
    action: Floats, pieces: Pieces, samples: Floats, weights: Floats, radius: float
) -> Explanation:
    """Return the `Explanation` of an action whose cost is the maximum of `pieces`."""
    nominal = float(weights.dot(pieces.values(samples).max(axis=1)))
    if pieces.support is None or radius == 0:
        premium, mass, shift = _free_transport(pieces, samples, weights, radius)
    else:
        worst, mass, shift = _bounded_transport(pieces, pieces.support, samples, weights, radius)
        premium = max(worst - nominal, 0.0)
    worst_case = _atoms(pieces, samples, mass, shift, radius)
    return Explanation(
        action, nominal + premium, nominal, premium, radius, weights, worst_case, samples
    )


# A transport plan gives each piece k and sample i a mass (K, n), and a shift (K, n, d) that is
# that mass times the distance it moves.


def _free_transport(
    pieces: Pieces, samples: Floats, weights: Floats, radius: float
) -> tuple[float, Floats, Floats]:
    """Return the premium and the transport plan when the support does not restrict the moves.

    The whole transport budget is then spent along the steepest piece of the cost.
    """
    steepness = np.linalg.norm(pieces.slopes, dual_norm(pieces.norm), axis=1)
    values = pieces.values(samples)
    costs = values.max(axis=1, keepdims=True)
    active = values >= costs - 1e-9 * (1 + np.abs(costs))
    reached = np.where(steepness >= steepness.max() * (1 - 1e-12), weights.dot(active), -1)
    steepest = int(reached.argmax())
    slope = pieces.slopes[steepest]

    others = np.where(np.arange(values.shape[1]) == steepest, -np.inf, values).argmax(axis=1)
    everyone = np.arange(len(samples))
    steep = weights * active[:, steepest]
    on_kink = steep * active[everyone, others] * (others != steepest)
    if (excess := steep.sum() - pieces.steep_mass) > 0 and on_kink.any():
        steep -= on_kink * min(excess / on_kink.sum(), 1)
    mass = np.zeros(values.shape[::-1])
    mass[others, everyone] = weights - steep
    mass[steepest] += steep
    shift = np.zeros((*mass.shape, samples.shape[1]))
    if slope.any():
        largest = np.abs(slope) >= np.abs(slope).max() * (1 - 1e-12)
        direction = np.sign(slope) * largest if pieces.norm == 1 else slope
        length = np.linalg.norm(direction, pieces.norm)
        shares = mass[steepest] if mass[steepest].sum() > _NEGLIGIBLE else weights
        shift[steepest] = np.outer(shares / shares.sum(), direction * radius / length)
    return radius * float(steepness.max()), mass, shift


def _bounded_transport(
    pieces: Pieces, support: Support, samples: Floats, weights: Floats, radius: float
) -> tuple[float, Floats, Floats]:
    """Solve the adversary's problem, which is the dual of formulation (35) at a fixed action."""
    import cvxpy as cp

    from drofolio.strategies.solvers.attempts import attempts

    slack = support.slack(samples)
    mass = cp.Variable((len(pieces.slopes), len(samples)), nonneg=True)
    shifts = [cp.Variable(samples.shape) for _ in pieces.slopes]
    gain = cp.sum(cp.multiply(mass, pieces.values(samples).T))
    gain += sum(cp.sum(shift @ slope) for shift, slope in zip(shifts, pieces.slopes, strict=True))
    constraints = [
        cp.sum(mass, axis=0) == weights,
        sum(cp.sum(cp.norm(shift, pieces.norm, axis=1)) for shift in shifts) <= radius,
    ]
    constraints += [
        shift @ row <= cp.multiply(mass[k], slack[:, m])
        for k, shift in enumerate(shifts)
        for m, row in enumerate(support.A)
    ]
    problem = cp.Problem(cp.Maximize(gain), constraints)
    # The simplex method ends on a vertex, which has the few atoms that Lemma 1 promises.
    for _ in attempts(problem, ("highs", "ecos") if pieces.norm == 1 else ("clarabel", "ecos")):
        found = np.array([shift.value for shift in shifts])
        # Each sample's mass is made to add up exactly, which a solver does only to a tolerance.
        shares = np.maximum(mass.value, 0) + np.finfo(float).tiny
        shares = np.where(shares > _NEGLIGIBLE * shares.max(axis=0), shares, 0)
        return float(problem.value), weights * shares / shares.sum(axis=0), found
    raise SolverError("no solver found the worst-case distribution. Rescale the outcomes.")


def _atoms(
    pieces: Pieces, samples: Floats, mass: Floats, shift: Floats, radius: float
) -> WorstCase:
    attained = True
    weights = mass.sum(axis=0)
    for k in range(len(mass)):
        # A shift without mass runs along a direction in which the support is open, so any other
        # atom of the same piece can make that move instead, for the same gain.
        massless = mass[k] <= _NEGLIGIBLE * weights
        stray = shift[k, massless].sum(axis=0)
        shift[k, massless] = 0
        if np.abs(stray).sum() <= _NEGLIGIBLE * radius:
            continue
        carrier = int(mass[k].argmax())
        if massless[carrier]:
            attained, carrier = False, int(weights.argmax())
            mass[mass[:, carrier].argmax(), carrier] -= _VANISHING_MASS
            mass[k, carrier] += _VANISHING_MASS
        shift[k, carrier] += stray

    piece, origins = np.nonzero(mass > 0)
    probabilities = mass[piece, origins]
    moves = shift[piece, origins] / probabilities[:, None]
    if pieces.support is not None:
        # Solvers respect the support only to a tolerance.
        moves *= pieces.support.share_inside(samples[origins], moves, _NEGLIGIBLE)
    spent = float(probabilities.dot(np.linalg.norm(moves, pieces.norm, axis=1)))
    if spent > radius:
        moves *= radius / spent
    return WorstCase(samples[origins] + moves, probabilities, origins, attained)
