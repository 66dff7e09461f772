"""reference.parquet: what runs are shown against, which is the benchmark or else equal weight."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.context import Timeline
from drofolio.reports.statistics.money import grown
from drofolio.studies.backtest import running
from drofolio.studies.backtest.accounting import account_terms
from drofolio.studies.plan.book import LimitSettings
from drofolio.studies.plan.calendar import due_from
from drofolio.studies.plan.cell import Cell

_FIGURES = ["gross", "net", "turnover"]


def reference(cells: Sequence[Cell], markets: Mapping[str, Market]) -> pd.DataFrame | None:
    """The rows of one data set, or None if plain equal weight is among its `cells` already.

    Accounts get such rows for each capital.
    """
    if markets[cells[0].market].context.benchmark is None and any(
        map(_is_plain_equal_weight, cells)
    ):
        return None
    dearest = {
        cell.settings.capital: cell
        for cell in sorted(cells, key=lambda c: -c.settings.cost_bps)[::-1]
    }
    name = "Plain EW" if any(cell.settings.traits.is_equal_weight for cell in cells) else "EW"
    ordered = [dearest[capital] for capital in sorted(dearest, key=lambda each: each or 0)]
    return pd.concat([_rows(cell, markets[cell.market], name) for cell in ordered])


def _rows(cell: Cell, market: Market, name: str) -> pd.DataFrame:
    scored, capital = slice(cell.first_trade, None), cell.settings.capital
    terms = None if capital is None else account_terms(cell, market, cell.first_trade)
    if (benchmark := market.context.benchmark) is not None:
        name = next(source["name"] for source in market.inputs if source["role"] == "benchmark")
        kind, cost, net = "benchmark", np.nan, benchmark[scored]
        figures = {"gross": net, "net": net, "turnover": np.zeros(len(net))}
        if terms:
            figures["wealth"], figures["flow"] = grown(net, terms.capital, terms.flows[scored][:-1])
    else:
        kind, cost = "ew", cell.settings.cost_bps
        figures = running.backtest(*_equal_weight(cell, market)).figures
    rows = pd.DataFrame({figure: figures[figure] for figure in _FIGURES})
    rows.insert(0, "date", market.dates[scored][: len(rows)].tolist())
    rows["risk_free"] = (
        np.nan if market.scoring_rate is None else market.scoring_rate[scored][: len(rows)]
    )
    if terms:
        rows = rows.assign(capital=terms.capital, wealth=figures["wealth"], flow=figures["flow"])
    labels = {"dataset": market.name, "kind": kind, "name": name, "cost_bps": cost}
    return pd.DataFrame(labels, rows.index).join(rows)


def _is_plain_equal_weight(cell: Cell) -> bool:
    settings = cell.settings
    limited = settings.stated_limits or settings.limits or settings.sized
    return settings.traits.is_equal_weight and not limited


def _equal_weight(cell: Cell, market: Market) -> tuple[Cell, Market]:
    """The same costs, delay, universe and trading dates, but fully invested and with no limits."""
    settings = cell.settings
    if not settings.traits.reads_history:
        due = np.r_[np.zeros(cell.warm_up, bool), due_from(cell.warm_up, settings, market), False]
        market = replace(market, trade_dates=Timeline(np.zeros((0, 0)), due.cumsum()))
        # Replayed targets ask no history of an asset, so their rival asks the least.
        if settings.min_history is None:
            settings = replace(settings, window=2, expanding=False)
    plain: dict[str, Any] = LimitSettings().values() | {
        "target_volatility": None,
        "risk_budget": None,
        "relative": False,
        "params": None,
        "walk_forward": False,
        "stated": frozenset(),
    }
    return replace(cell, settings=replace(settings, strategy="ew", **plain)), market
