"""Momentum: Jegadeesh and Titman (1993), with the absolute filter of Antonacci (2014)."""

from dataclasses import dataclass

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.options import switch
from drofolio.engine import View
from drofolio.strategies.standard.ranking import Ranking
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
        skipped = periods_in(self.skip, view.periods_per_year)
        span = periods_of("lookback", self.lookback, view, least=skipped + 1)
        rows = slice(-span, -skipped or None)
        # Round, so that floating-point error from the order of the returns cannot break a tie.
        growth = (1 + view.outcomes[rows]).prod(axis=0).round(12)
        weights = self.picked(growth, view.labels)
        if self.absolute:
            cash = 1.0 if view.rates is None else (1 + view.rates[rows]).prod().round(12)
            weights[(weights > 0) & (growth <= cash)] = 0
        return weights
