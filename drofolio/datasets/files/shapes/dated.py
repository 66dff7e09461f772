"""What a recogniser is given, and the steps that recognisers share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import fields
from drofolio.datasets.files.columns import Columns, Part
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Figures, positions


@dataclass(frozen=True)
class Dated:
    """Cells with each row's date, and the name of the file that they came from."""

    columns: Columns
    days: Days
    name: str
    settings: DataSettings
    part: Part

    def series(self, named: Sequence[tuple[str, int]], layout: str, field: str = "") -> Figures:
        """Columns under the names given, or those of them that are asked for."""
        if self.part.columns:
            named = [named[j] for j in positions([name for name, _ in named], self.part.columns)]
        names = [name for name, _ in named]
        values, in_percent = self.columns.numbers([j for _, j in named], self.settings)
        marked = frozenset(name for name, flag in zip(names, in_percent, strict=True) if flag)
        return Figures(self.days, names, values, layout, stated_units(field), marked)

    def companions(
        self, figures: Figures, field: str, headers: Sequence[str], read: Callable[[str], Floats]
    ) -> Figures:
        """With the dividends and the volumes among an instrument's `headers`, if they matter."""
        if not self.part.assets:
            return figures
        paid = [header for header in headers if fields.is_dividend(header)]
        if paid and fields.kind_of(field) in (fields.CLOSE, fields.PRICE):
            dividends = np.nansum([read(header) for header in paid], axis=0)
            from_yfinance = "stocksplits" in map(fields.plain, headers)
            figures = replace(figures, dividends=dividends, from_yfinance=from_yfinance)
        split = [header for header in headers if fields.is_split(header)]
        if split and fields.kind_of(field) in (fields.CLOSE, fields.PRICE):
            with suppress(InputError):  # Words such as 2:1 are left to the warning about jumps.
                figures = replace(figures, splits=read(split[0]))
        if self.part.volumes and (traded := [h for h in headers if fields.is_volume(h)]):
            adjusted = [h for h in traded if "adj" in h.casefold() and "adj" in field.casefold()]
            figures = replace(figures, volumes=read((adjusted or traded)[0]))
        return figures

    def value_header(self, headers: Sequence[str]) -> str:
        """Which of one instrument's fields holds its prices or returns."""
        if self.settings.value_column is not None:
            wanted = self.settings.value_column
            return wanted if wanted in headers else checks.choice("value column", wanted, headers)
        if len(headers) == 1:
            return headers[0]
        kinds = [fields.kind_of(header) for header in headers]
        best = next((kind for kind in fields.PRICES if kind in kinds), None)
        # A whole bar leaves no doubt about what else stands beside it.
        evident = all(kinds) or {fields.HIGH, fields.LOW} <= set(kinds)
        evident = evident or (
            best in (fields.ADJUSTED, fields.CLOSE) and any(map(fields.is_volume, headers))
        )
        if best is None or kinds.count(best) > 1 or not evident or fields.RETURN in kinds:
            raise InputError(
                f"any of {checks.listing(headers)} could be the values. Pass --value-column."
            )
        header = headers[kinds.index(best)]
        if best != fields.ADJUSTED and not any(map(fields.is_dividend, headers)):
            notice(f"{self.name}: it has no adjusted close, so {header!r} was used.")
        return header


def stated_units(header: str) -> str | None:
    """What a field's name says of its numbers."""
    return "prices" if fields.kind_of(header) in fields.LEVELS else None
