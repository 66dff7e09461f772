"""The costs that only an account can pay, since they depend on prices or on its size."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.engine.forms import Hinges
from drofolio.trading.accounts.liquidity import Liquidity
from drofolio.trading.accounts.orders import Ticket

# Chords of x^1.5 between these knots overstate it by up to 3.9%, so they are lowered by half that.
_KNOTS = np.r_[0, 1e-4 * 1.9 ** np.arange(18)]
_BENDS = np.diff(np.diff(_KNOTS**1.5) / np.diff(_KNOTS), prepend=0) / 1.0195


class AccountCost(Protocol):
    """A cost that puts its own numbers on the ticket, from which the orders are charged."""

    @property
    def varies(self) -> bool:
        """Whether its rates change from close to close. If not, they are entered only once."""

    def enter(self, ticket: Floats, close: int) -> None:
        """Write this close's rates onto the ticket."""

    def hinges(self, ticket: Floats, columns: Indices, wealth: float) -> Hinges | None:
        """Return the cost of these assets as an optimiser sees it. Call `enter` first."""


@dataclass(frozen=True)
class Commission:
    """A broker's commission of max(minimum, fixed + per_share·units) on each order."""

    fixed: float
    per_share: float
    minimum: float
    min_trade: float

    @property
    def varies(self) -> bool:
        return bool(self.per_share)

    def enter(self, ticket: Floats, close: int) -> None:
        ticket[Ticket.FIXED], ticket[Ticket.MINIMUM] = self.fixed, self.minimum
        # No order is placed that is worth less than its own commission.
        smallest = max(self.min_trade, self.fixed, self.minimum)
        ticket[Ticket.SMALLEST] = smallest
        if self.per_share:
            ticket[Ticket.PER_SHARE] = self.per_share
            kept = 1 - self.per_share / ticket[Ticket.PRICE]
            even = np.where(kept > 0, self.fixed / np.maximum(kept, 1e-12), math.inf)
            ticket[Ticket.SMALLEST] = np.maximum(even, smallest)

    def hinges(self, ticket: Floats, columns: Indices, wealth: float) -> Hinges | None:
        """Return the per-share fee as hinges. The fixed and minimum fees are not convex."""
        if not self.per_share:
            return None
        rates = self.per_share / ticket[Ticket.PRICE, columns]
        return Hinges(rates, rates, of="trades").over(("",) * len(columns))


@dataclass(frozen=True)
class Impact:
    """The cost of market impact: an order worth x pays B·σ·x^1.5 / √V.

    B is the `impact` setting, σ is the asset's volatility, and V is its mean value traded.
    """

    liquidity: Liquidity
    varies = True

    def enter(self, ticket: Floats, close: int) -> None:
        ticket[Ticket.SLOPE] = self.liquidity.at(close)[0]

    def hinges(self, ticket: Floats, columns: Indices, wealth: float) -> Hinges:
        return power_as_hinges(ticket[Ticket.SLOPE, columns] * math.sqrt(wealth))


def power_as_hinges(slopes: Floats) -> Hinges:
    """Return hinges within 2% of slopes·|trade|^1.5, for trades of 0.01% to 550% of wealth."""
    bends = np.outer(_BENDS, slopes)
    points = np.repeat(np.r_[_KNOTS[:-1], -_KNOTS[:-1]][:, None], len(slopes), axis=1)
    return Hinges(np.r_[bends, 0 * bends], np.r_[0 * bends, bends], points, "trades")
