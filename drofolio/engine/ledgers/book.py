"""The arithmetic of one period: trade, earn, pay and drift."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats, Indices
from drofolio.engine.costs import Costs, charges
from drofolio.engine.events import OK, Settlement, View, with_flag
from drofolio.engine.forms import Hinges
from drofolio.engine.ledgers.tariff import Tariff

MISSING_RETURN = "missing_return"
RUINED = "ruined"

BUDGET_TOLERANCE = 1e-6
# A share of wealth below this is rounding error, so it counts as no cash or as a total loss.
_DUST = 1e-12


class Book:
    """A portfolio's holdings as shares of wealth. Cash is 1 less their sum.

    Attributes
    ----------
    aim : the last target, whether or not it was traded.
    moved : the share of wealth that has just been deposited or withdrawn.
    wealth, prices, date : the values passed to costs at this close. Outside an account, wealth is
        1.
    """

    figures: tuple[str, ...] = ("gross", "net", "turnover", "cash", "leverage", "carry")

    def __init__(self, costs: Costs, labels: Sequence[str]) -> None:
        self.holdings, self.aim, self.moved = np.zeros(len(labels)), np.zeros(len(labels)), 0.0
        self.wealth = 1.0
        self.prices: Floats | None = None
        self.date: Any = None
        self.charge(costs, labels)

    def charge(self, costs: Costs, labels: Sequence[str]) -> None:
        """Set the costs that the book pays from now on."""
        self.tariff = Tariff(costs, labels)
        hinges = self.tariff.hinges
        self._hinges: Any = core.compiled.Sums(len(labels), hinges) if core.PRESENT else hinges

    def inform(self, view: View) -> View:
        """Return the view unchanged. An account overrides this to add this period's costs."""
        return view

    def spread(self, weights: Floats, columns: Indices) -> Floats:
        """Expand the eligible assets' weights to a vector over all assets, with 0 elsewhere."""
        if len(columns) == len(self.holdings):
            return weights
        target = np.zeros(len(self.holdings))
        target[columns] = weights
        return target

    def advance(self, target: Floats | None, returns: Floats, rate: float = 0.0) -> Settlement:
        """Trade to `target`, if there is one, earn `returns`, and let the holdings drift."""
        held = self.holdings if target is None else target
        drifted = np.empty(len(held))
        carry = trading = 0.0
        if self.tariff.has_more and self.wealth > 0:
            known = self.wealth, self.prices, self.date
            carry = self.tariff.on_holdings(held * self.wealth, *known) / self.wealth
            if target is not None and self.tariff.has_more_on_trades:
                trading = float(self.tariff.on_trades(target - self.holdings, *known).sum())
        figures, missing, ruined = tally(
            held, self.holdings, returns, self._hinges, rate, drifted, carry, trading
        )
        self.holdings, status = drifted, MISSING_RETURN if missing else OK
        return Settlement(
            held, figures, with_flag(status, RUINED) if ruined else status, ruined, rate
        )


@core.twin
def tally(
    z: Floats,
    before: Floats,
    y: Floats,
    costs: Sequence[Hinges],
    rate: float,
    drifted: Floats,
    carry: float,
    trading: float,
) -> tuple[tuple[float, ...], bool, bool]:
    """Return a book's figures, whether a held asset has no return, and whether all is lost.

    The `costs` are added to the `carry` and the `trading` cost that are given, and `drifted` is
    filled in. docs/books.md gives the formulas.
    """
    missing, traded = np.isnan(y), np.abs(z - before)
    y = np.where(missing, 0.0, y)
    cash = float(1 - z.sum()) if abs(1 - z.sum()) > _DUST else 0.0
    gross = float(z.dot(y)) + cash * rate
    paid = charges([cost for cost in costs if cash or cost.of != "exposure"], z, before)
    carry, trading = carry + paid[0], trading + paid[1]
    growth = 1 + gross - carry
    ruined = growth <= _DUST or trading >= 1
    # (1 - trading)·growth - 1, arranged so that net equals gross exactly when all is free.
    net = -1.0 if ruined else gross - carry - trading * growth
    drifted[:] = 0 if ruined else z * (1 + y) / growth
    figures = (gross, net, float(traded.sum()), cash, float(np.abs(z).sum()), carry)
    return figures, bool(z[missing].any()), ruined
