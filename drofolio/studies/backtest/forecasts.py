"""risk.parquet: for a finished run, and for the weights to hold next."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from drofolio.common.arrays import Floats
from drofolio.common.errors import DrofolioError
from drofolio.common.notices import withheld
from drofolio.datasets.market.market import Market
from drofolio.engine.recorder import Track
from drofolio.reports.statistics.promises import TESTS, calibration
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.studies.backtest import running
from drofolio.studies.backtest.assembly import forecaster_of
from drofolio.studies.plan.cell import Cell


def risk_table(cell: Cell, market: Market, track: Track) -> pa.Table:
    """The forecast before each period, for the weights that were held in it."""
    forecaster = forecaster_of(cell.settings, market, cell.first_trade)
    found = forecaster.through(track.positions, market.returns[cell.first_trade :])
    var, cvar = (pa.array(each, from_pandas=True) for each in found.T)
    run_id = parquet.coded(np.zeros(len(found), np.int32), [cell.run_id])
    return pa.table({"run_id": run_id, "date": track.times, "var": var, "cvar": cvar})


def risk_files(cell: Cell, market: Market, track: Track) -> dict[str, bytes]:
    writer = parquet.TableWriter(File.RISK)
    writer.add(risk_table(cell, market, track))
    return writer.close()


def outlook(
    cell: Cell, market: Market, before: Floats | None, after: Floats, facts: dict[str, Any]
) -> dict[str, bytes]:
    """What `after` can lose in the period after the data, and how such forecasts have held."""
    settings, end = cell.settings, len(market.dates)
    forecaster, tests = forecaster_of(settings, market, end), {"periods": 0.0}
    with suppress(DrofolioError), withheld():  # With no backtest there is simply no record.
        past = running.in_weights(cell, market)
        if past.first_trade < end:
            track = running.backtest(past, market)
            forecaster.period = past.first_trade
            var, cvar = forecaster.through(track.positions, market.returns[past.first_trade :]).T
            eta = settings.score_eta or settings.eta
            tests = calibration(-track.figures["gross"], var, cvar, eta)
    forecaster.period = end
    earlier = (math.nan, math.nan) if before is None else forecaster(before)
    figures = zip(
        ("var", "cvar", "var_before", "cvar_before"), (*forecaster(after), *earlier), strict=True
    )
    row = {"run_id": cell.run_id, **facts, **dict(figures)} | {
        n: tests.get(n, math.nan) for n in TESTS
    }
    parts = pd.DataFrame(
        {"asset": market.assets, "weight": after, "share": forecaster.parts(after)}
    )
    return parquet.to_files({File.RISK: pd.DataFrame([row]), File.RISK_PARTS: parts})
