"""What a recogniser is given, and the steps that recognisers share."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.files.columns import Columns, Part
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Figures, positions
from drofolio.datasets.vocabulary import fields, words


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
            figures = replace(figures, dividends=_payouts({h: read(h) for h in paid}, headers))
        figures = replace(figures, from_yfinance="stocksplits" in map(fields.plain, headers))
        split = [header for header in headers if fields.is_split(header)]
        if split and fields.kind_of(field) in (fields.CLOSE, fields.PRICE):
            with suppress(InputError):  # Other words are left to the warning about jumps.
                figures = replace(figures, splits=read(split[0]))
        if self.part.volumes and (traded := [h for h in headers if fields.is_volume(h)]):
            adjusted = [h for h in traded if "adj" in h.casefold() and "adj" in field.casefold()]
            header = (adjusted or traded)[0]
            volumes = read(header) * words.multiple(header)
            closes = [h for h in headers if fields.kind_of(h) == fields.CLOSE]
            # A volume is kept in units of the price that is used, so that the two give the money.
            with np.errstate(divide="ignore", invalid="ignore"):
                if words.currency_in(header) or re.search("[$€£¥]", header):
                    volumes = volumes / figures.values
                elif closes and not adjusted and fields.kind_of(field) == fields.ADJUSTED:
                    volumes = volumes * np.nan_to_num(read(closes[0]) / figures.values, nan=1)
            figures = replace(figures, volumes=volumes)
        return figures

    def currency_column(self) -> int | None:
        """The column that gives the currency of each row's prices, if there is one."""
        headers = map(fields.plain, self.columns.names[:200] if self.part.assets else ())
        return next((j for j, h in enumerate(headers) if h in fields.CURRENCY_HEADERS), None)

    def value_header(self, headers: Sequence[str]) -> str:
        """Which of one instrument's fields holds its prices or returns."""
        if self.settings.value_column is not None:
            wanted = self.settings.value_column
            return wanted if wanted in headers else checks.choice("value column", wanted, headers)
        if len(headers) == 1:
            if fields.kind_of(headers[0]) == fields.CLOSE and self.columns.form != "DataFrame":
                self._tell_unadjusted(headers[0], headers)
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
                f"any of {checks.listing(headers)} could be the values. Choose one with "
                f"{' or '.join(audit.option('value', header) for header in headers[:6])}."
            )
        header = headers[kinds.index(best)]
        if best != fields.ADJUSTED:
            self._tell_unadjusted(header, headers)
        return header

    def _tell_unadjusted(self, header: str, headers: Sequence[str]) -> None:
        if self.part.assets and not (self.part.literal or any(map(fields.is_dividend, headers))):
            notice(
                f"{self.name}: it has no adjusted close, so {header!r} was used. Such prices "
                "usually leave out dividends and coupons, so returns may be too low by a few "
                "percent a year, and a comparison of stocks with bonds may be wrong by as much."
            )


def _payouts(paid: dict[str, Floats], headers: Sequence[str]) -> Floats:
    """Yahoo counts a fund's capital gains in its dividends too, where it pays both on one day."""
    gains = [np.nan_to_num(paid.pop(h)) for h in list(paid) if fields.plain(h) == "capitalgains"]
    dividends: Floats = np.nansum(list(paid.values()), axis=0)
    if not gains:
        return dividends
    counted = (dividends >= gains[0]) & ("stocksplits" in map(fields.plain, headers))
    return np.where(counted, dividends, dividends + gains[0])


def stated_units(header: str) -> str | None:
    """What a field's name says of its numbers."""
    return "prices" if fields.kind_of(header) in fields.LEVELS else None
