"""The few forms in which every limit and every cost is stated. z is the vector of weights.

Solvers translate these, and know no limit by name. Wherever a form takes a number for each asset,
it may be one for all, an array in the order of `view.labels`, or a mapping by name.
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
    """lower ≤ z ≤ upper, asset by asset.

    >>> Bounds(upper={"Gold": 0.1}).over(("Gold", "Bonds")).upper
    array([0.1, inf])
    """

    lower: Any = -math.inf
    upper: Any = math.inf

    def over(self, labels: Sequence[str]) -> "Bounds":
        """The same with checked arrays over these assets."""
        lower = _array("lower", self.lower, labels, -math.inf)
        return Bounds(lower, _array("upper", self.upper, labels, math.inf))

    def take(self, places: Indices) -> "Bounds":
        """The same for the assets at `places`, where -1 is one that it does not mention."""
        return Bounds(_take(self.lower, places, -math.inf), _take(self.upper, places, math.inf))

    def violation(self, z: Floats, start: Floats) -> float:
        """By how much z breaks it, having traded from `start`."""
        return float(np.maximum(self.lower - z, z - self.upper).max(initial=-math.inf))


@dataclass(frozen=True, eq=False)
class Row:
    """floor ≤ coefficients·z ≤ cap, such as a limit on a sector, a beta or a duration.

    >>> Row({"Gold": 1, "Oil": 1}, cap=0.2).over(("Oil", "Bonds")).coefficients
    array([1., 0.])
    """

    coefficients: Any
    floor: float = -math.inf
    cap: float = math.inf

    def over(self, labels: Sequence[str]) -> "Row":
        """The same with a checked array, scaled so that one tolerance suits every row."""
        coefficients = _array("coefficients", self.coefficients, labels, 0.0)
        floor, cap = _end("floor", self.floor, -math.inf), _end("cap", self.cap, math.inf)
        size = float(np.abs(coefficients).max(initial=0)) or 1.0
        return Row(coefficients / size, floor / size, cap / size)

    def take(self, places: Indices) -> "Row":
        """As `Bounds.take`."""
        return Row(_take(self.coefficients, places, 0.0), self.floor, self.cap)

    def violation(self, z: Floats, start: Floats) -> float:
        """As `Bounds.violation`."""
        total = float(self.coefficients.dot(z))
        return max(self.floor - total, total - self.cap)


@dataclass(frozen=True, eq=False)
class Hinges:
    """Σ above·(u - points)₊ + below·(points - u)₊, as a cost or under a `cap`.

    u is the weights, the trades (z less the holdings) or the exposure (Σz), as `of` says. Tables of
    several rows give each asset several hinges. This keeps the short positions to 30%:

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
        """The same with checked tables of (layers, assets)."""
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
        """As `Bounds.take`."""
        if self.of == "exposure":
            return self
        above, below, points = (_take(t, places, 0) for t in (self.above, self.below, self.points))
        return Hinges(above, below, points, self.of, self.cap)

    def value(self, z: Floats, start: Floats) -> float:
        """The sum at z, having traded from `start`."""
        u = z - start if self.of == "trades" else z if self.of == "weights" else z.sum()
        gaps = u - self.points
        return float(np.maximum(self.above * gaps, -self.below * gaps).sum())

    def violation(self, z: Floats, start: Floats) -> float:
        """As `Bounds.violation`."""
        return -math.inf if self.cap is None else self.value(z, start) - self.cap


class _Whole:
    """A form that says the same of any assets."""

    def take(self, places: Indices) -> Self:
        """As `Bounds.take`."""
        return self


@dataclass(frozen=True, eq=False)
class Counts(_Whole):
    """At most `most` weights are not 0, and each of those is at least `smallest` in size.

    >>> Counts(most=1).violation(np.array([0.5, 0.5]), np.zeros(2))
    1.0
    """

    most: float = math.inf
    smallest: float = 0.0

    def over(self, labels: Sequence[str]) -> "Counts":
        """The same, checked."""
        most = self.most if self.most == math.inf else checks.whole_number("most", self.most, 1)
        return Counts(most, checks.number("smallest", self.smallest, 0))

    def violation(self, z: Floats, start: Floats) -> float:
        """As `Bounds.violation`."""
        sizes = np.abs(z[z != 0])
        return float(max(len(sizes) - self.most, self.smallest - sizes.min(initial=math.inf)))


@dataclass(frozen=True, eq=False)
class CVaRCap(_Whole):
    """The worst CVaR is at most `cap`, and the objective is then the worst mean alone.

    Only a mean-CVaR strategy has the samples that measure it, and so only those take it.

    >>> CVaRCap(0.05).cap
    0.05
    """

    cap: float

    def over(self, labels: Sequence[str]) -> "CVaRCap":
        """The same, checked."""
        return CVaRCap(checks.number("cap", self.cap))

    def violation(self, z: Floats, start: Floats) -> float:
        """Nothing that the weights alone can show."""
        return -math.inf


@dataclass(frozen=True, eq=False)
class Convex:
    """Any cvxpy constraints, from a function of the variable z. They take the slowest route.

    >>> import cvxpy as cp
    >>> spread_out = Convex(lambda z: [cp.norm2(z) <= 0.8])
    >>> round(spread_out.violation(np.array([1.0, 0.0]), np.zeros(2)), 6)
    0.2
    """

    constraints: Callable[[Any], Iterable[Any]]

    def over(self, labels: Sequence[str]) -> "Convex":
        """The same, checked when it is called. A lone constraint will do for a list."""

        def listed(z: Any) -> list[Any]:
            import cvxpy as cp

            given = self.constraints(z)
            found = list(given) if isinstance(given, list | tuple | Iterator) else [given]
            if not all(isinstance(each, cp.Constraint) and each.is_dcp() for each in found):
                raise InputError("a Convex limit must return convex cvxpy constraints on z.")
            return found

        return Convex(listed)

    def take(self, places: Indices) -> "Convex":
        """As `Bounds.take`."""
        back = places.argsort()[(places < 0).sum() :]
        return Convex(lambda z: self.constraints(z[back]))

    def violation(self, z: Floats, start: Floats) -> float:
        """As `Bounds.violation`. With variables of their own, the distance to what meets them."""
        import cvxpy as cp

        variable = cp.Variable(len(z))
        constraints = list(self.constraints(variable))
        if all(each is variable for c in constraints for each in c.variables()):
            variable.value = z
            return max((float(np.max(c.violation())) for c in constraints), default=0.0)
        return float(cp.Problem(cp.Minimize(cp.norm_inf(variable - z)), constraints).solve())


Form = Bounds | Row | Hinges | Counts | CVaRCap | Convex


class Constraint(NamedTuple):
    """A form of one limit. `name` goes into a status, and `wording` into a message.

    One that is `on_trades` says how fast to move, and not where to.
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
