"""What a strategy needs from a run, and what it can do. Ask these, never for a name or a class."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.limits.stated import Limits

# The settings that reach only some strategies. `Traits.uses` says which of them reach this one.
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
    own_exposure : its weights say what they should sum to, so it may hold cash without any flag.
    shorts : True if it goes short, and False if it never does. By default it may go short until
        the user states a limit on weights.
    parts : strategies that the engine is to run beside it, each with a book of its own.
        `view.parts` shows what they propose and have earned. Their traits add to these.
    uses : which of "covariates", "signals", "expected_returns", "weights", "max_cvar" and
        "cost_aware" it honours. A run names any other that was given, and a sweep does not vary the
        strategy along it.
    needs : those of the same settings without which it cannot run.
    optimises : its `within` method takes all of the run's limits, and not the exposure alone.
    checks_limits : it has checked each of its answers against those limits.
    always_weighs_costs : it counts trading costs in its objective without `cost_aware`.
    stays_invested : it only lowers risk, so it would hold nothing but cash if it were free to.
    reads_window : the window's length matters to it, beyond its first date and who is eligible.
    reads_history : it reads past returns at all, so that an asset needs some to be eligible.
    options : the parameters that mean to it what flags such as --k and --kernel describe.
    constants : values of such parameters that it has fixed itself, which its results record.
    is_equal_weight : it is the usual rival.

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
    """Say whether the traits were written for another `decide`, as in a subclass with its own."""
    for base in kind.__mro__:
        if "traits" in vars(base):
            return False
        if "decide" in vars(base):
            inherited = any("traits" in vars(parent) for parent in base.__mro__)
            return inherited or hasattr(kind, "__getattr__")
    return hasattr(kind, "__getattr__")


# Not `isinstance` on a protocol, which adds to the class it inspects, and so changes its digest.
def is_constrainable(part: object) -> bool:
    """Say whether it has `within(limits, costs)`, which gives a copy that keeps to the limits."""
    return hasattr(part, "within")


def nominal_cost_of(strategy: Any, view: View, action: ArrayLike) -> float:
    """Return the expected cost of `action` under the weighted samples, or NaN if it is unknown."""
    if hasattr(strategy, "nominal_cost"):
        return float(strategy.nominal_cost(view, action))
    return strategy.explain(view, action).nominal_cost if hasattr(strategy, "explain") else math.nan


def remembers(strategy: object) -> bool:
    """Say whether a decision may depend on earlier ones. `memoryless = True` denies that."""
    return not getattr(strategy, "memoryless", False)


def own_limits(strategy: object) -> Limits:
    """Return the limits that a strategy or its model was made with."""
    limits = getattr(getattr(strategy, "model", None) or strategy, "limits", None)
    return limits if isinstance(limits, Limits) else Limits()


def memory_years_of(strategy: object) -> float | None:
    """Return how much of the past a strategy asks to see in place of the run's window, if any."""
    return getattr(strategy, "memory_years", None)


def periods_in(months: float, periods_per_year: float) -> int:
    """Return the number of periods that is nearest to so many months."""
    return round(months * periods_per_year / 12)


def periods_of(name: str, months: float, view: View, least: int = 1) -> int:
    """Return a parameter in months as periods. Raise an error if the view cannot supply them."""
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
