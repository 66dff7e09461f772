"""The prices and liquidity that an account trades at. Row t is the close before period t."""

from dataclasses import dataclass, replace
from typing import Any, Self

from drofolio.common.arrays import Flags, Floats


@dataclass(frozen=True)
class Exchange:
    """Lot sizes, prices and liquidity by asset. All money is in the base currency.

    Attributes
    ----------
    lots : (assets,) the lot sizes, of which trades are multiples. 0 allows any fraction.
    prices : (T + 1, assets) the last price, or 1 where there is none yet. None without prices.
    volatility, volume : (T + 1, assets) σ, and the mean value traded, over the last year.
    active : (T + 1, assets) whether the asset was traded in the period that has just ended.
    """

    lots: Floats
    prices: Floats | None = None
    volatility: Floats | None = None
    volume: Floats | None = None
    active: Flags | None = None

    def during(self, periods: slice) -> Self:
        """Return the exchange's data restricted to a slice of the periods."""
        tables: dict[str, Any] = {
            name: rows[periods.start : periods.stop + 1]
            for name, rows in vars(self).items()
            if name != "lots" and rows is not None
        }
        return replace(self, **tables)
