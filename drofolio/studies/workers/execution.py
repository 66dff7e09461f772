"""Running a list of cells: reuse those that are stored, compute the rest, and publish."""

import pickle
import tempfile
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from drofolio.common import core
from drofolio.common.arrays import Floats
from drofolio.common.errors import DrofolioError
from drofolio.common.notices import collecting, notice, recorded
from drofolio.common.options import option, switch
from drofolio.common.progress import Progress, report
from drofolio.datasets.market.market import Market
from drofolio.reports import Results
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store.folder import Folder
from drofolio.strategies.adapters import as_strategy, loaded
from drofolio.strategies.tuning import AUTO, BANDWIDTH_GRID, RADIUS_GRID
from drofolio.studies.backtest import running
from drofolio.studies.backtest.tabulate import tabulate
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.book import BookSettings, LimitSettings
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import EngineSettings, Output
from drofolio.studies.provenance import fingerprint
from drofolio.studies.provenance.manifest import digest, free_folder, versions
from drofolio.studies.workers.cell_store import CellStore, encode
from drofolio.studies.workers.parallel import Workers

_Results = TypeVar("_Results", bound=Results)
_TRADING = [name for name in EngineSettings.names() if name not in ("draws", "seed", "score_eta")]
_TRADING += [*LimitSettings.names(), *BookSettings.names(), *AccountSettings.names()]
_TRADES_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1, "never": 0}


@dataclass(frozen=True, kw_only=True)
class Execution(Workers):
    """How cells are run."""

    fresh: bool = option(False, switch, None, "Compute every cell again, even if it is stored.")


@dataclass(frozen=True)
class _Task:
    """A cell for a worker. A user's strategy travels in `packed`, and their other code in `own`."""

    key: str
    cell: Cell
    packed: bytes | None
    own: bytes | None


def execute(
    kind: Callable[[dict[str, Any], dict[str, bytes]], _Results],
    manifest: dict[str, Any],
    cells: Sequence[Cell],
    markets: Mapping[str, Market],
    more_files: Callable[[dict[str, Floats], dict[str, Floats]], dict[str, bytes]],
    *,
    execution: Execution,
    output: Output,
    progress: Progress | None,
) -> _Results:
    """Results of the cells that finish. `more_files` makes more tables from their net returns."""
    tasks = _tasks(cells, markets)
    folder = free_folder(manifest, output)
    with collecting() as notices, _workspace(folder) as workspace:
        if folder is not None:
            folder.check_free(manifest, output.force)
        store = CellStore(workspace / "cells")
        errors: dict[int, DrofolioError] = {}
        # The tables grow while the workers still compute.
        with closing(_computed(tasks, markets, store, execution, progress, errors)) as numbers:
            finished = (
                (cells[n], markets[cells[n].dataset], store.get(tasks[n].key)) for n in numbers
            )
            files, nets, excess = tabulate(finished, scored_eta(manifest["settings"]))
        failures = {cells[number].run_id: str(errors[number]) for number in sorted(errors)}
        files |= more_files(nets, excess)
        manifest = manifest | recorded(notices) | {"failures": failures}
        for run_id, reason in failures.items():
            notice(f"{run_id}: {reason}", "Failed")
        results = kind(manifest, files)
        if folder is not None:
            store.keep_only({task.key for task in tasks})
            results.publish(folder, output.force, output.report)
    return results


@contextmanager
def _workspace(folder: Folder | None) -> Iterator[Path]:
    if folder is None:
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)
    else:
        with folder.locked():
            yield folder.workspace


def _tasks(cells: Sequence[Cell], markets: Mapping[str, Market]) -> list[_Task]:
    data = {name: fingerprint.market_fingerprint(market) for name, market in markets.items()}
    packs: dict[int, tuple[bytes, str]] = {}
    tasks = []
    for cell in cells:
        settings, packed, limits, identity = cell.settings, None, None, cell.settings.strategy
        if not settings.built_in:
            if id(given := settings.strategy) not in packs:
                strategy = loaded(given)
                as_strategy(strategy)  # Refuses now what is no strategy.
                packed, own = fingerprint.pack(strategy)
                packs[id(given)] = packed, own + fingerprint.nearby_code_fingerprint(strategy)
            packed, identity = packs[id(given)]
            cell = replace(cell, settings=replace(settings, strategy=None))
        trading = {name: getattr(settings, name) for name in _TRADING}
        if settings.limits or settings.risk_model:
            if 0 not in packs:  # All cells share these.
                code_of = [loaded(each) for each in (settings.risk_model, *settings.limits)]
                packs[0] = fingerprint.pack_all(code_of)
            (limits, trading["limits"]), trading["risk_model"] = packs[0], None
            cell = replace(cell, settings=replace(cell.settings, limits=(), risk_model=None))
        trading["score_eta"] = settings.risk_budget and (settings.score_eta or settings.eta)
        code = [fingerprint.code_fingerprint(), fingerprint.core_fingerprint(), versions()]
        key = digest(
            [code, data[cell.dataset], identity, settings.strategy_options, trading, cell.warm_up]
        )
        tasks.append(_Task(key, cell, packed, limits))
    return tasks


def _computed(
    tasks: Sequence[_Task],
    markets: Mapping[str, Market],
    store: CellStore,
    execution: Execution,
    progress: Progress | None,
    errors: dict[int, DrofolioError],
) -> Generator[int, None, None]:
    """Fill the store, and yield the cells' numbers in order. Those that fail go into `errors`."""
    missing = [n for n, task in enumerate(tasks) if execution.fresh or not store.has(task.key)]
    if reused := len(tasks) - len(missing):
        notice(f"Resuming: {reused:,} of {len(tasks):,} cells were already finished.")
    todo, open_cells = [tasks[number] for number in missing], set(missing)
    seconds = sum(_guess_seconds(task, markets[task.cell.dataset]) for task in todo)
    report(reused, len(tasks))
    with closing(cast(Any, execution.map(_backtest, markets, todo, seconds))) as outcomes:
        for number in range(len(tasks)):
            while number in open_cells:
                place, outcome = next(outcomes)
                open_cells.remove(missing[place])
                if isinstance(outcome, DrofolioError):
                    errors[missing[place]] = outcome
                else:
                    store.put(todo[place].key, outcome)
                if progress:
                    progress(len(tasks) - len(open_cells), len(tasks))
            if number not in errors:
                yield number
        next(outcomes, None)  # So that the workers end in peace.
    if len(errors) == len(tasks):
        raise type(errors[0])(f"Every cell failed. The first: {errors[0]}")


def _backtest(markets: Mapping[str, Market], task: _Task) -> bytes:
    own: dict[str, Any] = {} if task.packed is None else {"strategy": pickle.loads(task.packed)}
    if task.own is not None:
        own["risk_model"], *own["limits"] = pickle.loads(task.own)
    cell = replace(task.cell, settings=replace(task.cell.settings, **own)) if own else task.cell
    return encode(running.backtest(cell, markets[cell.dataset]))


def _guess_seconds(task: _Task, market: Market) -> float:
    """Roughly how long a cell takes, which need only tell a small sweep from a large one."""
    settings, options = task.cell.settings, task.cell.settings.strategy_options
    cells = settings.window * len(market.assets)
    decision = 1e-5 + 5e-9 * cells if core.PRESENT else 3e-4 + 5e-8 * cells
    decision = decision if options else 1e-5
    if not settings.traits.reads_window and options:
        decision = 1e-4 + 2e-8 * min(len(market.dates), 30 * market.periods_per_year) * len(
            market.assets
        )
    if options.get("centre") == "residual" or options.get("select_covariates"):
        decision += 1e-4 + 2e-8 * settings.window**2
    through_cvxpy = settings.solver in ("ecos", "clarabel") or settings.norm == 2
    if task.packed is not None or through_cvxpy or settings.mandate.kind.counts:
        decision = max(decision, 2e-2 if settings.mandate.kind.counts else 3e-3)
    elif not options and (settings.traits.optimises or settings.mandate):
        decision = 3e-4 + 5e-8 * cells
    for name, candidates in (("k", RADIUS_GRID), ("bandwidth", BANDWIDTH_GRID)):
        decision *= len(candidates) if options.get(name) == AUTO else 1
    if isinstance(settings.rebalance, int):
        share = 1 / settings.rebalance
    else:
        share = min(_TRADES_A_YEAR.get(settings.rebalance, 365) / market.periods_per_year, 1)
    return (len(market.dates) - task.cell.warm_up) * (2e-5 + share * decision)
