"""From what is held and a decision's weights to whole shares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files.side.holdings import Holdings
from drofolio.datasets.files.words import SHARES, VALUE, WEIGHT
from drofolio.strategies.solvers.region import Region

# Weights typed to a few digits do not add up exactly.
_ROUNDING = 0.005
# So that 0.3 of 1,000 at a price of 10 is 30 shares, and not 29.
_NEARLY = 1e-9


@dataclass(frozen=True)
class Account:
    """`weights` are shares of `capital`. `prices` and `shares` are NaN where they are unknown."""

    assets: Sequence[str]
    prices: Floats
    capital: float | None
    weights: Floats
    shares: Floats | None = None

    def orders(self, target: Floats, costs: Floats, limits: Region) -> dict[str, Any]:
        """Whole shares near `target`. Rounding up breaks no cap, and the trades are paid for."""
        assert self.capital is not None
        _check_priced(self.assets, self.prices, (target != 0) | (self.weights != 0))
        if math.isinf(limits.most):  # A user's own targets borrow only if they say so.
            limits = limits.at_exposure(limits.least, max(float(target.sum()), 1))
        prices = np.where(self.prices > 0, self.prices, 1.0)
        held = (
            np.round(self.weights * self.capital / prices) if self.shares is None else self.shares
        )
        budget = self.capital * (1 - costs.dot(np.abs(target - self.weights)))
        ideal = target * budget / prices
        still = np.abs(target - self.weights) < _NEARLY
        shares = np.where(still, held, np.trunc(ideal * (1 + _NEARLY)))

        def cash(shares: Floats) -> float:
            spent = prices.dot(shares) + (prices * costs).dot(np.abs(shares - held))
            return float((self.capital or 0) - spent)

        least = (min(1 - limits.most, 0) - _NEARLY / 1e3) * self.capital
        for j in np.argsort(-np.abs(ideal - shares) * prices, kind="stable"):
            if not still[j] and abs(ideal[j] - shares[j]) > 0.5:
                more = shares.copy()
                more[j] += np.sign(ideal[j])
                before, after = (
                    _excess(each * prices / self.capital, limits) for each in (shares, more)
                )
                shares = more if cash(more) >= least and after <= before + _NEARLY else shares
        while cash(shares) < least and (shares >= 1).any():
            shares[np.where(shares >= 1, (shares - 1 - ideal) * prices, -np.inf).argmax()] -= 1
        return {
            "price": self.prices,
            "held_shares": held + 0.0,
            "shares": shares + 0.0,
            "trade_shares": shares - held + 0.0,
            "cash_left": round(cash(shares), 8) + 0.0,
        }


def account_of(
    held: Holdings | None,
    assets: Sequence[str],
    quoted: Mapping[str, float],
    capital: float | None,
    borrows: bool,
) -> Account:
    """The holdings as shares of the capital, which by default is all that they are worth."""
    prices = np.array([quoted.get(asset, np.nan) for asset in assets])
    if held is None:
        return Account(assets, prices, capital, np.zeros(len(assets)))
    if held.units == WEIGHT:
        if (size := held.amounts.sum() + held.cash) > (10 if borrows else 1 + _ROUNDING):
            raise InputError(
                f"its weights add up to {size:g}. Give shares of 1, write percentages with %, or "
                "head a column of money 'value' or one of counts 'shares'. Prices go in --prices."
            )
        return Account(assets, prices, capital, held.amounts)
    money = held.amounts
    if held.units == SHARES:
        _check_priced(assets, prices, money != 0)
        money = np.where(money != 0, money * prices, 0)
    if (worth := float(money.sum()) + held.cash) <= 0 and capital is None:
        raise InputError("its values add up to nothing. List the cash too, or pass --capital.")
    if capital is not None and abs(capital - worth) > _ROUNDING * capital:
        change = "added" if capital > worth else "withdrawn"
        notice(f"The holdings are worth {worth:,.2f}, so {abs(capital - worth):,.2f} is {change}.")
    shares = None if held.units == VALUE else held.amounts
    return Account(assets, prices, capital or worth, money / (capital or worth), shares)


def _check_priced(assets: Sequence[str], prices: Floats, needed: np.ndarray) -> None:
    if (lacking := needed & ~(prices > 0)).any():
        names = listing(np.array(assets)[lacking])
        raise InputError(f"Shares need a price, and there is none for {names}. Give --prices.")


def _excess(weights: Floats, limits: Region) -> float:
    """By how much any cap is passed."""
    shorts = np.minimum(limits.lower, 0) - weights
    rows, _, caps = limits.matrix
    sums = [form.violation(weights, weights) for form in limits.hinges]
    return float(np.r_[0, weights - limits.upper, shorts, rows.dot(weights) - caps, sums].max())
