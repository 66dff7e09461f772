"""Changing any data at or after t changes no decision up to t."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, examples, monthly
from hypothesis import given, settings
from hypothesis import strategies as st

import drofolio

VARIANTS = [
    {"strategy": "nwdro"},
    {"strategy": "nwsaa", "kernel": "epanechnikov", "expanding": True},
    {"strategy": "nwdro", "cost_aware": True, "cost_bps": 20, "rebalance": 2, "max_weight": 0.6},
    {"strategy": "nwdro", "k": "auto", "bandwidth": "auto", "cost_bps": 20},
    {"strategy": "invvol"},
    {"strategy": "steady", "cost_bps": 20},
    {"strategy": "nwdro", "select_covariates": True, "centre": "residual", "half_life": 6},
]


def assert_same_up_to(date, first, second):
    before, after = (result.weights_by_date() for result in (first, second))
    assert date in before.index
    pd.testing.assert_frame_equal(before[:date], after[:date], check_exact=True)
    assert not first.series().equals(second.series())


@pytest.mark.parametrize("options", VARIANTS)
@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(14, 28))
def test_from_dataframes(options, seed, t):
    returns, covariates = monthly(30, 4, seed), monthly(30, 2, seed + 1)
    changed, changed_covariates = returns.copy(), covariates.copy()
    changed.iloc[t:], changed_covariates.iloc[t:] = monthly(30 - t, 4, seed + 2), 9.0
    changed.iloc[t, 0] = np.nan
    first = drofolio.run(returns=returns, covariates=covariates, window=12, **options)
    second = drofolio.run(returns=changed, covariates=changed_covariates, window=12, **options)
    assert_same_up_to(returns.index[t], first, second)


@pytest.mark.parametrize("frequency", ["daily", "weekly", "monthly"])
@pytest.mark.parametrize("covariates", ["derived", "B", "W-FRI", "MS"])
@examples(2, 4)
@given(st.integers(0, 999), st.integers(9, 12))
def test_from_files_with_gaps_and_resampling(frequency, covariates, seed, month):
    cut = pd.Timestamp(2020, month, 1)
    if frequency == "weekly":
        cut = cut.to_period("W").start_time
    prices = daily_prices(320, 3, seed)
    prices.loc[cut - pd.Timedelta(days=3) : cut + pd.Timedelta(days=2), "A1"] = np.nan
    dates = pd.date_range("2019-10-01", "2021-06-01", freq=covariates.replace("derived", "B"))
    signal = pd.DataFrame({"x": np.random.default_rng(seed).normal(size=len(dates))}, dates)
    # A row dated the 1st describes its whole month, so it changes if that month is not over.
    known = dates + pd.offsets.MonthEnd(0) if covariates == "MS" else dates

    def run():
        prices.to_csv("prices.csv")
        signal.to_csv("signal.csv")
        source = "derived" if covariates == "derived" else Path("signal.csv")
        return drofolio.run(
            "nwdro", "prices.csv", source, frequency=frequency, window=6, k=0.02, eta=0.3
        )

    first = run()
    prices.loc[cut:] = prices.loc[cut:] * daily_prices(320, 3, seed + 1).loc[cut:] / 100
    signal.loc[known >= cut] = 5.0
    dates_decided = first.series().index
    assert_same_up_to(dates_decided[dates_decided >= cut][0], first, run())


def by_signal(view):
    score = np.exp(view.signals["signal"][-1] + view.benchmark[-1] * np.arange(len(view.labels)))
    return score / score.sum() * (0.5 + view.rate)


BOOKS = [
    {"strategy": by_signal, "min_exposure": 0, "delay": 1, "band": 0.01},
    {"strategy": "weights", "max_turnover": 0.5},
    {"strategy": "nwdro", "relative": True, "min_history": 4, "max_turnover": 0.3},
    {"strategy": "saa", "min_exposure": 0, "max_exposure": 2, "max_cvar": 0.04},
    {"strategy": "minvar", "min_exposure": 0, "target_volatility": 0.05},
]


@pytest.mark.parametrize("options", BOOKS, ids=lambda options: str(options["strategy"])[:10])
@examples(2, 5)
@given(st.integers(0, 999), st.integers(15, 28))
def test_whatever_input_of_a_book_changes(options, seed, t):
    def inputs(seed):
        tables = [monthly(30, 4, seed + n) for n in range(6)]
        tables[0].iloc[:8, 3] = np.nan
        return {
            "returns": tables[0],
            "universe": (tables[1] > -0.03).astype(int).assign(A0=1),
            "weights": tables[2] * 5,
            "signals": tables[3] * 10,
            "benchmark": tables[4]["A0"],
            "risk_free": tables[5]["A0"].abs() / 10,
        }

    def run(given):
        unused = {} if options["strategy"] == "weights" else {"weights": None}
        return drofolio.run(window=12, risk_free_units="decimal", **given | unused | options)

    first, other = inputs(seed), inputs(seed + 9)
    changed = {name: pd.concat([first[name][:t], other[name][t:]]) for name in first}
    assert_same_up_to(first["returns"].index[t], run(first), run(changed))
