"""From finished cells to the files of their results."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.notices import warn
from drofolio.datasets.market.market import Market
from drofolio.engine.recorder import Track
from drofolio.reports.statistics.metrics import excess_returns
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.studies.backtest.accounting import trades_table
from drofolio.studies.backtest.contributions import Contributions
from drofolio.studies.backtest.diagnosis import findings
from drofolio.studies.backtest.forecasts import risk_table
from drofolio.studies.backtest.summary import described_runs, summary_row
from drofolio.studies.plan.cell import Cell

# By run id.
Series = dict[str, Floats]


def tabulate(
    finished: Iterable[tuple[Cell, Market, Track]],
    eta: float,
    brief: bool = False,
    runs: int = 1,
) -> tuple[dict[str, bytes], Series, Series]:
    """The parquet files, and each run's net and excess returns. No run's weights are kept.

    If `brief`, the large tables of weights and trades are left to `holdings_files`. `runs` is how
    many are expected.
    """
    writer = parquet.RunWriter(File.RETURNS if brief else None, runs)
    contributions = Contributions(eta)
    cells: list[Cell] = []
    rows: list[dict[str, Any]] = []
    orders, risk = parquet.TableWriter(File.TRADES), parquet.TableWriter(File.RISK)
    nets: Series = {}
    excess: Series = {}
    troubles: dict[str, list[str]] = {}
    for cell, market, track in finished:
        run_id = cell.run_id
        excess[run_id] = track.figures["excess"] = _excess(cell, market, track)
        writer.add(run_id, track)
        if track.trades is not None and not brief:
            orders.add(trades_table(cell, market, track.times, track.trades))
        if cell.settings.risk_budget is not None:
            risk.add(risk_table(cell, market, track))
        contributions.add(run_id, market, cell.first_trade, track)
        cells.append(cell)
        rows.append(summary_row(cell, market, track, eta))
        nets[run_id] = track.figures["net"].copy()
        for kind, sentence in findings(cell, market, track):
            troubles.setdefault(kind, []).append(f"{run_id}: {sentence}")
    for first, *others in troubles.values():
        warn(f"{first} Other runs like it: {len(others):,}." if others else first)
    tables = {
        File.SUMMARY: described_runs(cells, rows),
        File.CONTRIBUTIONS: contributions.table(),
    }
    return parquet.to_files(tables) | writer.close() | orders.close() | risk.close(), nets, excess


def holdings_files(cell: Cell, market: Market, track: Track) -> dict[str, bytes]:
    """One run's weights and any trades."""
    weights, orders = parquet.RunWriter(only=File.WEIGHTS), parquet.TableWriter(File.TRADES)
    weights.add(cell.run_id, track)
    if track.trades is not None:
        orders.add(trades_table(cell, market, track.times, track.trades))
    return weights.close() | orders.close()


def _excess(cell: Cell, market: Market, track: Track) -> Floats:
    net = track.figures["net"]
    if market.scoring_rate is None:
        return np.broadcast_to(np.nan, len(net))
    unpaid = track.figures["cash"] if market.risk_free is None else None
    return excess_returns(net, market.scoring_rate[cell.first_trade :][: len(net)], unpaid)
