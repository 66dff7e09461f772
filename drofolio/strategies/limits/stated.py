"""A run's built-in limits as one value, and the region that they leave for each view."""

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
    """What a portfolio may hold. By default, anything long-only and fully invested.

    Parameters
    ----------
    min_weight, max_weight : for every asset. A negative minimum allows short positions.
    assets : {name: {"min": ..., "max": ...}}, which replaces those for the assets named.
    groups : {name: {"assets": [...], "min": ..., "max": ...}}, on the sum of a group's weights.
    min_exposure, max_exposure : on the sum of all weights, both 1 by default. The rest is cash.
    max_leverage : on the sum of their sizes.
    max_turnover : on each rebalance, but for the first purchase and forced sales.
    max_assets, min_position : on the number of holdings, and on the size of each.
    max_cvar : on the worst CVaR, which turns the objective into the worst mean alone.
    time_limit : the seconds that each search for the best holdings may take.
    others : the values of any further built-in limits, by option.
    may_retreat : the exposures to fall back on, where other limits put that stated out of reach.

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
        return self != Limits()

    @property
    def exposure(self) -> tuple[float, float]:
        """The least and the most that the weights may sum to."""
        return _or(self.min_exposure, 1.0), _or(self.max_exposure, 1.0)

    @property
    def on_weights(self) -> bool:
        """Whether any limit on single weights or on groups is stated."""
        return bool(Limits(self.min_weight, self.max_weight, self.assets, self.groups))

    @property
    def allows_shorts(self) -> bool:
        """Whether any weight may be negative."""
        return min([self.min_weight or 0, *(own.get("min", 0) for own in self.assets.values())]) < 0

    @property
    def kind(self) -> Region:
        """A region with no real assets, which has a limit of each kind that is stated."""
        return self.ends(("",) * (min(self.max_assets or 0, 10**5) + 1))

    def invested(self) -> Self:
        """The same limits at the one exposure that is nearest to 1, or as near as they allow."""
        least, most = ends = self.exposure
        if least == most:
            return self
        nearest = min(max(1.0, least), most)
        return replace(self, min_exposure=nearest, max_exposure=nearest, may_retreat=ends)

    def for_any_rule(self) -> Self:
        """The same limits for a user's strategy, which may go short unless weights are limited."""
        return self if self.on_weights else replace(self, min_weight=-math.inf)

    def joined(self, other: "Limits") -> Self:
        """These limits and a run's. No kind of limit may be in both."""
        stated = {
            each.name: value
            for each in fields(other)
            if (value := getattr(other, each.name)) != getattr(Limits(), each.name)
        }
        if any(getattr(self, name) != getattr(Limits(), name) for name in stated):
            raise InputError("Limits are given to both the model and the run. Keep one of them.")
        return replace(self, **stated)

    def check_names(self, universe: Collection[str]) -> None:
        """Refuse a limit on an asset that the data do not have, since it would do nothing."""
        members = [name for group in self.groups.values() for name in group["assets"]]
        for name in (*self.assets, *members):
            if name not in universe:
                hint = checks.suggest(name, universe)
                raise InputError(f"The limits name {name!r}, which is not in the data. {hint}")

    def region(self, labels: tuple[str, ...]) -> Region:
        """The limits over the eligible assets. Raises `LimitsError` if no portfolio meets them."""
        region = self.reachable(self.ends(labels))
        if reason := _plain_conflict(region, labels):
            raise LimitsError(f"Limits cannot be met: {reason}")
        if len(region.destination.stated) > 3:  # More than the exposure and the bounds.
            refuse_if_empty(region.destination, np.zeros(len(labels)))
        return region

    def ends(self, labels: tuple[str, ...]) -> Region:
        """The same, whether or not any portfolio meets them."""
        return Region(len(labels), [part.over(labels) for part in self._parts()])

    def reachable(self, region: Region) -> Region:
        """A region of these limits, at the exposure that `may_retreat` leaves."""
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
    """Each view's region. What depends on the assets alone is stated anew only when they change."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._labels: tuple[str, ...] | None = None

    def stated(self, labels: tuple[str, ...]) -> Region:
        """The limits over these assets, whether or not any portfolio meets them."""
        if labels is not self._labels and labels != self._labels:
            limits, before = self._limits, self._labels
            by_name = limits.assets or limits.groups or limits.others
            if by_name or before is None or len(before) != len(labels):
                self._stated = limits.ends(labels)
                self._checked: Region | None = None
            else:  # The same forms will do, but solvers know a change of assets by a new region.
                self._stated = Region(len(labels), self._stated.stated)
                self._checked = self._checked and Region(len(labels), self._checked.stated)
            self._labels = labels
        return self._stated

    def __call__(self, view: View) -> Region:
        """With the view's own constraints. The first purchase may go any distance."""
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
