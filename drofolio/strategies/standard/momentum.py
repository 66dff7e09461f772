"""Momentum: Jegadeesh and Titman (1993), with the absolute filter of Antonacci (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.options import switch
from drofolio.engine import View
from drofolio.engine.batches import Batch, distinct
from drofolio.strategies.standard.ranking import Ranking, places
from drofolio.strategies.traits import Traits, periods_in, periods_of


@dataclass
class Momentum(Ranking):
    """Hold the assets with the highest compound return over the last `lookback` months.

    Parameters
    ----------
    lookback, skip : the return is that of the last `lookback` months, less the latest `skip`.
    top : how many assets to hold, at 1/top each. By default, a third of them.
    bottom : how many of the worst to sell short, at -1/bottom each.
    absolute : whether to hold cash in place of a chosen asset that did not beat cash in those
        months.

    >>> view = View.of([[0.05, -0.02, 0.01], [0.02, 0.01, 0.0], [-0.2, 0.3, 0.0]])
    >>> Momentum(lookback=3, skip=1).decide(view)
    array([1., 0., 0.])
    """

    lookback: float = 12
    skip: float = 1
    top: int | None = None
    bottom: int = 0
    absolute: bool = False
    name = "momentum"

    def __post_init__(self) -> None:
        self.lookback = checks.months("lookback", self.lookback)
        self.skip = checks.months("skip", self.skip, may_be_zero=True)
        self.absolute = switch("absolute", self.absolute)
        self.check_counts()
        if self.skip >= self.lookback:
            raise InputError(
                f"a skip of {self.skip:g} leaves nothing of a lookback of {self.lookback:g}. Lower "
                "skip, or raise lookback."
            )

    @property
    def traits(self) -> Traits:
        """The traits: it needs `lookback` months, may hold cash, and shorts only with `bottom`."""
        return Traits(
            history_months=self.lookback,
            own_exposure=True,
            shorts=self.bottom > 0,
            uses=(),
            reads_window=False,
        )

    def decide(self, view: View) -> Floats:
        """Return the weights that result from ranking the assets by compound return."""
        periods = self.periods(view)
        growth = _growth(view.outcomes[periods])
        weights = self.picked(growth, view.labels)
        if self.absolute:
            weights[(weights > 0) & (growth <= _cash_growth(view, periods))] = 0
        return weights

    def periods(self, view: View) -> slice:
        """Return the rows of the view's outcomes over which the return is compounded."""
        skipped = periods_in(self.skip, view.periods_per_year)
        span = periods_of("lookback", self.lookback, view, least=skipped + 1)
        return slice(-span, -skipped or None)

    @classmethod
    def batch_decider(cls, strategies: Sequence["Momentum"]) -> Batch:
        """Return a function that decides for all these strategies, and ranks each span once."""
        return _MomentumBatch(strategies)


class _MomentumBatch:
    def __init__(self, strategies: Sequence[Momentum]) -> None:
        self._strategies = strategies
        self._rankers, self._spans = distinct(strategies, lambda each: (each.lookback, each.skip))
        self._absolute = np.array([[each.absolute] for each in strategies])
        self._any_absolute, self._shape = bool(self._absolute.any()), (0, 0)

    def __call__(self, view: View) -> Floats:
        if view.outcomes.shape != self._shape:
            self._prepare(view)
        growth = np.array([_growth(view.outcomes[periods]) for periods in self._periods])
        own_places = places(growth, view.labels).take(self._spans, axis=0)
        weights: Floats = self._by_place.take(own_places + self._row_starts)
        if self._any_absolute:
            cash = np.array([[_cash_growth(view, periods)] for periods in self._periods])
            weights[self._absolute & (weights > 0) & (growth <= cash)[self._spans]] = 0
        return weights

    def _prepare(self, view: View) -> None:
        self._periods = [each.periods(view) for each in self._rankers]
        if (assets := len(view.labels)) != self._shape[1]:
            self._by_place = np.array([each.by_place(assets, assets) for each in self._strategies])
            self._row_starts = assets * np.arange(len(self._strategies))[:, None]
        self._shape = (len(view.outcomes), assets)


def _growth(returns: Floats) -> Floats:
    # Round, so that floating-point error from the order of the returns cannot break a tie.
    growth: Floats = (1 + returns).prod(axis=0).round(12)
    return growth


def _cash_growth(view: View, periods: slice) -> float:
    return 1.0 if view.rates is None else float(_growth(view.rates[periods]))
