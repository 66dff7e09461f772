"""The recommended strategy keeps the promises that the docs make for it."""

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly, rockafellar_uryasev

import drofolio
from drofolio import Steady, View


def test_its_certificate_is_the_worst_tail_over_a_ball_of_1_percent_of_volatility():
    returns, x = monthly(100).to_numpy(), monthly(101, 3, seed=1).to_numpy()
    view = View.of(returns, x[:-1], x[-1])
    decision, told = Steady().decide(view), Steady().explain(view)
    radius = 0.01 * returns.std(axis=0, ddof=1).mean()
    tail = rockafellar_uryasev(-told.scenarios @ decision.action, 0.25, decision.sample_weights)
    assert decision.radius == pytest.approx(radius, rel=0.01)
    assert decision.objective == pytest.approx(tail + 4 * decision.radius * decision.action.max())
    assert np.ptp(np.diff(np.log(decision.sample_weights))) > 0.1  # More than recency is at work.


def test_the_window_sets_only_where_it_starts():
    short, long = (drofolio.run("steady", monthly(120), window=w) for w in (24, 60))
    weights = long.weights_by_date()
    pd.testing.assert_frame_equal(short.weights_by_date().loc[weights.index], weights, atol=1e-7)


def test_its_memory_is_thirty_years_at_any_frequency():
    assert len(drofolio.allocate("steady", monthly(400)).samples) == 360
    weekly = monthly(1700).set_axis(pd.date_range("1980-01-04", periods=1700, freq="W-FRI")) / 2
    assert len(drofolio.allocate("steady", weekly, units="decimal").samples) == 30 * 52


def test_the_size_of_returns_does_not_move_it():
    one, tenth = (drofolio.run("steady", monthly() * s, units="decimal") for s in (1, 0.1))
    pd.testing.assert_frame_equal(one.weights_by_date(), tenth.weights_by_date(), atol=1e-6)


def test_it_weighs_costs_unasked_and_is_scored_on_its_rivals_tail_and_dates():
    found = drofolio.sweep(["ew", Steady()], monthly(150, 6), cost_bps=[0, 50], draws=99)
    free, costly = found.summary.query("strategy == 'steady'").to_dict("records")
    assert costly["turnover"] < free["turnover"] / 2
    assert found.summary["start"].nunique() == 1
    losses = -found.series(costly["run_id"]).to_numpy()
    assert costly["ecvar"] == pytest.approx(rockafellar_uryasev(losses, 0.05))


@pytest.mark.parametrize("limit", [{}, {"max_turnover": 0.3}, {"max_leverage": 1.2}])
def test_every_route_gives_the_same_certificates_within_limits(limit):
    book = {"max_weight": 0.4, "min_weight": -0.1, "cost_bps": 10, "window": 70, **limit}
    fast, stated = (
        drofolio.run("steady", monthly(85), solver=solver, **book)
        for solver in ("auto", "clarabel")
    )
    np.testing.assert_allclose(fast.returns["objective"], stated.returns["objective"], atol=1e-6)
    assert set(fast.returns["status"]) == {"ok"}
    assert fast.weights["weight"].between(-0.1 - 1e-9, 0.4 + 1e-9).all()


def test_a_young_asset_needs_only_the_window():
    returns = monthly(200)
    returns["A3"] /= 4
    returns.iloc[:100, 3] = np.nan
    held = drofolio.run("steady", returns, window=24).weights_by_date()["A3"]
    assert (held[: returns.index[123]] == 0).all()
    assert held[returns.index[124] :].min() > 0.1


@pytest.mark.parametrize("covariates", ["derived", "none"])
def test_on_daily_prices_it_favours_the_calm_asset(covariates):
    prices = daily_prices()
    prices["A0"] = 10 * prices["A0"] ** 0.3
    result = drofolio.run("steady", prices, covariates, window=250, cost_bps=10)
    assert result.weights_by_date()["A0"].between(0.6, 1).all()
