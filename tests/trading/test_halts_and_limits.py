"""Limits count a holding that cannot be sold, and such a holding stops no run."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import drofolio
from drofolio.strategies import Bounds, Convex, Row

MONTHS = pd.date_range("2010-01-31", periods=24, freq="ME")
PRICES = pd.DataFrame(
    np.random.default_rng(0).normal(1, 0.03, (24, 4)), MONTHS, [*"ABCD"]
).cumprod()
MIX = {"A": 0.5, "B": 0.5, "C": 0.3, "D": -0.3}


def weights(strategy, asset="B", absent=slice(16, 19), **settings):
    prices = 100 * PRICES
    prices.loc[MONTHS[absent], asset] = np.nan
    return drofolio.run(strategy, prices, window=12, units="prices", **settings).weights_by_date()


@pytest.mark.parametrize("strategy", ["ew", "minvar", "saa"])
def test_an_own_limit_counts_the_halted_holding(strategy):
    held = weights(strategy, limits=[Row({"A": 1, "B": 1}, cap=0.4)])
    assert (held["A"] + held["B"]).max() < 0.4 + 1e-6


@pytest.mark.parametrize("strategy", ["ew", "saa"])
@pytest.mark.parametrize(
    "limit",
    [
        {"max_weight": 0.3},
        {"limits": [Row({"B": 1}, floor=0.2)]},
        {"limits": [Convex(lambda z: cp.norm2(z) <= 0.55)]},
    ],
)
def test_a_halt_does_not_stop_a_run(strategy, limit):
    prices = 100 * PRICES
    prices.iloc[16:19, 1] = np.nan
    found = drofolio.run(strategy, prices, window=12, units="prices", end="2011-07", **limit)
    np.testing.assert_allclose(found.weights_by_date().sum(axis=1), 1)


def test_a_limit_that_never_binds_changes_nothing():
    late = {"asset": "D", "absent": slice(18), "weights": MIX}
    plain, limited = (
        weights("weights", **late),
        weights("weights", limits=[Bounds(upper=0.9)], **late),
    )
    pd.testing.assert_frame_equal(plain.tail(len(limited)), limited)


def test_a_frozen_short_counts_in_the_exposure():
    held = weights("weights", "D", slice(15, None), weights=MIX, max_exposure=1)
    np.testing.assert_allclose(held.sum(axis=1), 1, atol=0.02)


def test_a_long_short_table_takes_a_cap_above_one():
    assert (
        weights("weights", weights={"A": -0.3, "C": 1.3}, max_weight=1.2)["C"].max() <= 1.2 + 1e-9
    )


def test_a_mistyped_name_in_an_own_limit_is_refused():
    with pytest.raises(drofolio.InputError, match="Did you mean 'A'"):
        weights("ew", limits=[Bounds(upper={"a": 0.1})])
