"""`run`: one strategy on one data set."""

from functools import partial
from typing import Any, Unpack

from drofolio.common.notices import collecting, recorded
from drofolio.common.progress import Progress
from drofolio.datasets.market.market import load_market
from drofolio.datasets.settings import FactorSettings, Source, Sources
from drofolio.reports import Results
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store.names import File
from drofolio.studies.backtest import accounting, cautions, running
from drofolio.studies.backtest.benchmarks import Benchmarks
from drofolio.studies.backtest.forecasts import risk_files
from drofolio.studies.backtest.tabulate import holdings_files, tabulate
from drofolio.studies.backtest.validation import refuse_unusable, validate
from drofolio.studies.keywords import RunKeywords
from drofolio.studies.plan.calendar import first_decision, needs_no_window
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.config import ConfigPath, gather, with_inputs
from drofolio.studies.plan.markets import with_groups, with_stored_run
from drofolio.studies.plan.settings import Settings
from drofolio.studies.provenance.description import resolved
from drofolio.studies.provenance.manifest import describe, free_folder, saved, with_runs


def run(
    strategy: Any = None,
    returns: Source | None = None,
    covariates: Source | None = None,
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Unpack[RunKeywords],
) -> Results:
    """Backtest one strategy on one data set.

    Parameters
    ----------
    strategy : a name such as "nwdro" (the default), an object with `decide(view)`, a function of a
        view, or an estimator with `fit` and `weights_`.
    returns : a DataFrame of returns or prices by date, a path, or a data name. By default "sample".
    covariates : the same, each row dated by the period it describes. They are lagged for you.
    config : a TOML file of settings, which the others override.
    progress : called with the periods done and the periods in all.
    **settings : any flag of `backtest run`, such as `window=60`. `params` sets the
        strategy's parameters, `out` saves the results, and `limits` and `costs` are your own.

    >>> result = run("nwdro", "sample", k=0.4)
    >>> round(result.summary["sr"].item(), 5)
    0.28247
    """
    arguments = with_inputs(strategy, returns, covariates, settings)
    given, output = gather(config, arguments, Sources, FactorSettings, Settings)
    names = set(given)
    sources, factors = Sources.taken(given), FactorSettings.taken(given)
    checked = Settings.of(given)
    accounting.refuse_without_capital(given)
    with collecting() as notices:
        replay, account = needs_no_window(checked.traits, given), checked.capital is not None
        market = load_market(
            with_stored_run(sources),
            checked,
            replay=replay,
            account=account,
            liquidity=checked.needs_volumes,
        )
        cell = Cell(
            with_groups(checked, market), market.name, first_decision(market, checked, replay)
        )
        refuse_unusable([cell], checked.params or (), sources.weights is not None)
        validate([cell], market)
        benchmarks = Benchmarks.of(factors, [cell], {market.name: market})
        stated = resolved(sources, checked, market) | factors.values()
        inputs = [*market.inputs, *benchmarks.inputs]
        manifest = describe("run", f"{cell.name}-{market.name}", stated, inputs)
        manifest = with_runs(manifest, [cell], given) | {"replay": replay} | benchmarks.facts
        folder = free_folder(manifest, output)
        cautions.tell_unused({None: names}, [cell])
        cautions.tell_pointless(cell, market)
        cautions.tell_about(market, [cell])
        accounting.tell_about(market, [cell])
        track = running.backtest(cell, market, progress)
        eta = scored_eta(manifest["settings"])
        files, *_ = tabulate([(cell, market, track)], eta, brief=True)
    results = Results(manifest | recorded(notices), files, benchmarks.files)
    results.defer(partial(holdings_files, cell, market, track), File.WEIGHTS, File.TRADES)
    if checked.risk_budget is None:
        results.defer(partial(risk_files, cell, market, track), File.RISK)
    return saved(results, folder, output)
