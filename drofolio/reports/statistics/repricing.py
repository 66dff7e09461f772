"""What the same trades would have earned at another trading cost."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.statistics.metrics import sharpe_ratio

MOST_BPS = 1000


@dataclass(frozen=True)
class Trades:
    """Net or excess returns, and what one more basis point on each unit traded takes from them."""

    net: Floats
    per_bps: Floats

    @classmethod
    def of(cls, periods: pd.DataFrame, column: str = "net") -> Self:
        """Make the trades from a run's rows of returns.parquet, which may lack `carry`."""
        growth = 1 + periods["gross"] - periods.reindex(columns=["carry"]).fillna(0)["carry"]
        return cls(periods[column].to_numpy(), (periods["turnover"] * growth).to_numpy() / 1e4)

    def sharpe_ratio(self, extra_bps: float) -> float:
        """The SR with each unit traded costing so much more."""
        return sharpe_ratio(self.net - extra_bps * self.per_bps)


def break_even(run: Trades, rival: Trades, until: float) -> float | None:
    """The extra bps, from 0 towards `until`, at which the two SRs first meet, if they do."""

    def ahead(extra: float) -> bool:
        return run.sharpe_ratio(extra) > rival.sharpe_ratio(extra)

    at_first = ahead(0)
    for near, far in pairwise(until * np.linspace(0, 1, 41) ** 2):
        if ahead(far) != at_first:
            for _ in range(30):
                middle = (near + far) / 2
                near, far = (middle, far) if ahead(middle) == at_first else (near, middle)
            return float(far)
    return None
