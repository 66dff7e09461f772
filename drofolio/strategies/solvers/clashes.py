"""Whether limits can be met, and if not, which of them clash."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import highspy
import numpy as np

from drofolio.common.errors import LimitsError
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.solvers.integers import add_counts
from drofolio.strategies.solvers.linear import Linear
from drofolio.strategies.solvers.region import Region

_SECONDS = 10.0


def feasible(region: Region) -> bool:
    """Whether some portfolio lies in the region, as far as HiGHS can tell."""
    if (region.lower > region.upper).any():
        return False
    lp = Linear(region, Costs())
    if region.counts:
        add_counts(lp, region)
    highs = lp.in_highs({"time_limit": _SECONDS})
    highs.run()
    return bool(highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible)


def refuse_if_empty(region: Region) -> None:
    """Name limits that cannot be met together, though they could if any one were dropped."""
    if feasible(region):
        return
    clashing = []
    for name, without in list(_limits(region)):
        if feasible(relaxed := without(region)):
            clashing.append(name)
        else:
            region = relaxed
    verb = "clash" if len(clashing) > 1 else "is out of reach"
    raise LimitsError(
        f"Limits cannot be met: {' and '.join(clashing)} {verb} on the {len(region.lower)} "
        "eligible assets. Loosen one."
    )


def _limits(region: Region) -> Iterator[tuple[str, Callable[[Region], Region]]]:
    """Each limit's name and how to drop it. The usual ones come first, so as to be blamed last."""

    def dropping(**changes: object) -> Callable[[Region], Region]:
        return lambda own: replace(own, **changes)  # type: ignore[arg-type]

    endless = np.full(len(region.lower), math.inf)
    exposure = f"{region.least:g}" + f" to {region.most:g}" * (region.least != region.most)
    yield f"an exposure of {exposure}", dropping(least=-math.inf, most=math.inf)
    yield "the minimum weights (--min-weight)", dropping(lower=-endless)
    yield "the maximum weights (--max-weight)", dropping(upper=endless)
    for row, group in enumerate(region.groups):

        def without_group(own: Region, row: int = row) -> Region:
            others = np.arange(len(own.groups)) != row
            floors, caps = (
                np.where(others, own.floors, -math.inf),
                np.where(others, own.caps, math.inf),
            )
            return replace(own, floors=floors, caps=caps)

        absent = " (none of whose assets is eligible)" * (not region.members[row].any())
        yield f"group {group!r}{absent}", without_group
    yield f"--max-leverage {region.leverage:g}", dropping(leverage=math.inf)
    yield "--max-turnover", dropping(start=None)
    yield f"--max-assets {region.holdings:g}", dropping(holdings=math.inf)
    yield f"--min-position {region.position:g}", dropping(position=0.0)
