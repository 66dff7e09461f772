import json
from pathlib import Path

import numpy as np
import pytest
from helpers import monthly, rockafellar_uryasev
from sklearn.covariance import LedoitWolf

import drofolio
from drofolio import InputError
from drofolio.strategies.tuning import RADIUS_GRID, Rule


def first_weights(strategy, **settings):
    return drofolio.run(strategy, monthly(63), "none", **settings).weights_by_date().iloc[0]


def test_inverse_volatility():
    inverse = 1 / monthly(63)[:60].std()
    np.testing.assert_allclose(first_weights("invvol"), inverse / inverse.sum())


def test_minimum_variance_is_the_closed_form_when_shorts_are_free():
    direction = np.linalg.solve(LedoitWolf().fit(monthly(63)[:60]).covariance_, np.ones(4))
    np.testing.assert_allclose(
        first_weights("minvar", min_weight=-9), direction / direction.sum(), atol=1e-6
    )


def test_weights_outside_the_limits_are_projected_with_a_warning(caplog):
    weights = first_weights(lambda view: [1, 0, 0, 0], max_weight=0.4)
    np.testing.assert_allclose(weights, [0.4, 0.2, 0.2, 0.2], atol=1e-6)
    assert "broke the limits" in caplog.text


def test_a_skfolio_estimator_gives_what_its_own_walk_forward_gives(skfolio):
    from skfolio.model_selection import WalkForward, cross_val_predict

    returns, model = monthly(70, 6), skfolio.optimization.HierarchicalRiskParity()
    theirs = cross_val_predict(model, returns, cv=WalkForward(1, 60)).returns
    ours = drofolio.sweep([model, "nwdro"], returns, monthly(71, 2, start="1999-12-31"), k=0.4)
    np.testing.assert_allclose(ours.series(ours.summary["run_id"][0]), theirs)
    assert ours.summary["strategy"].tolist() == ["HierarchicalRiskParity", "nwdro"]


def test_a_strategy_is_loaded_from_the_current_folder(backtest):
    Path("my_first.py").write_text("def pick(view):\n    print('noise')\n    return {'Utils': 1}\n")
    done = backtest("run", "--strategy", "my_first:pick", "--json", "--no-report")
    utilities = drofolio.read_returns()["Utils"]["1954-02":]
    assert json.loads(done.out)[0]["sr"] == pytest.approx(utilities.mean() / utilities.std())
    assert "Did you mean 'pick'" in backtest("run", "--strategy", "my_first:pik").err


def test_quantstats_accepts_the_series():
    import quantstats

    result = drofolio.run("ew")
    summary = result.summary.iloc[0]
    assert quantstats.stats.sharpe(result.series(), periods=12) == pytest.approx(
        summary["annual_sr"]
    )
    assert -quantstats.stats.max_drawdown(result.series()) == pytest.approx(summary["max_drawdown"])


def test_self_tuning_blends_fixed_runs_by_their_net_record():
    returns, window, rule = monthly(70), 30, Rule()
    tuned = drofolio.run("naivedro", returns, window=window, k="auto", cost_bps=50)
    runs = [
        drofolio.run(
            drofolio.NaiveDRO(radius=lambda view, m=multiple: m * view.outcomes.std(axis=0).mean()),
            returns,
            window=window,
            cost_bps=50,
        )
        for multiple in RADIUS_GRID
    ]
    record = np.array([run.series()[:-1] for run in runs])
    costs = np.array([rockafellar_uryasev(-net, 0.05) - net.mean() for net in record])
    shares = np.exp(
        -rule.sharpness
        * np.sqrt(record.shape[1])
        * (costs - costs.min())
        / record.std(axis=1).mean()
    )
    shares /= shares.sum()
    blend = shares @ np.array([run.weights_by_date().iloc[-1] for run in runs])
    radius = shares @ [run.returns["radius"].iloc[-1] for run in runs]
    np.testing.assert_allclose(tuned.weights_by_date().iloc[-1], blend, atol=1e-9)
    assert tuned.returns["chosen_k"].iloc[-1] == pytest.approx(100 * radius / window**0.25)


@pytest.mark.parametrize("standardize", [True, False])
def test_self_tuning_follows_the_scale_of_the_data(standardize):
    options = {"k": "auto", "bandwidth": "auto", "window": 30, "standardize": standardize}
    large, small = (drofolio.run("nwdro", monthly(45) / scale, **options) for scale in (1, 8))
    np.testing.assert_allclose(large.weights["weight"], small.weights["weight"], atol=1e-6)
    assert large.returns["chosen_bandwidth"].between(1, 8).all()


def test_what_is_no_strategy_is_refused():
    with pytest.raises(InputError, match="not a strategy"):
        drofolio.run(42)


def test_a_users_strategy_can_take_the_limits_and_costs_itself(caplog):
    class Capped:
        cap = cost = None

        def within(self, limits, costs):
            fitted = Capped()
            fitted.cap, fitted.cost = limits.max_weight, costs.trading
            return fitted

        def decide(self, view):
            return drofolio.Decision([self.cap, 1 - 2 * self.cap, self.cap, 0], self.cost)

    result = drofolio.run(Capped(), monthly(), max_weight=0.4, cost_bps=30)
    np.testing.assert_allclose(result.weights_by_date().iloc[0], [0.4, 0.2, 0.4, 0])
    assert result.returns["objective"].eq(0.003).all()
    assert "broke the limits" not in caplog.text


@pytest.mark.parametrize("start", [None, 0.25])
def test_an_estimators_turnover_cap_counts_from_the_drifted_holdings(skfolio, start):
    returns = monthly(50)
    model = skfolio.optimization.MeanRisk(max_turnover=0.02, previous_weights=start)
    weights = drofolio.run(model, returns, "none", window=6).weights_by_date()
    grown = weights * (1 + returns.loc[weights.index])
    steps = (weights - grown.div(grown.sum(axis=1), axis=0).shift()).abs().max(axis=None)
    assert steps == pytest.approx(0.02, abs=1e-5)


def test_a_pipeline_holds_the_assets_that_it_selects(skfolio):
    from skfolio.pre_selection import SelectKExtremes
    from sklearn.pipeline import make_pipeline

    returns = monthly(64, 6)
    pipeline = make_pipeline(SelectKExtremes(k=2), skfolio.optimization.EqualWeighted())
    weights = drofolio.run(pipeline, returns, "none").weights_by_date().iloc[0]
    best = (returns[:60].mean() / returns[:60].std()).nlargest(2).index
    assert weights[best].tolist() == [0.5, 0.5]


def test_an_estimators_failed_window_can_be_held():
    class Fragile:
        def fit(self, returns):
            if returns.index[-1].month == 6:
                raise ValueError("singular")
            self.weights_ = np.full(4, 0.25)

    with pytest.raises(drofolio.DrofolioError, match=r"singular.*--on-failure hold"):
        drofolio.run(Fragile(), monthly())
    status = drofolio.run(Fragile(), monthly(), on_failure="hold").series(column="status")
    assert ((status == "solver_failed_held") == (status.index.month == 7)).all()
