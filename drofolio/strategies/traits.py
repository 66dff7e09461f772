"""What is true of a strategy, and what it can do. Ask these, never for its name or its class."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from drofolio.engine import View
from drofolio.strategies.limits.mandate import Limits


@dataclass(frozen=True)
class Traits:
    """Those of a built-in strategy. A user's own has the defaults.

    Attributes
    ----------
    options : the run's settings that it takes.
    constants : the parameters that it fixes itself, which its results record.
    optimises : it takes the limits into its optimiser, whose answers are checked against them.
    always_weighs_costs : it does so without --cost-aware.
    stays_invested : it only lowers risk, so it would hold nothing but cash if it were free to.
    reads_covariates : it uses any that there are.
    reads_window : the window's length matters beyond the first date and who is eligible.
    follows_table : it holds the user's `weights`, whose rows say their own exposure.
    is_equal_weight : it is the usual rival.
    """

    options: tuple[str, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    optimises: bool = False
    always_weighs_costs: bool = False
    stays_invested: bool = False
    reads_covariates: bool = False
    reads_window: bool = True
    follows_table: bool = False
    is_equal_weight: bool = False


# Not `isinstance` on a protocol, which adds to the class it inspects, and so changes its digest.
def is_constrainable(part: object) -> bool:
    """Whether it has `within(limits, costs)`, which gives a copy that keeps to a run's limits."""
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
