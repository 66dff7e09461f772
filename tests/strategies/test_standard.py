"""The standard strategies against their defining equations, and against skfolio."""

import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.covariance import LedoitWolf

import drofolio
from drofolio import NWDRO, NWSAA, SAA, InputError, View
from drofolio.strategies import (
    Forest,
    HierarchicalRiskParity,
    MaximumDiversification,
    MeanVariance,
    Momentum,
    NearestNeighbours,
    RiskParity,
    Trend,
)

RETURNS = monthly(64, 7) * np.linspace(0.6, 2, 7)
NAMES = ["riskparity", "hrp", "maxdiv", "meanvar", "momentum", "trend"]


def covariance_of(returns):
    return LedoitWolf().fit(returns).covariance_


def first(strategy, returns=RETURNS, **stated):
    result = drofolio.run(strategy, returns, "none", units="decimal", **stated)
    return result.weights_by_date().iloc[0].to_numpy()


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_risk_contributions_are_in_proportion_to_their_budgets(seed):
    random = np.random.default_rng(seed)
    periods, assets = random.choice([5, 40]), random.choice([2, 9, 60])
    loadings = random.normal(0.3, 1, (2, assets))
    y = random.normal(0, 0.03, (periods, 2)) @ loadings + random.normal(0, 0.01, (periods, assets))
    budgets = 10 ** random.uniform(-3, 0, assets)
    z = RiskParity(budgets).decide(View.of(y)).action
    parts = z * (covariance_of(y) @ z)
    np.testing.assert_allclose(parts / parts.sum(), budgets / budgets.sum(), rtol=1e-7)


def test_hrp_bisects_two_plain_blocks_as_the_formula_says():
    noise = monthly(400, 6, seed=4).to_numpy()
    y = 0.2 * noise[:, :4] * [1, 2, 3, 4] + (noise[:, 4] - noise[:, 5])[:, None] * [1, -1, 1, -1]
    covariance, z = covariance_of(y), HierarchicalRiskParity().decide(View.of(y)).action
    inner = [
        1 / covariance.diagonal()[pair] / (1 / covariance.diagonal()[pair]).sum()
        for pair in ([0, 2], [1, 3])
    ]
    even, odd = (
        w @ covariance[np.ix_(p, p)] @ w for w, p in zip(inner, ([0, 2], [1, 3]), strict=True)
    )
    np.testing.assert_allclose(z[[0, 2]], inner[0] * odd / (even + odd))
    np.testing.assert_allclose(z[[1, 3]], inner[1] * even / (even + odd))


@pytest.mark.parametrize("name", ["riskparity", "hrp", "hrp ward", "maxdiv", "meanvar"])
def test_skfolio_agrees_given_the_same_covariance(skfolio, name, monkeypatch):
    from benchmarks.standard import in_skfolio, in_variance_order

    y = in_variance_order(RETURNS[:60])
    if name.startswith("hrp"):  # It would go on to flip the tree's branches.
        monkeypatch.setattr("scipy.cluster.hierarchy.optimal_leaf_ordering", lambda tree, *_: tree)
    name, *linkage = name.split()
    params = {"linkage": linkage[0]} if linkage else None
    theirs = in_skfolio(name, *linkage).fit(y).weights_
    np.testing.assert_allclose(first(name, RETURNS[y.columns], params=params), theirs, atol=2e-4)


@pytest.mark.parametrize(
    "limits", [{"max_weight": 0.2}, {"min_weight": -0.3, "max_leverage": 1.1}, {"min_weight": 0.1}]
)
def test_the_limits_are_inside_the_optimisation(limits):
    covariance, mean = covariance_of(RETURNS[:60]), RETURNS[:60].mean().to_numpy()

    def within(z, scale):
        low, high = limits.get("min_weight", 0) * scale, limits.get("max_weight", 9) * scale
        return [
            z >= low,
            z <= high,
            cp.sum(z) == scale,
            cp.norm1(z) <= limits.get("max_leverage", 9) * scale,
        ]

    z, scale = cp.Variable(7), cp.Variable(nonneg=True)
    utility = mean @ z - 2.5 * cp.quad_form(z, covariance)
    cp.Problem(cp.Maximize(100 * utility), within(z, 1)).solve(cp.CLARABEL)
    np.testing.assert_allclose(first("meanvar", **limits), z.value, atol=1e-5)
    # The ratio becomes a convex problem once the weights are scaled so that σ'z is 1.
    scaled = [*within(z, scale), np.sqrt(covariance.diagonal()) @ z == 1]
    cp.Problem(cp.Minimize(cp.quad_form(z, covariance)), scaled).solve(cp.CLARABEL)
    np.testing.assert_allclose(first("maxdiv", **limits), z.value / scale.value, atol=1e-4)


def test_mean_variance_is_the_closed_form_with_cash_and_takes_forecasts():
    forecasts = pd.DataFrame({"A0": 0.03, "A1": np.nan}, RETURNS.index)
    mean = RETURNS[:60].mean().to_numpy().copy()
    mean[0] = 0.03
    free = {"min_weight": -9, "min_exposure": -9, "max_exposure": 19}
    rates = {"risk_free": pd.Series(0.002, RETURNS.index), "risk_free_units": "decimal"}
    z = first(MeanVariance(20), expected_returns=forecasts, **free, **rates)
    np.testing.assert_allclose(z, np.linalg.solve(20 * covariance_of(RETURNS[:60]), mean - 0.002))


def test_a_forecast_shifts_the_samples_and_is_only_for_the_period_after_its_date():
    forecasts = pd.DataFrame({"A6": [0.2]}, RETURNS.index[[60]])
    result = drofolio.run("saa", RETURNS, "none", expected_returns=forecasts)
    held, plain = result.weights_by_date(), drofolio.run("saa", RETURNS, "none").weights_by_date()
    shifted = RETURNS[1:61].assign(A6=lambda y: y["A6"] - y["A6"].mean() + 0.2)
    np.testing.assert_allclose(held.iloc[1], SAA().decide(View.of(shifted)).action, atol=1e-9)
    np.testing.assert_allclose(held.iloc[[0, 2, 3]], plain.iloc[[0, 2, 3]], atol=1e-9)
    assert "no forecast for 3 of the 4" in " ".join(result.manifest["warnings"])


def test_momentum_and_trend_on_daily_prices_ask_for_their_own_history():
    prices = daily_prices(420, 6)
    stated = {"units": "prices", "covariates": "none", "periods_per_year": 252}
    held = drofolio.run(Momentum(top=2, bottom=1), prices, **stated).weights_by_date()
    ranks = (prices.shift(22) / prices.shift(253)).rank(axis=1).loc[held.index]
    assert held.index[0] == prices.index[253]
    np.testing.assert_allclose(held, (ranks > 4) / 2 - (ranks == 1))

    held = drofolio.run("trend", prices, **stated).weights_by_date()
    above = (prices > prices.rolling(210).mean()).shift().loc[held.index]
    np.testing.assert_allclose(held, above.astype(float) / 6)


def test_absolute_momentum_leaves_in_cash_what_did_not_beat_it():
    rates = pd.Series(0.012, RETURNS.index)
    stated = {"window": 12, "risk_free": rates, "risk_free_units": "decimal"}
    held = drofolio.run(
        Momentum(6, 0, 3, absolute=True), RETURNS, "none", **stated
    ).weights_by_date()
    growth = (1 + RETURNS).rolling(6).apply(np.prod).shift().loc[held.index]
    np.testing.assert_allclose(held, ((growth.rank(axis=1) > 4) & (growth > 1.012**6)) / 3)
    assert held.sum(axis=1).min() < 0.5


def test_rank_follows_its_signal_and_passes_over_an_asset_without_one():
    signal = pd.DataFrame([[5, np.nan, 1, 7, 7, 3, 2]], RETURNS.index[:1], RETURNS.columns)
    stated = {"signals": {"value": signal, "other": -signal}}
    held = first("rank", params={"signal": "value", "top": 1, "bottom": 2}, **stated)
    np.testing.assert_allclose(held, [0, 0, -0.5, 1, 0, 0, -0.5])


def test_a_strategy_that_shorts_changes_no_other_run_of_a_sweep():
    both = drofolio.sweep([Momentum(bottom=2), "saa"], RETURNS, window=20, draws=99, jobs=1)
    np.testing.assert_allclose(both.series("saa"), drofolio.run("saa", RETURNS, window=20).series())
    np.testing.assert_allclose(both.weights_by_date("momentum").sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("market", ["wide", "constant", "flat", "twins", "changing", "one"])
def test_awkward_markets_give_valid_weights_whatever_the_order_of_the_columns(name, market):
    returns = monthly(30, 40 if market == "wide" else 1 if market == "one" else 6, seed=2)
    if market == "constant":
        returns["A2"] = 0.001
    elif market == "flat":
        returns[:] = 0.002
    elif market == "twins":
        returns["A4"] = returns["A1"]
    elif market == "changing":
        returns.iloc[:14, :4] = returns.iloc[22:, 5] = np.nan
    held, turned = (
        drofolio.run(name, each, "none", units="decimal", window=12).weights_by_date()
        for each in (returns, returns.iloc[:, ::-1])
    )
    np.testing.assert_allclose(turned[held.columns], held, atol=1e-6)
    assert held.min(axis=None) >= 0 and held.sum(axis=1).max() <= 1 + 1e-9
    assert name == "trend" or held.sum(axis=1).min() >= 1 - 1e-9


@pytest.mark.parametrize(
    ("name", "params", "words"),
    [
        ("momentum", {"top": 0}, "top must be"),
        ("momentum", {"top": 9}, "top=9.*7 assets"),
        ("momentum", {"lookback": 100}, "100 periods of history for its lookback"),
        ("momentum", {"skip": 12}, "skip of 12"),
        ("trend", {"lookback": 1}, "lookback of 1 months"),
        ("trend", {"of": "nothing"}, "Unknown strategy"),
        ("rank", {}, "needs --signals"),
        ("hrp", {"linkage": "nearest"}, "linkage"),
        ("meanvar", {"risk_aversion": 0}, "risk_aversion"),
        ("riskparity", {"budgets": {"A9": 1}}, "budgets names 'A9'"),
        ("riskparity", {"budgets": [1, 2]}, "budgets has 2"),
        ("nwdro", {"weighting": NearestNeighbours(99)}, "neighbours is 99"),
        ("nwdro", {"weighting": "forest"}, "weighting must be"),
    ],
)
def test_a_senseless_parameter_is_named(name, params, words):
    with pytest.raises(InputError, match=words):
        drofolio.run(name, RETURNS, params=params)


def test_the_learned_weights_are_those_of_scikit_learn():
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.neighbors import NearestNeighbors

    x, y = monthly(61, 3, seed=7).to_numpy() * [1, 50, 1], RETURNS[:60].to_numpy()
    view, scaled = View.of(y, x[:60], x[60]), x / x[:60].std(axis=0)
    nearest = NearestNeighbors(n_neighbors=9).fit(scaled[:60]).kneighbors(scaled[60:])[1][0]
    assert set(np.flatnonzero(NearestNeighbours(9)(view) == 1 / 9)) == set(nearest)

    leaves = RandomForestRegressor(8, min_samples_leaf=10, random_state=3).fit(x[:60], y).apply(x)
    shares = [(tree[:60] == tree[60]) / (tree[:60] == tree[60]).sum() for tree in leaves.T]
    np.testing.assert_allclose(Forest(8, seed=3)(view), np.mean(shares, axis=0))


def test_a_weighting_replaces_the_kernel_and_its_parameters_are_swept():
    params = {"weighting.neighbours": [10, 20]}
    grid = drofolio.sweep(
        NWSAA(weighting=NearestNeighbours()), RETURNS, params=params, window=20, jobs=1
    )
    assert grid.summary["bandwidth"].isna().all()
    everyone = grid.series(grid.summary["run_id"][1])
    np.testing.assert_allclose(
        everyone, drofolio.run("saa", RETURNS, window=20).series(), atol=1e-9
    )


def test_the_forest_says_how_to_install_what_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.ensemble", None)
    with pytest.raises(InputError, match="pip install scikit-learn"):
        drofolio.run(NWDRO(weighting=Forest()), RETURNS)


def test_the_command_lists_every_strategy(backtest):
    listed = backtest("strategies").out
    assert all(f"\n{name} " in listed for name in (*NAMES, "rank", "Blend", "WalkForward"))
    assert "lookback=12, skip=1" in listed


def test_the_classes_work_outside_a_backtest():
    view = View.of(RETURNS[:60])
    np.testing.assert_allclose(MaximumDiversification().decide(view).action, first("maxdiv"))
    np.testing.assert_allclose(Trend(of="invvol").decide(view).action, first(Trend(of="invvol")))
