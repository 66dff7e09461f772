"""Trend following by a moving average: Faber (2007)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.engine import Decision, View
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
        span = periods_of("lookback", self.lookback, view, least=2)
        # The index is 1 at the first of the closes, and has one return up to each of the others.
        index = (1 + view.outcomes[1 - span :]).cumprod(axis=0)
        average = (1 + index.sum(axis=0)) / span
        (base,) = parts_in(view, [self.of])
        return Decision(np.where(index[-1] > average + 1e-12, base.weights, 0), status=base.status)
