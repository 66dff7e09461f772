"""What a portfolio's ledger knows beside returns, by period. A strategy never holds any of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class Timeline:
    """Dated rows of values by asset, each of which stands until the next.

    Attributes
    ----------
    rows : (rows + 1, assets). Row 0 is what stands before any.
    index : (T + 1,) the row that stands at the start of each period.
    before : the row that stood a period earlier than the first.
    """

    rows: np.ndarray
    index: Indices
    before: int = 0

    def at(self, period: int | slice) -> np.ndarray:
        """The row of a period, or those of several."""
        rows: np.ndarray = self.rows[self.index[period]]
        return rows

    @property
    def renewed(self) -> Flags:
        """The periods in which a new row takes effect."""
        return np.diff(self.index, prepend=self.before) > 0

    @property
    def dated(self) -> bool:
        """Whether it has any row but the first."""
        return len(self.rows) > 1

    def during(self, periods: slice) -> Self:
        """The same for some of the periods."""
        before = int(self.index[periods.start - 1]) if periods.start else self.before
        return replace(self, index=self.index[periods.start : periods.stop + 1], before=before)


@dataclass(frozen=True)
class MarketContext:
    """Arrays of T + 1 rows end with the period after the data.

    Attributes
    ----------
    as_of : (T + 1,) the last date that may be known before each period.
    barred : (T + 1, assets), what is not eligible for want of a price above 0.
    carried : (T + 1, assets), what starts each period at a price that was only carried over.
    listed : (assets,) the first period at whose start each has a price.
    members : the universe.
    given_weights : the user's own targets.
    expected_returns : (T + 1, assets) the user's forecast for each period, or NaN.
    benchmark, rates : (T,) the returns of the benchmark and of cash.
    known_rates : (T + 1,) the last return of cash that is known before each period.
    gapless : no return is ever missing, which only spares the ledger looking for one.
    """

    as_of: Sequence[date]
    periods_per_year: float
    covariate_names: tuple[str, ...] = ()
    barred: Flags | None = None
    carried: Flags | None = None
    listed: Indices | None = None
    members: Timeline | None = None
    signals: Mapping[str, Timeline] = field(default_factory=dict)
    benchmark: Floats | None = None
    rates: Floats | None = None
    known_rates: Floats | None = None
    gapless: bool = False
    given_weights: Timeline | None = None
    expected_returns: Floats | None = None

    def during(self, periods: slice) -> Self:
        """The same for some of the periods."""

        def cut(values: Any, after: int = 0) -> Any:
            return None if values is None else values[periods.start : periods.stop + after]

        return replace(
            self,
            as_of=cut(self.as_of, 1),
            barred=cut(self.barred, 1),
            carried=cut(self.carried, 1),
            listed=None if self.listed is None else self.listed - periods.start,
            members=self.members and self.members.during(periods),
            given_weights=self.given_weights and self.given_weights.during(periods),
            signals={name: signal.during(periods) for name, signal in self.signals.items()},
            expected_returns=cut(self.expected_returns, 1),
            benchmark=cut(self.benchmark),
            rates=cut(self.rates),
            known_rates=cut(self.known_rates, 1),
        )
