"""`compare`: stored runs side by side, tested on the dates that they share."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import collecting, notice, recorded
from drofolio.common.options import Options, option, same_as, text
from drofolio.datasets.files.containers import as_text
from drofolio.datasets.settings import a_date
from drofolio.reports import Results, load
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.metrics import scored_eta
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.studies.backtest.overlap import StoredRun, on_common_dates, runs_of
from drofolio.studies.backtest.summary import summary_table
from drofolio.studies.keywords import CompareKeywords
from drofolio.studies.plan.config import ConfigPath, gather
from drofolio.studies.plan.settings import EngineSettings
from drofolio.studies.provenance.manifest import describe, free_folder, saved


@dataclass(frozen=True, kw_only=True)
class ComparisonSettings(Options):
    """How stored runs are tested."""

    baseline: str | None = option(
        None, text, "NAME", "The folder, strategy or run id to compare with. Default: the first."
    )
    score_eta: float | None = option(
        None,
        lambda name, value: checks.number(name, value, 0, 1, strict=True),
        "ETA",
        "The tail that E-CVaR reports. Default: that of the first folder.",
    )
    start: str | None = option(None, a_date, "DATE", "The first period to measure and test on.")
    end: str | None = option(None, a_date, "DATE", "The last period to measure and test on.")
    draws: int = same_as(EngineSettings, "draws")
    seed: int = same_as(EngineSettings, "seed")


def compare(
    *folders: Any, config: ConfigPath = None, **settings: Unpack[CompareKeywords]
) -> Results:
    """Put the runs of several results side by side. Nothing is run again.

    Parameters
    ----------
    *folders : results folders, or `Results`. One list of them will do, or a dict by name.
    **settings : the flags of `backtest compare`, such as `baseline` and `out`.

    >>> from drofolio import run
    >>> both = compare({"plain": run("ew"), "robust": run("nwdro")}, draws=99)
    >>> both.summary["label"].tolist()
    ['plain', 'robust']
    """
    given, output = gather(config, settings, ComparisonSettings)
    options, stored = ComparisonSettings.of(given), _opened(folders)
    with collecting() as notices:
        eta = _common_tail(options, stored)
        runs = on_common_dates(
            [run for name in stored for run in runs_of(name, stored[name])],
            options.start,
            options.end,
        )
        baseline = _baseline(options.baseline, runs)
    # Their warnings were given when they ran, and still bear on them.
    warned: dict[str, list[str]] = {}
    for name, results in stored.items():
        for words in results.manifest.get("warnings", ()):
            warned.setdefault(words, []).append(name)
    notices |= {
        f"In {checks.listing(names)}, {words}": "Warning" for words, names in warned.items()
    }

    stated = options.values() | {"baseline": baseline, "score_eta": eta, "names": list(stored)}
    stated = {name: value for name, value in stated.items() if value is not None}
    stated["asset_costs"] = any(r.manifest["settings"].get("asset_costs") for r in stored.values())
    manifest = describe("compare", f"compare-{'-'.join(stored)}", stated, _inputs(stored))
    folder = free_folder(manifest, output)

    nets = {run.run_id: run.periods["net"].to_numpy() for run in runs}
    excess = {run.run_id: run.excess for run in runs}
    rivals = {run.run_id: _on_own_data(run, baseline, runs) for run in runs}
    pairs = [(run_id, rival) for run_id, rival in rivals.items() if run_id != rival]
    writer = parquet.RunWriter()
    for run in runs:
        writer.add(run.run_id, run.track())
    tables = {
        File.SUMMARY: summary_table([run.compared_row(eta) for run in runs]),
        File.COMPARISON: significance.compare(
            [pairs], nets, eta, options.draws, options.seed, excess
        ),
    }
    files = parquet.to_files(tables) | writer.close()
    return saved(Results(manifest | recorded(notices), files), folder, output)


def _opened(folders: Sequence[Any]) -> dict[str, Results]:
    """By a name that tells them apart: the folder's own, or else its path."""
    given = (
        folders[0] if len(folders) == 1 and isinstance(folders[0], list | tuple | dict) else folders
    )
    stored = [_results(each) for each in (given.values() if isinstance(given, dict) else given)]
    if isinstance(given, dict):
        return dict(zip(map(str, given), stored, strict=True))
    names = [each.path.resolve().name if each.path else each.manifest["name"] for each in stored]
    if len(set(names)) < len(names):
        names = [str(each.path or name) for each, name in zip(stored, names, strict=True)]
    return {
        as_text(name) + f" ({place + 1})" * (names.count(name) > 1): results
        for place, (name, results) in enumerate(zip(names, stored, strict=True))
    }


def _results(given: Any) -> Results:
    results = load(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(results, Results):
        raise InputError(f"{given!s:.200} holds no backtest. Give the results of run or sweep.")
    return results


def _common_tail(options: ComparisonSettings, stored: dict[str, Results]) -> float:
    tails = [scored_eta(results.manifest["settings"]) for results in stored.values()]
    if options.score_eta is None and len(set(tails)) > 1:
        notice(f"E-CVaR is measured at {100 * tails[0]:g}% for all. --score-eta overrides.")
    return options.score_eta or next(iter(tails), 0.05)


def _baseline(asked: str | None, runs: Sequence[StoredRun]) -> str:
    if asked is None:
        return runs[0].run_id
    for run in runs:
        same_folder = run.results.path and run.results.path.resolve() == Path(asked).resolve()
        if same_folder or asked in (run.run_id, run.label, run.folder):
            return run.run_id
    for run in runs:
        named = run.results.summary.get("portfolio") is not None and asked == run.row["portfolio"]
        if (
            named
            or asked == run.row["run_id"]
            or asked.casefold().replace("-", "") == run.row["strategy"]
        ):
            return run.run_id
    hint = checks.suggest(asked, [run.label for run in runs])
    raise InputError(f"The baseline {asked!r} is none of these runs. {hint}")


def _on_own_data(run: StoredRun, baseline: str, runs: Sequence[StoredRun]) -> str:
    """Return the baseline's twin on the run's own data set, if its sweep has one."""
    named = next(each for each in runs if each.run_id == baseline)
    for each in runs:
        twin = each.folder == named.folder and each.kind == named.kind
        if twin and each.row["dataset"] == run.row["dataset"]:
            return each.run_id
    return baseline


def _inputs(stored: dict[str, Results]) -> Iterator[dict[str, Any]]:
    for name, results in stored.items():
        source = as_text(str(results.path / File.RETURNS)) if results.path else "Results"
        sha256 = hashlib.sha256(results.parquet_files()[File.RETURNS]).hexdigest()
        yield {"role": "results", "name": name, "source": source, "sha256": sha256}
