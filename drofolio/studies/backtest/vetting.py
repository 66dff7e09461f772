"""What is refused before any work is done."""

import math

from drofolio.common.errors import InputError
from drofolio.datasets import periods
from drofolio.datasets.market.market import Market
from drofolio.studies.plan.cell import Cell


def vet(cell: Cell, market: Market, spare_periods: int = 2) -> None:
    """Refuse, before any work, what could not run on this market."""
    if (most := len(market.dates) - spare_periods) < cell.warm_up:
        first, last = (periods.spell(day, market.frequency) for day in market.dates[[0, -1]])
        fix = f"Use --window {most} or less, or" if most >= 2 else "Give"
        raise InputError(
            f"A window of {cell.warm_up} is too long for {market.name}, which has "
            f"{len(market.dates)} periods ({first} to {last}). {fix} more data."
        )
    if "kernel" in cell.settings.strategy_options and not market.covariate_names:
        raise InputError(f"{cell.name} needs covariates. Give some, or use saa or naivedro.")
    if limits := cell.settings.limits:
        limits.check_names(market.assets)
        # With gaps, what can be met depends on the date, and the loop will name it.
        if not math.isnan(market.returns.sum()):
            limits.region(market.assets)
