"""Figures put into words, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from drofolio.reports.statistics.significance import LEVEL

# Noise gives a half on average, and seldom under this.
_RARELY = 0.05


def probability(p: float) -> str:
    """A p-value, with the digits that it needs."""
    return f"{p:.2f}" if p >= 0.1 else f"{max(p, 0.001):.3f}"


def outlasts_luck(luck: Mapping[Any, Any]) -> bool:
    """Whether the best run's lead is more than trying so many would give."""
    return bool(luck["deflated_lead"] >= LEVEL)


def about_luck(best: str, luck: Mapping[Any, Any]) -> str:
    """A row of `Results.luck`."""
    words = f"The deflated Sharpe ratio is {luck['deflated_sr']:.2f}."
    if pd.notna(luck["deflated_lead"]):
        judged = "more than luck" if outlasts_luck(luck) else "no more than luck could give"
        words = (
            f"The deflated Sharpe ratio is {luck['deflated_lead']:.2f} against the baseline "
            f"({luck['deflated_sr']:.2f} against zero), and {LEVEL} is needed: by this test, its "
            f"result is {judged}."
        )
    words = f"Of {luck['trials']:,} runs in all, {best} is the best that is no baseline. {words}"
    if pd.isna(pbo := luck["pbo"]):
        return words
    if pbo >= 0.4:
        meaning = "so picking the best did no better than chance"
    elif pbo <= _RARELY:
        meaning = "so the ranking held from one half of the dates to the other"
    else:
        meaning = "where pure noise averages 50%"
    return f"{words} The probability of backtest overfitting is {pbo:.0%}, {meaning}."
