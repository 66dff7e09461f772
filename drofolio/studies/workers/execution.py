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
from drofolio.strategies.parameters import Scalar, is_import_path
from drofolio.strategies.registry import REGISTRY, loaded
from drofolio.strategies.tuning import AUTO, BANDWIDTH_GRID, RADIUS_GRID
from drofolio.studies.backtest import running
from drofolio.studies.backtest.assembly import memory_of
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
_TRADING += [
    *LimitSettings.names(),
    *BookSettings.names(),
    *AccountSettings.names(),
    "walk_forward",
]
_CODE = ("strategy", "limits", "costs", "risk_model")
_TRADES_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1, "never": 0}


@dataclass(frozen=True, kw_only=True)
class Execution(Workers):
    """How cells are run."""

    fresh: bool = option(False, switch, None, "Compute every cell again, even if it is stored.")


@dataclass(frozen=True)
class _Task:
    """A cell for a worker. Those of its settings that hold code or objects travel in `packed`."""

    key: str
    cell: Cell
    packed: bytes | None
    seconds: float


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
                (cells[n], markets[cells[n].market], store.get(tasks[n].key)) for n in numbers
            )
            files, nets, excess = tabulate(finished, scored_eta(manifest["settings"]))
        failures = {cells[number].run_id: str(errors[number]) for number in sorted(errors)}
        files |= more_files(nets, excess)
        manifest = manifest | recorded(notices) | {"failures": failures} | output.presentation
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
    code = [fingerprint.code_fingerprint(), fingerprint.core_fingerprint(), versions()]
    packs: dict[str, tuple[bytes, str]] = {}
    tasks = []
    for cell in cells:
        settings, seconds = cell.settings, _guess_seconds(cell, markets[cell.market])
        params = {n: v for n, v in (settings.params or {}).items() if not _holds_code(v)}
        own = {name: value for name in _CODE if _is_given(value := getattr(settings, name))}
        if isinstance(settings.strategy, str) and settings.strategy in REGISTRY:
            del own["strategy"]
        own |= {f"={n}": v for n, v in (settings.params or {}).items() if n not in params}
        packed, identity = None, settings.strategy
        if own:
            # Many cells share their code, which is packed once.
            key = repr(
                [(n, [*map(id, v)] if isinstance(v, tuple) else id(v)) for n, v in own.items()]
            )
            if key not in packs:
                packs[key] = fingerprint.pack_all([{n: _loaded(n, v) for n, v in own.items()}])
            packed, identity = packs[key]
            bare = dict.fromkeys(own.keys() & set(_CODE))
            cell = replace(cell, settings=settings.unchecked(params=params, **bare))
        trading = {name: getattr(settings, name) for name in _TRADING if name not in _CODE}
        trading["score_eta"] = settings.risk_budget and (settings.score_eta or settings.eta)
        taken = {n: v for n, v in settings.configured.taken.items() if f"={n}" not in own}
        name = None if "strategy" in own else settings.strategy
        key = digest([code, data[cell.market], name, identity, taken, trading, cell.warm_up])
        tasks.append(_Task(key, cell, packed, seconds))
    return tasks


def _is_given(value: Any) -> bool:
    return bool(value) if isinstance(value, tuple) else value is not None


def _holds_code(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_code, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_holds_code, value))
    return is_import_path(value) or not isinstance(value, Scalar | None)


def _loaded(name: str, value: Any) -> Any:
    if name in ("limits", "costs"):
        return [loaded(each) for each in value]
    if isinstance(value, list):  # The values among which a walk-forward chooses.
        return [_loaded(name, each) for each in value]
    return loaded(value) if name in _CODE or is_import_path(value) else value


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
    seconds = sum(task.seconds for task in todo)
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
    settings = task.cell.settings
    if task.packed is None:
        settings = settings.unchecked()  # So that the run has a strategy of its own.
    else:
        (own,) = pickle.loads(task.packed)
        params = {name[1:]: own.pop(name) for name in list(own) if name.startswith("=")}
        settings = replace(settings, params={**(settings.params or {}), **params}, **own)
    return encode(
        running.backtest(replace(task.cell, settings=settings), markets[task.cell.market])
    )


def _guess_seconds(cell: Cell, market: Market) -> float:
    """Guess how long a cell takes, which need only tell a small sweep from a large one."""
    settings, options, traits = cell.settings, cell.options, cell.settings.traits
    cells = settings.window * len(market.assets)
    decision = 1e-5 + 5e-9 * cells if core.PRESENT else 3e-4 + 5e-8 * cells
    decision = decision if options else 1e-5
    if memory := memory_of(settings, market):
        decision = 1e-4 + 2e-8 * min(len(market.dates), memory) * len(market.assets)
    if options.get("centre") == "residual" or options.get("select_covariates"):
        decision += 1e-4 + 2e-8 * settings.window**2
    through_cvxpy = settings.solver in ("ecos", "clarabel") or settings.norm == 2
    counts = settings.max_assets or settings.min_position
    unknown = traits.shorts is None  # It states nothing about itself, and may well be slow.
    if unknown or through_cvxpy or counts:
        decision = max(decision, 2e-2 if counts else 3e-3)
    elif not options and (traits.optimises or settings.stated_limits):
        decision = 3e-4 + 5e-8 * cells
    decision += 5e-5 * len(traits.parts)
    for name, candidates in (("k", RADIUS_GRID), ("bandwidth", BANDWIDTH_GRID)):
        decision *= len(candidates) if options.get(name) == AUTO else 1
    if isinstance(settings.rebalance, int):
        share = 1 / settings.rebalance
    else:
        share = min(_TRADES_A_YEAR.get(settings.rebalance, 365) / market.periods_per_year, 1)
    return (len(market.dates) - cell.warm_up) * (2e-5 + share * decision)
