"""The warm dual against LP (36) in cvxpy, and what happens when it fails."""

import subprocess
import sys

import cvxpy as cp
import highspy
import numpy as np
import pytest
from helpers import examples, monthly, rockafellar_uryasev
from hypothesis import given
from hypothesis import strategies as st

import drofolio
from drofolio import NWDRO, SAA, NaiveDRO, View
from drofolio.engine import LimitsError, SolverError
from drofolio.strategies import Limits, MeanCVaR, Radius, RobustStrategy
from drofolio.strategies.solvers.routes.through_cvxpy import ThroughCvxpy
from drofolio.strategies.solvers.routes.warm_dual import WarmDual

seeds = st.integers(0, 10_000)
radii = st.sampled_from([0, 1e-4, 0.003, 0.02, 1])


def awkward_sample(random, kind):
    samples, assets = {"one asset": (20, 1), "wide": (5, 12)}.get(kind, (25, 5))
    outcomes = random.normal(0.01, 0.05, (samples, assets))
    weights = random.dirichlet(np.ones(samples))
    if kind == "duplicate":
        outcomes[:, 1] = outcomes[:, 0]
    elif kind == "constant":
        outcomes[:, 0], outcomes[:, 1] = 0.002, 0
    elif kind == "one sample":
        weights = np.r_[1, np.full(samples - 1, 1e-12)]
    elif kind == "tiny":
        outcomes /= 1000
    return outcomes, weights / weights.sum()


def decide(view, weights, radius, **model):
    return RobustStrategy(MeanCVaR(**model), lambda _: weights, Radius(radius)).decide(view)


@pytest.mark.parametrize(
    "kind", ["plain", "duplicate", "constant", "one asset", "wide", "one sample", "tiny"]
)
@examples(12, 40)
@given(seeds, radii, st.sampled_from([0.01, 0.05, 0.5]), st.sampled_from([0, 1, 5]))
def test_both_routes_reach_the_objective_that_the_formula_gives(kind, seed, radius, eta, gamma):
    outcomes, weights = awkward_sample(np.random.default_rng(seed), kind)
    fast = decide(View.of(outcomes), weights, radius, eta=eta, gamma=gamma)
    slow = decide(View.of(outcomes), weights, radius, eta=eta, gamma=gamma, solver="ecos")
    losses = -outcomes @ fast.action
    formula = rockafellar_uryasev(losses, eta, weights) + gamma * weights @ losses
    formula += radius * (gamma + 1 / eta) * fast.action.max()
    assert fast.status == "ok"
    assert fast.objective == pytest.approx(slow.objective, abs=1e-7, rel=1e-7)
    assert fast.objective == pytest.approx(formula, abs=1e-8)


@given(
    seeds,
    radii,
    st.sampled_from([None, -0.3, 0.05]),
    st.sampled_from([None, 0.3]),
    st.booleans(),
    st.sampled_from([0, 0.001, 0.05]),
)
def test_limits_and_costs_stay_on_the_fast_path(seed, radius, least, most, grouped, cost):
    random = np.random.default_rng(seed)
    outcomes, weights = awkward_sample(random, "plain")
    view = View.of(outcomes)
    view.holdings = random.dirichlet(np.ones(5))
    groups = {"g": {"assets": ["0", "1"], "min": 0.3, "max": 0.45}} if grouped else {}
    limits = Limits(least, most, {"4": {"min": -0.1, "max": 0.15}}, groups)
    fast = decide(view, weights, radius, limits=limits, trading_cost=cost)

    z, v = cp.Variable(5), cp.Variable()
    losses = -outcomes @ z
    objective = v + weights @ cp.pos(losses - v) / 0.05 + weights @ losses
    objective += 21 * radius * cp.norm_inf(z) + cost * cp.norm1(z - view.holdings)
    constraints = [
        cp.sum(z) == 1,
        z[:4] >= (least or 0),
        z[:4] <= (most or 9),
        z[4] >= -0.1,
        z[4] <= 0.15,
    ]
    constraints += [z[0] + z[1] >= 0.3, z[0] + z[1] <= 0.45] * grouped
    best = cp.Problem(cp.Minimize(objective), constraints).solve(cp.CLARABEL)
    z.value = fast.action
    assert fast.status == "ok"
    assert fast.objective == pytest.approx(best, abs=1e-6)
    assert max(np.max(constraint.violation()) for constraint in constraints) < 1e-7


@pytest.mark.parametrize("solver", ["ecos", "clarabel"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"expanding": True},
        {"rebalance": 3},
        {"rebalance": 30},
        {"cost_aware": True, "cost_bps": 30, "max_weight": 0.5, "min_weight": -0.2},
    ],
)
def test_a_warm_backtest_matches_cold_solves_as_assets_come_and_go(solver, settings):
    returns = monthly(100, 5)
    returns.iloc[:30, 0] = returns.iloc[70:, 1] = np.nan
    fast, slow = (
        drofolio.run("nwdro", returns, window=24, solver=name, **settings).returns
        for name in ("highs", solver)
    )
    assert not fast["status"].str.contains("cold|fallback").any()
    np.testing.assert_allclose(fast["objective"], slow["objective"], atol=1e-6)


@given(seeds)
def test_reordering_assets_reorders_weights(seed):
    random = np.random.default_rng(seed)
    outcomes, weights = awkward_sample(random, "plain")
    order = random.permutation(5)
    first, second = (
        decide(View.of(y), weights, 0.002).action for y in (outcomes, outcomes[:, order])
    )
    np.testing.assert_allclose(first[order], second, atol=1e-7)


@given(seeds)
def test_the_limits_of_nwdro_are_the_other_strategies(seed):
    random = np.random.default_rng(seed)
    view = View.of(random.normal(0.01, 0.05, (40, 4)), random.normal(size=(40, 2)), [0.3, -1])

    def same(first, second):
        return np.allclose(first.decide(view).action, second.decide(view).action, atol=1e-6)

    assert same(NaiveDRO(radius=0), SAA())
    assert same(NWDRO(radius=0), drofolio.NWSAA())
    assert same(NWDRO(k=0.1, bandwidth=1e9), NaiveDRO(k=0.1))
    assert same(NWDRO(radius=100), drofolio.EW())


def spoil(monkeypatch, spoils):
    """Make HiGHS return a feasible but wrong portfolio on the calls that `spoils` picks."""
    real, calls = highspy.Highs.getSolution, iter(range(10**6))

    def get_solution(self):
        solution = real(self)
        if spoils(next(calls)):
            solution.row_dual = [0.97, 0.01, 0.01, 0.01, *solution.row_dual[4:]]
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", get_solution)


@pytest.mark.parametrize(("spoilt", "status"), [({3}, "resolved_cold"), ({3, 4}, "fallback_ecos")])
def test_a_wrong_solution_is_caught_and_solved_again(monkeypatch, spoilt, status):
    right = drofolio.run("nwdro", monthly()).returns
    spoil(monkeypatch, spoilt.__contains__)
    mended = drofolio.run("nwdro", monthly(), solver="highs").returns
    assert mended["status"].tolist() == ["ok"] * 3 + [status] + ["ok"] * 25
    np.testing.assert_allclose(mended["objective"], right["objective"], atol=1e-7)


def test_when_every_route_fails_the_date_is_named(monkeypatch):
    monkeypatch.setattr(WarmDual, "solve", lambda *_: None)
    monkeypatch.setattr(ThroughCvxpy, "solutions", lambda *_: [])
    with pytest.raises(SolverError, match=r"nwdro at 2005-02-28.*--on-failure hold"):
        drofolio.run("nwdro", monthly(), solver="highs")


@pytest.mark.parametrize(
    "limits", [{}, {"min_weight": -0.2, "max_turnover": 0.3}, {"max_cvar": 0.1, "min_exposure": 0}]
)
def test_the_direct_route_for_the_2_norm_matches_cvxpy(limits):
    settings = {"norm": 2, "k": 0.02, "cost_aware": True, "cost_bps": 20, **limits}
    fast, slow = (
        drofolio.run("nwdro", monthly(80, 6), solver=s, **settings).returns
        for s in ("auto", "ecos")
    )
    assert set(fast["status"]) == {"ok"}
    np.testing.assert_allclose(fast["objective"], slow["objective"], atol=1e-6)


def test_cvxpy_constraints_take_the_cvxpy_route():
    model = MeanCVaR(
        constraints=lambda z, names: [cp.norm2(z) <= 0.55, z[names.index("A1")] == 0.1]
    )
    weights = drofolio.run(SAA(model=model), monthly()).weights_by_date()
    assert np.allclose(weights["A1"], 0.1, atol=1e-6)
    assert np.linalg.norm(weights, axis=1).max() == pytest.approx(0.55, abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_weight": 0.2}, "add up to 0.8"),
        ({"min_weight": 0.3}, "add up to 1.2"),
        ({"max_weight": 0.3, "group_limits": {"tech": {"assets": ["A0"], "min": 0.5}}}, "'tech'"),
        ({"strategy": SAA(model=MeanCVaR(constraints=lambda z, _: [z >= 1]))}, "constraints"),
    ],
)
def test_impossible_limits_are_named_even_when_failures_are_held(settings, message):
    with pytest.raises(LimitsError, match=message):
        drofolio.run(returns=monthly(), on_failure="hold", **settings)


def test_the_default_path_imports_no_heavy_library():
    script = (
        "import sys, drofolio, drofolio.cli; drofolio.run(out='x', report=False);"
        "print(*{'cvxpy', 'plotly', 'dask', 'pandas_datareader', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"


def test_constraints_that_see_the_view_follow_the_date():
    model = MeanCVaR(constraints_at=lambda z, view: [z[0] == view.time.month / 20])
    weights = drofolio.run(SAA(model=model), monthly(70)).weights_by_date()
    np.testing.assert_allclose(weights["A0"], weights.index.month / 20, atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "highs", "ecos"])
@pytest.mark.parametrize("radius", [1e9, 1e18, 1e100])
def test_any_radius_beyond_reason_gives_equal_weight(solver, radius):
    result = drofolio.run("naivedro", monthly(64), radius=radius, solver=solver)
    np.testing.assert_allclose(result.weights["weight"], 0.25, atol=1e-6)
    np.testing.assert_allclose(result.returns["objective"], 21 * radius / 4, rtol=1e-5)
