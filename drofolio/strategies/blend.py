"""A fixed mix of strategies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.engine import Decision, Part, View
from drofolio.engine.events import OK, with_flag
from drofolio.strategies.adapters import as_strategy, parts_in
from drofolio.strategies.traits import Traits

_MOST_IN_ALL = 10


@dataclass
class Blend:
    """Hold the sum of several strategies' weights, each times its share.

    Each part keeps a book of its own, as if it were run alone. Only their net trades are made.

    Parameters
    ----------
    strategies : any strategies, or their names.
    shares : one share for each strategy, equal by default. If they sum to under 1, the rest is
        cash.

    >>> view = View.of([[0.01, 0.03], [-0.01, -0.03]])
    >>> Blend(["ew", "invvol"]).decide(view).action
    array([0.625, 0.375])
    """

    strategies: Sequence[Any]
    shares: Sequence[float] | None = None
    name = "blend"

    def __post_init__(self) -> None:
        if not isinstance(self.strategies, list | tuple) or not self.strategies:
            raise InputError("strategies must be a list of one strategy or more.")
        self.strategies = tuple(map(as_strategy, self.strategies))
        if self.shares is None:
            return
        if isinstance(self.shares, str | float | int) or len(self.shares) != len(self.strategies):
            raise InputError(
                f"shares must have one number for each of the {len(self.strategies)} strategies, "
                f"not {self.shares!r}."
            )
        self.shares = tuple(checks.number("shares", share, 0) for share in self.shares)
        if not 0 < sum(self.shares) <= _MOST_IN_ALL:
            raise InputError(
                f"shares sum to {sum(self.shares):g}. Give decimals, such as 0.6, 0.4."
            )

    @property
    def traits(self) -> Traits:
        """The blend's traits. They list its strategies as parts, so it inherits their needs."""
        partly = self.shares is not None and abs(sum(self.shares) - 1) > 1e-9
        return Traits(
            parts=self.strategies, own_exposure=partly, shorts=False, uses=(), reads_history=False
        )

    @property
    def model(self) -> Any:
        """The cost model of the first strategy, or None if that strategy chooses a portfolio."""
        return cost_model_of(self.strategies[0])

    def decide(self, view: View) -> Decision:
        """Return the blend of what the parts propose."""
        return blended(parts_in(view, self.strategies), self.shares)


def blended(parts: Sequence[Part], shares: Sequence[float] | None = None) -> Decision:
    """Return the sum of the parts' weights times their shares, which are equal by default."""
    shares = shares or [1 / len(parts)] * len(parts)
    weights: Any = sum(share * part.weights for share, part in zip(shares, parts, strict=True))
    flags = (flag for part in parts for flag in part.status.split("+"))
    return Decision(weights, status=reduce(with_flag, flags, OK))


def cost_model_of(strategy: Any) -> Any:
    """Return the model whose cost `replay` charges, or None for a portfolio's strategy."""
    model = getattr(strategy, "model", None)
    return model if hasattr(model, "cost") else None
