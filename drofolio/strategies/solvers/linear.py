"""The one linear statement of a region, which every direct route and the check start from."""

import math

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.solvers.programme import Programme
from drofolio.strategies.solvers.region import Region


class Linear(Programme):
    """x is the weights z, then helpers for the positive parts that limits and `costs` need.

    They are the shorts (-z)₊, the loan (Σz - 1)₊ and the purchases (z - start)₊, so that
    Σ|z| = Σz + 2Σ shorts and Σ|z - start| = 2Σ purchases - Σ(z - start).
    """

    def __init__(self, region: Region, costs: Costs) -> None:
        super().__init__()
        self._region, self._costs = region, costs
        self.z = z = self.variables(len(region.lower), region.lower, region.upper)
        self.total((z, 1), floor=region.least, cap=region.most)
        for members, floor, cap in zip(region.members, region.floors, region.caps, strict=True):
            self.total((z[members > 0], 1), floor=floor, cap=cap)

        levered = region.leverage < math.inf
        shorted = z[region.lower < 0] if levered or costs.short else z[:0]
        self._shorts = self.variables(len(shorted))
        self.each((self._shorts, 1), (shorted, 1), floor=0)
        if levered:
            self.total((z, 1), (self._shorts, 2), cap=region.leverage)
        self._loan = self.variables(int(costs.borrow > 0 and region.most > 1))
        if len(self._loan):
            self.total((self._loan, 1), (z, -1), floor=-1)

        traded = z if costs.weighed or region.start is not None else z[:0]
        self._purchases = self.variables(len(traded))
        self._bought = self.each((self._purchases, 1), (traded, -1), floor=0)
        if region.start is not None:
            self._turnover = self.total((self._purchases, 2), (z, -1), cap=0)
            self.move(region, region.start)

    @property
    def moves(self) -> bool:
        """Whether `move` changes anything."""
        return bool(len(self._purchases))

    def states(self, region: Region) -> bool:
        """Whether `move` is all that it takes to state `region`."""
        own = self._region
        return region.lower is own.lower and (region.start is None) == (own.start is None)

    def move(self, region: Region, start: Floats) -> None:
        """Count trades from `start`."""
        if self.moves:
            self.floors[self._bought] = -start
        if region.start is not None:
            self.caps[self._turnover] = region.turnover - start.sum()

    def financing(self, rate: float) -> Floats:
        """f, where f'x - rate is the carry less what cash earns."""
        slopes = np.zeros(len(self.lower))
        slopes[self.z], slopes[self._shorts] = rate, self._costs.short
        slopes[self._loan] = self._costs.borrow
        return slopes

    def trading(self, costs: Floats | None) -> Floats:
        """t, where t'x + costs'start is the trading cost."""
        slopes = np.zeros(len(self.lower))
        if costs is not None:
            slopes[self.z], slopes[self._purchases] = -costs, 2 * costs
        return slopes
