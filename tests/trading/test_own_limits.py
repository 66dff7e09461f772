"""A user's own limits, on every strategy and through every door."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from helpers import monthly

import drofolio
from drofolio.common import core
from drofolio.strategies import Bounds, Convex, Counts, CVaRCap, Hinges, Row

RETURNS = monthly(50, 5) * [0.5, 0.8, 1, 1.3, 1.6]


def betas(returns):
    market = returns.mean(axis=1)
    return (market - market.mean()) @ returns / len(market) / market.var()


def low_beta(view):
    return Row(betas(view.outcomes), cap=0.65)


def wildest(view):
    return {"A4": 0.7, "A3": 0.3}


@pytest.mark.parametrize("strategy", ["nwdro", "steady", "minvar", "ew", wildest])
def test_a_cap_on_beta_binds_each_period(strategy):
    result = drofolio.run(strategy, RETURNS, window=24, expanding=True, k=2, limits=low_beta)
    held = result.weights_by_date()
    found = [betas(RETURNS[1:][:date][:-1].to_numpy()) @ z for date, z in held.iterrows()]
    assert max(found) <= 0.65 + 1e-6 and held.min().min() >= 0
    assert strategy in ("steady", "minvar") or max(found) == pytest.approx(0.65)
    assert not result.returns["status"].str.contains("fallback|breaks").any()


def test_it_runs_on_the_core_with_the_objective_of_cvxpy(need):
    need(core.PRESENT, "This install has no compiled core.")
    limits = [low_beta, Hinges(above=1, points=0.25, cap=0.4), Bounds(lower={"A2": 0.05})]
    fast, slow = (
        drofolio.run("nwdro", RETURNS, window=24, limits=limits, solver=name).returns
        for name in ("native", "ecos")
    )
    assert set(fast["status"]) == {"ok"}
    np.testing.assert_allclose(fast["objective"], slow["objective"], atol=1e-6)


@pytest.mark.parametrize(
    ("form", "same"),
    [
        (Counts(most=2), {"max_assets": 2}),
        (CVaRCap(0.2), {"max_cvar": 0.2}),
        (Hinges(1, 1, of="trades", cap=0.1), {"max_turnover": 0.1}),
        (Convex(lambda z: [cp.max(z) <= 0.3]), {"max_weight": 0.3}),
    ],
)
def test_a_form_does_what_the_built_in_limit_does(form, same):
    own, built_in = (
        drofolio.run("saa", RETURNS[:34], window=24, **given).weights_by_date()
        for given in ({"limits": form}, same)
    )
    np.testing.assert_allclose(own, built_in, atol=1e-4)


def test_sweep_allocate_the_command_and_verify_take_them(backtest):
    run = drofolio.run("nwdro", RETURNS, window=24, limits=[low_beta])
    swept = drofolio.sweep("nwdro", RETURNS, k=0.4, window=24, limits=[low_beta], out="grid")
    np.testing.assert_allclose(swept.series(), run.series())
    looser = drofolio.sweep(
        "nwdro", RETURNS, k=0.4, window=24, limits=Bounds(), out="grid", force=True
    )
    assert not np.allclose(looser.series(), run.series())
    allocation = drofolio.allocate("nwdro", RETURNS[:-1], window=24, limits=[low_beta])
    np.testing.assert_allclose(allocation.weights, run.weights_by_date().iloc[-1], atol=1e-7)

    Path("my_limits.py").write_text(
        "from drofolio.strategies import Bounds\nfew = Bounds(upper=0.1)"
    )
    assert backtest("run", "--limits", "my_limits:few", "--out", "o", "--no-report").status == 0
    assert drofolio.load("o").weights["weight"].max() == pytest.approx(0.1)
    assert "--import-strategy" in backtest("verify", "o").err
    assert backtest("verify", "o", "--import-strategy").status == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"limits": [3]}, "takes a list of constraints"),
        ({"limits": lambda view: Row([1, 2])}, "one for each of the 5"),
        ({"limits": lambda view: Row(np.nan, cap=1)}, "NaN"),
        ({"limits": lambda view: 1 / 0}, "limit lambda at 2002-02-28 raised ZeroDivision"),
        ({"limits": Hinges(1)}, "no cap"),
        ({"limits": Row(1, cap=0.5)}, "exposure of 1 and the limit row clash"),
        ({"limits": CVaRCap(0.1), "strategy": "ew"}, "only a mean-CVaR"),
        ({"limits": Convex(lambda z: []), "solver": "highs"}, "highs cannot solve the limit"),
    ],
)
def test_a_wrong_one_is_named(settings, message):
    with pytest.raises(drofolio.DrofolioError, match=message):
        drofolio.run(returns=RETURNS, window=24, **settings)
