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
from drofolio.engine.rows import FAILURES, Roster

MISSING_RETURN = "missing_return"
RUINED = "ruined"

BUDGET_TOLERANCE = 1e-6
# A share of wealth below this is rounding error, so it counts as no cash or as a total loss.
_DUST = 1e-12


class Books:
    """The holdings of several portfolios, as a row of shares of wealth for each.

    Attributes
    ----------
    holdings : (portfolios, assets) the weights after drift. Cash is 1 less a row's sum. Each period
        has a new array, so that an earlier period's stays as it was.
    rows : the `Book` of each portfolio.
    date : the date of this close, which is passed to costs.
    """

    def __init__(self, costs: Sequence[Costs], labels: Sequence[str]) -> None:
        self.holdings: Floats = np.zeros((len(costs), len(labels)))
        self.date: Any = None
        self._figures_shape = len(costs), len(Book.figures) + 1
        self.rows: list[Book] = []
        self._hinges: list[Any] = []
        # The rows that pay a cost that only Python can charge.
        self._charged_in_python: list[int] = []
        for row, own in enumerate(costs):
            self.put(Book(self, row, own, labels))

    def put(self, book: "Book") -> None:
        """Add a book, or put it in the place of the one that had its row."""
        row, hinges = book.row, book.tariff.hinges
        self.rows[row : row + 1] = [book]
        assets = self.holdings.shape[1]
        self._hinges[row : row + 1] = [
            core.compiled.Sums(assets, hinges) if core.PRESENT else hinges
        ]
        others = set(self._charged_in_python) - {row}
        self._charged_in_python = sorted(others | {row} if book.tariff.has_more else others)

    def advance(
        self, held: Floats, returns: Floats, rate: float = 0.0, roster: Roster | None = None
    ) -> tuple[Floats, dict[int, str]]:
        """Trade to the rows of `held`, earn `returns`, and let the holdings drift.

        Return the rows' figures, with a spare last column, and the status of each row that has
        one. If a row's own cost fails, that row is stopped on the `roster`, where one is given.
        """
        drifted, figures = np.empty(held.shape), np.empty(self._figures_shape)
        more = self._other_costs(held, roster) if self._charged_in_python else None
        flagged = tally(held, self.holdings, returns, self._hinges, rate, more, drifted, figures)
        self.holdings = drifted
        statuses = {}
        for row, missing, ruined in flagged:
            status = MISSING_RETURN if missing else OK
            statuses[row] = with_flag(status, RUINED) if ruined else status
        return figures, statuses

    def _other_costs(self, held: Floats, roster: Roster | None) -> Floats:
        more = np.zeros((len(held), 2))
        for row in self._charged_in_python:
            if roster is None:
                more[row] = self.rows[row].other_costs(held[row])
            elif row not in roster.stopped:
                try:
                    more[row] = self.rows[row].other_costs(held[row])
                except FAILURES as error:
                    roster.stop(row, error)
        return more


class Book:
    """One portfolio's row of `Books`, with the costs that it pays.

    Attributes
    ----------
    aim : the last target that went through the trading steps, whether or not it was traded.
    moved : the share of wealth that has just been deposited or withdrawn.
    wealth, prices : the values passed to costs at this close. Outside an account, wealth is 1.
    """

    figures: tuple[str, ...] = ("gross", "net", "turnover", "cash", "leverage", "carry")

    def __init__(self, books: Books, row: int, costs: Costs, labels: Sequence[str]) -> None:
        self.books, self.row, self.tariff = books, row, Tariff(costs, labels)
        self.aim, self.moved = np.zeros(len(labels)), 0.0
        self.wealth = 1.0
        self.prices: Floats | None = None

    @property
    def holdings(self) -> Floats:
        """The weights after drift. Setting them changes this period's array in place."""
        row: Floats = self.books.holdings[self.row]
        return row

    @holdings.setter
    def holdings(self, weights: Floats) -> None:
        self.books.holdings[self.row] = weights

    def inform(self, view: View) -> View:
        """Return the view unchanged. An account overrides this to add this period's costs."""
        return view

    def spread(self, weights: Floats, columns: Indices) -> Floats:
        """Expand the eligible assets' weights to a vector over all assets, with 0 elsewhere."""
        return spread(weights, columns, len(self.aim))

    def execute(self, target: Floats | None) -> Floats:
        """Return the weights to hold in this period: exactly the target, if there is one."""
        return self.holdings if target is None else target

    def close(
        self, held: Floats, figures: Sequence[float], status: str, returns: Floats, rate: float
    ) -> Settlement:
        """Return the settlement of a period for which `Books` gave these figures and status."""
        return Settlement(held, tuple(figures), status, status != OK and is_ruin(status), rate)

    def other_costs(self, held: Floats) -> tuple[float, float]:
        """Return the carry and the trading cost that are no hinges, as shares of wealth."""
        if self.wealth <= 0:
            return 0.0, 0.0
        known = self.wealth, self.prices, self.books.date
        carry = self.tariff.on_holdings(held * self.wealth, *known) / self.wealth
        if self.tariff.has_more_on_trades and (trades := held - self.holdings).any():
            return carry, float(self.tariff.on_trades(trades, *known).sum())
        return carry, 0.0


def is_ruin(status: str) -> bool:
    """Return whether a status says that everything was lost."""
    return RUINED in status.split("+")


def spread(weights: Floats, columns: Indices, assets: int) -> Floats:
    """Expand weights whose last axis is over these columns to all assets, with 0 elsewhere."""
    if len(columns) == assets:
        return weights
    expanded = np.zeros((*weights.shape[:-1], assets))
    expanded[..., columns] = weights
    return expanded


@core.twin
def tally(
    held: Floats,
    before: Floats,
    y: Floats,
    costs: Sequence[Sequence[Hinges]],
    rate: float,
    more: Floats | None,
    drifted: Floats,
    figures: Floats,
) -> list[tuple[int, bool, bool]]:
    """Fill in each row's `drifted` holdings and the first columns of its `figures`.

    `more` has each row's carry and trading cost beyond its `costs`. Return each row in which a
    held asset has no return or all is lost, with those two facts. docs/books.md gives the formulas.
    """
    missing, flagged = np.isnan(y), []
    y = np.where(missing, 0.0, y)
    for row, z in enumerate(held):
        cash = float(1 - z.sum()) if abs(1 - z.sum()) > _DUST else 0.0
        gross = float(z.dot(y)) + cash * rate
        due = [cost for cost in costs[row] if cash or cost.of != "exposure"]
        carry, trading = charges(due, z, before[row])
        if more is not None:
            carry, trading = carry + more[row, 0], trading + more[row, 1]
        growth = 1 + gross - carry
        ruined = bool(growth <= _DUST or trading >= 1)
        # (1 - trading)·growth - 1, arranged so that net equals gross exactly when all is free.
        net = -1.0 if ruined else gross - carry - trading * growth
        drifted[row] = 0 if ruined else z * (1 + y) / growth
        turnover = np.abs(z - before[row]).sum()
        figures[row, : len(Book.figures)] = gross, net, turnover, cash, np.abs(z).sum(), carry
        if ruined or z[missing].any():
            flagged.append((row, bool(z[missing].any()), ruined))
    return flagged
