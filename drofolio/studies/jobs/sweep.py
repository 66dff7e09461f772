"""`sweep`: a grid of backtests, each compared with a baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import collecting, notice
from drofolio.common.options import option, text
from drofolio.common.progress import Progress
from drofolio.datasets.market.market import Market
from drofolio.datasets.settings import FactorSettings, Sources
from drofolio.reports import Results
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.strategies.registry import REGISTRY
from drofolio.strategies.traits import longest_history
from drofolio.studies.backtest import accounting, cautions
from drofolio.studies.backtest.benchmarks import Benchmarks
from drofolio.studies.backtest.pooling import pooled
from drofolio.studies.backtest.validation import check_assets, refuse_unusable, validate
from drofolio.studies.keywords import SweepKeywords
from drofolio.studies.plan.baselines import baseline_named, paired
from drofolio.studies.plan.cell import Cell, strategy_name
from drofolio.studies.plan.config import ConfigPath, gather, setting_name, with_inputs
from drofolio.studies.plan.grid import Grid
from drofolio.studies.plan.settings import Settings
from drofolio.studies.provenance.description import resolved_grid
from drofolio.studies.provenance.manifest import describe, with_runs
from drofolio.studies.workers.execution import Execution, execute


def _portfolios(name: str, given: Any) -> dict[str, dict[str, Any]]:
    tables = isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values())
    if not tables or not given or not all(str(title).strip() for title in given):
        raise InputError(
            f"{name} must map each name to its own settings, as in "
            "{'60/40': {'weights': {'SPY': 0.6, 'AGG': 0.4}}}."
        )
    return {
        str(title): {setting_name(key): value for key, value in own.items()}
        for title, own in given.items()
    }


@dataclass(frozen=True, kw_only=True)
class SweepSettings(Execution):
    """What `sweep` takes beyond a backtest's settings."""

    baseline: str | None = option(
        None,
        text,
        "NAME",
        "The strategy, portfolio or run id to compare with. Default: ew, or else the first.",
    )
    portfolios: Mapping[str, Mapping[str, Any]] | None = option(
        None, _portfolios, None, "Named runs, each with settings of its own."
    )


def sweep(
    strategy: Any = None,
    returns: Any = None,
    covariates: Any = None,
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Unpack[SweepKeywords],
) -> Results:
    """Backtest a grid, and test each run against a baseline.

    It takes the arguments of `run`, any of which may be a list. So may each value in `params`, and
    `returns` may be a dict by name. `portfolios` names runs that have settings of their own. It
    also takes `baseline`, `jobs`, `scheduler` and `fresh`. With `out`, an interrupted sweep
    resumes. Cells that fail are left out, and listed in the result's `failures`.

    >>> grid = sweep(["ew", "nwdro"], k=[0.1, 0.4], start="2005", jobs=1)
    >>> grid.summary["strategy"].tolist()
    ['ew', 'nwdro', 'nwdro']
    """
    arguments = with_inputs(strategy, returns, covariates, settings)
    given, output = gather(config, arguments, Sources, FactorSettings, Settings, SweepSettings)
    options, factors = SweepSettings.taken(given), FactorSettings.taken(given)
    grid = Grid.of(given, options.portfolios or {})
    for family in grid.families:
        # Among named portfolios, the shared terms of an account are for those that have one.
        accounts = any("capital" in each.axes for each in grid.families)
        names = family.own if accounts and "capital" not in family.axes else family.axes
        terms = {name: family.axes[name] for name in names}
        if terms.get("no_sell") == [False]:
            del terms["no_sell"]
        accounting.refuse_without_capital(terms)
    with collecting():
        grid = _with_baseline(grid, options.baseline)
        cells, markets = grid.planned()
        baseline = baseline_named(options.baseline, cells)
        _check(grid, cells, markets)
        stated = resolved_grid(grid, options.portfolios, markets[cells[0].market])
        stated |= {"baseline": baseline, "runs": len(cells)} | factors.values()
        benchmarks = Benchmarks.of(factors, cells, markets)
        inputs = [source for market in markets.values() for source in market.inputs]
        datasets = list(dict.fromkeys(cell.dataset for cell in cells))
        manifest = describe(
            "sweep", f"sweep-{'-'.join(datasets)}", stated, inputs + benchmarks.inputs
        )
        manifest = (
            with_runs(manifest, cells, given) | {"replay": grid.windowless} | benchmarks.facts
        )

        def comparison(nets: dict[str, Floats], excess: dict[str, Floats]) -> dict[str, bytes]:
            families = [paired(cells, name, baseline, nets) for name in datasets]
            eta, by_id = scored_eta(stated), {cell.run_id: cell for cell in cells}
            pairs = [(by_id[run], by_id[other]) for family in families for run, other in family]
            tables = {
                File.COMPARISON: significance.compare(
                    families, nets, eta, stated["draws"], stated["seed"], excess
                ),
                File.POOLED: pooled(pairs, markets, nets, excess, eta),
            }
            return parquet.to_files(tables)

        return execute(
            partial(Results, later=benchmarks.files),
            manifest,
            cells,
            markets,
            comparison,
            execution=options,
            output=output,
            progress=progress,
        )


def _with_baseline(grid: Grid, asked: str | None) -> Grid:
    """Add a baseline that is a registered strategy, unless the grid has a run of that name."""
    wanted = checks.plain_name(asked or "")
    for family in grid.families:
        name = strategy_name(family.strategy, family.first)
        if wanted in map(checks.plain_name, (family.portfolio or name, name)):
            return grid
    if wanted not in REGISTRY:
        return grid
    notice(f"Added the baseline {wanted} to the grid.")
    return grid.with_strategy(wanted)


def _check(grid: Grid, cells: Sequence[Cell], markets: Mapping[str, Market]) -> None:
    """Refuse what cannot run, and say what the user should know, once for each kind of run."""
    refuse_unusable(cells, grid.params, "weights" in grid.axes)
    for family in grid.families:
        if "weights" in family.own and "weights" not in family.first.traits.uses:
            raise InputError(
                f"The portfolio {family.portfolio!r} has weights and another strategy. Keep one."
            )
    kinds: dict[str, dict[object, Cell]] = {}
    for cell in cells:
        settings = cell.settings
        kind = (cell.name, cell.portfolio, settings.window, longest_history(settings.traits))
        kinds.setdefault(cell.market, {})[*kind, *cell.varied_settings.values()] = cell
        check_assets(cell, markets[cell.market])
    for key, own in kinds.items():
        validate(list(own.values()), markets[key])
        cautions.tell_about(markets[key], list(own.values()))
        accounting.tell_about(markets[key], list(own.values()))
        for cell in own.values():
            cautions.tell_pointless(cell, markets[key])
    cautions.tell_unused({family.portfolio: family.axes for family in grid.families}, cells)
