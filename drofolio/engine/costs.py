"""The costs of a portfolio. Each class states its cost for both the optimiser and the book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drofolio.common.arrays import Floats
from drofolio.common.errors import DecisionError, DrofolioError, InputError
from drofolio.engine.forms import Hinges


@dataclass(frozen=True, slots=True)
class Amounts:
    """The trades or the holdings on which a cost is charged.

    Attributes
    ----------
    values : (assets,) the value of each trade or holding. Sales and short positions are negative.
    labels : (assets,) the assets' names.
    wealth : what the portfolio is worth. In a run without a capital it is always 1, so that the
        values are shares of wealth.
    prices : (assets,) the assets' prices in an account with price data, and otherwise
        None.
    date : the last date that is known when the cost is charged.
    periods_per_year : divide by this to charge a yearly rate.

    >>> Amounts(np.array([600.0, -100.0]), ("Gold", "Oil"), wealth=1000).values.clip(min=0)
    array([600.,   0.])
    """

    values: Floats
    labels: Sequence[str]
    wealth: float = 1.0
    prices: Floats | None = None
    date: Any = None
    periods_per_year: float = 12


class Cost:
    """The base class of every cost. Override one or more of its three methods.

    An optimiser sees only `hinges`, a convex piecewise-linear function. The book charges those
    hinges too, unless the class states the exact charge in `on_trades` or `on_holdings`. An exact
    charge need not be convex. Set `needs_account = True` on a cost that is stated in money, such as
    a fee for each order.

    >>> from drofolio import run
    >>> class StampDuty(Cost):
    ...     def hinges(self, labels):
    ...         return Hinges(above=0.005, of="trades")
    >>> first = run("ew", costs=[StampDuty()]).returns.iloc[0]
    >>> round(float((1 + first["net"]) / (1 + first["gross"])), 6)
    0.995
    """

    needs_account = False

    @property
    def name(self) -> str:
        """The name by which messages refer to this cost."""
        return type(self).__name__

    def hinges(self, labels: Sequence[str]) -> Hinges | None:
        """Return the cost of these assets as a convex function of the weights or of the trades."""
        return None

    def on_trades(self, trades: Amounts) -> ArrayLike:
        """Return what each asset's trade costs. An asset that is not traded pays nothing."""
        return 0.0

    def on_holdings(self, holdings: Amounts) -> ArrayLike:
        """Return the cost of one period's holdings, as a total or as one amount per asset."""
        return 0.0


@dataclass(frozen=True)
class Spread(Cost):
    """A proportional cost on every trade. `assets` overrides the rate for the assets named."""

    rate: float
    assets: Mapping[str, float]

    def hinges(self, labels: Sequence[str]) -> Hinges:
        rates = [self.assets.get(label, self.rate) for label in labels]
        return Hinges(rates, rates, of="trades")


@dataclass(frozen=True)
class OneWayFee(Cost):
    """A proportional cost with one rate for purchases and another for sales."""

    buy: float
    sell: float

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return Hinges(self.buy, self.sell, of="trades")


@dataclass(frozen=True)
class ShortFee(Cost):
    """A fee per period, in proportion to the value of the short positions."""

    rate: float

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return Hinges(below=self.rate)


@dataclass(frozen=True)
class LoanFee(Cost):
    """A fee per period, in proportion to the cash that is borrowed."""

    rate: float

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return Hinges(above=self.rate, points=1.0, of="exposure")


@dataclass(frozen=True)
class WealthFee(Cost):
    """A fee per period, in proportion to wealth. No choice of weights avoids it."""

    rate: float

    def on_holdings(self, holdings: Amounts) -> float:
        return self.rate * holdings.wealth


@dataclass(frozen=True, eq=False)
class _StatedAsHinges(Cost):
    """The `Cost` that wraps a user's bare `Hinges`."""

    form: Hinges

    @property
    def name(self) -> str:
        return "Hinges"

    def hinges(self, labels: Sequence[str]) -> Hinges:
        return self.form


@dataclass(frozen=True)
class Costs:
    """All the costs of a run, as decimals.

    Attributes
    ----------
    trading : the cost of a trade, as a share of its value.
    weighed : whether a strategy should count the costs of trading in its objective.
    assets : the trading cost of some assets by name, in place of `trading`.
    borrow, short, fee : the rates charged per period on borrowed cash, short positions and wealth.
    buy, sell : the extra rates on purchases and on sales, on top of `trading`.
    own : the user's own `Cost` objects.
    emphasis : the factor by which trading costs are multiplied in an objective.
    periods_per_year : the number of the run's periods in a year.

    >>> Costs(trading=0.001, assets={"Gold": 0.004}).of(["Gold", "Bonds"])
    array([0.004, 0.001])
    """

    trading: float = 0.0
    weighed: bool = False
    assets: Mapping[str, float] = field(default_factory=dict)
    borrow: float = 0.0
    short: float = 0.0
    fee: float = 0.0
    buy: float = 0.0
    sell: float = 0.0
    own: Sequence[Cost] = ()
    emphasis: float = 1.0
    periods_per_year: float = 12

    def parts(self) -> list[Cost]:
        """Return a `Cost` object for each built-in cost that is not 0, then the user's own."""
        usual = (
            Spread(self.trading, self.assets),
            OneWayFee(self.buy, self.sell),
            ShortFee(self.short),
            LoanFee(self.borrow),
            WealthFee(self.fee),
        )
        return [*(part for part in usual if any(vars(part).values())), *self.own]

    def hinges(self, labels: Sequence[str]) -> list[Hinges]:
        """Return the costs over these assets, as an optimiser sees them."""
        forms = [form for part in self.parts() if (form := hinges_of(part, labels))]
        return [scaled(form, self.emphasis) if form.of == "trades" else form for form in forms]

    def of(self, labels: Sequence[str]) -> Floats:
        """Return the trading cost of each asset."""
        return np.array(Spread(self.trading, self.assets).hinges(labels).above, dtype=float)

    def financing(self, weights: Floats, rate: float) -> float:
        """Return one period's fees on loans and shorts, less what the cash earns at `rate`."""
        carry, _ = charges(self.hinges(("",) * len(weights)), weights, weights)
        return carry - (1 - float(weights.sum())) * rate


def as_cost(given: Any) -> Cost:
    """Convert a `Cost` instance, a `Cost` subclass or a `Hinges` to a `Cost` instance."""
    if isinstance(given, type) and issubclass(given, Cost):
        try:
            return given()
        except TypeError as error:
            raise InputError(f"{error}. Make an instance of the cost, and give that.") from None
    if isinstance(given, Hinges):
        return _StatedAsHinges(given)
    if not isinstance(given, Cost):
        raise InputError(
            f"`costs` takes subclasses of drofolio.strategies.Cost, or Hinges, and a "
            f"{type(given).__name__} is neither. Write a subclass with on_trades or hinges."
        )
    return given


def hinges_of(cost: Cost, labels: Sequence[str]) -> Hinges | None:
    """Return a cost's validated hinges, or None if it has none or all their slopes are 0."""
    try:
        form = cost.hinges(labels)
        if form is None:
            return None
        if not isinstance(form, Hinges) or form.cap is not None:
            raise InputError("its hinges method must return Hinges without a cap, or None.")
        form = form.over(labels)
    except Exception as error:
        raise failure_of(cost, error) from error
    return form if form.above.any() or form.below.any() else None


def failure_of(cost: Cost, error: Exception) -> DrofolioError:
    """Return an error that names the cost whose code raised `error`."""
    if isinstance(error, DrofolioError):
        return type(error)(f"The cost {cost.name}: {error}")
    return DecisionError(f"The cost {cost.name} raised {type(error).__name__}: {error}")


def scaled(form: Hinges, factor: float) -> Hinges:
    """Return a copy of the hinges with every slope multiplied by `factor`."""
    if factor == 1:
        return form
    return replace(form, above=factor * form.above, below=factor * form.below)


def charges(costs: Sequence[Hinges], z: Floats, start: Floats) -> tuple[float, float]:
    """Return the cost of holding z for a period, and the cost of trading to z from `start`."""
    paid = [0.0, 0.0]
    for cost in costs:
        paid[cost.of == "trades"] += cost.value(z, start)
    return paid[0], paid[1]
