"""A run's built-in limits as one object, and the feasible region that they give for each view."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from drofolio.common import checks
from drofolio.common.errors import InputError, LimitsError
from drofolio.engine import View
from drofolio.strategies.limits import parts
from drofolio.strategies.solvers.feasibility import most_invested, refuse_if_empty
from drofolio.strategies.solvers.region import Region

_SLACK = 1e-9
_NUMBERS = ("min_weight", "max_weight", "min_exposure", "max_exposure", "max_cvar")
_SIZES = ("max_leverage", "max_turnover", "min_position")


@dataclass(frozen=True)
class Limits:
    """The limits on a portfolio. By default it is long-only and fully invested.

    Parameters
    ----------
    min_weight, max_weight : bounds on every asset's weight. A negative minimum allows short
        positions.
    assets : {name: {"min": ..., "max": ...}}, which overrides those bounds for the assets named.
    groups : {name: {"assets": [...], "min": ..., "max": ...}}, bounds on each group's total.
    min_exposure, max_exposure : bounds on the sum of weights, both 1 by default. The rest is cash.
    max_leverage : a cap on the sum of the absolute weights.
    max_turnover : a cap on each rebalance's turnover, except the first purchase and forced sales.
    max_assets, min_position : a cap on the number of holdings, and a floor on the size of each.
    max_cvar : a cap on the worst-case CVaR. The objective is then the worst-case mean alone.
    time_limit : the seconds that each search for the best holdings may take.
    others : the values of any further built-in limits, by option.
    may_retreat : the range of exposure to fall back on if the stated exposure is infeasible.

    >>> Limits(max_weight=0.6).region(("Gold", "Bonds")).upper
    array([0.6, 0.6])
    """

    min_weight: float | None = None
    max_weight: float | None = None
    assets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    groups: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    min_exposure: float | None = None
    max_exposure: float | None = None
    max_leverage: float | None = None
    max_turnover: float | None = None
    max_assets: int | None = None
    min_position: float | None = None
    max_cvar: float | None = None
    time_limit: float = field(default=10.0, compare=False)
    others: Mapping[str, Any] = field(default_factory=dict)
    may_retreat: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in (*_NUMBERS, *_SIZES):
            if (value := getattr(self, name)) not in (None, -math.inf, math.inf):
                least = 0 if name in _SIZES else -math.inf
                object.__setattr__(self, name, checks.number(name, value, least))
        if self.max_assets is not None:
            object.__setattr__(
                self, "max_assets", checks.whole_number("max_assets", self.max_assets, 1)
            )
        object.__setattr__(self, "assets", checked_limits("asset", self.assets))
        object.__setattr__(self, "groups", checked_limits("group", self.groups))

    def __bool__(self) -> bool:
        return self != _NO_LIMITS

    @property
    def exposure(self) -> tuple[float, float]:
        """The minimum and the maximum of the sum of the weights."""
        return _or(self.min_exposure, 1.0), _or(self.max_exposure, 1.0)

    @property
    def states_exposure(self) -> bool:
        """Whether either end of the exposure is stated, so that the portfolio may have cash."""
        return self.min_exposure is not None or self.max_exposure is not None

    @property
    def on_weights(self) -> bool:
        """Whether any limit on single weights or on groups is stated."""
        return bool(self.assets or self.groups) or (self.min_weight, self.max_weight) != (
            None,
            None,
        )

    @property
    def allows_shorts(self) -> bool:
        """Whether any weight may be negative."""
        return min([self.min_weight or 0, *(own.get("min", 0) for own in self.assets.values())]) < 0

    @property
    def kind(self) -> Region:
        """A region over placeholder assets, which shows what kinds of limit are stated."""
        return self.ends(("",) * (min(self.max_assets or 0, 10**5) + 1))

    def invested(self) -> Self:
        """Return a copy with the exposure fixed at the allowed value that is nearest to 1."""
        least, most = ends = self.exposure
        if least == most:
            return self
        nearest = min(max(1.0, least), most)
        return replace(self, min_exposure=nearest, max_exposure=nearest, may_retreat=ends)

    def for_any_rule(self) -> Self:
        """Return the limits for a user's strategy, which may short unless weights are limited."""
        return self if self.on_weights else replace(self, min_weight=-math.inf)

    def joined(self, other: "Limits") -> Self:
        """Return these limits combined with `other`. Raise an error if both set the same limit."""
        stated = {
            each.name: value
            for each in fields(other)
            if (value := getattr(other, each.name)) != getattr(_NO_LIMITS, each.name)
        }
        if any(getattr(self, name) != getattr(_NO_LIMITS, name) for name in stated):
            raise InputError("Limits are given to both the model and the run. Keep one of them.")
        return replace(self, **stated) if stated else self

    def check_names(self, universe: Collection[str]) -> None:
        """Raise an error if a limit names an asset that is not in the data."""
        members = [name for group in self.groups.values() for name in group["assets"]]
        for name in (*self.assets, *members):
            if name not in universe:
                hint = checks.suggest(name, universe)
                raise InputError(f"The limits name {name!r}, which is not in the data. {hint}")

    def region(self, labels: tuple[str, ...]) -> Region:
        """Return the feasible region over these assets. Raise `LimitsError` if it is empty."""
        region = self.reachable(self.ends(labels))
        if reason := _plain_conflict(region, labels):
            raise LimitsError(f"Limits cannot be met: {reason}")
        if len(region.destination.stated) > 3:  # More than the exposure and the bounds.
            refuse_if_empty(region.destination, np.zeros(len(labels)))
        return region

    def ends(self, labels: tuple[str, ...]) -> Region:
        """Return the region over these assets, without checking that it is feasible."""
        return Region(len(labels), [part.over(labels) for part in self._parts()])

    def reachable(self, region: Region) -> Region:
        """Return the region at the feasible exposure within `may_retreat`, if that is set."""
        if self.may_retreat is None:
            return region
        return most_invested(region.at_exposure(*self.may_retreat), self.exposure[0])

    def _parts(self) -> list[parts.Limit]:
        values = {
            name: self.others.get(name, getattr(self, name, None)) for name in parts.BY_OPTION
        }
        return [
            parts.Exposure(self.exposure),
            parts.MinWeights(self.min_weight or 0.0, self.assets),
            parts.MaxWeights(_or(self.max_weight, math.inf), self.assets),
            *(parts.Group(group, title) for title, group in self.groups.items()),
            *(parts.BY_OPTION[n](v) for n, v in values.items() if v not in (None, math.inf)),
        ]


class Regions:
    """Builds each view's feasible region, and caches it until the eligible assets change."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._labels: tuple[str, ...] | None = None

    def stated(self, labels: tuple[str, ...]) -> Region:
        """Return the region over these assets, without checking that it is feasible."""
        if labels is not self._labels and labels != self._labels:
            limits, before = self._limits, self._labels
            by_name = limits.assets or limits.groups or limits.others
            if by_name or before is None or len(before) != len(labels):
                self._stated = limits.ends(labels)
                self._checked: Region | None = None
            else:  # Reuse the forms in a new region, by which solvers detect a change of assets.
                self._stated = Region(len(labels), self._stated.stated)
                self._checked = self._checked and Region(len(labels), self._checked.stated)
            self._labels = labels
        return self._stated

    def __call__(self, view: View) -> Region:
        """Return the view's region, with its own constraints added.

        Limits on trades, such as a turnover cap, are left out for the first purchase.
        """
        region = self.stated(view.labels)
        if view.constraints:
            region = self._limits.reachable(region.adding(view.constraints))
        else:
            region = self._checked = self._checked or self._limits.region(view.labels)
        return region.destination if view.exempt == math.inf else region


def _plain_conflict(region: Region, labels: tuple[str, ...]) -> str | None:
    eligible = f"the {len(labels)} eligible assets"
    if region.least > region.most:
        return (
            f"the minimum exposure, {region.least:g}, is above the maximum, {region.most:g}. Both "
            "are 1 by default, so state both --min-exposure and --max-exposure."
        )
    if (crossed := region.lower > region.upper).any():
        return f"the minimum for {labels[crossed.argmax()]} is above its maximum. Lower it."
    if (most := region.upper.sum()) < region.least - _SLACK:
        return (
            f"the maximum weights of {eligible} add up to {most:g}. Raise --max-weight, or lower "
            "--min-exposure."
        )
    if (least := region.lower.sum()) > region.most + _SLACK:
        return (
            f"the minimum weights of {eligible} add up to {least:g}. Lower --min-weight, or raise "
            "--max-exposure."
        )
    return None


def _or(stated: float | None, default: float) -> float:
    return default if stated is None else stated


def checked_limits(kind: str, table: Any, members_later: bool = False) -> dict[str, dict[str, Any]]:
    """Validate the limits of single assets, or of groups, whose members may be named later."""
    keys = ("assets", "min", "max") if kind == "group" else ("min", "max")
    if not (isinstance(table, Mapping) and all(isinstance(v, Mapping) for v in table.values())):
        raise InputError(f"{kind}_limits must map each name to a table of {', '.join(keys)}.")
    checked = {}
    for name, stated in table.items():
        limit = {
            checks.choice(f"key of {kind} {name!r}:", key, keys): stated[key] for key in stated
        }
        for end in limit.keys() & {"min", "max"}:
            limit[end] = checks.number(f"The {end} of {kind} {name!r}", limit[end])
        if limit.get("min", -math.inf) > limit.get("max", math.inf):
            raise LimitsError(f"The min of {kind} {name!r} is above its max. Lower it.")
        if kind == "group" and ("assets" in limit or not members_later):
            if not isinstance(limit.get("assets"), list | tuple) or not limit["assets"]:
                raise InputError(f'Group {name!r} needs a list such as assets = ["A", "B"].')
            limit["assets"] = [str(asset) for asset in limit["assets"]]
        checked[str(name)] = limit
    return checked


_NO_LIMITS = Limits()
