"""What a strategy may be able to do beyond deciding. Ask for the ability, never for the class."""

import math
from typing import Any, Protocol, TypeGuard

from numpy.typing import ArrayLike

from drofolio.engine import View
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.models.limits import Limits


class Constrainable(Protocol):
    """Can optimise within a run's limits, and weigh its costs."""

    def within(self, limits: Limits, costs: Costs) -> Any:
        """A copy that keeps to `limits`, and minimises `costs` too if they are `weighed`."""


# Not `isinstance`, which adds to the class that it inspects, and so changes that class's digest.
def is_constrainable(part: object) -> TypeGuard[Constrainable]:
    return hasattr(part, "within")


def nominal_cost_of(strategy: Any, view: View, action: ArrayLike) -> float:
    """The expected cost of `action` under the weighted samples, if the strategy can tell."""
    if hasattr(strategy, "nominal_cost"):
        return float(strategy.nominal_cost(view, action))
    return strategy.explain(view, action).nominal_cost if hasattr(strategy, "explain") else math.nan


def remembers(strategy: object) -> bool:
    """Whether a decision may depend on earlier ones. A strategy denies it with `memoryless`."""
    return not getattr(strategy, "memoryless", False)


def own_limits(strategy: object) -> Limits:
    """The limits that a strategy or its model was made with."""
    limits = getattr(getattr(strategy, "model", strategy), "limits", None)
    return limits if isinstance(limits, Limits) else Limits()


def memory_years_of(strategy: object) -> float | None:
    """How much of the past a strategy asks to see, if more than the run's window."""
    return getattr(strategy, "memory_years", None)
