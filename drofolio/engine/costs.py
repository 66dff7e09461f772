"""What a portfolio pays. Each cost states itself once, for the optimiser and the ledger alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.forms import Hinges

# Chords of x^1.5 between these lie up to 3.9% above it, and are lowered by half of that.
_KNOTS = np.r_[0, 1e-4 * 1.9 ** np.arange(18)]
_BENDS = np.diff(np.diff(_KNOTS**1.5) / np.diff(_KNOTS), prepend=0) / 1.0195


class Cost:
    """A cost, as a share of wealth. One on trades is paid once, and any other every period."""

    def hinges(self, labels: Sequence[str]) -> Hinges:
        raise NotImplementedError


@dataclass(frozen=True)
class Spread(Cost):
    """A share of each unit traded. `assets` gives some of them another."""

    rate: float
    assets: Mapping[str, float]

    def hinges(self, labels: Sequence[str]) -> Hinges:
        rates = [self.assets.get(label, self.rate) for label in labels]
        return Hinges(rates, rates, of="trades")


@dataclass(frozen=True)
class ShortFee(Cost):
    """A share of each short position."""

    rate: float

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return Hinges(below=self.rate)


@dataclass(frozen=True)
class LoanFee(Cost):
    """A share of the cash that is borrowed."""

    rate: float

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return Hinges(above=self.rate, points=1.0, of="exposure")


@dataclass(frozen=True)
class PerShare(Cost):
    """The part of a commission that grows with the order. A fixed part is not convex."""

    fee: float
    prices: Floats

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return Hinges(self.fee / self.prices, self.fee / self.prices, of="trades")


@dataclass(frozen=True)
class Impact(Cost):
    """slopes·|trade|^1.5, to within 2% for any trade from 0.01% to 550% of wealth."""

    slopes: Floats

    def hinges(self, labels: Sequence[str]) -> Hinges:
        bends = np.outer(_BENDS, self.slopes)
        points = np.repeat(np.r_[_KNOTS[:-1], -_KNOTS[:-1]][:, None], len(labels), axis=1)
        return Hinges(np.r_[bends, 0 * bends], np.r_[0 * bends, bends], points, "trades")


@dataclass(frozen=True)
class Costs:
    """A run's costs, as decimals.

    Attributes
    ----------
    trading : on each unit traded.
    weighed : whether a strategy should minimise the trading cost too.
    assets : the trading cost of some assets by name, in place of `trading`.
    borrow, short : in each period, on negative cash and on short positions.

    >>> Costs(trading=0.001, assets={"Gold": 0.004}).of(["Gold", "Bonds"])
    array([0.004, 0.001])
    """

    trading: float = 0.0
    weighed: bool = False
    assets: Mapping[str, float] = field(default_factory=dict)
    borrow: float = 0.0
    short: float = 0.0

    def hinges(self, labels: Sequence[str]) -> list[Hinges]:
        """Each cost that is not 0, over these assets."""
        parts = (Spread(self.trading, self.assets), ShortFee(self.short), LoanFee(self.borrow))
        forms = (part.hinges(labels).over(labels) for part in parts if any(vars(part).values()))
        return [form for form in forms if form.above.any() or form.below.any()]

    def of(self, labels: Sequence[str]) -> Floats:
        """The trading cost of each asset."""
        return np.array(Spread(self.trading, self.assets).hinges(labels).above, dtype=float)

    def financing(self, weights: Floats, rate: float) -> float:
        """A period's carry, less what the cash earns at `rate`."""
        carry, _ = charges(self.hinges(("",) * len(weights)), weights, weights)
        return carry - (1 - float(weights.sum())) * rate


def charges(costs: Sequence[Hinges], z: Floats, start: Floats) -> tuple[float, float]:
    """The carry of holding z for a period, and the cost of trading to it from `start`."""
    paid = [0.0, 0.0]
    for cost in costs:
        paid[cost.of == "trades"] += cost.value(z, start)
    return paid[0], paid[1]
