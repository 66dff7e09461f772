"""Detects a class that merely forwards another strategy's decisions, and runs it as that one."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine import Decision, Step, View
from drofolio.engine.asking import as_decision, name_of
from drofolio.engine.costs import Costs
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.parameters import is_strategy
from drofolio.strategies.traits import is_constrainable, nominal_cost_of, traits_of

_MARKED = np.array([0.7, -0.2, 0.4])


class Wrapped:
    """A forwarding wrapper. The strategy in its attribute `slot` receives the limits and costs."""

    def __init__(self, outer: Any, slot: str) -> None:
        self._outer, self._slot = outer, slot
        self.inner = see_through(getattr(outer, slot))
        self.name, self.decide = name_of(outer), outer.decide
        inner = traits_of(self.inner)
        self.traits = replace(inner, checks_limits=False, is_equal_weight=False)
        for name in ("model", "limits", "memory_years", "memoryless", "check_assets", "remarks"):
            if hasattr(self.inner, name):
                setattr(self, name, getattr(self.inner, name))

    def within(self, limits: Limits, costs: Costs) -> Self:
        if not is_constrainable(self.inner):
            return self
        outer = _with_attribute(self._outer, self._slot, self.inner.within(limits, costs))
        return type(self)(outer, self._slot)

    def reset(self) -> None:
        if reset := getattr(self._outer, "reset", None) or getattr(self.inner, "reset", None):
            reset()

    def observe(self, step: Step) -> None:
        if observe := getattr(self._outer, "observe", None) or getattr(self.inner, "observe", None):
            observe(step)

    def nominal_cost(self, view: View, action: Any) -> float:
        return nominal_cost_of(self.inner, view, action)


def see_through(strategy: Any) -> Any:
    """Return `Wrapped` if a strategy merely forwards to another, and otherwise the strategy.

    A wrapper that changes the weights must be left alone, because under a run's limits its inner
    strategy might hold only cash, or be refused. To tell the two apart, a copy of the wrapper is
    tried around a stub that returns recognisable weights.
    """
    attributes = getattr(strategy, "__dict__", {})
    held = [name for name, value in attributes.items() if is_strategy(value)]
    if len(held) != 1 or "traits" in attributes or hasattr(type(strategy), "traits"):
        return strategy
    try:
        trial = _with_attribute(strategy, held[0], None)
        vars(trial).update(copy.deepcopy(vars(trial)) | {held[0]: _Marked()})
        only_wraps = all(_hands_on(trial, trend) for trend in (0.01, -0.01))
    except Exception:  # It reads something that the trial lacks, so it does more than wrap.
        return strategy
    return Wrapped(strategy, held[0]) if only_wraps else strategy


class _Marked:
    shown: Floats | None = None

    def decide(self, view: View) -> Decision:
        self.shown = view.outcomes
        return Decision(_MARKED.copy())


def _hands_on(trial: Any, trend: float) -> bool:
    """Return whether the trial wrapper forwards both the view and the answer unchanged."""
    view = View.of(trend + 0.004 * np.sin(np.arange(3000.0)).reshape(-1, len(_MARKED)))
    answer = as_decision(trial.decide(view), view).action
    (marked,) = (value for value in vars(trial).values() if isinstance(value, _Marked))
    return marked.shown is view.outcomes and np.array_equal(answer, _MARKED)


def _with_attribute(outer: Any, name: str, value: Any) -> Any:
    """Return a shallow copy of `outer` with one attribute replaced.

    This avoids `copy.copy`, which recurses forever on a class that forwards every attribute.
    """
    changed = object.__new__(type(outer))
    vars(changed).update(vars(outer) | {name: value})
    return changed
