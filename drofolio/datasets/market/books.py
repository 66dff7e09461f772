"""A book's own files, joined to the returns: targets, members, signals, costs and dates.

Whatever is dated d is known at the close of d, and acts from the first period that begins after d.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Indices
from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.files import calendars, containers, named
from drofolio.datasets.files.columns import Part
from drofolio.datasets.files.fields import ASSET_HEADERS, plain
from drofolio.datasets.files.grid import Grid
from drofolio.datasets.files.shapes import UndatedError
from drofolio.datasets.market import covariates, sources
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.table import Origin, Table, about
from drofolio.engine.ledgers.context import Timeline

# No book is levered this far, and every one in percent is.
_MOST_LEVERAGE = 10
# Weights that sum to within this of 1 were meant to sum to 1.
_ROUNDING = 0.001
# A table above this many bytes or cells has dates, and is not read a second time to find that out.
_LARGEST_LIST = 2 * 10**6


@dataclass(frozen=True)
class BookReader:
    """Reads beside `returns`, and notes each source in `inputs`. `others` are no assets."""

    returns: Table
    early: bool
    settings: DataSettings
    others: Sequence[str]
    inputs: list[dict[str, Any]]

    def targets(self, source: Any) -> Timeline:
        """Weights by date, or one mix that stands from the start. A column of cash is implied."""
        with self._reading(source, "weights") as name:
            if (table := self._dated(source, "weights")) is None:
                names, mix, *_ = named.read_named(
                    source, ("weight",), self.returns.names, self.settings
                )
                rows = self._spread(names, mix[None], 0.0, strict=True)
                targets = Timeline(rows, np.zeros(len(self.returns.days) + 1, dtype=np.intp))
            else:
                blank = np.isnan(table.values).all(axis=1)  # Such a row is no target.
                table = table.rows(np.flatnonzero(~blank))
                if not len(table.days):
                    raise InputError("it has no weights. Fill in a row.")
                rows = self._spread(table.names, np.nan_to_num(table.values), 0.0, strict=True)
                targets = self._standing(table.days, rows, 0.0)
            if (size := np.abs(rows).sum(axis=1).max()) > _MOST_LEVERAGE:
                raise InputError(
                    f"its weights add up to {size:g} in size, so they seem to be in percent. "
                    "Divide them by 100, or write them with %."
                )
        sums = targets.rows.sum(axis=1)
        rounded = np.abs(sums - 1) <= _ROUNDING + 1e-12
        targets.rows[rounded] /= sums[rounded, None]
        if (over := ~rounded & (sums > 1)).any():
            warn(f"{name}: weights sum to up to {sums[over].max():.6g}, so the rest is borrowed.")
        return targets

    def members(self, source: Any) -> Timeline:
        """The universe, from spans or from a table of 0 and 1."""
        with self._reading(source, "universe"):
            grid = self._small_grid(source)
            if grid and (spans := calendars.read_spans(grid, self.settings.date_order)):
                return self._from_spans(spans)
            if (table := self._dated(source, "universe")) is None:
                raise InputError("it needs 0 or 1 by date and asset, or rows of asset, start, end.")
            values = table.values
            if (wrong := (values != 0) & (values != 1) & ~np.isnan(values)).any():
                row, column = np.argwhere(wrong)[0]
                raise InputError(
                    f"{values[row, column]:g} for {table.names[column]!r} on {table.spell(row)} is "
                    "neither 0 nor 1. Write 1 for a member."
                )
            # A long table with zeros lists changes. Without any, it lists each date's members.
            if ", long," in table.origin.layout and (values == 0).any():
                values = pd.DataFrame(values).ffill().to_numpy()
            return self._standing(table.days, self._spread(table.names, values == 1, False), False)

    def signal(self, name: str, source: Any) -> Timeline:
        """Each asset's latest value, which is NaN until it has one."""
        with self._reading(source, f"signal {name}"):
            if (table := self._dated(source, name)) is None:
                raise InputError("it has no dates. Give values by date and asset.")
            months = table.days.astype("M8[M]")
            if periods.is_finer(self.returns.frequency, "monthly") and (months == table.days).all():
                warn(
                    f"{name}: each value is taken as known on its date, the 1st. If it describes "
                    "the month that starts then, it looks ahead: date it at the month's end."
                )
            values = pd.DataFrame(table.values).ffill().to_numpy()
            return self._standing(table.days, self._spread(table.names, values, np.nan), np.nan)

    def costs(self, source: Any) -> dict[str, float]:
        """The trading cost of some assets, as decimals."""
        headers, assets = ("bps", "costbps", "cost", "costs"), self.returns.names
        with self._reading(source, "asset_costs") as name:
            names, values, _, in_percent = named.read_named(source, headers, assets, self.settings)
            costs = self._spread(names, values[None] / (1 if in_percent else 1e4), np.nan)[0]
            if (wrong := (costs < 0) | (costs > 1)).any():
                raise InputError(f"the cost of {assets[wrong.argmax()]} must be 0 to 10,000 bps.")
        if 0 < np.fmax.reduce(costs) < 5e-6:
            warn(f"{name}: every cost is below 0.05 bps. If they are decimals, multiply by 10,000.")
        return {
            asset: cost for asset, cost in zip(assets, costs.tolist(), strict=True) if cost >= 0
        }

    def trade_dates(self, source: Any) -> Timeline:
        """A row for each date, so that a period is due where the row is renewed."""
        with self._reading(source, "rebalance_dates"):
            grid = named.grid_of(source, self.settings)
            days = calendars.read_dates(grid, self.settings.date_order)
        return self._standing(days, np.zeros((len(days), 0)), 0.0)

    def _standing(self, days: Days, rows: np.ndarray, before: float) -> Timeline:
        cutoffs = covariates.cutoffs(self.returns, int(self.early))
        if self.returns.frequency == "daily":  # So that a month's end on a Sunday acts on Monday.
            following = periods.neighbour(self.returns.days, "daily", 1)
            cutoffs = np.r_[self.returns.days, following] - 1
        first = np.full((1, rows.shape[1]), before, dtype=rows.dtype)
        return Timeline(np.vstack([first, rows]), days.searchsorted(cutoffs, side="right"))

    def _from_spans(self, spans: calendars.Spans) -> Timeline:
        days, columns = np.unique([spans.starts, spans.ends]), self._columns(spans.names)
        stays = np.zeros((len(days), len(self.returns.names)), dtype=np.int16)
        for dates, change in ((spans.starts, 1), (spans.ends, -1)):
            np.add.at(
                stays, (days.searchsorted(dates[columns >= 0]), columns[columns >= 0]), change
            )
        return self._standing(days, stays.cumsum(axis=0, dtype=np.int16) > 0, False)

    def _spread(
        self, names: Sequence[str], values: np.ndarray, fill: float, strict: bool = False
    ) -> np.ndarray:
        """The columns in the order of the assets."""
        columns = self._columns(names, strict)
        if len(repeated := np.flatnonzero(np.bincount(columns + 1)[1:] > 1)):
            raise InputError(f"{self.returns.names[repeated[0]]} is there twice. Keep one.")
        spread = np.full((len(values), len(self.returns.names)), fill, dtype=values.dtype)
        spread[:, columns[columns >= 0]] = values[:, columns >= 0]
        return spread

    def _columns(self, names: Sequence[str], strict: bool = False) -> Indices:
        """Each name's asset, or -1. Unless `strict`, it may be one that the settings left out."""
        columns = named.places(names, self.returns.names)
        absent = [
            n for n, j in zip(names, columns, strict=True) if j < 0 and not named.CASH.match(n)
        ]
        if strict and absent and absent[0] in self.others:
            raise InputError(f"{absent[0]} is the benchmark, so no asset. Give that as a file.")
        if unknown := [name for name in absent if name not in self.others]:
            if strict or not self.settings.assets:
                raise named.unknown_asset(unknown[0], self.returns.names)
            notice(f"Passed over what is not among --assets: {listing(dict.fromkeys(unknown))}.")
        return columns

    def _dated(self, source: Any, role: str) -> Table | None:
        """The table by date and asset, or None if the source has no dates."""
        if isinstance(source, Mapping):
            return None
        if grid := self._small_grid(source):
            top = [plain(cell) for row in np.flatnonzero(grid.filled)[:1] for cell in grid.row(row)]
            if len(top) == 2 and top[0] in ASSET_HEADERS:  # Its identifiers may look like dates.
                return None
        settings = replace(self.settings, value_column=None, first_date=None)
        with suppress(UndatedError):
            return sources.read_own(source, role, settings, Part(literal=True))
        return None

    def _small_grid(self, source: Any) -> Grid | None:
        if isinstance(source, str):
            path = Path(source).expanduser()
            small = path.is_file() and path.stat().st_size <= _LARGEST_LIST
        else:
            small = isinstance(source, pd.DataFrame) and source.shape[1] <= 12
        return named.grid_of(source, self.settings) if small else None

    @contextmanager
    def _reading(self, source: Any, role: str) -> Iterator[str]:
        name = containers.as_text(source) if isinstance(source, str) else role
        with about(name):
            origin = origin_of(source, role)
            yield name
        self.inputs.append({"role": role, **asdict(origin)})


def origin_of(source: Any, role: str) -> Origin:
    """The path and the SHA-256 of a file or of files, or what stands for those."""
    if not isinstance(source, str):
        return sources.frame_origin(
            pd.Series(source) if isinstance(source, Mapping) else source, role
        )
    path = Path(source).expanduser()
    several = path.is_dir() or containers.is_pattern(path)
    digest = hashlib.sha256()
    for file in containers.files_in(path) if several else [path]:
        digest.update(containers.file_content(file))
    return Origin(containers.stem(path), containers.as_text(str(path)), digest.hexdigest())


def read_prices(source: Any, assets: Sequence[str], settings: DataSettings) -> dict[str, float]:
    """Each asset's price, from a list of them, or the last of a history. Other names do no harm."""
    headers = ("price", "lastprice", "last", "close")
    try:
        own = replace(settings, value_column=None, first_date=None)
        if isinstance(source, Mapping | pd.Series):
            raise UndatedError
        table = sources.read_own(source, "prices", own, Part(assets=True, literal=True))
        names, values = list(table.names), pd.DataFrame(table.values).ffill().to_numpy()[-1]
    except UndatedError:
        names, values, *_ = named.read_named(source, headers, assets, settings)
    found = zip(named.places(names, assets), values.tolist(), strict=True)
    prices = {assets[j]: price for j, price in found if j >= 0}
    for asset in (asset for asset, price in prices.items() if price <= 0):
        raise InputError(f"the price of {asset} is {prices[asset]:g}. Give one above 0.")
    return prices
