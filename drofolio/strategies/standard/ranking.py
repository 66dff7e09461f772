"""Long the best assets and short the worst, by a signal or by their own past returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.traits import Traits


class Ranking:
    """The base class of a strategy that holds 1/top of the best and -1/bottom of the worst."""

    top: int | None
    bottom: int
    memoryless = True

    def check_counts(self) -> None:
        """Raise an error unless `top` and `bottom` are valid whole numbers."""
        if self.top is not None:
            self.top = checks.whole_number("top", self.top, 1)
        self.bottom = checks.whole_number("bottom", self.bottom, 0)

    def check_assets(self, assets: Sequence[str]) -> None:
        """Raise an error if `top` plus `bottom` exceeds the number of assets in the data."""
        top = self.top or max(round(len(assets) / 3), 1)
        if top + self.bottom > len(assets):
            raise InputError(
                f"top={top} and bottom={self.bottom} need more than the data's "
                f"{len(assets)} assets. Lower them."
            )

    def picked(self, scores: Floats, labels: Sequence[str]) -> Floats:
        """Return the weights for these scores. Ties go by name, and a NaN score is never held."""
        by_place = self.by_place(int(np.count_nonzero(scores == scores)), len(scores))
        weights: Floats = by_place[places(scores, tuple(labels))]
        return weights

    def by_place(self, ranked: int, assets: int) -> Floats:
        """Return the weight of each place, best first, if `ranked` of the assets have a score."""
        top, bottom = self.top or max(round(ranked / 3), 1), self.bottom
        longs, shorts = top, bottom
        if top + bottom > ranked:  # Too few are eligible, so both sides have empty places.
            shorts = ranked * bottom // (top + bottom)
            longs = ranked - shorts if top != bottom else shorts  # Stay market neutral.
        weights = np.zeros(assets)
        weights[:longs] = 1 / top
        if shorts:
            weights[ranked - shorts : ranked] = -1 / bottom
        return weights


def places(scores: Floats, labels: tuple[str, ...]) -> Indices:
    """Return each asset's place along the last axis, from 0 for the best. NaN scores come last."""
    by_name = _in_order_of_name(labels)
    best_first = by_name[(-scores.take(by_name, axis=-1)).argsort(kind="stable")]
    found: Indices = best_first.argsort()
    return found


@lru_cache(maxsize=8)
def _in_order_of_name(labels: tuple[str, ...]) -> Indices:
    return np.argsort(labels, kind="stable")


@dataclass
class Rank(Ranking):
    """Hold the assets with the highest value of one of the run's signals.

    Parameters
    ----------
    signal : the signal's name. It may be left out if the run has only one.
    top : how many assets to hold, at 1/top each. By default, a third of those that have a value.
    bottom : how many of the lowest to sell short, at -1/bottom each.

    >>> view = View.of([[0.0, 0.0, 0.0]])
    >>> view.signals["value"] = np.array([[0, 0, 0], [2.0, 7.0, 1.0]])
    >>> Rank("value", top=1, bottom=1).decide(view)
    array([ 0.,  1., -1.])
    """

    signal: str | None = None
    top: int | None = None
    bottom: int = 0
    name = "rank"

    def __post_init__(self) -> None:
        self.check_counts()

    @property
    def traits(self) -> Traits:
        """The traits: the strategy needs signals, and goes short only if `bottom` is set."""
        return Traits(
            own_exposure=True,
            shorts=self.bottom > 0,
            uses=("signals",),
            needs=("signals",),
            reads_window=False,
        )

    def decide(self, view: View) -> Floats:
        """Return the weights that result from ranking the assets by the signal's latest values."""
        if self.signal is None and len(view.signals) != 1:
            raise InputError(
                f"give its parameter signal, as one of: {checks.listing(view.signals)}."
            )
        name = next(iter(view.signals)) if self.signal is None else str(self.signal)
        if name not in view.signals:
            name = checks.choice("signal", name, view.signals)
        return self.picked(view.signals[name][-1], view.labels)
