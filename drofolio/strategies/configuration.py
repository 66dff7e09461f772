"""Builds the strategy to run from what a user gave and the parameters that they set."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from drofolio.engine import Strategy
from drofolio.strategies.adapters import as_strategy, instance_of
from drofolio.strategies.parameters import (
    Scalar,
    arguments_of,
    as_scalar,
    own_parameters,
    owners_of,
    recorded_parameters,
    with_parameters,
)
from drofolio.strategies.registry import looked_up
from drofolio.strategies.traits import Traits, traits_of
from drofolio.strategies.wrappers import Wrapped, see_through

# These flags set any parameter of the same name. The other flags hold text, such as a solver's
# name, and apply only to a strategy that lists them among its `options`.
_NUMERIC_FLAGS = ("k", "radius", "bandwidth", "half_life", "eta", "gamma")


@dataclass(frozen=True)
class Configured:
    """A strategy with its parameters set.

    Attributes
    ----------
    source : the object, function or estimator itself.
    strategy : the source, adapted so that the loop can run it.
    taken : the parameters and flags that were applied, by the names under which they were given.
    fixed : the flags that were not applied, because the strategy was built with its own value.
    """

    source: Any
    strategy: Strategy
    taken: Mapping[str, Any]
    fixed: tuple[str, ...]

    @cached_property
    def traits(self) -> Traits:
        return traits_of(self.strategy)

    @cached_property
    def parameters(self) -> dict[str, Scalar]:
        """The strategy's scalar parameters (numbers, strings and booleans), keyed by name."""
        inner = self.strategy.inner if isinstance(self.strategy, Wrapped) else None
        found = recorded_parameters(inner) | recorded_parameters(self.source)
        for name, value in self.taken.items():  # The object may not store its arguments.
            if name not in found and (plain := as_scalar(value)) is not None:
                found[name] = plain
        return found


def configure(given: Any, params: Mapping[str, Any], flags: Mapping[str, Any]) -> Configured:
    """Apply to a strategy whichever `params` and shorthand `flags`, such as `k`, it accepts."""
    found = looked_up(given)
    source, passed = instance_of(found, params)
    reached: dict[str, list[str]] = {name: [] for name in passed}
    changes, fixed = {}, []
    for name, value in flags.items():
        for path, owner in owners_of(source, name):
            if not _means_the_flag(owner, name, value):
                continue
            if _is_fixed(owner, name):
                fixed.append(name)
            else:
                changes[path] = _like(value, own_parameters(owner)[name])
                reached.setdefault(name, []).append(path)
    source = with_parameters(source, changes, is_new=source is not found)

    # Set shallow names first, so that a dotted name reaches into the part that replaces another.
    rest = sorted((name for name in params if name not in passed), key=_depth)
    for _, names in groupby(rest, _depth):
        changes = {}
        for name in names:
            for path, _ in owners_of(source, name):
                changes[path] = params[name]
                reached.setdefault(name, []).append(path)
        source = with_parameters(source, changes, is_new=source is not found)

    stated = {**flags, **params}
    taken = {n: stated[n] for n, paths in reached.items() if _kept(source, paths, stated[n])}
    return Configured(source, see_through(as_strategy(source)), taken, tuple(fixed))


def _depth(name: str) -> int:
    return name.count(".")


def _means_the_flag(owner: Any, name: str, value: Any) -> bool:
    if name in traits_of(owner).options:
        return True
    own = own_parameters(owner)
    if name not in _NUMERIC_FLAGS or name not in own or not isinstance(value, int | float):
        return False
    # In other strategies k is usually a count, so a fractional radius such as 0.4 is not applied.
    return not (name == "k" and isinstance(own[name], int) and value % 1)


def _is_fixed(owner: Any, name: str) -> bool:
    """Return whether the owner was built with its own value, which a flag does not override."""
    if hasattr(type(owner), "fixed_params"):
        return name in owner.fixed_params()
    default = arguments_of(type(owner)).get(name, own := own_parameters(owner)[name])
    return as_scalar(own) != as_scalar(default)


def _like(value: Any, current: Any) -> Any:
    whole = isinstance(value, float) and value.is_integer() and type(current) is int
    return int(value) if whole else value


def _kept(source: Any, paths: list[str], value: Any) -> bool:
    """Return whether a parameter was kept. A strategy reports None for one that has no effect."""
    if value is None or not paths:
        return True
    part = source
    for step in paths[0].split("."):
        part = own_parameters(part).get(step, value)
    return part is not None
