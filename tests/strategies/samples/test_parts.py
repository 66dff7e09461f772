"""Recency, selected covariates and centres, against their definitions written out plainly."""

import numpy as np
import pandas as pd
import pytest
from helpers import monthly, rockafellar_uryasev

import drofolio
from drofolio import NWDRO, NWSAA, SAA, InputError, NaiveDRO, View
from drofolio.strategies import Newsvendor, Rescaled, Selection
from drofolio.strategies.samples.weighting import uniform


def gaussian(x, now, bandwidth, spread):
    heights = np.exp(-0.5 * np.square((x - now) / spread / bandwidth).sum(axis=1))
    return heights / heights.sum()


def sample(n=40, assets=3, covariates=2, seed=0):
    random = np.random.default_rng(seed)
    x = random.normal(size=(n + 1, covariates))
    return random.normal(0.01, 0.04, (n, assets)), x[:-1], x[-1]


def test_recency_multiplies_the_kernel():
    y, x, now = sample()
    expected = gaussian(x, now, 2, x.std(axis=0, ddof=1)) * 0.5 ** (np.arange(40)[::-1] / 7)
    found = NWDRO(half_life=7).decide(View.of(y, x, now)).sample_weights
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=1e-12)


def test_a_tiny_half_life_leaves_the_last_sample_for_any_model():
    strategy = SAA(model=Newsvendor(10, 1), half_life=1e-6)
    assert strategy.decide(View.of([5.0, 9.0, 7.0])).action == pytest.approx([7])


def test_a_residual_centre_is_todays_fit_plus_leave_one_out_residuals():
    y, x, now = sample()
    spread, others = x.std(axis=0, ddof=1), ~np.eye(40, dtype=bool)
    fits = [gaussian(x[kept], x[i], 1, spread) @ y[kept] for i, kept in enumerate(others)]
    scenarios = gaussian(x, now, 1, spread) @ y + y - fits
    strategy = NWDRO(bandwidth=1, radius=0.002, centre="residual", eta=0.1)
    decision, told = strategy.decide(view := View.of(y, x, now)), strategy.explain(view)
    np.testing.assert_allclose(told.scenarios, scenarios, atol=1e-14)
    losses = -scenarios @ decision.action
    certificate = rockafellar_uryasev(losses, 0.1) + losses.mean() + 0.022 * decision.action.max()
    assert (decision.objective, told.certificate) == pytest.approx((certificate,) * 2, abs=1e-9)
    plain = NaiveDRO(radius=0.002, eta=0.1).decide(View.of(scenarios))
    assert decision.objective == pytest.approx(plain.objective, abs=1e-9)


def test_residual_scenarios_stay_inside_the_support():
    x = np.linspace(0, 1, 30)
    demand = np.clip(100 * x + np.random.default_rng(0).normal(0, 10, 30), 0, 100)
    strategy = NWDRO(model=Newsvendor(10, 1, (0, 100)), radius=0.5, centre="residual")
    assert strategy.explain(View.of(demand, x, 1)).scenarios.max() == pytest.approx(100)


def test_a_signal_that_foretells_returns_feeds_the_fit():
    returns = monthly(120)
    signal = returns.shift(-1) + monthly(120, seed=1) / 4
    blind, told = (
        drofolio.run("saa", returns, signals=signal, centre=centre).summary["mean"][0]
        for centre in ("sample", "residual")
    )
    assert told > blind + 0.015


def test_rescaling_follows_the_recursion_of_its_variance():
    y, *_ = sample()
    usual, keep = np.square(y).mean(axis=0), 0.5 ** (1 / 6)
    variances = [usual]
    for row in y:
        variances.append(keep * variances[-1] + (1 - keep) * row**2)
    volatility = np.sqrt(0.75 * np.array(variances) + 0.25 * usual)
    found, _ = Rescaled(6)(View.of(y), uniform)
    np.testing.assert_allclose(found, y * np.sqrt(volatility[-1] / volatility[:-1]), rtol=1e-12)


@pytest.mark.parametrize("kernel", ["gaussian", "box", "epanechnikov"])
@pytest.mark.parametrize("moved", ["mean", "spread"])
def test_selection_finds_the_one_covariate_that_matters(moved, kernel):
    y, x, now = sample(300, 1, 8)
    y = y + 0.1 * x[:, 5:6] if moved == "mean" else y * np.where(x[:, 5:6] > 0, 5, 1)
    choice = Selection(kernel).choice(View.of(y, x, now))
    assert np.flatnonzero(np.isfinite(getattr(choice, moved))).tolist() == [5]


def test_among_pure_noise_selection_mostly_chooses_nothing():
    views = [View.of(*sample(60, 1, 20, seed)) for seed in range(40)]
    decisions = [NWSAA(select_covariates=True).decide(view) for view in views]
    empty = [d for d in decisions if d.details == {"covariates_chosen": 0}]
    assert len(empty) >= 20
    np.testing.assert_allclose(empty[0].sample_weights, 1 / 60)


def test_a_run_records_its_choices_and_makes_them_every_half_window():
    x = monthly(200, 3, seed=1).set_axis(["a", "b", "c"], axis=1)
    matters = x["b"].shift(1).fillna(0) * (np.arange(200) < 100)
    result = drofolio.run("nwdro", monthly(200).add(3 * matters, axis=0), x, select_covariates=True)
    used = result.returns["bandwidth_of_b"].notna().to_numpy()
    assert used[0] and not used[-1]
    assert (np.flatnonzero(np.diff(used)) % 30 == 29).all()
    allocation = drofolio.allocate("nwdro", monthly(200), x, select_covariates=True)
    assert "Covariates chosen" in allocation.to_markdown()


def test_selection_refuses_a_bandwidth():
    with pytest.raises(InputError, match="sets bandwidth itself"):
        NWDRO(select_covariates=True, bandwidth=1)


def test_a_sweep_over_the_new_axes_scores_all_runs_on_one_tail():
    axes = {"eta": [0.1, 0.25], "gamma": [0, 1], "half_life": [None, 12]}
    found = drofolio.sweep("saa", monthly(), window=30, score_eta=0.2, draws=99, **axes)
    assert len(found.summary) == found.summary["run_id"].nunique() == 8
    for run in found.summary.to_dict("records"):
        own = {name: run[name] for name in axes if pd.notna(run[name])}
        alone = drofolio.run("saa", monthly(), window=30, **own).series().to_numpy()
        np.testing.assert_allclose(found.series(run["run_id"]), alone, atol=1e-12)
        assert run["ecvar"] == pytest.approx(rockafellar_uryasev(-alone, 0.2))


def among_noise(column, **parts):
    study = {"sizes": [200], "instances": 100, "radius": 0.5, "noise_covariates": 8, "jobs": 1}
    return drofolio.newsvendor(**study, **parts).summary.set_index("strategy")[column]["nwdro"]


def test_the_newsvendor_sees_through_eight_noise_covariates():
    assert 7.2 < among_noise("true_cost", select_covariates=True, centre="residual") < 8


def test_selection_at_least_halves_the_regret_where_covariates_move_the_spread():
    selected = among_noise("regret", demand="spread", select_covariates=True)
    assert 0 < selected < among_noise("regret", demand="spread") / 2
