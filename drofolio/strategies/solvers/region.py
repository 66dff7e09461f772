"""The portfolios that may be held over one set of assets: every limit's forms, gathered by kind."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.engine.forms import Bounds, Constraint, Convex, Counts, CVaRCap, Form, Hinges, Row
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE

_Form = TypeVar("_Form", bound=Form)


class Region:
    """The set of weights that meet some constraints. The first in `stated` is the exposure.

    Methods that take `start` measure trades from those weights.
    """

    def __init__(self, assets: int, stated: Iterable[Constraint]) -> None:
        self.stated = tuple(stated)
        self.lower, self.upper = np.full(assets, -math.inf), np.full(assets, math.inf)
        for bounds in self.of_kind(Bounds):
            self.lower = np.maximum(self.lower, bounds.lower)
            self.upper = np.minimum(self.upper, bounds.upper)
        self.rows, self.hinges = self.of_kind(Row), self.of_kind(Hinges)
        self.least, self.most = self.rows[0].floor, self.rows[0].cap
        self.max_cvar = min((each.cap for each in self.of_kind(CVaRCap)), default=None)
        counts = self.of_kind(Counts)
        self.holdings = min((each.most for each in counts), default=math.inf)
        self.position = max((each.smallest for each in counts), default=0.0)
        self.counts = self.position > 0 or self.holdings < assets

    def of_kind(self, kind: type[_Form]) -> list[_Form]:
        return [each.form for each in self.stated if isinstance(each.form, kind)]

    def without(self, *kinds: type) -> "Region":
        return self._keeping([each for each in self.stated if not isinstance(each.form, kinds)])

    @cached_property
    def destination(self) -> "Region":
        """The region without its limits on trades, such as a cap on turnover."""
        return self._keeping([each for each in self.stated if not each.on_trades])

    @cached_property
    def matrix(self) -> tuple[Floats, Floats, Floats]:
        """The rows' coefficients, floors and caps."""
        floors, caps = np.array([[r.floor for r in self.rows], [r.cap for r in self.rows]], float)
        return np.array([row.coefficients for row in self.rows]), floors, caps

    @cached_property
    def crossed(self) -> bool:
        """Whether any floor lies above its cap."""
        return bool((self.lower > self.upper).any()) or any(r.floor > r.cap for r in self.rows)

    def adding(self, more: Iterable[Constraint]) -> "Region":
        return self._keeping([*self.stated, *more])

    def at_exposure(self, least: float, most: float) -> "Region":
        first, *others = self.stated
        return self._with(
            [first._replace(form=replace(self.rows[0], floor=least, cap=most)), *others]
        )

    def take(self, places: Indices) -> "Region":
        """Return the region over the assets at `places`. Index -1 counts only in the exposure."""
        _, *others = (each._replace(form=each.form.take(places)) for each in self.stated)
        exposure = replace(self.rows[0], coefficients=np.ones(len(places)))
        return Region(len(places), [self.stated[0]._replace(form=exposure), *others])

    def fixing(self, fixed: Flags, z: Floats) -> "Region":
        """Return the region with the `fixed` weights pinned at z, overriding their bounds."""

        def freed(each: Constraint) -> Constraint:
            places = np.where(fixed, -1, np.arange(len(z)))
            return each._replace(form=each.form.take(places)) if type(each.form) is Bounds else each

        held = Bounds(np.where(fixed, z, -math.inf), np.where(fixed, z, math.inf))
        fixing = Constraint("no_price", "the holdings that have no price", held)
        return self._with([*map(freed, self.stated), fixing])

    def holding(self, sides: Floats) -> "Region":
        """Return the subregion in which each asset is long (1), short (-1) or not held (0)."""
        edge = np.where(self.lower == self.upper, self.lower, sides * self.position)
        chosen = Bounds(np.where(sides < 0, -math.inf, edge), np.where(sides > 0, math.inf, edge))
        return self.without(Counts).adding([Constraint("holdings", "the holdings", chosen)])

    def violation(self, weights: Floats, start: Floats | None = None) -> float:
        """Return the largest amount by which the weights break any limit."""
        if not math.isfinite(weights.sum()):
            return math.inf
        start = weights if start is None else start
        return max(each.form.violation(weights, start) for each in self.stated)

    def broken(self, weights: Floats, start: Floats) -> list[str]:
        """Return the names of the limits that the weights break."""
        return [c.name for c in self.stated if c.form.violation(weights, start) > BUDGET_TOLERANCE]

    def constraints(self, z: Any, start: Any = None) -> list[Any]:
        """Return the limits as cvxpy constraints on z, except `Counts` and `CVaRCap`."""
        constraints = []
        if (floored := np.isfinite(self.lower)).any():
            constraints.append(z[floored] >= self.lower[floored])
        if (capped := np.isfinite(self.upper)).any():
            constraints.append(z[capped] <= self.upper[capped])
        for row in self.rows:
            total = row.coefficients @ z
            if row.floor == row.cap:
                constraints.append(total == row.cap)
            else:
                constraints += [total >= row.floor] if row.floor > -math.inf else []
                constraints += [total <= row.cap] if row.cap < math.inf else []
        for form in self.hinges:
            if start is not None or form.of != "trades":
                constraints.append(in_cvxpy(form, z, start) <= form.cap)
        return constraints + [c for form in self.of_kind(Convex) for c in form.constraints(z)]

    def tidy(self, weights: Floats, dust: float = 1e-9) -> Floats:
        """Return the weights with tiny values zeroed and any small error in exposure removed."""
        inside: Floats = np.where(np.abs(weights) < dust, 0, weights).clip(self.lower, self.upper)
        exposure = float(inside.sum())
        if excess := exposure - min(max(exposure, self.least), self.most):
            room = np.abs(inside) * (self.lower < inside) * (inside < self.upper)
            inside -= excess * room / max(room.sum(), 0.01)
        return inside

    def _keeping(self, kept: list[Constraint]) -> "Region":
        return self if len(kept) == len(self.stated) else self._with(kept)

    def _with(self, stated: Iterable[Constraint]) -> "Region":
        return Region(len(self.lower), stated)


def in_cvxpy(form: Hinges, z: Any, start: Any) -> Any:
    """Return a sum of hinges as a cvxpy expression."""
    import cvxpy as cp

    u = z - start if form.of == "trades" else z if form.of == "weights" else cp.sum(z)
    layers = zip(form.above, form.below, form.points, strict=True)
    return sum((a + b) @ cp.pos(u - at) - b @ (u - at) for a, b, at in layers)
