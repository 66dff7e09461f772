"""A book's own files, joined to the returns: targets, members, signals, costs and dates.

Whatever is dated d is known at the close of d, and acts from the first period that begins after d.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.marks import is_marked_as_held
from drofolio.common.notices import notice, warn
from drofolio.datasets import audit, periods
from drofolio.datasets.files import containers
from drofolio.datasets.files.side import amounts, universe
from drofolio.datasets.files.side.holdings import Holdings, read_holdings
from drofolio.datasets.files.side.weights import read_targets
from drofolio.datasets.market import sources
from drofolio.datasets.market.side_reader import PERCENT, SideReader
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import StoredRun
from drofolio.datasets.table import Table, about
from drofolio.datasets.vocabulary import words
from drofolio.engine.ledgers.context import Timeline

# No book is levered this far, and every one in percent is.
_MOST_LEVERAGE = 10
_MOST_FORECAST = 0.25
# Weights that sum to within this of 1 were meant to sum to 1.
_ROUNDING = 0.001


class BookReader(SideReader):
    """Reads each kind of file that describes a book."""

    def targets(self, source: Any, role: str = "weights") -> Timeline:
        """Read weights by date, or one mix that stands from the start. Cash is implied."""
        if isinstance(source, StoredRun):
            return self._trades_of(source)
        if _is_dated_by_period_held(source):
            warn(
                "These weights are dated by the period in which a run held them, but a target acts "
                "after its date, so they will act one period late. To replay the run exactly, give "
                "its results or their folder as the weights."
            )
        with self.reading(source, role) as (name, own):
            if (records := self.records(source, own, name)) is not None:
                for other in set(self.others) & {cell for row in records.rows for cell in row}:
                    raise InputError(f"{other} is the benchmark, so no asset. Give that as a file.")
                days, rows = read_targets(records, self.names, own, self.calendar.zone, name)
            else:
                table = self.by_date(source, "weights", own)
                table = table.rows(np.flatnonzero(~np.isnan(table.values).all(axis=1)))
                if not len(days := table.days):  # A wholly blank row is no target.
                    raise InputError("it has no weights. Fill in a row.")
                bare = [n if self.names.place(n) >= 0 else PERCENT.sub("", n) for n in table.names]
                sizes = [
                    100 if a != b and b not in table.in_percent else 1
                    for a, b in zip(bare, table.names, strict=True)
                ]
                rows = self.spread(
                    bare,
                    np.nan_to_num(table.values) / sizes * (own.reading.scale or 1),
                    0.0,
                    strict=True,
                )
            _record_targets(days, self.names.assets, rows)
            if (size := np.abs(rows).sum(axis=1).max()) > _MOST_LEVERAGE:
                raise InputError(
                    f"its weights add up to {size:g} in size, so they seem to be in percent. "
                    f"Write them with %, or add {audit.option('scale', 0.01)}."
                )
        sums = rows.sum(axis=1)
        rounded = np.abs(sums - 1) <= _ROUNDING + 1e-12
        rows[rounded] /= sums[rounded, None]
        if (over := ~rounded & (sums > 1)).any():
            warn(f"{name}: weights sum to up to {sums[over].max():.6g}, so the rest is borrowed.")
        if days is None:
            return Timeline(rows, np.zeros(len(self.calendar.days) + 1, dtype=np.intp))
        return self.timeline(days, rows, 0.0)

    def _trades_of(self, run: StoredRun) -> Timeline:
        """Return the weights that a stored run traded to, each in the period that held it."""
        name = containers.as_text(str(run.path)) if run.path else "Results"
        with about(name):
            held, figures = run.weights_by_date(), run.returns_by_date()
            days, known = held.index.to_numpy("M8[D]"), self.calendar.days
            inside = days[(days >= known[0]) & (days <= known[-1])]
            if not len(inside) or not np.array_equal(
                inside, known[(known >= days[0]) & (known <= days[-1])]
            ):
                raise InputError(
                    "its periods are not those of the data. Give the data that it used."
                )
            changes = figures.reindex(columns=["turnover", "flow"]).fillna(0).any(axis=1).to_numpy()
            traded = changes | (days == inside[0])
            held = held.loc[traded, held.any()]
            rows = self.spread(list(held.columns), held.to_numpy(), 0.0, strict=True)
        origin = replace(sources.frame_origin(held, "weights"), source=name)
        self.inputs.append({"role": "weights", **asdict(origin)})
        index = days[traded].searchsorted(np.append(known, known[-1]), side="right")
        return Timeline(np.vstack([np.zeros((1, rows.shape[1])), rows]), index)

    def members(self, source: Any) -> Timeline:
        """The universe, from a list of any kind or from a table of 0 and 1."""
        with self.reading(source, "universe") as (name, own):
            if (records := self.records(source, own, name)) is not None:
                days, names, rows = universe.read_members(
                    records, self.names, own, self.calendar.zone
                )
            else:
                days, names, rows = universe.from_switches(self.by_date(source, "universe", own))
            columns = self.names.places(names)
            if (columns < 0).all():
                raise self.names.unknown(names[0])
            dated = days < universe.LATEST  # An open end is no date that a file could hold.
            starts = np.maximum(days[dated], np.datetime64("1800-01-01"))
            audit.took_history(starts, names, rows[dated].astype(np.int8))
            audit.current().summary = (
                f"{audit.counted(len(names), 'member')}, in {audit.counted(len(starts), 'list')}"
            )
        ever = np.asarray(rows.any(axis=0))
        absent = [
            n
            for n, j, was in zip(names, columns, ever, strict=True)
            if was and j < 0 and n not in self.others
        ]
        if absent and self.settings.assets:
            notice(f"Passed over what is not among --assets: {listing(absent)}.")
        elif absent:
            warn(
                f"{name}: {len(absent):,} of its {ever.sum():,} members have no prices, and "
                f"are left "
                f"out, which is survivorship bias: {listing(absent)}."
            )
        members = np.zeros((len(self.names.assets), len(days)), dtype=bool)
        np.logical_or.at(members, columns[columns >= 0], rows.T[columns >= 0])
        return self.timeline(days, np.ascontiguousarray(members.T), False)

    def signal(self, name: str, source: Any) -> Timeline:
        """Each asset's latest value, which is NaN until it has one."""
        with self.reading(source, "signals", f"signal {name}") as (_, own):
            table = self.by_date(source, name, own)
            months = table.days.astype("M8[M]")
            if (
                periods.is_finer(self.calendar.frequency, "monthly")
                and (months == table.days).all()
            ):
                warn(
                    f"{name}: each value is taken as known on its date, the 1st. If it describes "
                    "the month that starts then, it looks ahead: date it at the month's end."
                )
            self._tell_if_stale(name, table)
            values = pd.DataFrame(table.values).ffill().to_numpy()
            return self.timeline(table.days, self.spread(table.names, values, np.nan), np.nan)

    def _tell_if_stale(self, name: str, signal: Table) -> None:
        """A signal's last values stand until the data end, which may be years later."""
        days = signal.days[~np.isnan(signal.values).all(axis=1)]
        if len(days) > 1:
            usual = np.median(np.diff(days).astype(int))
            age = (self.calendar.closes[-2] - days[-1]).astype(int)
            if age > max(3 * usual, 31):
                warn(
                    f"The signal {name} has no value after {days[-1]}, so its last ones are used "
                    f"until {self.calendar.closes[-1]}. Update it, or pass an earlier --end."
                )

    def forecasts(self, source: Any) -> np.ndarray:
        """Return (T + 1, assets) the forecast that was made for each period, or NaN."""
        with self.reading(source, "expected_returns") as (_, own):
            table = self.by_date(source, "expected returns", own)
            if (typical := float(np.nanmedian(np.abs(table.values)))) > _MOST_FORECAST:
                raise InputError(
                    f"its forecasts are typically {typical:.3g} in size, so they seem to be in "
                    "percent. Give decimal returns for one period, or write them with %."
                )
            known = self.timeline(
                table.days, self.spread(table.names, table.values, np.nan), np.nan
            )
        return np.where(known.renewed[:, None], known.at(slice(None)), np.nan)

    def costs(self, source: Any) -> dict[str, float]:
        """The trading cost of some assets, as decimals."""
        assets = self.names.assets
        with self.reading(source, "asset_costs") as (name, own):
            found = self.amounts(source, own, name, words.COST)
            costs = self.spread(
                found.names, found.values[None] / (1 if found.in_percent else 1e4), np.nan
            )[0]
            if (wrong := (costs < 0) | (costs > 1)).any():
                raise InputError(f"the cost of {assets[wrong.argmax()]} must be 0 to 10,000 bps.")
        if 0 < np.fmax.reduce(costs) < 5e-6:
            warn(f"{name}: every cost is below 0.05 bps. If they are decimals, multiply by 10,000.")
        return {a: cost for a, cost in zip(assets, costs.tolist(), strict=True) if cost >= 0}

    def trade_dates(self, source: Any) -> Timeline:
        """A row for each date, so that a period is due where the row is renewed."""
        with self.reading(source, "rebalance_dates") as (name, own):
            table = self.table(source, own, name)
            found = table.picked(own.value_column, "date", "value") or table.date_columns() or [0]
            if found[1:]:
                raise table.several(found, "date")
            days = np.unique(table.days(found[0], own, self.calendar.zone))
            audit.mark_column(found[0], "date")
            audit.current().clean = pd.DataFrame({"date": days})
            audit.current().summary = f"{audit.counted(len(days), 'date')}, up to {days[-1]}"
        return self.timeline(days, np.zeros((len(days), 0)), 0.0)

    def holdings(self, source: Any) -> Holdings:
        with self.reading(source, "holdings", recorded=False) as (_, own):
            return read_holdings(source, self.names.assets, own, self.calendar.zone)

    def prices(
        self, source: Any
    ) -> tuple[dict[str, float], dict[str, np.datetime64], dict[str, str]]:
        """Return each asset's price, from a list or a history, with any date and currency.

        Other names do no harm.
        """
        with self.reading(source, "prices", recorded=False) as (name, own):
            records, days = self.records(source, own, name), None
            if records is None or (
                records.date_columns() and len(records.rows) > len(self.names.assets)
            ):
                table = self.by_date(source, "prices", own, assets=True)
                names, values = list(table.names), pd.DataFrame(table.values).ffill().to_numpy()[-1]
                latest = len(table.days) - 1 - np.isnan(table.values[::-1]).argmin(axis=0)
                days, stated = table.days[latest], dict(table.currencies)
            else:
                found = amounts.amounts_in(
                    amounts.last_prices(records, self.names),
                    self.names,
                    (words.PRICE,),
                    own.value_column,
                    own.na_values,
                )
                names, values = found.names, found.values
                stated = dict(zip(names, found.table.currencies(found.column), strict=True))
                for j in found.table.date_columns()[:1]:
                    days = found.table.days(j, own, self.calendar.zone)
                    order = days.argsort(kind="stable")
                    names, values, days = [names[i] for i in order], values[order], days[order]
            pairs = zip(self.names.places(names), values.tolist(), strict=True)
            prices = {self.names.assets[j]: price for j, price in pairs if j >= 0}
            for asset in (asset for asset, price in prices.items() if price <= 0):
                raise InputError(f"the price of {asset} is {prices[asset]:g}. Give one above 0.")
            audit.took_list("price", prices)
        dated = [] if days is None else zip(self.names.places(names), days, strict=True)
        assets, places = self.names.assets, self.names.places(list(stated)).tolist()
        codes = {
            assets[j]: code
            for j, code in zip(places, stated.values(), strict=True)
            if j >= 0 and code
        }
        return prices, {assets[j]: day for j, day in dated if j >= 0}, codes


def _record_targets(days: Days | None, assets: Sequence[str], rows: np.ndarray) -> None:
    held = np.flatnonzero(rows.any(axis=0)).tolist()
    if days is None:
        total = f", which add up to {rows.sum():.1%}"
        audit.took_list("weight", {assets[j]: rows[0, j] for j in held}, total)
    else:
        audit.took_history(days, [assets[j] for j in held], rows[:, held])


def _is_dated_by_period_held(source: Any) -> bool:
    """Say whether these are a run's own weights, unchanged: `weights_by_date`, or its file."""
    if isinstance(source, str):
        path = Path(source).expanduser()
        return path.name == "weights.parquet" and path.with_name("run.json").is_file()
    if not isinstance(source, pd.DataFrame):
        return False
    return "run_id" in source.columns or is_marked_as_held(source)
