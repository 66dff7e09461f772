"""The values that a sweep tries for each setting, and the short form in which results show them."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.common.options import declared_in
from drofolio.datasets.library import fred
from drofolio.datasets.settings import Sources, written_mix
from drofolio.engine.loop import name_of
from drofolio.strategies.parameters import Scalar, as_scalar
from drofolio.studies.plan.settings import Settings

# One value of these is already a list, so only a list of lists varies them.
LIST_VALUED = (
    "assets",
    "na_values",
    "covariate_columns",
    "limits",
    "costs",
    "signals",
    "rebalance_dates",
)
# These say how all the runs of a sweep are tested together.
FOR_ALL_RUNS = ("draws", "seed", "score_eta")

_CHECKS = {
    each.name: each.metadata["check"] for each in (*declared_in(Settings), *declared_in(Sources))
}
_SEVERAL = (list, tuple, set, range, np.ndarray, pd.Index)
_LONGEST_SHOWN = 60


def axis(name: str, given: Any) -> list[Any]:
    """Return a setting's distinct checked values, from a list, text with commas, or one value."""
    if name in LIST_VALUED:
        nested = isinstance(given, list | tuple) and any(_is_list_value(name, v) for v in given)
        items = list(given) if nested else [given]
    else:
        listed = given if isinstance(given, _SEVERAL) else [given]
        items = [part for item in listed for part in _split(name, item)]
    values: dict[object, Any] = {}
    for item in items:
        value = checked(name, item)
        plain = value is None or isinstance(value, str | int | float)
        values.setdefault(value if plain else id(value), value)
    if not values:
        raise InputError(f"{name} has no values. Give at least one.")
    if len(values) > 1 and name in FOR_ALL_RUNS:
        raise InputError(f"{name} sets how all the runs are tested together. Give one value.")
    return list(values.values())


def checked(name: str, value: Any) -> Any:
    """Return one clean value. None, or the word "none", leaves the setting unstated."""
    says_none = isinstance(value, str) and value.casefold() == "none" and name != "covariates"
    if value is None or (
        says_none and name not in ("table", "sheet", "value_column", *LIST_VALUED)
    ):
        return None
    return _CHECKS[name](name.replace("_", "-"), value)


def shown(values: Sequence[Any], paths: bool = False) -> list[Scalar | None]:
    """Return a number or a short text for each value, by which results tell them apart."""
    for form in (_stem, _text) if paths else (_text,):
        found = [form(value) for value in values]
        if len(set(map(repr, found))) == len(found):
            return found
    return [f"{each} #{place}" for place, each in enumerate(found, start=1)]


def _is_list_value(name: str, item: Any) -> bool:
    """Say whether an item of a list is a whole value: a list, or a file of dates."""
    if name == "rebalance_dates" and isinstance(item, str):
        return os.path.exists(item)  # noqa: PTH110 (any text will do)
    whole_tables = name == "rebalance_dates" and isinstance(item, pd.DataFrame | pd.Series)
    return item is None or isinstance(item, _SEVERAL) or whole_tables


def _split(name: str, item: Any) -> list[Any]:
    """Commas part the values, unless they belong to one, as in a mix or the title of a table."""
    if not isinstance(item, str) or "," not in item:
        return [item]
    if name in Sources.names():
        whole = os.path.exists(item) or name == "benchmark" or fred.series_in(item)  # noqa: PTH110
        if whole or (name == "weights" and written_mix(item)):
            return [item]
    else:
        with suppress(InputError):
            checked(name, item)
            return [item]
    return [part for part in map(str.strip, item.split(",")) if part]


def _stem(value: Any) -> Scalar | None:
    path = getattr(value, "path", None) or value
    return PurePath(path).stem if isinstance(path, str | PurePath) else _text(value)


def _text(value: Any) -> Scalar | None:
    if value is None or as_scalar(value) is not None:
        return as_scalar(value)
    if isinstance(value, Mapping):
        text = ",".join(f"{key}={_text(item)}" for key, item in value.items())
    elif isinstance(value, list | tuple):
        text = ",".join(str(_text(item)) for item in value) or "none"
    else:
        text = name_of(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"
