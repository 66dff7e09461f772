"""Holdings that `allocate` is told to leave alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets.files.side.records import Names
from drofolio.datasets.market.market import Market
from drofolio.strategies.traits import remembers
from drofolio.studies.backtest.assembly import limits_of
from drofolio.studies.plan.cell import Cell


def leaving_alone(
    names: Sequence[str], cell: Cell, market: Market, weights: Floats | None
) -> tuple[Cell, Market]:
    """Return the cell and the market in which these assets cannot be traded at the last close.

    They are then like halted holdings, and the other weights make room in proportion. An optimiser
    is also told their `weights`, so that it chooses the others to suit them.
    """
    if weights is None:
        raise InputError("--keep leaves some of your holdings alone. Give --holdings too.")
    assets = Names(market.assets)
    columns = assets.places(names)
    if (columns < 0).any():
        raise assets.unknown(names[int(columns.argmin())], "Correct --keep.")
    kept = {market.assets[column]: float(weights[column]) for column in columns}
    notice(f"These holdings are left alone: {', '.join(kept)}.")

    context, settings = market.context, cell.settings
    carried = np.zeros((len(market.dates) + 1, len(market.assets)), dtype=bool)
    if context.carried is not None:
        carried |= context.carried
    carried[-1, columns] = True
    market = replace(market, context=replace(context, carried=carried))

    # A strategy with a memory replays the past first, in which nothing was kept.
    replays = remembers(settings.configured.strategy) or settings.sized
    if not settings.traits.optimises or replays:
        return cell, market
    region = limits_of(settings).ends(market.assets)
    for column in columns:
        if not region.lower[column] - 1e-6 <= weights[column] <= region.upper[column] + 1e-6:
            warn(f"{market.assets[column]} is kept, though its weight breaks the limit on it.")
    pinned = {asset: {"min": weight, "max": weight} for asset, weight in kept.items()}
    settings = replace(settings, asset_limits={**(settings.asset_limits or {}), **pinned})
    return replace(cell, settings=settings), market
