"""A finished cell's row of summary.parquet."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.book import RUINED
from drofolio.engine.recorder import Track
from drofolio.reports.render.labels import run_labels
from drofolio.reports.statistics.metrics import active_measures, measures
from drofolio.strategies.registry import REGISTRY, class_of
from drofolio.studies.backtest.accounting import summary_columns
from drofolio.studies.plan.cell import Cell
from drofolio.trading.accounts.account import RAN_OUT

# Stated, so that a column has the same type when it is all null.
_TYPES = {"window": "Int64"}
_TYPES |= dict.fromkeys(("radius_rule", "bandwidth_rule", "kernel", "centre"), "string")
# Every summary has a column for these parameters, of numbers or of words.
_NUMBERS = ("k", "bandwidth", "radius", "eta", "gamma", "half_life")
_WORDS = ("kernel", "centre")
# Columns that only some summaries have, but whose names no parameter may take.
_RESERVED = {"label", "portfolio", "varies", "capital", "net_deposits", "final_wealth"}
_RESERVED |= {"total_deposits", "total_withdrawals"}
_RESERVED |= {"total_costs", "money_weighted_return", "ran_out_on"}


def summary_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Return such rows as one table. A column that has both numbers and words holds text."""
    columns: dict[str, Any] = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        kinds = {type(value) for value in values if not pd.isna(value)}
        kind = _TYPES.get(name)
        if str in kinds and len(kinds) > 1:
            values, kind = [None if pd.isna(v) else str(v) for v in values], "string"
        elif bool in kinds and len(kinds) > 1:
            kind = "float64"
        elif kinds in ({int}, {bool}) and any(pd.isna(value) for value in values):
            kind = "Int64" if int in kinds else "boolean"
        # Most columns hold floats alone, and a Series is slow to make.
        floats = kind is None and all(type(value) is float for value in values)
        columns[name] = np.array(values) if floats else pd.Series(values, dtype=kind)
    return pd.DataFrame(columns)


def described_runs(cells: Sequence[Cell], rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Return the table of these rows, with a column for each parameter and varied setting."""
    taken = {*_RESERVED, *rows[0], *(name for cell in cells for name in cell.varied_settings)}
    table = summary_table(
        [row | _described(cell, taken) for cell, row in zip(cells, rows, strict=True)]
    )
    if "portfolio" in table:
        labels = {
            run: name
            for _, runs in table.groupby("dataset")
            for run, name in run_labels(runs).items()
        }
        table["label"] = table["run_id"].map(labels)
    return table


def _described(cell: Cell, taken: set[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    varies = []
    for name, value in {**cell.settings.configured.parameters, **cell.varied_parameters}.items():
        has_column = _fits(name, value) or (name in cell.options and name in taken)
        column = f"param_{name}" if name in taken and not has_column else name
        if not has_column:
            found[column] = value
        if {name, f"param_{name}"} & cell.own_coordinates.keys():
            varies.append(column)
    found |= cell.varied_settings
    found["varies"] = ",".join([*varies, *cell.varied_settings])
    if cell.portfolio is not None:
        found["portfolio"] = cell.portfolio
    return found


def summary_row(cell: Cell, market: Market, track: Track, eta: float) -> dict[str, Any]:
    """Return the columns that every run has, with E-CVaR at `eta`."""
    net, settings = track.figures["net"], cell.settings
    benchmark, risk_free = market.context.benchmark, net - track.figures["excess"]
    benchmark = None if benchmark is None else benchmark[cell.first_trade :][: len(net)]
    own = {**settings.configured.parameters, **settings.traits.constants}
    options = {name: cell.coordinates.get(name) for name in settings.traits.options}
    registered = class_of(cell.name) if cell.name in REGISTRY else ()
    return {
        "run_id": cell.run_id,
        "dataset": cell.dataset,
        "strategy": cell.name,
        "k": _number(own, "k"),
        "bandwidth": _number(own, "bandwidth"),
        "window": None if cell.any_window else settings.window,
        "cost_bps": settings.cost_bps,
        "periods": len(net),
        **measures(net, track.figures["turnover"], eta, market.periods_per_year, risk_free),
        "radius": _number(own, "radius"),
        "radius_rule": _rule(options.get("radius"), "fixed") or _rule(options.get("k"), "k"),
        "bandwidth_rule": _rule(options.get("bandwidth"), "fixed"),
        "kernel": _word(own, "kernel"),
        "start": track.times[0].item(),
        "end": track.times[-1].item(),
        "frequency": market.frequency,
        "periods_per_year": market.periods_per_year,
        "status": next((s for s in track.status[-1].split("+") if s in (RUINED, RAN_OUT)), "ok"),
        **active_measures(net, benchmark),
        **{name: _number(own, name) for name in ("eta", "gamma", "half_life")},
        "centre": _word(own, "centre"),
        "score_eta": eta,
        "built_in": isinstance(settings.configured.source, registered),
        **summary_columns(cell, market, track),
        **track.remarks,
    }


def _fits(name: str, value: Any) -> bool:
    """Say whether a parameter belongs in the column of its name that every summary has."""
    if isinstance(value, str):
        return name in _WORDS
    return name in _NUMBERS and not isinstance(value, bool)


def _number(parameters: Mapping[str, Any], name: str) -> float:
    value = parameters.get(name)
    return float(value) if value is not None and _fits(name, value) else math.nan


def _word(parameters: Mapping[str, Any], name: str) -> str | None:
    return value if isinstance(value := parameters.get(name), str) else None


def _rule(value: Any, if_number: str) -> Any:
    return if_number if isinstance(value, float | int) else value
