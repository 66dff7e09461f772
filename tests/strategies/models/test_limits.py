"""Each limit against a statement of it that shares no code with ours."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from helpers import monthly
from hypothesis import given
from hypothesis import strategies as st

import drofolio
from drofolio import SAA, InputError, View
from drofolio.engine import LimitsError
from drofolio.strategies import Costs, Limits, MeanCVaR, Radius, RobustStrategy

ETA, GAMMA, RADIUS, RATE = 0.2, 6.0, 0.002, 0.003
COSTS = Costs(0.002, True, {"1": 0.01}, borrow=0.001, short=0.002)
BOOKS = [
    {"min_exposure": 0},
    {"min_exposure": 0, "max_exposure": 2, "max_weight": 0.6},
    {"min_exposure": 0, "max_exposure": 0, "min_weight": -1, "max_leverage": 1.5},
    {"min_weight": -0.5, "max_leverage": 1.4},
    {"max_turnover": 0.15},
    {"min_exposure": 0, "max_exposure": 1.5, "max_cvar": 0.02},
    {
        "min_exposure": -0.2,
        "max_exposure": 1.3,
        "min_weight": -0.4,
        "max_cvar": 0.06,
        "max_turnover": 1.5,
    },
]


def sample(seed, assets=6):
    random = np.random.default_rng(seed)
    view = View.of(random.normal(0.01, 0.05, (30, assets)))
    view.holdings, view.rate = random.dirichlet(np.ones(assets)), RATE
    return view, random.dirichlet(np.full(30, 5))


def least_cost(view, weights, book, more=lambda z: []):
    z, v = cp.Variable(len(view.labels)), cp.Variable()
    losses, cash, size = -view.outcomes @ z, 1 - cp.sum(z), cp.norm_inf(z)
    financing = 0.001 * cp.neg(cash) + 0.002 * cp.sum(cp.neg(z)) - RATE * cash
    mean = weights @ losses + RADIUS * size + financing
    tail = v + (weights @ cp.pos(losses - v) + RADIUS * size) / ETA + financing
    trades = cp.abs(z - view.holdings)
    limits = [
        *(z >= book.get("min_weight", 0), z <= book.get("max_weight", 99), *more(z)),
        *(cp.sum(z) >= book.get("min_exposure", 1), cp.sum(z) <= book.get("max_exposure", 1)),
        *(
            cp.norm1(z) <= book.get("max_leverage", 99),
            cp.sum(trades) <= book.get("max_turnover", 99),
        ),
        tail <= book.get("max_cvar", 99),
    ]
    cost = (mean if "max_cvar" in book else tail + GAMMA * mean) + 0.002 * cp.sum(trades)
    return cp.Problem(cp.Minimize(cost + 0.008 * trades[1]), limits).solve(cp.CLARABEL)


def robust(weights, book, solver="auto"):
    model = MeanCVaR(ETA, GAMMA, solver=solver).within(Limits(**book), COSTS)
    return RobustStrategy(model, lambda _: weights, Radius(RADIUS))


@pytest.mark.parametrize("solver", ["auto", "highs", "ecos"])
@pytest.mark.parametrize("book", BOOKS, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_every_route_reaches_the_least_cost(solver, book, seed):
    view, weights = sample(seed)
    strategy = robust(weights, book, solver)
    decision = strategy.decide(view)
    assert decision.status == "ok"
    assert decision.objective == pytest.approx(least_cost(view, weights, book), abs=1e-6)
    assert strategy.explain(view).certificate == pytest.approx(decision.objective, abs=1e-7)


@pytest.mark.parametrize("book", BOOKS, ids=str)
def test_warm_solves_match_cold_ones_as_assets_come_and_go(book):
    returns = monthly(60, 6)
    returns.iloc[:20, 0] = returns.iloc[45:, 1] = np.nan
    rates = pd.Series(np.linspace(0, 0.004, 60), returns.index)
    settings = {"window": 24, "gamma": 8, "eta": 0.3, "k": 0.05, "min_history": 8, "short_bps": 99}
    settings |= {"risk_free": rates, "risk_free_units": "decimal", "borrow_bps": 50, **book}
    fast, slow = (
        drofolio.run("nwdro", returns, solver=s, **settings).returns for s in ("auto", "clarabel")
    )
    assert not fast["status"].str.contains("cold|fallback").any()
    np.testing.assert_allclose(fast["objective"], slow["objective"], atol=1e-5)


@pytest.mark.parametrize("book", [*BOOKS[:4], {"min_exposure": 0.5, "min_weight": -0.3}])
def test_with_cash_and_shorts_the_holdings_cap_matches_enumeration(book):
    view, weights = sample(4, 4)
    decision = robust(weights, book | {"max_assets": 3}).decide(view)
    best = min(least_cost(view, weights, book, lambda z, j=j: [z[j] == 0]) for j in range(4))
    assert decision.objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(("most", "size"), [(2, 0), (3, 0.25), (5, 0.3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_holdings_cap_matches_enumeration(most, size, seed):
    view, weights = sample(seed, 5)
    decision = robust(weights, {"max_assets": most, "min_position": size}).decide(view)
    subsets = (
        list(c) for n in range(1, most + 1) for c in combinations(range(5), n) if n * size <= 1
    )
    best = min(
        least_cost(view, weights, {}, lambda z, s=s: [z[s] >= size, cp.sum(z[s]) == 1])
        for s in subsets
    )
    assert decision.objective == pytest.approx(best, abs=1e-6)
    assert 0 < np.count_nonzero(decision.action) <= most
    assert decision.details == {"gap": 0}


def test_a_search_that_is_cut_short_says_so_with_its_gap():
    view = View.of(np.random.default_rng(0).normal(0, 0.05, (250, 80)))
    decision = SAA(model=MeanCVaR(limits=Limits(max_assets=12, time_limit=1))).decide(view)
    assert (decision.status, np.count_nonzero(decision.action) <= 12) == ("time_limit", True)
    assert decision.details["gap"] > 0


def jumpy(view):
    return np.random.default_rng(view.time.toordinal()).dirichlet(np.ones(len(view.labels)))


@pytest.mark.parametrize("strategy", ["nwdro", "minvar", "invvol", jumpy])
@pytest.mark.parametrize("delay", [0, 2])
def test_turnover_is_capped_but_for_the_first_purchase_and_forced_sales(strategy, delay):
    returns = monthly(50)
    members = pd.DataFrame(1, returns.index[[0, 35]], returns.columns).assign(A0=[1, 0])
    result = drofolio.run(
        strategy, returns, window=12, max_turnover=0.02, universe=members, delay=delay
    )
    turnover, sale = result.series(column="turnover"), returns.index[36 + delay]
    assert turnover.iloc[0] == pytest.approx(1)
    assert turnover[1:].drop(sale).max() == pytest.approx(0.02, abs=2e-6)
    assert not result.weights_by_date()["A0"][sale:].any()


@given(st.integers(0, 999))
def test_a_users_weights_are_moved_to_the_nearest_within_leverage(seed):
    wanted = np.random.default_rng(seed).normal(0, 1, 4)
    book = {"min_exposure": 0, "max_exposure": 0, "max_leverage": 0.5}
    held = drofolio.allocate(
        lambda _: wanted, monthly(4), window=3, units="decimal", **book
    ).weights
    z = cp.Variable(4)
    cp.Problem(cp.Minimize(cp.sum_squares(z - wanted)), [cp.sum(z) == 0, cp.norm1(z) <= 0.5]).solve(
        cp.CLARABEL
    )
    np.testing.assert_allclose(held, z.value, atol=1e-4)


@pytest.mark.parametrize("strategy", ["ew", "minvar", "nwdro", jumpy])
def test_weights_are_scaled_to_the_target_volatility_within_the_exposure(strategy):
    returns, settings = monthly(60), {"window": 24, "min_exposure": 0, "max_exposure": 1.2}
    plain = drofolio.run(strategy, returns, window=24).weights_by_date()
    scaled = drofolio.run(strategy, returns, target_volatility=0.13, **settings).weights_by_date()
    for date, weights in plain.iterrows():
        volatility = (returns[:date][-25:-1] @ weights).std() * 12**0.5
        np.testing.assert_allclose(
            scaled.loc[date], weights * min(0.13 / volatility, 1.2), atol=1e-6
        )


def test_relative_is_the_same_problem_on_returns_less_the_benchmarks():
    returns = monthly(50, 5)
    active = returns.drop(columns="A4").sub(returns["A4"], axis=0)
    ours = drofolio.run("saa", returns, window=24, benchmark="A4", relative=True)
    np.testing.assert_allclose(
        ours.weights_by_date(), drofolio.run("saa", active, window=24).weights_by_date(), atol=1e-8
    )


def test_a_group_floor_whose_members_are_not_listed_names_the_date_and_the_limit():
    returns = monthly()
    returns.iloc[:20, 0] = np.nan
    with pytest.raises(LimitsError, match=r"2001-02-28.*group 'new' \(none of whose assets"):
        drofolio.run(
            "saa", returns, window=12, group_limits={"new": {"assets": ["A0"], "min": 0.1}}
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_assets": 2, "max_weight": 0.4}, "--max-weight.* and --max-assets 2 clash"),
        ({"max_leverage": 0.5}, "exposure of 1 and --max-leverage 0.5"),
        ({"max_exposure": 0.8}, "state both"),
        ({"max_cvar": 0.001}, "--max-cvar 0.001 clashes.*--min-exposure 0"),
        ({"min_exposure": 0, "max_exposure": 0}, "negative --min-weight"),
        ({"strategy": "ew", "min_exposure": 0, "max_exposure": 0}, "ew cannot be market neutral"),
        ({"strategy": "minvar", "max_assets": 2}, "minvar cannot take --max-assets"),
        ({"strategy": "ew", "max_cvar": 0.1}, "ew cannot take --max-cvar"),
        ({"norm": 2, "max_assets": 2}, "cannot go with norm 2"),
        ({"k": "auto", "min_position": 0.1}, "auto blends"),
        ({"relative": True}, "needs a --benchmark"),
        ({"relative": True, "benchmark": "A0", "min_exposure": 0}, "needs an exposure of 1"),
        ({"target_volatility": 0.1}, "--min-exposure 0"),
        ({"target_volatility": 10, "min_exposure": 0}, "divide by 100"),
        ({"min_history": 61}, "longer than the window"),
        ({"strategy": "weights"}, "needs --weights"),
        ({"strategy": "ew", "weights": {"A0": 1}}, "is for --strategy weights"),
        ({"rebalance": 3, "rebalance_dates": ["2006-01-31"]}, "Give one of them"),
        ({"delay": 40}, "with a delay of 40 is too long"),
    ],
)
def test_what_cannot_work_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        drofolio.run(returns=monthly(), **settings)


def test_free_cash_points_to_the_cap_on_cvar(caplog):
    result = drofolio.run("nwdro", monthly(), min_exposure=0)
    assert (result.returns["cash"] == 1).all()
    assert "--max-cvar" in caplog.text
