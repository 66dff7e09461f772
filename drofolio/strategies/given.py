"""The strategy that holds the user's own weights."""

import numpy as np

from drofolio.engine import Decision, View
from drofolio.strategies.traits import Traits

LEFT_IN_CASH = "left_in_cash"


class GivenWeights:
    """Hold the weights that the setting `weights` gives: one mix, or a table by date.

    A target for an asset that is not eligible is left in cash.
    """

    name = "weights"
    traits = Traits(
        own_exposure=True, shorts=True, reads_history=False, uses=("weights",), needs=("weights",)
    )
    memoryless = True

    def decide(self, view: View) -> Decision:
        assert view.given_weights is not None
        given = view.given_weights
        weights = given[view.columns]
        if np.count_nonzero(weights) == np.count_nonzero(given):
            return Decision(weights)
        # If a short position is no longer eligible, shrink the longs rather than borrow its
        # proceeds.
        if (unfunded := weights.sum() + min(view.frozen, 0) - max(given.sum(), 1)) > 1e-12:
            longs = weights.clip(min=0)
            weights = weights - longs * unfunded / longs.sum()
        return Decision(weights, status=LEFT_IN_CASH)
