"""The market data, other than returns, that a ledger reads. Strategies never receive it whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

import numpy as np

from drofolio.common.arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class Timeline:
    """Dated rows of values by asset. Each row is in effect until the next one.

    Attributes
    ----------
    rows : (rows + 1, assets). Row 0 holds the values in effect before the first dated row.
    index : (T + 1,) the row in effect at the start of each period.
    before : the row in effect one period before the first period.
    """

    rows: np.ndarray
    index: Indices
    before: int = 0

    def at(self, period: int | slice) -> np.ndarray:
        """Return the row in effect in a period, or the rows for a slice of periods."""
        rows: np.ndarray = self.rows[self.index[period]]
        return rows

    @property
    def renewed(self) -> Flags:
        """A mask of the periods in which a new row takes effect."""
        return np.diff(self.index, prepend=self.before) > 0

    @property
    def dated(self) -> bool:
        """Whether the timeline has any dated row, beyond the initial row 0."""
        return len(self.rows) > 1

    def during(self, periods: slice) -> Self:
        """Return the timeline restricted to a slice of the periods."""
        before = int(self.index[periods.start - 1]) if periods.start else self.before
        return replace(self, index=self.index[periods.start : periods.stop + 1], before=before)


@dataclass(frozen=True)
class MarketContext:
    """The market data by period. In arrays of T + 1 rows, the last is the period after the data.

    Attributes
    ----------
    as_of : (T + 1,) the last date that may be known before each period.
    barred : (T + 1, assets) a mask of the assets that are ineligible for lack of a positive price.
    carried : (T + 1, assets) a mask of the assets that start a period at a stale, carried-over
        price.
    listed : (assets,) the first period at whose start each asset has a price.
    members : which assets belong to the universe in each period.
    given_weights : the user's own targets.
    expected_returns : (T + 1, assets) the user's forecast for each period, or NaN.
    benchmark, rates : (T,) the returns of the benchmark and of cash.
    known_rates : (T + 1,) the last return of cash that is known before each period.
    gapless : True if no return is ever missing, so that the ledger can skip looking for gaps.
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
        """Return the context restricted to a slice of the periods."""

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
