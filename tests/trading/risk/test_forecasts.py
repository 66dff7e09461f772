"""Forecasts against a plain restatement and known distributions, and what is said of promises."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drofolio
from drofolio.reports.statistics import promises
from drofolio.trading.risk.model import filtered_history


def stormy(periods=1500, assets=4, seed=0):
    random = np.random.default_rng(seed)
    level = np.exp(pd.Series(random.normal(0, 2.5, periods)).ewm(halflife=15).mean().to_numpy())
    moves = random.standard_t(6, (periods, assets)) + random.standard_t(6, (periods, 1))
    return pd.DataFrame(
        0.006 * level[:, None] * moves, pd.bdate_range("2001", periods=periods)
    ).add_prefix("A")


@pytest.mark.parametrize(
    ("per_year", "blend"),
    [(252, {5: 0.45, 20: 0.35}), (52, {2: 0.45, 4: 0.35}), (12, {2: 0.3, 6: 0.3})],
)
def test_the_filter_is_the_recipe_written_as_a_loop(per_year, blend):
    past = stormy(3000)["A0"].to_numpy()
    usual = np.mean(past**2)
    means, volatilities = dict.fromkeys(blend, usual), []
    for move in (*past, 0):
        rest = (1 - sum(blend.values())) * usual
        volatilities.append(math.sqrt(rest + sum(blend[h] * means[h] for h in blend)))
        square = move**2 * (1.7 if move < 0 else 0.3)
        means = {h: square + (mean - square) * 0.5 ** (1 / h) for h, mean in means.items()}
    worst = np.sort(-past / volatilities[:-1])[-150:] * volatilities[-1]
    assert filtered_history(past, 0.05, per_year) == pytest.approx((worst[0], worst.mean()))


@pytest.mark.parametrize("more", [{}, {"delay": 2, "rebalance": 3}, {"risk_budget": 0.01}])
def test_no_forecast_sees_its_own_period_or_a_later_one(more):
    returns = stormy(200)
    returns.iloc[:70, 1] = returns.iloc[150:, 2] = np.nan
    other = pd.concat([returns[:120], stormy(200, seed=1)[120:]])
    first, second = (
        drofolio.run("invvol", each, window=20, min_history=5, **more).risk.set_index("date")
        for each in (returns, other)
    )
    cut = returns.index[120].date()
    pd.testing.assert_frame_equal(first[:cut], second[:cut])
    assert (first["cvar"] >= first["var"]).all() and not first.equals(second)


@pytest.mark.parametrize("strategy", ["ew", "saa", lambda view: [1, -0.5, 0.5, 0]])
def test_a_budget_is_what_is_forecast_and_about_what_comes_out(strategy):
    returns = stormy()
    rate = {"risk_free": returns[["A0"]] * 0 + 2e-4, "risk_free_units": "decimal"}
    result = drofolio.run(strategy, returns, risk_budget=0.005, max_exposure=3, **rate)
    np.testing.assert_allclose(result.risk["cvar"], 0.005, rtol=1e-6)
    assert result.summary["ecvar"].item() == pytest.approx(0.005, rel=0.12)
    assert "--risk-budget 0.005 was kept" in " ".join(result.verdict)


def test_a_budget_borrows_only_if_allowed_and_goes_with_no_other_target():
    assert drofolio.run("ew", risk_budget=0.9).returns["leverage"].max() == pytest.approx(1)
    with pytest.raises(drofolio.InputError, match="both set the risk"):
        drofolio.run("ew", risk_budget=0.05, target_volatility=0.1)


def test_allocate_and_sweep_agree_with_the_run(capsys):
    returns, stated = stormy(400), {"risk_budget": 0.01, "window": 50}
    whole = drofolio.run("invvol", returns, **stated)
    swept = drofolio.sweep(["invvol"], returns, jobs=1, **stated)
    pd.testing.assert_frame_equal(swept.risk, whole.risk)
    today = drofolio.allocate("invvol", returns[:-1], holdings={"A0": 1}, capital=1e5, **stated)
    np.testing.assert_allclose(today.weights, whole.weights_by_date().iloc[-1])
    assert today.risk["cvar"] == pytest.approx(0.01) and today.risk["cvar_before"] > 0.01
    assert today.risk_parts["share"].sum() == pytest.approx(1)
    today.show()
    assert "on average be 1.00% (1,000)" in capsys.readouterr().out


def test_a_users_model_is_used_as_it_is_and_only_when_needed():
    calls = []

    def flat(returns, eta, periods_per_year):
        calls.append(len(returns))
        return 0.02, 0.03

    result = drofolio.run("ew", stormy(100), "none", risk_model=flat)
    assert result.verdict and not calls
    assert set(result.risk["cvar"]) == {0.03} and calls == list(range(60, 100))
    with pytest.raises(drofolio.DrofolioError, match="risk model"):
        drofolio.run("ew", risk_budget=0.05, risk_model=lambda returns: 1)


def test_a_broken_cap_is_told_with_what_to_use_and_a_short_run_cannot_tell(backtest):
    done = backtest(
        "run", "--strategy=saa", "--max-cvar=0.03", "--min-exposure=0", "--out=a", "--no-report"
    )
    assert "--max-cvar 0.03 was not kept" in done.err and "--risk-budget 0.03" in done.err
    assert " ".join(drofolio.load("a").verdict).count("was not kept") == 1
    assert len(pd.read_parquet("a/risk.parquet")) == 758
    assert "cannot tell" in " ".join(drofolio.run("ew", start="2005", risk_budget=0.03).verdict)


def test_kupiec_is_the_likelihood_ratio():
    ratio = 2 * (stats.binom.logpmf(20, 250, 0.08) - stats.binom.logpmf(20, 250, 0.05))
    assert promises.kupiec(np.arange(250) < 20, 0.05) == pytest.approx(stats.chi2.sf(ratio, 1))


def test_clustering_is_judged_against_every_arrangement():
    pairs = np.array([(np.diff(at) == 1).sum() for at in itertools.combinations(range(14), 4)])
    expected = (pairs > 2).mean() + (pairs == 2).mean() / 2
    assert promises.christoffersen(np.isin(range(14), [2, 3, 4, 9])) == pytest.approx(expected)
