"""The weights to hold next, and what stands behind them."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from drofolio.reports.render import exports
from drofolio.reports.render.display import Display, figure, period_name, strategy_name
from drofolio.reports.render.risk_words import outlook
from drofolio.reports.results.stored import Stored
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File

if TYPE_CHECKING:
    from drofolio.reports.render.html.page import Page


_SIMILAR_PERIODS = 5
_DUST = 5e-5
_ORDERS = {"price": ",.2f", "held_shares": ",.10g", "shares": ",.10g", "trade_shares": "+,.10g"}
_LISTED = ["side", "asset", "shares", "price", "value", "spread", "commission", "impact"]
_CURRENCIES = ["currency", "quote", "quote_currency"]


def _as_sent(orders: pd.DataFrame) -> pd.DataFrame:
    """Brokers take prices in cents, or below 1 in hundredths of a cent."""
    rounded = orders.round(dict.fromkeys(_LISTED[4:], 2))
    for name in orders.columns.intersection(["price", "quote"]):
        prices = orders[name].astype(float)
        small = prices.map(lambda price: float(f"{price:.4g}") if price < 0.01 else round(price, 4))
        rounded[name] = prices.round(2).where(prices >= 1, small)
    rounded["shares"] = [
        None if pd.isna(n) else f"{n:.8f}".rstrip("0").rstrip(".") for n in orders["shares"]
    ]
    return rounded


class Allocation(Stored):
    """What `allocate` returns. `summary` has a row for each asset.

    >>> from drofolio import allocate
    >>> allocate("ew", assets=["Utils", "Hlth"]).weights.to_dict()
    {'Utils': 0.5, 'Hlth': 0.5}
    """

    @property
    def weights(self) -> pd.Series:
        """The weight of each asset in the period after the data."""
        return self.summary.set_index("asset")["weight"]

    @property
    def trades(self) -> pd.Series:
        """The weights less the current holdings, as shares of wealth."""
        return self.summary.set_index("asset")["trade"]

    @property
    def orders(self) -> pd.DataFrame | None:
        """Given a capital: each asset's price, and the shares held, to hold and to trade."""
        return self.summary.set_index("asset")[list(_ORDERS)] if "shares" in self.summary else None

    @property
    def order_list(self) -> pd.DataFrame | None:
        """The orders to send with their fees, sales first. It is saved as orders.csv."""
        if "value" not in self.summary:
            return None
        rows = self.summary[self.summary["value"] != 0]
        rows = rows.assign(
            side=np.where(rows["value"] < 0, "sell", "buy"), shares=rows["trade_shares"].abs()
        )
        rows = rows.assign(value=rows["value"].abs())
        columns = _LISTED + _CURRENCIES * ("currency" in rows)
        return rows.sort_values(["side", "value"], ascending=False)[columns].reset_index(drop=True)

    @property
    def cash_left(self) -> float | None:
        """The money left once those orders and their costs are paid."""
        return float(self.summary["cash_left"].iloc[0]) if "shares" in self.summary else None

    @property
    def certificate(self) -> float:
        """Ĵ, the worst expected cost within the radius. NaN if the strategy has none."""
        return float(self.summary["certificate"].iloc[0])

    @property
    def premium(self) -> float:
        """How much of the certificate is there for robustness."""
        return float(self.summary["premium"].iloc[0])

    @cached_property
    def risk(self) -> pd.Series | None:
        """The forecast `var` and `cvar`, those before the orders, and how such forecasts held."""
        return None if (table := self._table(File.RISK)) is None else table.iloc[0]

    @cached_property
    def risk_parts(self) -> pd.DataFrame | None:
        """Each asset's `weight` after the orders, and its `share` of that CVaR."""
        return self._table(File.RISK_PARTS)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The window's periods, heaviest first, with their weights and covariates."""
        return parquet.to_frame(self._files[File.SAMPLES])

    def _displays(self, brief: bool = False) -> list[Display]:
        first = self.summary.iloc[0]
        whose = "your" if first["strategy"] == "weights" else strategy_name(first["strategy"])
        title = (
            f"{first['dataset']}: {whose} weights for "
            f"{self._spell(first['date'])}, from {len(self.samples):,} "
            f"{self.manifest['frequency']} returns to {self._spell(self.manifest['last_date'])}"
        )
        columns = {"weight": ".2%"}
        if self.summary["holding"].any():
            columns = {"holding": ".2%", "weight": ".2%", "trade": "+.2%"}
        held = self.summary[(self.summary[list(columns)].abs() > _DUST).any(axis=1)]
        columns |= _ORDERS if "shares" in held and held["shares"].notna().any() else {}
        rows = [
            [row["asset"], *(figure(row[name], form) for name, form in columns.items())]
            for row in held.sort_values("weight", ascending=False, kind="stable").to_dict("records")
        ]
        headers = ["Asset", *(name.replace("_", " ").capitalize() for name in columns)]
        notes = self._notes(first, len(self.summary) - len(held))
        return [
            *self._orders(),
            *self._outlook(),
            Display(title, headers, rows, notes),
            *self._similar_periods(),
        ]

    def _texts(self) -> dict[str, str]:
        listed = self.order_list
        return super()._texts() | (
            {} if listed is None else {File.ORDERS: exports.to_csv(_as_sent(listed))}
        )

    def _outlook(self) -> list[Display]:
        if self.risk is None or self.risk_parts is None:
            return []
        eta = scored_eta(self.manifest["settings"])
        return [outlook(self.risk, self.risk_parts, eta, self._spell(self.risk["date"]))]

    def _orders(self) -> list[Display]:
        if (listed := self.order_list) is None:
            return []
        forms = {"shares": ",.10g", "price": ",.6g"} | dict.fromkeys(_LISTED[4:], ",.2f")
        forms = {name: form for name, form in forms.items() if listed[name].any()}
        rows = [
            [row["side"].capitalize(), row["asset"], *(figure(row[n], f) for n, f in forms.items())]
            for row in listed.to_dict("records")
        ]
        fees = (
            f"Fees in all: {listed[_LISTED[5:]].sum().sum():,.2f}."
            if rows
            else "There are no orders."
        )
        headers = ["Side", "Asset", *map(str.capitalize, forms)]
        if "quote" in listed and listed["quote"].any():
            headers.append("Quote")
            for row, quote, code in zip(
                rows, listed["quote"], listed["quote_currency"], strict=True
            ):
                row.append(f"{quote:,.6g} {code}")
        return [Display("Orders", headers, rows, [fees], 2)]

    def _page(self) -> "Page":
        from drofolio.reports.render.html.page import Page, Section

        return Page("Weights to hold next", [Section(tables=self._displays())])

    def _notes(self, first: Any, without_weight: int) -> list[str]:
        notes = [f"Assets below {_DUST:.3%}, not shown: {without_weight}."] * bool(without_weight)
        if abs(cash := 1 - self.weights.sum()) > _DUST:
            notes.append(f"Cash{' in the target' * (self.cash_left is not None)}: {cash:.2%}.")
        if "currency" in first:
            notes.append(f"Prices and money are in {first['currency']}.")
        if self.cash_left is not None:
            notes.append(f"Cash left after these orders and their costs: {self.cash_left:,.2f}.")
        if pd.notna(self.certificate):
            notes.append(
                f"Certificate {self.certificate:.5f} = nominal cost {first['nominal_cost']:.5f} + "
                f"robustness premium {self.premium:.5f}, at radius {first['radius']:.4g} and an "
                f"effective sample size of {first['ess']:.1f}. The certificate is the strategy's "
                "objective under the worst distribution within that radius of the past returns."
            )
        chosen = first[[name for name in first.index if name.startswith("chosen_")]].dropna()
        tuned = [
            f"{name[len('chosen_') :]} = {figure(value, '' if isinstance(value, str) else '.3g')}"
            for name, value in chosen.items()
        ]
        if tuned:
            chooser = "The walk-forward" if first["strategy"].startswith("walk-") else "Self-tuning"
            notes.append(f"{chooser} chose {' and '.join(tuned)}.")
        if "covariates_chosen" in first:
            widths = first.filter(like="bandwidth_of_").items()
            used = [f"{name.removeprefix('bandwidth_of_')} (h = {h:g})" for name, h in widths]
            notes.append(f"Covariates chosen: {', '.join(used) or 'none'}.")
        return notes

    def _spell(self, date: Any) -> str:
        return period_name(date, self.manifest["frequency"])

    def _similar_periods(self) -> list[Display]:
        if self.samples["weight"].nunique() < 2:
            return []
        now = self.manifest["covariates_now"]
        rows = [["next", "", *(figure(value, ".4g") for value in now.values())]]
        for date, weight, *values in self.samples.head(_SIMILAR_PERIODS).itertuples(index=False):
            rows.append([self._spell(date), f"{weight:.2%}", *(figure(v, ".4g") for v in values)])
        title = "The past periods that weigh most, and the covariates known before each"
        return [Display(title, ["Period", "Weight", *now], rows)]
