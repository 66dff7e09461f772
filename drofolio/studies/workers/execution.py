"""Running a list of cells: reuse those that are stored, compute the rest, and publish."""

import tempfile
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from drofolio.common.arrays import Floats
from drofolio.common.errors import DrofolioError
from drofolio.common.notices import collecting, notice, recorded
from drofolio.common.options import option, switch
from drofolio.common.progress import Progress, report
from drofolio.datasets.market.market import Market
from drofolio.reports import Results
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store.folder import Folder
from drofolio.studies.backtest.tabulate import tabulate
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Output
from drofolio.studies.provenance.manifest import free_folder
from drofolio.studies.workers.bundles import Bundles, run_bundle
from drofolio.studies.workers.cell_store import CellStore
from drofolio.studies.workers.cell_tasks import Task, tasks_of
from drofolio.studies.workers.parallel import Workers

_Results = TypeVar("_Results", bound=Results)


@dataclass(frozen=True, kw_only=True)
class Execution(Workers):
    """How cells are run."""

    fresh: bool = option(False, switch, None, "Compute every cell again, even if it is stored.")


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
    tasks = tasks_of(cells, markets)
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
            eta = scored_eta(manifest["settings"])
            files, nets, excess = tabulate(finished, eta, runs=len(cells))
        failures = {cells[number].run_id: str(errors[number]) for number in sorted(errors)}
        files |= more_files(nets, excess)
        del nets, excess  # In a large sweep they would add to the memory that the report needs.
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


def _computed(
    tasks: Sequence[Task],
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
    bundles, open_cells = Bundles({n: tasks[n] for n in missing}), set(missing)
    seconds = sum(tasks[number].seconds for number in missing)
    report(reused, len(tasks))
    with closing(cast(Any, execution.map(run_bundle, markets, bundles, seconds))) as outcomes:
        for number in range(len(tasks)):
            while number in open_cells:
                for finished, outcome in bundles.finished(*next(outcomes)):
                    open_cells.remove(finished)
                    if isinstance(outcome, DrofolioError):
                        errors[finished] = outcome
                    else:
                        store.put(tasks[finished].key, outcome)
                    if progress:
                        progress(len(tasks) - len(open_cells), len(tasks))
            if number not in errors:
                yield number
        next(outcomes, None)  # So that the workers end in peace.
    if len(errors) == len(tasks):
        raise type(errors[0])(f"Every cell failed. The first: {errors[0]}")
