"""What a portfolio's strategy may know of the market, whatever it holds."""

from drofolio.common.arrays import Flags, Floats
from drofolio.engine.events import View
from drofolio.engine.ledgers.context import MarketContext
from drofolio.engine.ledgers.eligibility import Eligibility


class Outlook:
    """The market as it stands before period number `period`. The runs of a group share it.

    Attributes
    ----------
    view : this period's view of the eligible assets, or None if no decision is due.
    columns : that view's columns, which stay as they are whatever a strategy does to the view.
    every_outcome : the returns of all assets in that view's window.
    """

    def __init__(
        self, assets: tuple[str, ...], context: MarketContext, eligibility: Eligibility, period: int
    ) -> None:
        self.assets, self.context, self.eligibility = assets, context, eligibility
        self.period = period
        self.view: View | None = None

    def show(self, view: View) -> View:
        """Narrow a view to the eligible assets, and add copies of what else is known by now."""
        period, context = self.period, self.context
        self.view, self.every_outcome = view, view.outcomes
        if not self.eligibility.always:
            self.eligibility.narrow(view, period)
        self.columns = view.columns
        view.as_of = context.as_of[period]
        view.periods_per_year = context.periods_per_year
        view.covariate_names = context.covariate_names
        if context.known_rates is not None:
            view.rate = float(context.known_rates[period])
        if context.benchmark is not None:
            view.benchmark = context.benchmark[period - len(view.outcomes) : period].copy()
        if context.rates is not None:
            view.rates = context.rates[period - len(view.outcomes) : period].copy()
        if context.expected_returns is not None:
            view.expected_returns = context.expected_returns[period].take(view.columns)
        if context.given_weights is not None:
            view.given_weights = context.given_weights.at(period).copy()
        if context.signals:
            self.add_signals(view, period)
        return view

    def add_signals(self, view: View, period: int) -> None:
        """Put the signals of a view's assets into it, as they were known before that period."""
        for name, signal in self.context.signals.items():
            rows = signal.index[period - len(view.outcomes) : period + 1]
            view.signals[name] = signal.rows[rows[:, None], view.columns]

    def untradable(self) -> tuple[Flags, Flags]:
        """Return masks of the assets with no price at this close, and of the halted ones."""
        return self.eligibility.untradable(self.period)

    def advance(self, returns: Floats) -> None:
        """Move on to the next period, after one with these returns."""
        if not self.eligibility.always:
            self.eligibility.observe(returns, self.period)
        self.period += 1
        self.view = None
