"""Listing a strategy's parameters, and copying it with some of them changed.

Parameters are an estimator's `get_params()`, a dataclass's fields, a class's constructor arguments,
or a function's keywords that have defaults. A dot reaches into a part, as in `model.eta`.
"""

import copy
import inspect
import pickle
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cached_property, lru_cache, partial, update_wrapper
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.common.errors import DrofolioError, InputError
from drofolio.engine.asking import name_of
from drofolio.engine.costs import Costs
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.registry import loaded, looked_up

Scalar = bool | int | float | str
_IMPORT_PATH = re.compile(r"[A-Za-z_][\w.]*:[A-Za-z_]\w*")
_DEEPEST = 6
_LONGEST_SHOWN = 60
_ABSENT = inspect.Parameter.empty


def own_parameters(part: Any) -> dict[str, Any]:
    """Return the parameters of one object by name, without those of its parts."""
    if part is None or isinstance(part, Scalar | type | Enum | Mapping | np.generic):
        return {}
    if isinstance(part, list | tuple):
        holds_parts = any(is_strategy(item) for item in part)
        return {str(place): item for place, item in enumerate(part)} if holds_parts else {}
    if _is_estimator(part):
        found = {name: value for name, value in part.get_params().items() if "__" not in name}
        return {name: value for name, value in found.items() if name != "steps"}
    if is_dataclass(part):
        return {each.name: getattr(part, each.name) for each in fields(part) if each.init}
    if _is_function(part):
        keywords = list(arguments_of(part).items())[1:]  # The first is the view.
        return {name: value for name, value in keywords if value is not _ABSENT}
    if type(part).__module__.partition(".")[0] in ("builtins", "numpy", "pandas", "datetime"):
        return {}
    stored = {name: _stored(part, name) for name in arguments_of(type(part))}
    return {name: value for name, value in stored.items() if value is not _ABSENT}


def recorded_parameters(part: Any, depth: int = 0) -> dict[str, Scalar]:
    """Return every scalar parameter by name, with those of nested objects under dotted names."""
    found: dict[str, Scalar] = {}
    for name, value in own_parameters(part).items():
        if name == "name" or value is None:
            continue
        if (plain := as_scalar(value)) is not None:
            found[name] = plain
        elif depth < _DEEPEST and not _says_nothing(value):
            if is_strategy(value) or callable(value):
                found[name] = name_of(value)
            inner = recorded_parameters(value, depth + 1)
            found |= {f"{name}.{key}": each for key, each in inner.items()}
    unused = part.unused_params() if hasattr(type(part), "unused_params") else ()
    return {name: value for name, value in found.items() if name not in unused}


def parts_of(part: Any, depth: int = 0) -> Iterator[Any]:
    """Yield an object and then, recursively, every object among its parameters."""
    yield part
    if depth < _DEEPEST:
        if isinstance(part, Mapping):
            values = list(part.values())
        else:
            values = list(part if isinstance(part, list | tuple) else own_parameters(part).values())
        for value in values:
            if value is not None and not isinstance(value, Scalar):
                yield from parts_of(value, depth + 1)


def owners_of(part: Any, name: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the full dotted name of each parameter that `name` means, and the object that has it.

    A name that a strategy lacks is looked for in the strategies that it holds.
    """
    own, (head, _, rest) = own_parameters(part), name.partition(".")
    if not rest and (head in own or head in _unstored(part)):
        yield name, part
    elif head in own:
        yield from ((f"{head}.{path}", owner) for path, owner in owners_of(own[head], rest))
    elif depth < _DEEPEST:
        for key, value in own.items():
            if is_strategy(value) or _is_function(value) or isinstance(value, list | tuple):
                inner = owners_of(value, name, depth + 1)
                yield from ((f"{key}.{path}", owner) for path, owner in inner)


def with_parameters(part: Any, changes: Mapping[str, Any], is_new: bool = False) -> Any:
    """Return a copy of `part` with the parameters of these full dotted names changed.

    A part that `is_new` belongs to nobody yet, so it may be changed in place.
    """
    if not changes:
        return part
    own, direct, nested = own_parameters(part), {}, dict[str, dict[str, Any]]()
    for name, value in changes.items():
        head, _, rest = name.partition(".")
        if rest:
            nested.setdefault(head, {})[rest] = value
        elif isinstance(value, Mapping) and own_parameters(own.get(head)):
            nested.setdefault(head, {}).update(value)  # TOML reads a dotted name as a table.
        else:
            direct[head] = suited(name, value, own.get(head))
    for head, inner in nested.items():
        for name in inner:
            if not any(owners_of(direct.get(head, own[head]), name)):
                raise InputError(f"{name_of(part)} has no parameter {head}.{name}. Check its name.")
        direct[head] = with_parameters(direct.get(head, own[head]), inner)
    try:
        return _rebuilt(part, own, direct, is_new)
    except DrofolioError:
        raise
    except Exception as error:
        stated = checks.listing(f"{name}={value!r:.40}" for name, value in direct.items())
        raise InputError(
            f"{name_of(part)} cannot be made with {stated}: {type(error).__name__}: {error}."
        ) from error


def suited(name: str, value: Any, current: Any) -> Any:
    """Turn text into what it stands for: a member of an enumeration, a strategy, or an import."""
    if not isinstance(value, str) or isinstance(value, Enum):
        return value
    if isinstance(current, Enum):
        return type(current)[checks.choice(name, value, type(current).__members__)]
    if is_strategy(current) or is_import_path(value):
        found = looked_up(value) if is_strategy(current) else loaded(value)
        return found() if isinstance(found, type) and not isinstance(current, type) else found
    return value


def is_import_path(value: Any) -> bool:
    """Return whether a parameter's value is text such as "package.module:name"."""
    return isinstance(value, str) and bool(_IMPORT_PATH.fullmatch(value))


def is_strategy(value: Any) -> bool:
    """Return whether a value is an instance with a `decide` method."""
    return not isinstance(value, type) and callable(getattr(value, "decide", None))


def as_scalar(value: Any) -> Scalar | None:
    """Return a number, string, boolean or enum as a plain Python scalar, and otherwise None."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, Scalar) else None


def values_of(given: Any) -> list[Any]:
    """Return the values that a sweep tries for one parameter."""
    if isinstance(given, np.ndarray):
        return list(given.tolist())
    return list(given) if isinstance(given, list | tuple | set | range) else [given]


def shown(values: Sequence[Any]) -> list[Scalar | None]:
    """Return a distinct number or short label for each value, to show in results."""
    found = [short_form(value) for value in values]
    if len(set(map(repr, found))) == len(found):
        return found
    return [f"{each} #{place}" for place, each in enumerate(found, start=1)]


def short_form(value: Any) -> Scalar | None:
    """Return a scalar as a plain Python value, and any other value as a short label."""
    if value is None or as_scalar(value) is not None:
        return as_scalar(value)
    if isinstance(value, Mapping):
        text = ",".join(
            f"{key}({short_form(item)})"
            if isinstance(item, Mapping)
            else f"{key}={short_form(item)}"
            for key, item in value.items()
        )
    elif isinstance(value, list | tuple):
        text = ",".join(str(short_form(item)) for item in value) or "none"
    else:
        text = name_of(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"


def arguments_of(function: Any) -> dict[str, Any]:
    """Return the named arguments of a class or a function, each with its default."""
    return _class_arguments(function) if isinstance(function, type) else _arguments(function)


def _arguments(function: Any) -> dict[str, Any]:
    try:
        parameters = inspect.signature(function, follow_wrapped=not isinstance(function, partial))
    except (TypeError, ValueError):
        return {}
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return {p.name: p.default for p in parameters.parameters.values() if p.kind not in variadic}


_class_arguments = lru_cache(maxsize=256)(_arguments)


def _rebuilt(part: Any, own: dict[str, Any], changes: dict[str, Any], is_new: bool) -> Any:
    if isinstance(part, list | tuple):
        return type(part)((own | changes).values())
    if _is_estimator(part):
        changed = part if is_new else copy.deepcopy(part)
        changed.set_params(**changes)
        return changed
    if _is_function(part):
        inner = part.func if isinstance(part, partial) else part
        return update_wrapper(partial(part, **changes), inner)
    if lost := [name for name in _unstored(part) if name not in changes]:
        raise _not_copied(part, f"it does not keep {lost[0]}")
    changed = type(part)(**own | changes)
    if not is_dataclass(part):
        for name, value in own_parameters(changed).items():
            if name in own.keys() - changes.keys() and as_scalar(value) != as_scalar(own[name]):
                raise _not_copied(part, f"it alters {name}")
    others = getattr(part, "__dict__", {}).keys() - {*own, *(f"_{name}" for name in own)}
    if others and not _unstored(part):
        _carry_over(part, type(part)(**own), changed, others)
    return changed


def _carry_over(part: Any, fresh: Any, changed: Any, names: Iterable[str]) -> None:
    """Give the copy each attribute that was set apart from the parameters, such as a name.

    `fresh` is newly built from the parameters of `part`, so any attribute in which the two differ
    was set separately.
    """
    for name in names:
        value = vars(part)[name]
        if name not in vars(fresh):
            if not isinstance(getattr(type(part), name, None), cached_property):
                vars(changed)[name] = value
        elif not _alike(value, vars(fresh)[name]):
            if _alike(vars(fresh)[name], vars(changed).get(name)):
                vars(changed)[name] = value
            elif not name.startswith("_"):
                raise _not_copied(part, f"its {name} does not follow from its arguments")


def _alike(first: Any, second: Any) -> bool:
    try:
        return pickle.dumps(first) == pickle.dumps(second)
    except Exception:  # Such as a closure, which its constructor makes anew each time.
        return True


def _not_copied(part: Any, why: str) -> InputError:
    return InputError(
        f"{name_of(part)} cannot be copied with other parameters: {why}. Keep each argument "
        "unchanged in the attribute of its name, or give the class itself."
    )


def _stored(part: Any, name: str) -> Any:
    return getattr(part, name, getattr(part, f"_{name}", _ABSENT))


def _unstored(part: Any) -> list[str]:
    """Return the arguments that can be set, but whose current values cannot be read back."""
    if _is_function(part):
        return [name for name, value in [*arguments_of(part).items()][1:] if value is _ABSENT]
    if not (is_strategy(part) or callable(part)) or _is_estimator(part) or is_dataclass(part):
        return []
    return [name for name in arguments_of(type(part)) if _stored(part, name) is _ABSENT]


def _is_estimator(part: Any) -> bool:
    return hasattr(type(part), "get_params") and hasattr(type(part), "set_params")


def _is_function(part: Any) -> bool:
    return inspect.isroutine(part) or isinstance(part, partial)


def _says_nothing(value: Any) -> bool:
    return isinstance(value, Limits | Costs) and value == type(value)()
