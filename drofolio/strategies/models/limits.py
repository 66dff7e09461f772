"""Limits on portfolio weights: for all assets, for single assets and for groups."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.common.errors import InputError, LimitsError
from drofolio.strategies.solvers.region import Region, feasible

_SLACK = 1e-9


@dataclass(frozen=True)
class Limits:
    """What a portfolio may hold. By default, anything long-only.

    Parameters
    ----------
    min_weight, max_weight : for every asset. A negative minimum allows short positions.
    assets : {name: {"min": ..., "max": ...}}, which replaces those for the assets named.
    groups : {name: {"assets": [...], "min": ..., "max": ...}}, on the sum of a group's weights.
    """

    min_weight: float | None = None
    max_weight: float | None = None
    assets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    groups: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("min_weight", "max_weight"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.number(name, value))
        object.__setattr__(self, "assets", checked_limits("asset", self.assets))
        object.__setattr__(self, "groups", checked_limits("group", self.groups))

    def __bool__(self) -> bool:
        return self != Limits()

    def check_names(self, universe: Collection[str]) -> None:
        """Refuse a limit on an asset that the data do not have, since it would do nothing."""
        members = [name for group in self.groups.values() for name in group["assets"]]
        for name in (*self.assets, *members):
            if name not in universe:
                hint = checks.suggest(name, universe)
                raise InputError(f"The limits name {name!r}, which is not in the data. {hint}")

    def region(self, labels: tuple[str, ...]) -> Region:
        """The limits over the eligible assets. Raises `LimitsError` if no portfolio meets them."""
        low = self.min_weight or 0.0
        high = math.inf if self.max_weight is None else self.max_weight
        own = [self.assets.get(label, {}) for label in labels]
        groups = self.groups.values()
        members = [np.isin(labels, group["assets"]) for group in groups]
        region = Region(
            lower=np.array([limit.get("min", low) for limit in own]),
            upper=np.array([limit.get("max", high) for limit in own]),
            members=np.array(members, dtype=float).reshape(len(groups), len(labels)),
            floors=np.array([group.get("min", -math.inf) for group in groups]),
            caps=np.array([group.get("max", math.inf) for group in groups]),
        )
        if reason := self._conflict(region, labels):
            raise LimitsError(f"Limits cannot be met: {reason}")
        return region

    def _conflict(self, region: Region, labels: tuple[str, ...]) -> str | None:
        eligible = f"the {len(labels)} eligible assets"
        if (crossed := region.lower > region.upper).any():
            return f"the minimum for {labels[crossed.argmax()]} is above its maximum. Lower it."
        if (most := region.upper.sum()) < 1 - _SLACK:
            return f"the maximum weights of {eligible} add up to {most:g}. Raise --max-weight."
        if (least := region.lower.sum()) > 1 + _SLACK:
            return f"the minimum weights of {eligible} add up to {least:g}. Lower --min-weight."
        for count, name in enumerate(self.groups, start=1):
            if not feasible(region, count):
                return f"group {name!r} conflicts with the other limits on {eligible}. Loosen it."
        return None


def checked_limits(kind: str, table: Any) -> dict[str, dict[str, Any]]:
    """Validate the limits of single assets, or of groups."""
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
        if kind == "group":
            if not isinstance(limit.get("assets"), list | tuple) or not limit["assets"]:
                raise InputError(f'Group {name!r} needs a list such as assets = ["A", "B"].')
            limit["assets"] = [str(asset) for asset in limit["assets"]]
        checked[str(name)] = limit
    return checked
