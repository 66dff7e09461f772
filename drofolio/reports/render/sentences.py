"""Figures put into words, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from drofolio.reports.statistics.significance import LEVEL

# Noise gives a half on average, and seldom under this.
_RARELY = 0.05
NO_INTERVAL = "no interval can be computed, because too many resamples have no variation"


def probability(p: float) -> str:
    """A p-value, with the digits that it needs."""
    return f"{p:.2f}" if p >= 0.1 else f"{max(p, 0.001):.3f}"


def outlasts_luck(luck: Mapping[Any, Any]) -> bool:
    """Whether the best run's lead is more than trying so many would give."""
    return bool(luck["deflated_lead"] >= LEVEL)


def about_luck(best: str, luck: Mapping[Any, Any]) -> str:
    """Return a row of `Results.luck` in words."""
    words = (
        f"Of the {luck['trials']:,} runs, {best} has the highest Sharpe ratio apart from the "
        "baseline. Allowing for that many tries, the confidence that it "
    )
    if pd.isna(luck["deflated_lead"]):
        words += f"beats zero (the deflated Sharpe ratio) is {luck['deflated_sr']:.2f}."
    else:
        judged = "more than luck" if outlasts_luck(luck) else "no more than luck could give"
        words += (
            f"beats the baseline (the deflated Sharpe ratio) is {luck['deflated_lead']:.2f}, where "
            f"{LEVEL} is needed, so its result is {judged}."
        )
    if pd.isna(pbo := luck["pbo"]):
        return words
    if pbo >= 0.4:
        meaning = "so picking the best did no better than chance"
    elif pbo <= _RARELY:
        meaning = "so the ranking held from one half of the dates to the other"
    else:
        meaning = "where pure noise averages 50%"
    return f"{words} The probability of backtest overfitting is {pbo:.0%}, {meaning}."
