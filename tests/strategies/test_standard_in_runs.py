"""The standard strategies and the walk-forward, where they meet limits, rivals and saved runs."""

import numpy as np
import pandas as pd
import pytest

import drofolio
from drofolio import InputError
from drofolio.strategies import Hinges, Momentum, WalkForward


@pytest.fixture(scope="module")
def returns():
    draws = np.random.default_rng(3).normal(0.008, 0.04, (80, 6))
    return pd.DataFrame(draws, pd.date_range("2010-01-31", periods=80, freq="ME"), list("ABCDEF"))


def test_a_walk_forward_is_tested_against_equal_weight(returns):
    result = drofolio.run(
        "momentum", returns, window=24, params={"lookback": [3, 6]}, walk_forward=True
    )
    plain = drofolio.run("ew", returns, window=24)
    assert result.reference["net"].tolist() == pytest.approx(plain.returns["net"].tolist())


def test_a_walk_forward_over_a_shorthand_verifies(tmp_path):
    drofolio.run("nwdro", k=[0.1, 0.8], walk_forward=True, start="2012", out=tmp_path / "run")
    assert drofolio.verify(tmp_path / "run")


def test_hindsight_in_a_sweep_of_accounts_is_the_best_account(returns):
    grid = drofolio.sweep(
        ["ew", "momentum"], returns, window=24, params={"lookback": [3, 6, 12]},
        walk_forward=True, capital=2000, commission=5, lot=0, draws=99, jobs=1,
    )  # fmt: skip
    runs = grid.summary[grid.summary["strategy"] == "momentum"]
    best = runs.loc[runs["sr"].idxmax()]
    assert f"lookback={best['lookback']:g}, earned {best['annual_return']:.1%}" in str(grid.verdict)


def test_a_walk_forward_that_never_chooses_says_so(returns):
    result = drofolio.run(WalkForward("momentum", {"top": [1, 2]}, every=200), returns, window=24)
    assert any("never made a choice" in each for each in result.manifest["warnings"])


def test_what_a_cap_cuts_from_momentum_is_cash(returns):
    weights = drofolio.run(Momentum(top=2), returns, window=24, max_weight=0.3).weights
    assert set(weights["weight"].round(9)) <= {0, 0.3}


def test_trend_may_be_capped_below_full_investment(returns):
    weights = drofolio.run("trend", returns, window=24, max_exposure=0.5).weights
    assert weights["weight"].max() == pytest.approx(0.5 / 6)


def test_a_neutral_ranking_stays_neutral_with_too_few_assets():
    weights = Momentum(top=3, bottom=3).picked(np.arange(5.0), list("ABCDE"))
    assert weights.tolist() == pytest.approx([-1 / 3, -1 / 3, 0, 1 / 3, 1 / 3])


def test_the_default_top_counts_against_the_assets(returns):
    with pytest.raises(InputError, match="top=2 and bottom=5"):
        drofolio.run(Momentum(bottom=5), returns, window=24)


def test_forecasts_that_a_strategy_cannot_use_are_named(returns):
    result = drofolio.run("hrp", returns, window=24, expected_returns=returns * 0 + 0.01)
    assert any("--expected-returns" in each for each in result.manifest["warnings"])


def test_a_cost_on_an_unknown_asset_is_refused(returns):
    with pytest.raises(InputError, match="'Zed'"):
        drofolio.run("ew", returns, costs=[Hinges(above={"Zed": 0.01}, of="trades")])
