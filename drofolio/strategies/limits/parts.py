"""Each built-in limit, stated once. The solvers, the steps and the checks all start from these."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from drofolio.engine.forms import Bounds, Constraint, Counts, CVaRCap, Form, Hinges, Row

# The limits that are one number, by the name of the option that gives it.
BY_OPTION: dict[str, type["Limit"]] = {}


@dataclass(frozen=True)
class Limit:
    """The base class of limits that depend only on which assets there are.

    A subclass that is declared with `option="name"` receives that option's value as `value`.
    """

    value: Any
    name: ClassVar[str]
    on_trades: ClassVar[bool] = False

    def __init_subclass__(cls, option: str | None = None) -> None:
        if option:
            cls.name, BY_OPTION[option] = option, cls

    def form(self, labels: Sequence[str]) -> Form:
        raise NotImplementedError

    def wording(self, labels: Sequence[str]) -> str:
        return f"--{self.name.replace('_', '-')} {self.value:g}"

    def over(self, labels: Sequence[str]) -> Constraint:
        form = self.form(labels).over(labels)
        return Constraint(self.name, self.wording(labels), form, self.on_trades)


class MaxLeverage(Limit, option="max_leverage"):
    def form(self, labels: Sequence[str]) -> Form:
        return Hinges(above=1, below=1, cap=self.value)


class MaxTurnover(Limit, option="max_turnover"):
    on_trades = True

    def form(self, labels: Sequence[str]) -> Form:
        return Hinges(above=1, below=1, of="trades", cap=self.value)


class MaxAssets(Limit, option="max_assets"):
    def form(self, labels: Sequence[str]) -> Form:
        return Counts(most=self.value)


class MinPosition(Limit, option="min_position"):
    def form(self, labels: Sequence[str]) -> Form:
        return Counts(smallest=self.value)


class MaxCVaR(Limit, option="max_cvar"):
    def form(self, labels: Sequence[str]) -> Form:
        return CVaRCap(self.value)


class Exposure(Limit):
    name = "exposure"

    def form(self, labels: Sequence[str]) -> Form:
        return Row(1, *self.value)

    def wording(self, labels: Sequence[str]) -> str:
        least, most = self.value
        if (least, most) == (-math.inf, math.inf):
            return "the sum of the weights"
        return f"an exposure of {least:g}" + f" to {most:g}" * bool(least != most)


@dataclass(frozen=True)
class MinWeights(Limit):
    """The minimum weights. An asset's "min" in `assets` overrides the common `value`."""

    assets: Mapping[str, Mapping[str, float]]
    name = "min_weight"

    def form(self, labels: Sequence[str]) -> Form:
        return Bounds(lower=self._each(labels, "min"))

    def wording(self, labels: Sequence[str]) -> str:
        return "the minimum weights (--min-weight)"

    def _each(self, labels: Sequence[str], end: str) -> Any:
        if not self.assets:
            return self.value
        return [self.assets.get(label, {}).get(end, self.value) for label in labels]


class MaxWeights(MinWeights):
    name = "max_weight"

    def form(self, labels: Sequence[str]) -> Form:
        return Bounds(upper=self._each(labels, "max"))

    def wording(self, labels: Sequence[str]) -> str:
        return "the maximum weights (--max-weight)"


@dataclass(frozen=True)
class Group(Limit):
    """A limit on a group's total weight. `value` is a table of "assets", and "min" or "max"."""

    title: str
    name = "group_limits"

    def form(self, labels: Sequence[str]) -> Form:
        ends = self.value.get("min", -math.inf), self.value.get("max", math.inf)
        return Row(dict.fromkeys(self.value["assets"], 1), *ends)

    def wording(self, labels: Sequence[str]) -> str:
        absent = set(self.value["assets"]).isdisjoint(labels)
        return f"group {self.title!r}" + " (none of whose assets is eligible)" * absent
