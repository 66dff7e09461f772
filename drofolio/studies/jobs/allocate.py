"""`allocate`: the decision for the period after the data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import collecting, notice, warn
from drofolio.common.options import Options, option
from drofolio.datasets import periods
from drofolio.datasets.files.holdings import read_holdings
from drofolio.datasets.market.market import Market, load_market
from drofolio.datasets.settings import Source, Sources
from drofolio.engine import Decision, Strategy, View, Window
from drofolio.engine.events import OK
from drofolio.engine.ledgers.portfolio import PortfolioLedger
from drofolio.engine.loop import ask
from drofolio.reports import Allocation
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.strategies.abilities import is_certifying, remembers
from drofolio.studies.backtest import diagnosis
from drofolio.studies.backtest.assembly import strategy_of
from drofolio.studies.backtest.running import Progress, stream
from drofolio.studies.backtest.vetting import vet
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.config import ConfigPath, gather, with_inputs
from drofolio.studies.plan.settings import Settings
from drofolio.studies.provenance.description import resolved
from drofolio.studies.provenance.manifest import describe, digest, free_folder, saved

_CHOICES = ("chosen_k", "chosen_bandwidth")


@dataclass(frozen=True, kw_only=True)
class AllocationSettings(Options):
    """What `allocate` takes beyond a backtest's settings."""

    holdings: Any = option(
        None, lambda _, value: value, "PATH", "A file of what you hold: asset, and weight or value."
    )


def allocate(
    strategy: Any = None,
    returns: Source | None = None,
    covariates: Source | None = None,
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Allocation:
    """Decide the weights for the period after the data, as a backtest would on reaching it.

    It takes the arguments of `run`, and `holdings`: current weights by asset, or a file of them.
    """
    arguments = with_inputs(strategy, returns, covariates, settings)
    given, output = gather(config, arguments, Sources, Settings, AllocationSettings)
    held = given.pop("holdings", None)
    sources, checked = Sources.taken(given), Settings.of(given)
    with collecting() as notices:
        market = load_market(sources, checked, keep_end=True)
        cell = Cell(checked, market.name, checked.window)
        vet(cell, market, spare_periods=0)
        diagnosis.tell_unused(list(given), [cell])
        if not checked.built_in or "kernel" in checked.strategy_options:
            _check_fresh(market)
        holdings = None if held is None else read_holdings(held, market.assets, checked)
        stated = resolved(sources, checked, market)  # Before the strategy's state moves on.
        decider = strategy_of(cell)
        view, ledger = _last_view(cell, market, decider, holdings, progress)
        decision = ask(decider, ledger, view)
        if decision.status != OK:
            notice(f"The decision's status is {decision.status}.")
        bought = {
            label for label, weight in zip(view.labels, decision.action, strict=True) if weight
        }
        if unpriced := [
            a
            for a, stale in zip(
                market.assets, () if market.carried is None else market.carried[-1], strict=False
            )
            if stale and a in bought
        ]:
            warn(
                f"No price on the last date for {checks.listing(unpriced)}. Check that they "
                "still trade, or leave them out with --assets."
            )
        if holdings is None:
            holdings = ledger.book.holdings * checked.cost_aware
            if holdings.any():
                notice("With no --holdings, trades start from what the backtest holds at its end.")

    weights = ledger.book.spread(decision.action, view.columns)
    nominal = _nominal_cost(decider, view, decision)
    summary = pd.DataFrame(
        {"dataset": market.name, "strategy": cell.name, "date": view.time, "asset": market.assets}
        | {"weight": weights, "holding": holdings, "trade": weights - holdings}
        | {"certificate": decision.objective, "nominal_cost": nominal}
        | {"premium": max(decision.objective - nominal, 0), "radius": decision.radius}
        | {"ess": decision.ess, "status": decision.status}
        | {name: (decision.details or {}).get(name, math.nan) for name in _CHOICES}
    )
    stated["holdings_sha256"] = None if held is None else digest(holdings.tolist())
    manifest = describe("allocate", f"allocate-{cell.name}-{market.name}", stated, market.inputs)
    now = dict(zip(market.covariate_names, view.now.tolist(), strict=True))
    manifest |= {
        "notices": notices,
        "frequency": market.frequency,
        "last_date": str(market.dates[-1]),
        "covariates_now": {
            name: None if math.isnan(value) else value for name, value in now.items()
        },
    }
    files: dict[str, bytes] = {
        File.SUMMARY: parquet.to_bytes(summary),
        File.SAMPLES: parquet.to_bytes(_samples(market, view, decision)),
    }
    return saved(Allocation(manifest, files), free_folder(manifest, output), output)


def _check_fresh(market: Market) -> None:
    missing = np.isnan(market.covariates)
    if missing.any():
        last = periods.spell(market.dates[missing.any(axis=1).argmax() - 2], market.frequency)
        raise InputError(
            f"The covariates are too stale to decide: the returns run to "
            f"{periods.spell(market.dates[-1], market.frequency)}, but "
            f"{checks.listing(np.array(market.covariate_names)[missing[-1]])} only to {last}. "
            "Update them, or pass --covariate-lag, --covariates derived or an earlier --end."
        )


def _last_view(
    cell: Cell,
    market: Market,
    strategy: Strategy,
    holdings: Floats | None,
    progress: Progress | None,
) -> tuple[View, PortfolioLedger]:
    """What the strategy sees after the data. The past is replayed only if it could matter."""
    settings = cell.settings
    if remembers(strategy) or (settings.cost_aware and holdings is None):
        window, ledger = stream(cell, market, strategy, progress)
        if window.seen < len(market.dates):
            raise InputError(
                "The backtest lost everything before the data end. Use a later --start."
            )
    else:
        covariates = len(market.covariate_names)
        window = Window(settings.window, market.assets, covariates, expanding=settings.expanding)
        window.extend(market.dates.astype(object), market.covariates[:-1], market.returns)
        ledger = PortfolioLedger(len(market.assets))
        if reset := getattr(strategy, "reset", None):
            reset()
    if holdings is not None:
        ledger.book.holdings = holdings
    date = periods.neighbour(market.dates, market.frequency, 1).item()
    view = ledger.eligible(window.view(date, market.covariates[-1]))
    if not view.labels:
        raise InputError(f"No asset has all of the last {settings.window} returns. Lower --window.")
    if absent := [asset for asset in market.assets if asset not in set(view.labels)]:
        notice(f"Not eligible, for lack of a full window of returns: {checks.listing(absent)}.")
    return view, ledger


def _nominal_cost(strategy: Strategy, view: View, decision: Decision) -> float:
    if is_certifying(strategy):
        return strategy.nominal_cost(view, decision.action)
    explain = getattr(strategy, "explain", None)
    return explain(view, decision.action).nominal_cost if explain else math.nan


def _samples(market: Market, view: View, decision: Decision) -> pd.DataFrame:
    weights = math.nan if decision.sample_weights is None else decision.sample_weights
    known = pd.DataFrame(view.covariates, columns=list(market.covariate_names)).add_prefix("x_")
    samples = pd.DataFrame({"date": view.times, "weight": weights}).join(known)
    return samples.sort_values("weight", ascending=False, kind="stable")
