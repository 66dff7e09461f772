"""The arithmetic of one period: trade, earn, pay and drift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats, Indices
from drofolio.engine.events import OK, Settlement, with_flag

MISSING_RETURN = "missing_return"
RUINED = "ruined"

BUDGET_TOLERANCE = 1e-6
# A share of wealth below this is rounding error: around no cash, or around a total loss.
_DUST = 1e-12


@dataclass(frozen=True)
class Costs:
    """What a portfolio pays, as decimals.

    Attributes
    ----------
    trading : on each unit traded.
    weighed : whether a strategy should minimise the trading cost too.
    assets : the trading cost of some assets by name, in place of `trading`.
    borrow, short : in each period, on negative cash and on short positions.
    """

    trading: float = 0.0
    weighed: bool = False
    assets: Mapping[str, float] = field(default_factory=dict)
    borrow: float = 0.0
    short: float = 0.0

    def of(self, labels: Sequence[str]) -> Floats:
        """The trading cost of each asset."""
        return np.array([self.assets.get(label, self.trading) for label in labels], dtype=float)

    def financing(self, weights: Floats, rate: float) -> float:
        """A period's carry, less what the cash earns at `rate`."""
        cash, shorts = 1 - weights.sum(), -np.minimum(weights, 0).sum()
        return float(self.borrow * max(-cash, 0) + self.short * shorts - cash * rate)


class Book:
    """Holdings as shares of wealth. Whatever they leave short of 1 is cash."""

    figures = ("gross", "net", "turnover", "cash", "leverage", "carry")

    def __init__(self, trading: Floats, costs: Costs) -> None:
        self.holdings = np.zeros(len(trading))
        self.trading = trading
        self._borrow, self._short = costs.borrow, costs.short

    def spread(self, weights: Floats, columns: Indices) -> Floats:
        """Place the eligible assets' weights among all assets."""
        if len(columns) == len(self.holdings):
            return weights
        target = np.zeros(len(self.holdings))
        target[columns] = weights
        return target

    def advance(self, target: Floats | None, returns: Floats, rate: float = 0.0) -> Settlement:
        """Trade to `target`, if there is one, earn `returns`, and let the holdings drift."""
        held = self.holdings if target is None else target
        grown = np.empty(len(held))
        earned, exposure, leverage, turnover, trading, missing = _tally(
            held, self.holdings, returns, self.trading, grown
        )
        cash = 1 - exposure if abs(1 - exposure) > _DUST else 0.0
        gross = earned + cash * rate
        carry = self._short * (leverage - exposure) / 2 - (self._borrow * cash if cash < 0 else 0)
        growth, status = 1 + gross - carry, MISSING_RETURN if missing else OK
        ruined = growth <= _DUST or trading >= 1
        if ruined:
            self.holdings, net, status = np.zeros(len(held)), -1.0, with_flag(status, RUINED)
        else:
            # (1 - trading)·growth - 1, arranged so that net equals gross exactly when all is free.
            self.holdings, net = grown / growth, gross - carry - trading * growth
        return Settlement(held, (gross, net, turnover, cash, leverage, carry), status, ruined, rate)


def tally(
    held: Floats, before: Floats, returns: Floats, costs: Floats, grown: Floats
) -> tuple[float, float, float, float, float, bool]:
    """z'y, Σz, Σ|z|, the turnover, its cost, and whether a held asset has no return.

    It also sets `grown` to z(1 + y).
    """
    missing = np.isnan(returns)
    known, traded = np.where(missing, 0.0, returns), np.abs(held - before)
    grown[:] = held * (1 + known)
    return (
        float(held.dot(known)),
        float(held.sum()),
        float(np.abs(held).sum()),
        float(traded.sum()),
        float(traded.dot(costs)),
        bool(held[missing].any()),
    )


_tally = core.compiled.tally if core.PRESENT else tally
