"""Formulation (35), the newsvendor's closed form, and explanations."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from drofolio import InputError, NaiveDRO, View
from drofolio.strategies import (
    MeanCVaR,
    Newsvendor,
    PiecewiseAffine,
    Radius,
    RobustStrategy,
    Support,
)

seeds = st.integers(0, 10_000)
supports = st.sampled_from([(-np.inf, np.inf), (0, np.inf), (-np.inf, 12), (0, 10), (-5, 30)])
costs = st.sampled_from([(10, 1), (1, 10), (3, 3), (2, 1.5)])


def strategy(model, weights, radius):
    return RobustStrategy(model, lambda _: weights, Radius(radius))


def sample(seed, size=8, columns=1):
    random = np.random.default_rng(seed)
    return random.uniform(0, 10, (size, columns)), random.dirichlet(np.ones(size))


def worst_on_grid(cost, samples, weights, radius, grid):
    """The primal itself: the best plan for moving each sample's mass to points of a grid."""
    distance = np.abs(samples[:, None] - grid[None]).sum(axis=2)
    spread = np.kron(np.eye(len(samples)), np.ones(len(grid)))
    gains = np.tile([cost(point) for point in grid], len(samples))
    return -linprog(-gains, [distance.ravel()], [radius], spread, weights).fun


def transport_cost(samples, weights, worst, norm):
    """The optimal transport cost, found afresh and not from the explanation's own plan."""
    distance = np.linalg.norm(samples[:, None] - worst.outcomes[None], norm, axis=2)
    plan = cp.Variable(distance.shape, nonneg=True)
    moved = [cp.sum(plan, axis=1) == weights, cp.sum(plan, axis=0) == worst.probabilities]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(plan, distance))), moved).solve(cp.HIGHS)


@given(seeds, supports, costs, st.sampled_from([0, 0.05, 0.5, 3, 50]))
def test_the_closed_form_agrees_with_formulation_35(seed, support, cost, radius):
    demand, weights = sample(seed)
    model, view = Newsvendor(*cost, support), View.of(demand)
    fast = strategy(model, weights, radius).decide(view)
    general = strategy(model.general(), weights, radius)
    assert fast.objective == pytest.approx(general.decide(view).objective, abs=1e-6)
    # Ties aside, this is the same order: the adversary's own problem gives it the same value.
    assert general.explain(view, fast.action).certificate == pytest.approx(fast.objective, abs=1e-6)


@given(seeds, costs)
def test_without_bounds_the_order_is_the_quantile_whatever_the_radius(seed, cost):
    (demand, weights), (b, h) = sample(seed), cost
    order = np.quantile(demand[:, 0], b / (b + h), weights=weights, method="inverted_cdf")
    nominal = weights @ np.maximum(b * (demand[:, 0] - order), h * (order - demand[:, 0]))
    for model in (Newsvendor(b, h), Newsvendor(b, h).general()):
        decision = strategy(model, weights, 2).decide(View.of(demand))
        assert decision.action[0] == pytest.approx(order, abs=1e-5)
        assert decision.objective == pytest.approx(nominal + 2 * max(b, h), abs=1e-6)


def test_a_bounded_support_moves_the_order():
    view = View.of([2.0, 3, 4, 5, 6])
    orders = [
        NaiveDRO(model=Newsvendor(support=(0, 10)), radius=r).decide(view).action[0]
        for r in (0, 1, 9)
    ]
    # With a ball that holds every distribution, the order evens the cost at the two ends.
    assert orders[0] == 6
    assert orders[1] > 7
    assert orders[2] == pytest.approx(100 / 11)


@pytest.mark.parametrize("radius", [0.1, 0.7, 4])
def test_a_brute_force_primal_agrees_with_formulation_35(radius):
    demand, weights = np.array([[2.0], [3], [7]]), np.array([0.5, 0.3, 0.2])
    grid, model = np.arange(11.0)[:, None], Newsvendor(3, 1, (0, 10))
    decision = strategy(model.general(), weights, radius).decide(View.of(demand))

    def worst(z):
        return worst_on_grid(lambda y: max(3 * (y[0] - z), z - y[0]), demand, weights, radius, grid)

    assert worst(decision.action[0]) == pytest.approx(decision.objective, abs=1e-6)
    assert min(map(worst, np.linspace(0, 10, 61))) == pytest.approx(decision.objective, abs=1e-6)


def two_products(norm=1, support=None):
    def pieces(z):
        for signs in itertools.product((4, -1), (2, -1)):
            yield np.array(signs), -np.array(signs) @ z

    return PiecewiseAffine(2, pieces, lambda z: [z >= 0, cp.sum(z) <= 9], support, norm)


def two_product_cost(z, y):
    return np.maximum([4, 2] * (y - z), z - y).sum(axis=-1)


def test_a_brute_force_primal_agrees_in_two_dimensions():
    samples, weights = np.array([[2.0, 5], [6, 1], [4, 4]]), np.array([0.2, 0.3, 0.5])
    model = two_products(support=Support.box([0, 0], [8, 8]))
    decision = strategy(model, weights, 1.5).decide(View.of(samples))
    grid = np.array(list(itertools.product(range(9), repeat=2)), dtype=float)
    worst = worst_on_grid(
        lambda y: two_product_cost(decision.action, y), samples, weights, 1.5, grid
    )
    assert worst == pytest.approx(decision.objective, abs=1e-6)


@given(seeds, st.sampled_from([1, 2]), st.sampled_from([0, 0.002, 0.05]))
def test_mean_cvar_is_an_instance_of_the_general_model(seed, norm, radius):
    returns, weights = sample(seed, 15, 3)
    view, model = View.of(returns / 50 - 0.09), MeanCVaR(norm=norm)
    as_pieces = PiecewiseAffine(  # Over the decision (z, v).
        4,
        lambda x: [(-21 * x[:3], -19 * x[3]), (-x[:3], x[3])],
        lambda x: [x[:3] >= 0, sum(x[:3]) == 1],
        norm=norm,
    )
    special, general = (strategy(m, weights, radius).decide(view) for m in (model, as_pieces))
    assert special.objective == pytest.approx(general.objective, abs=1e-6)


@given(
    seeds,
    st.sampled_from([1, 2]),
    st.sampled_from([0, 0.3, 5]),
    st.sampled_from(
        [None, Support.box([0, 0], [10, 12]), Support([[-1, 0], [0, -1], [1, 1]], [0, 0, 21])]
    ),
)
def test_the_worst_case_is_in_the_ball_and_costs_the_certificate(seed, norm, radius, support):
    samples, weights = sample(seed, 6, 2)
    robust, view = strategy(two_products(norm, support), weights, radius), View.of(samples)
    decision, explanation = robust.decide(view), robust.explain(view)
    worst = explanation.worst_case
    expected_cost = worst.probabilities @ two_product_cost(decision.action, worst.outcomes)
    assert expected_cost == pytest.approx(decision.objective, abs=1e-5)
    assert explanation.certificate == pytest.approx(decision.objective, abs=1e-5)
    assert explanation.nominal_cost == pytest.approx(
        weights @ two_product_cost(decision.action, samples)
    )
    if worst.attained:
        assert transport_cost(samples, weights, worst, norm) <= radius + 1e-6
    else:  # A mass of 1e-9 is below any LP solver's tolerance, so its own plan must serve.
        moves = np.linalg.norm(worst.outcomes - samples[worst.origins], norm, axis=1)
        assert worst.probabilities @ moves <= radius * (1 + 1e-6)
        np.testing.assert_allclose(np.bincount(worst.origins, worst.probabilities), weights)
    if support:
        assert (worst.outcomes @ support.A.T <= support.b + 1e-5).all()


@given(seeds, st.sampled_from([1, 2]))
def test_a_portfolios_worst_case(seed, norm):
    returns, weights = sample(seed, 30, 4)
    returns = returns / 50 - 0.09
    explanation = strategy(MeanCVaR(norm=norm), weights, 0.004).explain(View.of(returns))
    z, worst = explanation.action, explanation.worst_case
    losses = -worst.outcomes @ z
    tail = min(v + worst.probabilities @ np.maximum(losses - v, 0) / 0.05 for v in losses)
    assert explanation.premium == pytest.approx(
        0.004 * 21 * np.linalg.norm(z, np.inf if norm == 1 else 2)
    )
    assert tail + worst.probabilities @ losses == pytest.approx(explanation.certificate, abs=1e-7)
    assert transport_cost(returns, weights, worst, norm) <= 0.004 + 1e-8


@pytest.mark.parametrize("solver", ["auto", "ecos"])
def test_a_sample_outside_the_support_is_an_error(solver):
    with pytest.raises(InputError, match=r"sample \(12\) lies outside"):
        NaiveDRO(model=Newsvendor(support=(0, 10), solver=solver), radius=1).decide(
            View.of([3, 12])
        )


@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        (lambda z: [([1, 2], z)], "slope of 2"),
        (lambda z: [(1, z)], "without end"),
        (lambda z: [(1, -cp.square(z))], "not convex"),
    ],
)
def test_a_faulty_model_is_named(pieces, message):
    with pytest.raises(InputError, match=message):
        NaiveDRO(model=PiecewiseAffine(1, pieces), radius=1).decide(View.of([3, 12]))
