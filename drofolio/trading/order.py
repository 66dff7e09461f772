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
# Followed by the name of a limit.
BREAKS = "breaks_"


@dataclass(slots=True)
class Order:
    """`target` is over the assets at `columns`, and all others are to be sold.

    Attributes
    ----------
    decision : the strategy's, with what the steps have added to its status and details.
    view : what was known when it was taken, in the `period` of that number.
    every_outcome : the window's returns then, of all assets.
    wanted : the point to which the target is the nearest within the limits.
    region : the limits on the target.
    own_exposure : the weights say what they should sum to, as far as no limit does.
    overruled : the bounds as they were, before those of holdings with no price were lifted.
    ended : those of its assets that have no price any more, and must be sold.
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
        """Note what a step did. The strategy's own decision is left as it is."""
        more = {**(self.decision.details or {}), **details}
        flagged = with_flag(self.decision.status, status)
        self.decision = replace(self.decision, status=flagged, details=more)

    def start(self, holdings: Floats) -> Floats:
        """What is left of these to trade from, once the forced sales are made."""
        held = holdings[self.columns]
        return held if self.ended is None else np.where(self.ended, 0, held)

    def nearest(self, point: Floats, region: Region, start: Floats) -> Floats:
        """The portfolio nearest to `point`. It opens a short only if nothing else will do."""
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

    `untradable()` gives those that have no price, and those of them that are only halted. A
    `flow` of money, as a share of wealth, is traded whatever the cap on turnover.
    """

    holdings: Floats
    first_purchase: bool
    untradable: Callable[[], tuple[Flags, Flags]]
    flow: float = 0.0


# A step takes a period's order, or None where there is none, and returns what goes on.
TradingStep = Callable[[Order | None, TradeContext], Order | None]
