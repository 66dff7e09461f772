"""`run`: one strategy on one data set."""

from typing import Any

from drofolio.datasets.covariates import covariate_source
from drofolio.datasets.market import Market, load_market
from drofolio.datasets.settings import Source
from drofolio.engine import InputError
from drofolio.engine.loop import name_of
from drofolio.engine.notices import collecting
from drofolio.reports import Results, parquet
from drofolio.strategies import presets
from drofolio.strategies.adapters import loaded
from drofolio.studies import diagnosis
from drofolio.studies.cell import Cell, Progress
from drofolio.studies.config import ConfigPath, gather
from drofolio.studies.fingerprint import strategy_fingerprint
from drofolio.studies.manifest import describe, free_folder, saved, values_of
from drofolio.studies.settings import Settings, own_options
from drofolio.studies.tabulate import tabulate


def run(
    strategy: Any = None,
    returns: Source | None = None,
    covariates: Source | None = None,
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Any,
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
    **settings : any flag of `backtest run`, such as `window=60`. `out` saves the results.
    """
    given, output = gather(config, with_inputs(strategy, returns, covariates, settings), Settings)
    checked = Settings.of(given)
    with collecting() as notices:
        market = load_market(checked)
        cell = Cell(checked, market.name, checked.window)
        cell.check(market)
        name = f"{cell.name}-{market.name}"
        manifest = describe("run", name, resolved(checked, market), market.inputs)
        folder = free_folder(manifest, output)
        diagnosis.tell_unused(list(given), [cell])
        diagnosis.tell_about(market, cell.warm_up, checked.expanding)
        track = cell.backtest(market, progress)
        files, _ = tabulate([(cell, market, track)], parquet.details_of(track), checked.eta)
    return saved(Results(manifest | {"notices": notices}, files), folder, output)


def with_inputs(
    strategy: Any, returns: Any, covariates: Any, settings: dict[str, Any]
) -> dict[str, Any]:
    """Put the leading arguments among the settings, where `returns` goes by the name `data`."""
    if returns is not None and settings.get("data") is not None:
        raise InputError("`returns` and `data` are two names for one thing. Give one of them.")
    data = {} if returns is None else {"data": returns}
    return settings | data | {"strategy": strategy, "covariates": covariates}


def resolved(settings: Settings, market: Market) -> dict[str, Any]:
    """Every setting, with defaults that depend on the data filled in, and None for those unused."""
    unused = set(presets.OPTIONS["nwdro"]) - {*settings.strategy_options, "eta", "gamma"}
    return (
        values_of(settings)
        | dict.fromkeys(unused)
        | {
            "strategy": described(settings.strategy),
            "covariates": covariate_source(settings),
            "frequency": market.frequency,
        }
    )


def described(strategy: Any) -> str:
    """A strategy for run.json. One that its name does not describe in full gets a digest too."""
    if isinstance(strategy, str) and strategy in presets.OPTIONS:
        return strategy
    if own_options(strategy) is not None:
        return repr(strategy)
    name = strategy if isinstance(strategy, str) else name_of(strategy)
    return f"{name} ({strategy_fingerprint(loaded(strategy))[:12]})"
