"""From a run.json back to the arguments of its study. Nothing in it is trusted to be ours."""

import ast
import glob
import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drofolio.common.errors import InputError
from drofolio.common.options import Options, declared_in
from drofolio.datasets.market import sources
from drofolio.datasets.settings import Sources
from drofolio.strategies.parameters import is_import_path
from drofolio.strategies.registry import REGISTRY, class_of
from drofolio.studies.plan.settings import SHORTHANDS
from drofolio.studies.provenance.description import AN_OBJECT

LOCATED = (*(n for n in Sources.names() if n != "base_currency"), "factors", "holdings", "prices")
_NAMEABLE = ("data", "covariates", "risk_free", "factors", "benchmark")
_IN_MEMORY = ("DataFrame", "Series", "Results")
_IMPORTABLE = re.compile(r"([^\s:,]+:[^\s:,]+)( \(\w+\))?")


def settings_of(manifest: Mapping[str, Any], kinds: Iterable[type[Options]]) -> dict[str, Any]:
    """The stated options of `kinds`, less those that the study would fill in itself."""
    stated, usual = manifest["settings"], {f.name: f.default for k in kinds for f in declared_in(k)}
    if manifest.get("replay") is False:  # A stated window is what made it no plain replay.
        usual["window"] = None
    given = {
        name: value
        for name, value in stated.items()
        if name in usual and name != "refresh" and value not in (None, [], usual[name])
    }
    if "flags" in manifest:  # A flag at its default may still have set a parameter.
        flagged = (*SHORTHANDS, "window")
        given = {name: value for name, value in given.items() if name not in flagged}
        given |= {name: stated[name] for name in manifest["flags"] if name in flagged}
    if manifest.get("replay"):
        given.pop("window", None)
    derived = {
        s.get("layout") == "derived" for s in manifest["inputs"] if s["role"] == "covariates"
    }
    # Without covariates or with both kinds, run.json shows only the first data set's default.
    if len(derived) != 1 and given.get("covariates") in ("ff3", "derived"):
        del given["covariates"]
    return given


@dataclass(frozen=True)
class Finder:
    """Finds the `inputs` that a run.json in `folder` lists."""

    folder: Path
    inputs: Sequence[Mapping[str, Any]]

    def located(self, given: Mapping[str, Any], passed: Iterable[str]) -> dict[str, Any]:
        """`given` with its inputs where they are now, but for those that the user `passed` anew."""
        found = {name: value for name, value in given.items() if name not in passed}
        for name in found.keys() & set(LOCATED):
            found[name] = self._input(name, found[name])
        if (data_dir := found.pop("data_dir", None)) and (place := self.near(data_dir)):
            found["data_dir"] = place
        return found

    def near(self, path: str) -> str | None:
        """A relative path is tried from here, and from each folder above the results.

        Of several files, one that has not changed comes first.
        """
        path = os.path.expanduser(path)  # noqa: PTH111 (any text will do)
        places = dict.fromkeys(
            str(start / path) for start in (Path(), *self.folder.resolve().parents)
        )
        found = [place for place in places if os.path.exists(place) or glob.glob(place)]  # noqa: PTH110, PTH207
        unchanged = filter(self._is_unchanged, found if len(found) > 1 else ())
        return next(unchanged, next(iter(found), None))

    def _is_unchanged(self, place: str) -> bool:
        if not Path(place).is_file():
            return False
        with Path(place).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return any(source["sha256"] == digest for source in self.inputs)

    def _input(self, name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._input(name, each) for each in value]
        if isinstance(value, dict) and name == "signals":
            return {key: self._input(name, each) for key, each in value.items()}
        if not isinstance(value, str):
            return value
        flag = name.replace("_", "-")
        if value in _IN_MEMORY:
            raise InputError(
                f"{flag} was data in Python, which run.json cannot hold. Give it again: --{flag} "
                f"PATH, or {name}= in Python."
            )
        place = self.near(value)
        if name in _NAMEABLE and sources.is_name(value, Path(place or value)):
            return value
        was_file = any(Path(source["source"]) == Path(value) for source in self.inputs)
        if place or (name in ("benchmark", "risk_free") and not was_file):  # Then it is a column.
            return place or value
        raise InputError(f"The input {value} is missing. Say where it is now with --{flag}.")


def strategies_of(described: Sequence[Any], own: Sequence[Any], may_import: bool) -> Iterator[Any]:
    """Ours by their description. The user's come from `own`, or else are imported if allowed."""
    supplied = iter(own)
    for text in map(str, described):
        if (strategy := _ours(text) or next(supplied, None)) is not None:
            yield strategy
        elif not (path := _IMPORTABLE.fullmatch(text)):
            raise InputError(
                f"The strategy {text} was an object in Python, which run.json cannot hold. Give it "
                "again: --strategy package.module:name, or strategy= in Python."
            )
        elif may_import:
            yield path[1]
        else:
            raise InputError(
                f"This study used the strategy {path[1]}, and importing it runs its code. If you "
                "trust that code, pass --import-strategy."
            )
    if next(supplied, None) is not None:
        raise InputError("--strategy stands in for your own strategies, and this study has fewer.")


def limits_of(described: Sequence[Any], may_import: bool, name: str = "limits") -> list[Any]:
    """Return the import paths of a study's own limits, or of other code of its own."""
    found: list[Any] = []
    for text in described:
        if text is None or isinstance(text, list):  # A sweep varied them.
            found.append(text and limits_of(text, may_import, name))
        elif not (path := _IMPORTABLE.fullmatch(str(text))):
            raise InputError(
                f"The study's {name} came as objects in Python, which run.json cannot hold. Give "
                f"them again: --{name.replace('_', '-')} package.module:name, or {name}= in Python."
            )
        elif not may_import:
            raise InputError(
                f"This study used {name} of its own, and importing them runs their code. If you "
                "trust that code, pass --import-strategy."
            )
        else:
            found.append(path[1])
    return found


def params_of(described: Any, may_import: bool) -> Any:
    """Return the stored parameters as they were given, unless one of them was an object."""
    if isinstance(described, dict):
        return {name: params_of(value, may_import) for name, value in described.items()}
    if isinstance(described, list):
        return [params_of(value, may_import) for value in described]
    if not isinstance(described, str):
        return described
    if described.startswith(AN_OBJECT):
        raise InputError(
            f"A parameter was an {described}, which run.json cannot hold. Give the parameters "
            "again, as params= in Python."
        )
    if (path := _IMPORTABLE.fullmatch(described)) and is_import_path(path[1]):
        return limits_of([described], may_import, "parameters")[0]
    return described


def _ours(text: str) -> Any:
    """A name, or a preset such as NWDRO(k=0.2). It is parsed, and never evaluated."""
    if text in REGISTRY:
        return text
    kinds = {kind.__name__: kind for kind in map(class_of, REGISTRY)}
    try:
        match ast.parse(text, mode="eval").body:
            case ast.Call(ast.Name(name), [], keywords) if name in kinds:
                return kinds[name](**{str(k.arg): ast.literal_eval(k.value) for k in keywords})
    except (SyntaxError, ValueError, TypeError):
        pass
    return None
