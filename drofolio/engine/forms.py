"""The few forms in which every limit and every cost is stated. z is the vector of weights.

Solvers translate these forms, and never refer to a particular limit. Wherever a form takes a number
for each asset, it accepts a single number for all assets, an array in the order of `view.labels`,
or a mapping by asset name.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError


@dataclass(frozen=True, eq=False)
class Bounds:
    """A lower and an upper bound on each asset's weight: lower ≤ z ≤ upper.

    >>> Bounds(upper={"Gold": 0.1}).over(("Gold", "Bonds")).upper
    array([0.1, inf])
    """

    lower: Any = -math.inf
    upper: Any = math.inf

    def over(self, labels: Sequence[str]) -> "Bounds":
        """Return a validated copy whose bounds are arrays in the order of `labels`."""
        lower = _array("lower", self.lower, labels, -math.inf)
        return Bounds(lower, _array("upper", self.upper, labels, math.inf))

    def take(self, places: Indices) -> "Bounds":
        """Return the bounds of the assets at indices `places`. An index of -1 is unbounded."""
        return Bounds(_take(self.lower, places, -math.inf), _take(self.upper, places, math.inf))

    def violation(self, z: Floats, start: Floats) -> float:
        """Return the most by which a weight in z breaks its bounds, or at most 0 if none does."""
        return float(np.maximum(self.lower - z, z - self.upper).max(initial=-math.inf))


@dataclass(frozen=True, eq=False)
class Row:
    """A linear constraint, floor ≤ coefficients·z ≤ cap, as on a sector, a beta or a duration.

    >>> Row({"Gold": 1, "Oil": 1}, cap=0.2).over(("Oil", "Bonds")).coefficients
    array([1., 0.])
    """

    coefficients: Any
    floor: float = -math.inf
    cap: float = math.inf

    def over(self, labels: Sequence[str]) -> "Row":
        """Return a validated copy over `labels`, scaled so that one tolerance suits every row."""
        coefficients = _array("coefficients", self.coefficients, labels, 0.0)
        floor, cap = _end("floor", self.floor, -math.inf), _end("cap", self.cap, math.inf)
        size = float(np.abs(coefficients).max(initial=0)) or 1.0
        return Row(coefficients / size, floor / size, cap / size)

    def take(self, places: Indices) -> "Row":
        """Return the row over the assets at indices `places`. An index of -1 has coefficient 0."""
        return Row(_take(self.coefficients, places, 0.0), self.floor, self.cap)

    def violation(self, z: Floats, start: Floats) -> float:
        """Return how far coefficients·z lies outside its range, or at most 0 if it is inside."""
        total = float(self.coefficients.dot(z))
        return max(self.floor - total, total - self.cap)


@dataclass(frozen=True, eq=False)
class Hinges:
    """A convex piecewise-linear function, which is a cost or, if it has a `cap`, a limit.

    Its value is Σ above·(u - points)₊ + below·(points - u)₊.

    `of` says whether u is the weights, the trades (z less the holdings) or the exposure (Σz).
    Arrays with several rows give each asset several hinges. This example limits the short positions
    to 30%:

    >>> shorts = Hinges(below=1, cap=0.3).over(("Gold", "Oil"))
    >>> shorts.value(np.array([1.25, -0.25]), np.zeros(2))
    0.25
    """

    above: Any = 0.0
    below: Any = 0.0
    points: Any = 0.0
    of: Literal["weights", "trades", "exposure"] = "weights"
    cap: float | None = None

    def over(self, labels: Sequence[str]) -> "Hinges":
        """Return a validated copy with arrays of shape (layers, assets), rescaled if capped."""
        of: Any = checks.choice("`of`", self.of, ("weights", "trades", "exposure"))
        names = ("",) if of == "exposure" else labels
        given = {"above": self.above, "below": self.below, "points": self.points}
        tables = [np.atleast_2d(_array(n, value, names, 0.0, True)) for n, value in given.items()]
        above, below, points = map(np.ascontiguousarray, np.broadcast_arrays(*tables))
        if min(above.min(initial=0), below.min(initial=0)) < 0:
            raise InputError("the slopes of Hinges must be at least 0, or they are not convex.")
        if self.cap is None:
            return Hinges(above, below, points, of)
        size = float(np.maximum(above, below).max(initial=0)) or 1.0
        return Hinges(above / size, below / size, points, of, checks.number("cap", self.cap) / size)

    def take(self, places: Indices) -> "Hinges":
        """Return the hinges of the assets at indices `places`. An index of -1 has slopes of 0."""
        if self.of == "exposure":
            return self
        above, below, points = (_take(t, places, 0) for t in (self.above, self.below, self.points))
        return Hinges(above, below, points, self.of, self.cap)

    def value(self, z: Floats, start: Floats) -> float:
        """Return the function's value at weights z, with trades measured from `start`."""
        u = z - start if self.of == "trades" else z if self.of == "weights" else z.sum()
        gaps = u - self.points
        return float(np.maximum(self.above * gaps, -self.below * gaps).sum())

    def violation(self, z: Floats, start: Floats) -> float:
        """Return the function's value at z less the cap, or -inf if there is no cap."""
        return -math.inf if self.cap is None else self.value(z, start) - self.cap


class _Whole:
    """The base class of forms that have no data for individual assets."""

    def take(self, places: Indices) -> Self:
        """Return the form unchanged, since it does not depend on which assets there are."""
        return self


@dataclass(frozen=True, eq=False)
class Counts(_Whole):
    """A limit of `most` holdings, each of which has an absolute weight of at least `smallest`.

    >>> Counts(most=1).violation(np.array([0.5, 0.5]), np.zeros(2))
    1.0
    """

    most: float = math.inf
    smallest: float = 0.0

    def over(self, labels: Sequence[str]) -> "Counts":
        """Return a validated copy."""
        most = self.most if self.most == math.inf else checks.whole_number("most", self.most, 1)
        return Counts(most, checks.number("smallest", self.smallest, 0))

    def violation(self, z: Floats, start: Floats) -> float:
        """Return the larger of the excess number of holdings and the shortfall in their size."""
        sizes = np.abs(z[z != 0])
        return float(max(len(sizes) - self.most, self.smallest - sizes.min(initial=math.inf)))


@dataclass(frozen=True, eq=False)
class CVaRCap(_Whole):
    """A cap on the worst-case CVaR. Under it, the objective is the worst-case mean alone.

    Only mean-CVaR strategies accept this limit, since only they have the samples to measure it.

    >>> CVaRCap(0.05).cap
    0.05
    """

    cap: float

    def over(self, labels: Sequence[str]) -> "CVaRCap":
        """Return a validated copy."""
        return CVaRCap(checks.number("cap", self.cap))

    def violation(self, z: Floats, start: Floats) -> float:
        """Return -inf, since a breach cannot be detected from the weights without the samples."""
        return -math.inf


@dataclass(frozen=True, eq=False)
class Convex:
    """Any convex cvxpy constraints, as a function of the variable z. This is the slowest form.

    >>> import cvxpy as cp
    >>> spread_out = Convex(lambda z: [cp.norm2(z) <= 0.8])
    >>> round(spread_out.violation(np.array([1.0, 0.0]), np.zeros(2)), 6)
    0.2
    """

    constraints: Callable[[Any], Iterable[Any]]

    def over(self, labels: Sequence[str]) -> "Convex":
        """Return a copy that validates the constraints when called, and always gives a list."""

        def listed(z: Any) -> list[Any]:
            import cvxpy as cp

            given = self.constraints(z)
            found = list(given) if isinstance(given, list | tuple | Iterator) else [given]
            if not all(isinstance(each, cp.Constraint) and each.is_dcp() for each in found):
                raise InputError("a Convex limit must return convex cvxpy constraints on z.")
            return found

        return Convex(listed)

    def take(self, places: Indices) -> "Convex":
        """Return the constraints for z over the assets at `places`, ignoring any index of -1."""
        back = places.argsort()[(places < 0).sum() :]
        return Convex(lambda z: self.constraints(z[back]))

    def violation(self, z: Floats, start: Floats) -> float:
        """Return the largest violation of any of the constraints by z.

        If the constraints have auxiliary variables, return the distance from z to the nearest
        weights that satisfy them, in the maximum norm.
        """
        import cvxpy as cp

        variable = cp.Variable(len(z))
        constraints = list(self.constraints(variable))
        if all(each is variable for c in constraints for each in c.variables()):
            variable.value = z
            return max((float(np.max(c.violation())) for c in constraints), default=0.0)
        return float(cp.Problem(cp.Minimize(cp.norm_inf(variable - z)), constraints).solve())


Form = Bounds | Row | Hinges | Counts | CVaRCap | Convex


class Constraint(NamedTuple):
    """A limit's form, with a `name` for statuses and a `wording` for messages.

    `on_trades` is True if the limit restricts the trades, as a turnover cap does, rather than the
    weights that may be held.
    """

    name: str
    wording: str
    form: Form
    on_trades: bool = False


def _array(
    name: str, given: Any, labels: Sequence[str], absent: float, layers: bool = False
) -> Floats:
    if hasattr(given, "keys"):
        by_name = {str(key): value for key, value in given.items()}
        given = [by_name.get(label, absent) for label in labels]
    try:
        values = np.asarray(given, dtype=float)
        shape = (len(values), len(labels)) if layers and values.ndim == 2 else (len(labels),)
        values = values if values.shape == shape else np.full(shape, values)
    except (TypeError, ValueError):
        raise InputError(
            f"`{name}` must be one number, or one for each of the {len(labels)} view.labels."
        ) from None
    if not ((np.abs(values) < 1e50) | (values == absent)).all():
        raise InputError(f"`{name}` holds NaN or infinity. Give finite numbers.")
    return values


def _end(name: str, given: Any, absent: float) -> float:
    return absent if given is None or given == absent else checks.number(name, given)


def _take(values: Floats, places: Indices, absent: float) -> Floats:
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), absent)], axis=-1)
    return padded.take(places, axis=-1)
