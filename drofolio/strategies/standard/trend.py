"""Trend following by a moving average: Faber (2007)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Flags, Floats
from drofolio.engine import Decision, View
from drofolio.engine.batches import Batch, distinct
from drofolio.strategies.adapters import as_strategy, parts_in
from drofolio.strategies.baselines import EW
from drofolio.strategies.traits import Traits, periods_of


@dataclass
class Trend:
    """Hold the weights of `of`, but in cash for each asset that is not above its moving average.

    Parameters
    ----------
    lookback : the months over which the total-return index is averaged, today included.
    of : any strategy, or its name.

    >>> Trend(lookback=3).decide(View.of([[0.01, 0.01], [0.02, -0.03], [0.01, 0.01]])).action
    array([0.5, 0. ])
    """

    lookback: float = 10
    of: Any = field(default_factory=EW)
    name = "trend"
    memoryless = True

    def __post_init__(self) -> None:
        self.lookback = checks.months("lookback", self.lookback)
        self.of = as_strategy(self.of)

    @property
    def traits(self) -> Traits:
        """The traits: it needs `lookback` months, may hold cash, and has `of` as a part."""
        return Traits(
            history_months=self.lookback, own_exposure=True, shorts=False, parts=[self.of], uses=()
        )

    def decide(self, view: View) -> Decision:
        """Return the weights of `of` for the assets in an upward trend."""
        rising = self.rising(view)
        (base,) = parts_in(view, [self.of])
        return Decision(np.where(rising, base.weights, 0), status=base.status)

    def rising(self, view: View) -> Flags:
        """Return a mask of the assets whose index is above its moving average."""
        span = periods_of("lookback", self.lookback, view, least=2)
        # The index is 1 at the first of the closes, and has one return up to each of the others.
        index = (1 + view.outcomes[1 - span :]).cumprod(axis=0)
        average = (1 + index.sum(axis=0)) / span
        above: Flags = index[-1] > average + 1e-12
        return above

    @classmethod
    def batch_decider(cls, strategies: Sequence["Trend"]) -> Batch:
        """Return a function that decides for all these strategies, and finds each trend once."""
        finders, lookbacks = distinct(strategies, lambda each: each.lookback)

        def decide(view: View) -> Floats:
            rising = np.array([each.rising(view) for each in finders])
            return np.where(rising.take(lookbacks, axis=0), view.parts[0].weights, 0)

        return decide
