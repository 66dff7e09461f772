"""A decision on its way to being traded, and the statuses that it can collect."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices
from drofolio.common.errors import LimitsError
from drofolio.engine import Decision, View
from drofolio.engine.events import with_flag
from drofolio.engine.forms import Bounds, Constraint
from drofolio.engine.ledgers.book import BUDGET_TOLERANCE
from drofolio.strategies.solvers.nearest import projection
from drofolio.strategies.solvers.region import Region

DRIFTED = "drifted"
NO_ELIGIBLE_ASSET = "no_eligible_asset"
MOVED_INSIDE_LIMITS = "moved_inside_limits"
NOT_BOUGHT, NOT_SOLD = "not_bought", "not_sold"
WITHIN_BAND = "within_band"
TURNOVER_CAPPED = "turnover_capped"
# The prefix of a status that ends with the name of a broken limit.
BREAKS = "breaks_"


@dataclass(slots=True)
class Order:
    """A decision being turned into a trade. Assets outside `columns` are to be sold.

    Attributes
    ----------
    decision : the strategy's decision, with what the steps have added to its status and details.
    view : what was known when the decision was taken, in period number `period`.
    every_outcome : the returns of all assets in that period's window.
    wanted : the desired weights. `target` is the nearest to them that meets the limits.
    region : the limits on the target.
    own_exposure : the strategy chooses the sum of its weights, unless a limit fixes it.
    overruled : the original bounds, before they were lifted for the holdings that have no price.
    ended : a mask of the order's assets that no longer have a price, and must be sold.
    """

    decision: Decision
    view: View
    labels: tuple[str, ...]
    columns: Indices
    wanted: Floats
    target: Floats
    region: Region
    period: int
    every_outcome: Floats
    time_limit: float
    own_exposure: bool = False
    trades: bool = True
    overruled: Sequence[Constraint] = ()
    ended: Flags | None = None

    def flag(self, status: str, **details: float | str) -> None:
        """Add a status and details to a copy of the decision, leaving the original unchanged."""
        more = {**(self.decision.details or {}), **details}
        flagged = with_flag(self.decision.status, status)
        self.decision = replace(self.decision, status=flagged, details=more)

    def start(self, holdings: Floats) -> Floats:
        """Return the holdings of the order's assets that remain after the forced sales."""
        held = holdings[self.columns]
        return held if self.ended is None else np.where(self.ended, 0, held)

    def nearest(self, point: Floats, region: Region, start: Floats) -> Floats:
        """Return the portfolio in the region nearest to `point`, avoiding needless shorts."""
        if region.violation(point, start) <= BUDGET_TOLERANCE:
            return point
        if min(point.min(), start.min()) >= 0 and region.most > 0 and np.isinf(region.lower).any():
            long_only = Constraint("", "", Bounds(lower=0).over(self.labels))
            with suppress(LimitsError):
                return self._projected(point, region.adding([long_only]), start)
        return self._projected(point, region, start)

    def _projected(self, point: Floats, region: Region, start: Floats) -> Floats:
        found = projection(point, region, start, self.labels, self.time_limit)
        self.flag(found.status, **found.details or {})
        return found.action


@dataclass(frozen=True, slots=True)
class TradeContext:
    """The close at which an order is handled. Arrays are over all assets.

    `untradable()` returns masks of the assets that have no price, and of those that are only
    halted. `flow` is the turnover that a deposit or withdrawal needs, which is exempt from any cap.
    """

    holdings: Floats
    first_purchase: bool
    untradable: Callable[[], tuple[Flags, Flags]]
    flow: float = 0.0


# A step takes a period's order, or None if there is none, and returns the order for the next step.
TradingStep = Callable[[Order | None, TradeContext], Order | None]
