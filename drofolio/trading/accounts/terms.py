"""How an account is run: its money, and what its broker charges."""

import math
from dataclasses import dataclass

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.trading.accounts.costs import Commission


@dataclass(frozen=True)
class AccountTerms:
    """The terms of an account, which are fixed before it opens.

    Attributes
    ----------
    opens : the period at whose start the account holds the `capital`.
    flows, closes : (T + 1,) the money that arrives at each close, and the date of that close.
    impact, participation : B in the cost of impact, and the largest share of the volume to trade.
    no_sell : whether the account rebalances with new money alone.
    weighs_costs : whether the strategy is shown the account's costs and its cap on volume.
    """

    capital: float
    opens: int
    flows: Floats
    closes: np.ndarray
    commission: Commission
    impact: float = 0.0
    participation: float = math.inf
    no_sell: bool = False
    weighs_costs: bool = False
