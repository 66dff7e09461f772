"""Which of a data set's runs a report is about, and what it is held against."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.render.display import period_name
from drofolio.reports.render.labels import run_labels
from drofolio.reports.render.runs import Runs, baselines, contests, is_short
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.statistics.rates import ratio_of_runs
from drofolio.reports.statistics.repricing import Trades

# The kinds of reference series.
BENCHMARK, EQUAL_WEIGHT, CASH = "benchmark", "ew", "cash"
# A book whose net exposure is below this share of its gross exposure is market-neutral.
_NEUTRAL = 0.1
_SHOWN_AT_FIRST = 3
_MOST_SKIPPED = 200


@dataclass(frozen=True)
class Entry:
    """A run with its summary `row`, or a reference series, which has no id."""

    run_id: str | None
    label: str
    strategy: str
    cost_bps: float
    periods: pd.DataFrame
    row: Mapping[Any, Any] = field(default_factory=dict)

    @property
    def net(self) -> Floats:
        return self.periods["net"].to_numpy()

    @cached_property
    def trades(self) -> Trades:
        """Over the risk-free rate, where that is known."""
        if not self.has("excess"):
            return Trades.of(self.periods)
        return Trades.of(self.periods.dropna(subset="excess"), "excess")

    @property
    def capital(self) -> float | None:
        """An account's, at its start."""
        capital = (
            self.periods["capital"].iloc[0]
            if "capital" in self.periods
            else self.row.get("capital")
        )
        return None if capital is None or math.isnan(capital) else float(capital)

    @property
    def excess(self) -> Floats:
        """Its returns over the risk-free rate, which are NaN where that is unknown."""
        return self.periods.reindex(columns=["excess"])["excess"].to_numpy(float)

    @property
    def judged(self) -> Floats:
        """The returns whose Sharpe ratio is shown: over the risk-free rate, where that is known."""
        return self.excess if self.has("excess") else self.net

    @property
    def holds_only_cash(self) -> bool:
        return self.has("leverage") and bool(self.periods["leverage"].mean() < 1e-3)

    @property
    def is_market_neutral(self) -> bool:
        """Whether the longs and the shorts offset each other."""
        if not (self.has("leverage") and self.has("cash")) or self.holds_only_cash:
            return False
        return bool(
            (1 - self.periods["cash"]).abs().mean() < _NEUTRAL * self.periods["leverage"].mean()
        )

    def has(self, column: str) -> bool:
        """Whether any period has this figure."""
        return column in self.periods and bool(self.periods[column].notna().any())


@dataclass(frozen=True)
class Lineup:
    """`contenders` come best first. `rivals` are the best one's baseline, and the reference."""

    results: Runs
    runs: pd.DataFrame
    contenders: list[Entry]
    rivals: list[Entry]

    @property
    def subject(self) -> Entry:
        return self.contenders[0]

    @property
    def rival(self) -> Entry | None:
        return self.rivals[0] if self.rivals else None

    @property
    def leading(self) -> list[Entry]:
        """Few enough to tell apart in one chart."""
        return [*self.contenders[:_SHOWN_AT_FIRST], *self.rivals]

    @property
    def trailing(self) -> list[Entry]:
        return self.contenders[_SHOWN_AT_FIRST:]

    @property
    def stored(self) -> dict[str, Entry]:
        """The stored runs that are shown, keyed by run id."""
        return {e.run_id: e for e in (*self.leading, *self.trailing) if e.run_id is not None}

    @property
    def per_year(self) -> float:
        return float(self.subject.row["periods_per_year"])

    @property
    def is_short(self) -> bool:
        """Whether the runs last less than a year, so that a yearly return would be a projection."""
        return is_short(self.runs)

    @property
    def eta(self) -> float:
        """The tail on which runs are scored."""
        return scored_eta(self.results.manifest["settings"])

    @property
    def span(self) -> int:
        """The periods in a rolling figure: three years and a few tail losses, if there is room."""
        wanted = max(round(3 * self.per_year), math.ceil(3 / self.eta))
        return max(min(wanted, int(self.runs["periods"].max()) // 3), 2)

    @property
    def one_cost(self) -> bool:
        """Whether `cost_bps` on each unit traded is all that the subject paid for trading."""
        trades = Trades.of(self.subject.periods)
        free = self.subject.periods.reindex(columns=["gross", "carry"]).fillna(0) @ [1, -1]
        paid = free.to_numpy() - trades.net
        alike = np.allclose(paid, self.subject.cost_bps * trades.per_bps, rtol=0, atol=1e-10)
        return alike and not self.results.manifest["settings"].get("asset_costs")

    def spell(self, date: Any) -> str:
        return period_name(date, self.subject.row["frequency"])

    def rows_of(self, table: pd.DataFrame | None, run_id: str | None) -> list[dict[Any, Any]]:
        """One run's rows of a table that may be absent."""
        return [] if table is None else table[table["run_id"] == run_id].to_dict("records")


def lineup(results: Runs, runs: pd.DataFrame, most: int = 10, first: str | None = None) -> Lineup:
    """About `most` of one panel's `runs`, led by the best or else by the run `first`."""
    labels, rows = run_labels(runs), runs.set_index("run_id", drop=False)

    @cache
    def entry(run_id: str) -> Entry:
        row, periods = rows.loc[run_id].to_dict(), results.returns_by_date(run_id)
        if "excess" not in periods:  # Stored results may keep the rate only with the reference.
            for reference in _reference(results.reference, row):
                periods["excess"] = periods["net"] - reference.periods["risk_free"]
        family = row.get("portfolio", row["strategy"])
        return Entry(run_id, labels[run_id], family, row["cost_bps"], periods, row)

    paired = baselines(results.comparison)
    ranked = list(dict.fromkeys([*filter(None, [first]), *_ranked(runs, set(paired.values()))]))
    for _ in range(min(len(ranked) - 1, _MOST_SKIPPED) * (first is None)):
        if not entry(ranked[0]).holds_only_cash:  # Its Sharpe ratio is that of rounding errors.
            break
        ranked.append(ranked.pop(0))
    baseline = paired.get(ranked[0])
    others = [run for run in ranked if run != baseline][: max(most - bool(baseline), 1)]
    contenders = [entry(run_id) for run_id in others]
    rivals = [] if baseline is None else [entry(baseline)]
    for reference in _reference(results.reference, contenders[0].row):
        if not (rivals and np.array_equal(rivals[0].net.round(9), reference.net.round(9))):
            rivals.append(reference)
    # The same strategy at another cost says little, so a rival that paid the same comes first.
    own = contenders[0]
    rivals.sort(key=lambda r: abs(r.cost_bps - own.cost_bps) > 0 or r.capital != own.capital)
    if own.is_market_neutral and not any(rival.strategy in (BENCHMARK, CASH) for rival in rivals):
        rivals = [_cash(own), *(rival for rival in rivals if rival.run_id is not None)]
    rivals.sort(key=lambda rival: rival.strategy != CASH or rival.run_id is not None)
    return Lineup(results, runs, contenders, rivals)


def _cash(beside: Entry) -> Entry:
    """Return the risk-free rate as a rival. It is 0 where no rate is known."""
    rate = np.nan_to_num(beside.net - beside.excess)
    columns = {"gross": rate, "net": rate, "turnover": 0.0, "excess": beside.excess * 0}
    return Entry(None, "Cash", CASH, math.nan, pd.DataFrame(columns, beside.periods.index))


def _ranked(runs: pd.DataFrame, baseline_ids: set[str]) -> list[str]:
    """At the highest cost first, and there the best of each strategy before any second best."""
    ranked = []
    for contest in sorted(contests(runs), key=_dearness, reverse=True):
        behind = contest["run_id"].isin(baseline_ids) | (contest["status"] != "ok")
        by_sr = contest.assign(behind=behind, lack=-contest[ratio_of_runs(contest)]).sort_values(
            ["behind", "lack"]
        )
        kinds = by_sr[["radius_rule", "bandwidth_rule"]].isin(["auto"]).assign(s=by_sr["strategy"])
        order = by_sr.assign(again=kinds.duplicated()).sort_values(["behind", "again", "lack"])
        ranked += order["run_id"].tolist()
    return sorted(ranked, key=lambda run_id: run_id in baseline_ids)


def _dearness(contest: pd.DataFrame) -> tuple[float, float]:
    first = contest.iloc[0]
    return first["cost_bps"], sum(
        first.reindex(["capital", "fee_bps", "buy_bps", "sell_bps"]).fillna(0)
    )


def _reference(table: pd.DataFrame | None, run: Mapping[Any, Any]) -> list[Entry]:
    if table is None or (rows := table[table["dataset"] == run["dataset"]]).empty:
        return []
    if "capital" in rows:
        unfunded = pd.isna(run["capital"])
        rows = rows[rows["capital"].isna() if unfunded else rows["capital"] == run["capital"]]
        if rows.empty:
            return []
    kind, name, cost = rows[["kind", "name", "cost_bps"]].iloc[0]
    label = f"Benchmark ({name})" if kind == BENCHMARK and name != BENCHMARK else name
    periods = rows.astype({"date": "M8[ns]"}).set_index("date")
    periods["excess"] = periods["net"] - periods["risk_free"]
    if kind == BENCHMARK and name == CASH:
        return [Entry(None, "Cash", CASH, cost, periods)]
    return [Entry(None, "Benchmark" if label == BENCHMARK else label, kind, cost, periods)]
