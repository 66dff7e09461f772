"""The values that a sweep tries for each setting, and the short form in which results show them."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.common.options import declared_in
from drofolio.datasets.library import fred
from drofolio.datasets.settings import Sources, written_mix
from drofolio.strategies.parameters import Scalar, short_form, shown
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
    "read",
)
# These say how all the runs of a sweep are tested together.
FOR_ALL_RUNS = ("draws", "seed", "score_eta", "score_from")

_CHECKS = {
    each.name: each.metadata["check"] for each in (*declared_in(Settings), *declared_in(Sources))
}
_SEVERAL = (list, tuple, set, range, np.ndarray, pd.Index)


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


def shown_sources(values: Sequence[Any]) -> list[Scalar | None]:
    """Return a short text for each file or table. A file goes by its stem, if that is enough."""
    stems = [_stem(value) for value in values]
    return stems if len(set(stems)) == len(stems) else shown(values)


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
    return PurePath(path).stem if isinstance(path, str | PurePath) else short_form(value)
