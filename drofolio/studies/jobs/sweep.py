"""`sweep`: a grid of backtests, each compared with a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import collecting, notice
from drofolio.common.options import option, text
from drofolio.common.progress import Progress
from drofolio.datasets.settings import FactorSettings, Sources
from drofolio.reports import Results
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.strategies import presets
from drofolio.studies.backtest import accounting, cautions
from drofolio.studies.backtest.benchmarks import Benchmarks
from drofolio.studies.backtest.pooling import pooled
from drofolio.studies.backtest.validation import validate
from drofolio.studies.keywords import SweepKeywords
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.config import ConfigPath, gather, with_inputs
from drofolio.studies.plan.grid import Grid
from drofolio.studies.plan.settings import Settings, traits_of
from drofolio.studies.provenance.description import described, resolved
from drofolio.studies.provenance.manifest import describe
from drofolio.studies.workers.execution import Execution, execute


@dataclass(frozen=True, kw_only=True)
class SweepSettings(Execution):
    """What `sweep` takes beyond a backtest's settings."""

    baseline: str | None = option(
        None,
        text,
        "NAME",
        "The strategy or run id to compare with. Default: ew, or else the first.",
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

    It takes the arguments of `run`, where `strategy`, `returns`, `k`, `radius`, `bandwidth`,
    `half_life`, `centre`, `select_covariates`, `eta`, `gamma`, `window` and `cost_bps` may be
    lists, and `returns` a dict by name. It also takes `baseline`, `jobs`, `scheduler` and `fresh`.
    With `out`, an interrupted sweep resumes. Cells that fail are left out, and listed in the
    result's `failures`.

    >>> grid = sweep(["ew", "nwdro"], k=[0.1, 0.4], start="2005", jobs=1)
    >>> grid.summary["strategy"].tolist()
    ['ew', 'nwdro', 'nwdro']
    """
    arguments = with_inputs(strategy, returns, covariates, settings)
    given, output = gather(config, arguments, Sources, FactorSettings, Settings, SweepSettings)
    options, factors = SweepSettings.taken(given), FactorSettings.taken(given)
    accounting.refuse_without_capital(given)
    grid = Grid.of(given)
    if options.baseline is not None and not traits_of(options.baseline).follows_table:
        grid = replace(grid, replay=False)
    with collecting():
        markets = grid.markets()
        cells = grid.cells(markets)
        baseline = _baseline(options.baseline, cells)
        if baseline in presets.NAMED and all(cell.name != baseline for cell in cells):
            notice(f"Added the baseline {baseline} to the grid.")
            grid = replace(grid, axes=grid.axes | {"strategy": [baseline, *grid.axes["strategy"]]})
            cells = grid.cells(markets)
        for name, market in markets.items():
            kinds = list(
                {(c.name, c.settings.window): c for c in cells if c.dataset == name}.values()
            )
            validate(kinds, market)
            cautions.tell_about(market, kinds)
            accounting.tell_about(market, kinds)
        first = next(iter(markets.values()))
        cautions.tell_unused(list(given), cells, first)

        stated = resolved(replace(grid.sources, data=grid.axes["data"][0]), grid.base, first)
        stated |= {"k": None} | grid.axes | {"baseline": baseline, "runs": len(cells)}
        stated["strategy"] = [described(strategy) for strategy in grid.axes["strategy"]]
        stated |= factors.values()
        benchmarks = Benchmarks.of(factors, cells, markets)
        inputs = [source for market in markets.values() for source in market.inputs]
        inputs += benchmarks.inputs
        manifest = describe("sweep", f"sweep-{'-'.join(markets)}", stated, inputs)
        manifest |= {"replay": grid.replay} | benchmarks.facts

        def comparison(nets: dict[str, Floats], excess: dict[str, Floats]) -> dict[str, bytes]:
            families = [_pairs(cells, name, baseline, nets) for name in markets]
            base, eta, by_id = grid.base, scored_eta(stated), {c.run_id: c for c in cells}
            pairs = [(by_id[run], by_id[other]) for family in families for run, other in family]
            tables = {
                File.COMPARISON: significance.compare(
                    families, nets, eta, base.draws, base.seed, excess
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


def _baseline(asked: str | None, cells: Sequence[Cell]) -> str:
    """A strategy's name, or a run id without its data set."""
    names = list(dict.fromkeys(cell.name for cell in cells))
    if asked is None:
        return next((c.name for c in cells if c.settings.traits.is_equal_weight), names[0])
    for cell in cells:
        if asked in (cell.run_id, cell.kind):
            return cell.kind
        if asked == cell.name or (
            isinstance(cell.settings.strategy, str) and asked == cell.settings.strategy
        ):
            return cell.name
    if ":" in asked:
        hint = checks.suggest(asked, (cell.kind for cell in cells))
        raise InputError(f"The baseline {asked!r} is not in the grid. {hint}")
    return checks.choice("baseline", asked, [*presets.NAMED, *names])


def _pairs(
    cells: Sequence[Cell], dataset: str, baseline: str, nets: dict[str, Floats]
) -> list[tuple[str, str]]:
    """Pair each run with the first of the baseline's runs that shares its parameters.

    Where the grid holds only the baseline's strategy, its first run is the baseline of the rest.
    """
    runs = [cell for cell in cells if cell.dataset == dataset]
    candidates = [cell for cell in runs if baseline in (cell.name, cell.kind)]
    candidates = [cell for cell in candidates if cell.settings.built_in] or candidates
    candidates = [cell for cell in candidates if cell.copy == candidates[0].copy]
    if len(candidates) == len(runs):
        candidates = candidates[:1]
    options = {cell.run_id: cell.parameters.items() for cell in candidates}
    pairs = []
    for cell in runs if options else ():
        own = cell.parameters.items()
        nearest = max(options, key=lambda run_id: len(own & options[run_id]))
        if cell.run_id not in options and cell.run_id in nets and nearest in nets:
            pairs.append((cell.run_id, nearest))
    return pairs
