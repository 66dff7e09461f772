"""What a strategy needs from a run, and what it can do.

Code should consult these traits, and never test a strategy's name or class.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.limits.stated import Limits

# The settings that apply only to some strategies. A strategy lists its own in `Traits.uses`.
OPTIONAL_SETTINGS = (
    "covariates",
    "signals",
    "expected_returns",
    "weights",
    "max_cvar",
    "cost_aware",
)
_IN_THE_VIEW = ("covariates", "signals", "expected_returns")


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a strategy tells the engine about itself, as its attribute or property `traits`.

    Attributes
    ----------
    history_months : the least history that a decision needs. If that is longer than the run's
        window, the strategy sees more and starts later.
    own_exposure : the strategy chooses the sum of its weights, so it may hold cash without a flag.
    shorts : True if the strategy goes short, and False if it never does. By default it may short
        until the user states a limit on weights.
    parts : sub-strategies for the engine to run, each with a book of its own. `view.parts` shows
        what they propose and have earned. Their traits add to these.
    uses : which of "covariates", "signals", "expected_returns", "weights", "max_cvar" and
        "cost_aware" the strategy honours. A run reports any other of these that was given, and a
        sweep does not repeat the strategy for its values.
    needs : which of those settings the strategy cannot run without.
    optimises : the strategy's `within` method takes all the run's limits, not just the exposure.
    checks_limits : the strategy checks each of its answers against those limits.
    always_weighs_costs : the strategy's objective counts trading costs even without `cost_aware`.
    stays_invested : the strategy only minimises risk, so it would hold only cash if allowed to.
    reads_window : the window's length affects the decisions, not just the start and eligibility.
    reads_history : the strategy reads past returns, so an asset needs a history to be eligible.
    options : the parameters that shorthand flags such as --k and --kernel may set.
    constants : values of such parameters that the strategy fixes itself, for results to record.
    is_equal_weight : the strategy is the equal-weight baseline.

    >>> from drofolio import run
    >>> class HalfInCash:
    ...     traits = Traits(own_exposure=True)
    ...     def decide(self, view):
    ...         return {"Utils": 0.5}
    >>> float(run(HalfInCash()).returns["cash"].iloc[0])
    0.5
    """

    history_months: float = 0
    own_exposure: bool = False
    shorts: bool | None = None
    parts: Sequence[Any] = ()
    uses: Collection[str] = _IN_THE_VIEW
    needs: Collection[str] = ()
    optimises: bool = False
    checks_limits: bool = False
    always_weighs_costs: bool = False
    stays_invested: bool = False
    reads_window: bool = True
    reads_history: bool = True
    options: tuple[str, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    is_equal_weight: bool = False


def traits_of(strategy: Any) -> Traits:
    """Return the traits that a strategy states, or else those that its methods imply."""
    stated = getattr(strategy, "traits", None)
    if not isinstance(stated, Traits):
        if not is_constrainable(strategy):
            return Traits()
        shorts = False if hasattr(strategy, "explain") else None
        uses = (*_IN_THE_VIEW, "max_cvar", "cost_aware")
        return Traits(optimises=True, shorts=shorts, uses=uses)
    if stated.parts:
        stated = _with_parts(stated)
    if not _borrows_traits(type(strategy)):
        return stated
    uses_too = (*stated.uses, *_IN_THE_VIEW)
    return replace(
        stated, checks_limits=False, is_equal_weight=False, reads_window=True, uses=uses_too
    )


def _with_parts(own: Traits) -> Traits:
    parts = [traits_of(part) for part in own.parts]
    every, sides = [own, *parts], {each.shorts for each in (own, *parts)}
    uses = {name for each in every for name in each.uses}
    if not all("max_cvar" in part.uses for part in parts):
        uses.discard("max_cvar")
    return replace(
        own,
        own_exposure=any(each.own_exposure for each in every),
        shorts=True if True in sides else None if None in sides else False,
        uses=uses,
        needs={name for each in every for name in each.needs},
        reads_history=any(each.reads_history for each in every),
    )


def longest_history(traits: Traits) -> float:
    """Return the months that must pass before a strategy and all of its parts can decide."""
    return max([traits.history_months, *(longest_history(traits_of(p)) for p in traits.parts)])


def _borrows_traits(kind: type) -> bool:
    """Return whether a class inherits traits that were written for a different `decide`."""
    for base in kind.__mro__:
        if "traits" in vars(base):
            return False
        if "decide" in vars(base):
            inherited = any("traits" in vars(parent) for parent in base.__mro__)
            return inherited or hasattr(kind, "__getattr__")
    return hasattr(kind, "__getattr__")


# This avoids `isinstance` on a protocol, which adds attributes to the inspected class and so
# changes its code digest.
def is_constrainable(part: object) -> bool:
    """Return whether an object has `within(limits, costs)`, which gives a constrained copy."""
    return hasattr(part, "within")


def nominal_cost_of(strategy: Any, view: View, action: ArrayLike) -> float:
    """Return the expected cost of `action` under the weighted samples, or NaN if it is unknown."""
    if hasattr(strategy, "nominal_cost"):
        return float(strategy.nominal_cost(view, action))
    return strategy.explain(view, action).nominal_cost if hasattr(strategy, "explain") else math.nan


def remembers(strategy: object) -> bool:
    """Return whether decisions may depend on earlier ones, as is assumed unless `memoryless`."""
    return not getattr(strategy, "memoryless", False)


def own_limits(strategy: object) -> Limits:
    """Return the limits that a strategy or its model was made with."""
    limits = getattr(getattr(strategy, "model", None) or strategy, "limits", None)
    return limits if isinstance(limits, Limits) else Limits()


def memory_years_of(strategy: object) -> float | None:
    """Return the years of history that a strategy wants instead of the run's window, or None."""
    return getattr(strategy, "memory_years", None)


def periods_in(months: float, periods_per_year: float) -> int:
    """Convert a number of months to the nearest whole number of periods."""
    return round(months * periods_per_year / 12)


def periods_of(name: str, months: float, view: View, least: int = 1) -> int:
    """Convert a parameter from months to periods. Raise an error if too short or too long."""
    periods = periods_in(months, view.periods_per_year)
    if periods < least:
        raise InputError(
            f"a {name} of {months:g} months is under {least} of the data's periods. Raise it."
        )
    if periods > len(view.outcomes):
        raise InputError(
            f"a {name} of {months:g} months needs {periods} periods, but there are only "
            f"{len(view.outcomes)}. Lower it."
        )
    return periods
