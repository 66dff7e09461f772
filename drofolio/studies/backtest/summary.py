"""A finished cell's row of summary.parquet."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.book import RUINED
from drofolio.engine.recorder import Track
from drofolio.reports.statistics.metrics import active_measures, measures
from drofolio.strategies.presets import Preset
from drofolio.studies.backtest.accounting import summary_columns
from drofolio.studies.plan.cell import Cell
from drofolio.trading.accounts.account import RAN_OUT

# Stated, so that a column has the same type when it is all null.
_TYPES = {"window": "Int64"}
_TYPES |= dict.fromkeys(("radius_rule", "bandwidth_rule", "kernel", "centre"), "string")


def summary_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Such rows as one table."""
    table = pd.DataFrame(rows)
    for name, kind in _TYPES.items():  # Faster than `astype` on the whole.
        table[name] = pd.Series([row[name] for row in rows], dtype=kind)
    return table


def summary_row(cell: Cell, market: Market, track: Track, eta: float) -> dict[str, Any]:
    """The cell's row of summary.parquet, with E-CVaR at `eta`."""
    net, parameters = track.figures["net"], cell.parameters
    benchmark, risk_free = market.context.benchmark, net - track.figures["excess"]
    benchmark = None if benchmark is None else benchmark[cell.first_trade :][: len(net)]
    k, bandwidth = parameters.get("k"), parameters.get("bandwidth")
    options = {**cell.options, **cell.settings.traits.constants}
    return {
        "run_id": cell.run_id,
        "dataset": cell.dataset,
        "strategy": cell.name,
        "k": _number(k),
        "bandwidth": _number(bandwidth),
        "window": parameters.get("window"),
        "cost_bps": cell.settings.cost_bps,
        "periods": len(net),
        **measures(net, track.figures["turnover"], eta, market.periods_per_year, risk_free),
        "radius": _number(parameters.get("radius")),
        "radius_rule": "fixed" if "radius" in parameters else _rule(k, "k"),
        "bandwidth_rule": _rule(bandwidth, "fixed"),
        "kernel": cell.settings.strategy_options.get("kernel"),
        "start": track.times[0].item(),
        "end": track.times[-1].item(),
        "frequency": market.frequency,
        "periods_per_year": market.periods_per_year,
        "status": next((s for s in track.status[-1].split("+") if s in (RUINED, RAN_OUT)), "ok"),
        **active_measures(net, benchmark),
        **{name: _number(options.get(name)) for name in ("eta", "gamma", "half_life")},
        "centre": cell.options.get("centre"),
        "score_eta": eta,
        "built_in": cell.settings.built_in or isinstance(cell.settings.strategy, Preset),
        **summary_columns(cell, market, track),
    }


def _number(value: Any) -> float:
    return float(value) if isinstance(value, float | int) else math.nan


def _rule(value: Any, if_number: str) -> Any:
    return if_number if isinstance(value, float | int) else value
