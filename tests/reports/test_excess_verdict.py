"""Holding bills is no skill, and neither is borrowing for free."""

import numpy as np
import pandas as pd
import pytest

import drofolio

BILLS = drofolio.read_returns("sample-factors")["RF"]
SAMPLE = drofolio.read_returns("sample")


def ratio(returns):
    return returns.mean() / returns.std()


def diluted(view):
    weights = np.full(len(view.labels), 0.5 / (len(view.labels) - 1))
    weights[-1] = 0.5
    return weights


def risky(view):
    return np.r_[np.full(len(view.labels) - 1, 1 / (len(view.labels) - 1)), 0]


def test_the_sample_scores_over_bills_unasked_and_its_cash_earns_nothing():
    half = drofolio.run("ew", min_exposure=0.5, max_exposure=0.5)
    net = half.series()
    np.testing.assert_allclose(net, SAMPLE.loc[net.index].mean(axis=1) / 2, atol=1e-12)
    assert half.summary["excess_sr"].item() == pytest.approx(ratio(net - BILLS[net.index]))
    assert "cash earned nothing" in " ".join(half.verdict)


@pytest.mark.parametrize("settings", [{"risk_free": "ff3"}, {}])
def test_leverage_alone_is_no_lead(settings):
    levered = drofolio.run("ew", min_exposure=2, max_exposure=2, **settings)
    assert "has the same Sharpe ratio" in levered.verdict[0]


@pytest.mark.parametrize("rate", [BILLS.to_frame(), None])
def test_bills_as_an_asset_win_no_mark_with_or_without_a_rate(rate):
    units = {} if rate is None else {"risk_free_units": "decimal"}
    data = SAMPLE.assign(Bills=BILLS)
    found = drofolio.sweep([risky, diluted], data, units="decimal", risk_free=rate, jobs=1, **units)
    (test,) = found.comparison.to_dict("records")
    assert test["sr_diff"] > 0.05 and test["sr_p_adjusted"] < 0.01
    assert "better than" not in found.verdict[0] and "in SR" not in str(found).split("worse")[0]
    assert np.isnan(test["excess_sr_diff"]) if rate is None else abs(test["excess_sr_diff"]) < 1e-9


def test_a_large_lead_needs_no_rate():
    noise = np.random.default_rng(0).normal(0, 0.04, (400, 2)) + np.array([0.03, -0.01])
    data = pd.DataFrame(noise, pd.date_range("1980-01-31", periods=400, freq="ME"), ["A", "B"])
    assert "did better" in drofolio.run("weights", data, weights={"A": 1}).verdict[0]


def test_sweeps_pools_and_comparisons_test_the_excess_difference():
    halves = {"a": SAMPLE.iloc[:, :6], "b": SAMPLE.iloc[:, 6:]}
    rate = {"risk_free": BILLS.to_frame(), "risk_free_units": "decimal"}
    found = drofolio.sweep(["ew", "minvar"], halves, jobs=1, draws=199, **rate)
    ratios = [ratio((found.series(run) - BILLS).dropna()) for run in found.summary["run_id"]]
    leads = np.diff(ratios)[::2]
    np.testing.assert_allclose(found.comparison["excess_sr_diff"], leads)
    assert found.pooled["excess_sr_diff"].item() == pytest.approx(leads.mean())
    both = drofolio.compare(drofolio.run("ew"), drofolio.run("minvar"), draws=199)
    own, other = (ratio((both.series(run) - BILLS).dropna()) for run in both.summary["run_id"])
    assert both.comparison["excess_sr_diff"].item() == pytest.approx(other - own)
