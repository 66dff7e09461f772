"""`verify`: run a stored study again, and say whether its numbers hold."""

import os
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import withheld
from drofolio.common.options import Options
from drofolio.common.progress import Progress
from drofolio.datasets.settings import FactorSettings, Sources
from drofolio.reports import Results, Verification, load
from drofolio.reports.results.stored import Stored
from drofolio.studies.jobs.allocate import AllocationSettings, allocate
from drofolio.studies.jobs.compare import ComparisonSettings, compare
from drofolio.studies.jobs.newsvendor import NewsvendorSettings, newsvendor
from drofolio.studies.jobs.reproduce import reproduce
from drofolio.studies.jobs.run import run
from drofolio.studies.jobs.sweep import sweep
from drofolio.studies.plan.settings import Settings
from drofolio.studies.provenance import recall

_CODE = ("limits", "costs", "risk_model")
# What may be given anew: where inputs are, and where data that have since grown should end.
OVERRIDES = (*recall.LOCATED, "data_dir", "end", *_CODE, "params", "portfolios")
_BACKTESTS: dict[str, tuple[Callable[..., Stored], type[Options]]] = {
    "run": (run, FactorSettings),
    "sweep": (sweep, FactorSettings),
    "allocate": (allocate, AllocationSettings),
}


def verify(
    folder: str | os.PathLike[str],
    *,
    import_strategy: bool = False,
    strategy: Any = None,
    progress: Progress | None = None,
    **inputs: Any,
) -> Verification:
    """Run the study in `folder` again from its run.json. Nothing is written, and nothing reused.

    Parameters
    ----------
    import_strategy : import any package.module:name that run.json names, which runs that code.
    strategy : your own strategy, or a list of them in the study's order, instead of importing.
    **inputs : inputs that have moved or were DataFrames, such as `data=`, and `data_dir` or `end`.

    >>> _ = run("ew", start="2005", out="study", report=False)
    >>> bool(verify("study"))
    True
    """
    inputs = {"data" if k == "returns" else k: v for k, v in inputs.items() if v is not None}
    for name in inputs.keys() - set(OVERRIDES):
        raise InputError(f"verify takes no setting {name!r}. {checks.suggest(name, OVERRIDES)}")
    stored: Stored = load(folder)
    manifest = stored.manifest
    finder = recall.Finder(Path(folder).expanduser(), manifest["inputs"])
    with withheld():  # They were given when it first ran, and run.json has them.
        if manifest["study"] in _BACKTESTS:
            own = strategy if isinstance(strategy, list | tuple) else [strategy]
            given = _backtest_settings(stored, finder, inputs, own, import_strategy)
            fresh = _BACKTESTS[manifest["study"]][0](progress=progress, **given)
        elif manifest["study"] == "reproduce":
            given = {name: manifest["settings"].get(name) for name in ("data_dir", "draws", "seed")}
            fresh = reproduce(progress=progress, **finder.located(given, inputs) | inputs)
        elif manifest["study"] == "newsvendor":
            given = recall.settings_of(manifest, [NewsvendorSettings])
            fresh = newsvendor(progress=progress, **given | inputs)
        else:
            given = recall.settings_of(manifest, [ComparisonSettings])
            fresh = compare(_compared(finder), **given | inputs)
    for start, end in manifest.get("between", ()):
        assert isinstance(fresh, Results)
        fresh = fresh.between(start, end)
    return Verification.of(stored, fresh)


def _backtest_settings(
    stored: Stored, finder: recall.Finder, inputs: dict[str, Any], own: Any, may_import: bool
) -> dict[str, Any]:
    manifest = stored.manifest
    stated, kind = manifest["settings"], _BACKTESTS[manifest["study"]][1]
    swept = manifest["study"] == "sweep"
    given = recall.settings_of(manifest, [Sources, Settings, kind])
    described = (stated["strategy"] or []) if swept else [stated["strategy"]]
    portfolios = {} if "portfolios" in inputs else stated.get("portfolios") or {}
    counts = [len(described), *(len(each.get("strategy") or ()) for each in portfolios.values())]
    described = [
        *described,
        *(s for each in portfolios.values() for s in each.get("strategy") or ()),
    ]
    found = iter(list(recall.strategies_of(described, own, may_import)))
    strategies, *of_portfolios = (list(islice(found, count)) or None for count in counts)
    given = _restored(given, finder, inputs, may_import)
    if not swept:
        return given | {"strategy": (strategies or [None])[0]}
    if portfolios:
        given["portfolios"] = {
            name: _restored(each, finder, {}, may_import) | ({"strategy": own} if own else {})
            for (name, each), own in zip(portfolios.items(), of_portfolios, strict=True)
        }
    if stored.summary["frequency"].nunique() > 1 and not isinstance(
        stated["frequency"], list
    ):  # run.json shows only the first data set's.
        given.pop("frequency", None)
    names = list(dict.fromkeys(s["name"] for s in manifest["inputs"] if s["role"] == "returns"))
    if isinstance(given["data"], list | tuple) and len(given["data"]) == len(names):
        given["data"] = dict(zip(names, given["data"], strict=True))
    return given | {"strategy": strategies, "baseline": stated["baseline"]}


def _restored(
    stated: dict[str, Any], finder: recall.Finder, inputs: dict[str, Any], may_import: bool
) -> dict[str, Any]:
    """Return stored settings with their files found, their code named, and `inputs` in place."""
    given = {name: value for name, value in stated.items() if name not in inputs}
    for name in given.keys() & set(_CODE):
        (given[name],) = recall.limits_of([given[name]], may_import, name)
    if given.get("params"):
        given["params"] = recall.params_of(given["params"], may_import)
    return finder.located(given, inputs) | inputs


def _compared(finder: recall.Finder) -> dict[str, Path]:
    folders = {}
    for source in finder.inputs:
        if (found := finder.near(source["source"])) is None:
            raise InputError(
                f"The results {source['name']} were never saved, or are no longer at "
                f"{source['source']}. Compare them again."
            )
        folders[source["name"]] = Path(found).parent
    return folders
