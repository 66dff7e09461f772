"""A run's costs over its assets, sorted by the way in which a book charges them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine.costs import Amounts, Cost, Costs, failure_of, hinges_of
from drofolio.engine.forms import Hinges


class Tariff:
    """The costs that a book charges, whether the book is kept in weights or in money.

    Attributes
    ----------
    hinges : the costs that are proportional to trades, and those on holdings that are hinges.
        The compiled core adds these up.
    buy_rates, sell_rates : (assets,) the sum of the proportional costs of trading.
    has_more : whether any other cost is left, for `on_trades` and `on_holdings` to charge.
    """

    def __init__(self, costs: Costs, labels: Sequence[str]) -> None:
        self._labels, self._per_year = labels, costs.periods_per_year
        self.hinges: list[Hinges] = []
        self.buy_rates, self.sell_rates = np.zeros(len(labels)), np.zeros(len(labels))
        self._bent: list[Hinges] = []
        self._on_trades = [cost for cost in costs.parts() if _overrides(cost, "on_trades")]
        self._on_holdings = [cost for cost in costs.parts() if _overrides(cost, "on_holdings")]
        for cost in costs.parts():
            if form := hinges_of(cost, labels):
                self._add(cost, form)
        self.has_more_on_trades = bool(self._on_trades or self._bent)
        self.has_more = self.has_more_on_trades or bool(self._on_holdings)

    def on_trades(self, values: Floats, wealth: float, prices: Floats | None, date: Any) -> Floats:
        """Return what each trade costs beyond the proportional rates."""
        trades = Amounts(values, self._labels, wealth, prices, date, self._per_year)
        paid = np.zeros(len(values))
        for cost in self._on_trades:
            paid += _checked(cost, cost.on_trades, trades, for_each_asset=True)
        for form in self._bent if wealth > 0 else ():
            gaps = values / wealth - form.points
            paid += wealth * np.maximum(form.above * gaps, -form.below * gaps).sum(axis=0)
        return np.where(np.abs(values) > 1e-12 * abs(wealth), paid, 0)

    def on_holdings(self, values: Floats, wealth: float, prices: Floats | None, date: Any) -> float:
        """Return what the holdings cost for one period beyond `hinges`."""
        holdings = Amounts(values, self._labels, wealth, prices, date, self._per_year)
        paid = 0.0
        for cost in self._on_holdings:
            paid += float(_checked(cost, cost.on_holdings, holdings, for_each_asset=False).sum())
        return paid

    def _add(self, cost: Cost, form: Hinges) -> None:
        """File a cost's hinges by kind, unless the cost states an exact charge in their place."""
        if form.of != "trades":
            if not _overrides(cost, "on_holdings"):
                self.hinges.append(form)
        elif _overrides(cost, "on_trades"):
            return
        elif form.points.any():
            self._bent.append(form)
        else:
            self.hinges.append(form)
            self.buy_rates += form.above.sum(axis=0)
            self.sell_rates += form.below.sum(axis=0)


def _overrides(cost: Cost, method: str) -> bool:
    return getattr(type(cost), method) is not getattr(Cost, method)


def _checked(
    cost: Cost, charge: Callable[[Amounts], Any], amounts: Amounts, for_each_asset: bool
) -> Floats:
    amounts.values.flags.writeable = False
    try:
        paid = np.asarray(charge(amounts), dtype=float)
        if paid.shape != amounts.values.shape and (for_each_asset or paid.shape):
            raise InputError(
                f"{charge.__name__} gave {paid.size} numbers. Return one for each of the "
                f"{len(amounts.values)} assets."
            )
        if not np.isfinite(paid).all():
            raise InputError(f"{charge.__name__} gave NaN or infinity on {amounts.date}.")
        if for_each_asset and paid.min() < 0:
            raise InputError("on_trades gave a cost below 0. Return 0 or more for sales too.")
    except Exception as error:
        raise failure_of(cost, error) from error
    return paid
