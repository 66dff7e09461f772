"""What a strategy may be able to do beyond deciding. Ask for the ability, never for the class."""

from typing import Any, Protocol, TypeGuard

from numpy.typing import ArrayLike

from drofolio.engine import View
from drofolio.engine.ledgers.portfolio import Costs
from drofolio.strategies.models.limits import Limits


class Constrainable(Protocol):
    """Can optimise within a run's limits, and weigh its costs."""

    def within(self, limits: Limits, costs: Costs) -> Any:
        """A copy that keeps to `limits`, and minimises `costs` too if they are `weighed`."""


class Certifying(Protocol):
    """Can say how much of its certificate is no premium for robustness."""

    def nominal_cost(self, view: View, action: ArrayLike) -> float:
        """The expected cost of `action` under the weighted samples."""


# Not `isinstance`, which adds to the class that it inspects, and so changes that class's digest.
def is_constrainable(part: object) -> TypeGuard[Constrainable]:
    return hasattr(part, "within")


def is_certifying(strategy: object) -> TypeGuard[Certifying]:
    return hasattr(strategy, "nominal_cost")


def remembers(strategy: object) -> bool:
    """Whether a decision may depend on earlier ones. A strategy denies it with `memoryless`."""
    return not getattr(strategy, "memoryless", False)
