"""Which Sharpe ratio judges runs. With nothing subtracted, it rewards whatever is near cash."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from drofolio.reports.statistics.metrics import EXCESS_SR

# With no rate known, a difference must stay significant at the first of these rates a year, and
# keep its sign at the second.
ORDINARY_RATE, HIGH_RATE = 0.05, 0.1


def ratio_of_test(test: Mapping[Any, Any]) -> str:
    """The name of the ratio that decides a row of a comparison."""
    return EXCESS_SR if pd.notna(test.get(f"{EXCESS_SR}_p")) else "sr"


def ratio_of_runs(runs: pd.DataFrame) -> str:
    """The column that ranks these rows of a summary."""
    rated = runs[EXCESS_SR].notna()
    return EXCESS_SR if rated.any() and (rated | runs["sr"].isna()).all() else "sr"


def rate_sensitivity(own_std: float, other_std: float, per_year: float) -> float:
    """How much of a lead in SR each unit of a yearly rate takes away."""
    return (1 / own_std - 1 / other_std) / per_year if own_std > 0 < other_std else math.nan


def rests_on_no_rate(test: Mapping[Any, Any], loss: float) -> bool:
    """Say whether a rate could undo a difference that was tested without one.

    `loss` is the pair's `rate_sensitivity`.
    """
    size, loss = abs(test["sr_diff"]), loss * math.copysign(1, test["sr_diff"])
    half = test["sr_high"] - test["sr_diff"]
    undone = size - ORDINARY_RATE * loss <= half or size <= HIGH_RATE * loss
    return ratio_of_test(test) == "sr" and loss > 0 and bool(undone)
