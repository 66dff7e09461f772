"""A table of formatted text, which the terminal, the page and the exports all draw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_NAMES = {
    "ew": "EW",
    "saa": "SAA",
    "nwsaa": "NW-SAA",
    "naivedro": "Naive-DRO",
    "nwdro": "NW-DRO",
    "steady": "Steady",
    "minvar": "MinVar",
    "invvol": "InvVol",
    "riskparity": "Risk parity",
    "hrp": "HRP",
    "maxdiv": "MaxDiv",
    "meanvar": "MeanVar",
    "momentum": "Momentum",
    "rank": "Rank",
    "trend": "Trend",
}

PERIOD_NAMES = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
PERIOD_NAMES["annual"] = "year"


@dataclass(frozen=True)
class Display:
    """The first `labels` columns are words, and the rest numbers. The last row may be a total."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    labels: int = 1
    has_total: bool = False


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return `table.to_dict("records")`, several times faster on the table of a large sweep."""
    columns = []
    for _, column in table.items():
        missing: Any = None if getattr(column.dtype, "na_value", None) is pd.NA else math.nan
        plain = isinstance(column.dtype, np.dtype)
        columns.append((column if plain else column.to_numpy(object, na_value=missing)).tolist())
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def strategy_name(name: str) -> str:
    """A strategy's name as the paper writes it, or else as given."""
    if name.startswith("walk-forward "):
        return f"Walk-forward {strategy_name(name.partition(' ')[2])}"
    return _NAMES.get(name, name)


def preset_of(run: Mapping[Any, Any]) -> str | None:
    """The name of a summary row's strategy, if it is one of ours. Stored results may not say."""
    return str(run["strategy"]) if run.get("built_in", True) else None


def figure(value: Any, form: str) -> str:
    """A number, or a dash where there is none."""
    if not is_known(value):
        return "-"
    text = format(value, form)
    return text if text.strip("+-0.%") else text.lstrip("+-")


def is_known(value: Any) -> bool:
    """Return `pd.notna(value)` for one value, quickly for the usual kinds."""
    return value == value if type(value) in (float, str) else bool(pd.notna(value))


def period_name(date: Any, frequency: str) -> str:
    """A period's date, to the day or else to the month."""
    return str(date)[: 10 if frequency in ("daily", "weekly") else 7]


def rule_name(rule: str, settings: dict[str, Any]) -> str:
    """A radius rule with its constant, such as 20/n."""
    return {"c/n": "{radius_c:g}/n", "c/sqrt(n)": "{radius_sqrt:g}/sqrt(n)"}.get(rule, rule).format(
        **settings
    )
