import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import drofolio
from drofolio import NWDRO, SAA, InputError
from drofolio.datasets import demand
from drofolio.strategies import Newsvendor
from drofolio.studies.workers import parallel

# An independent simulation of 40,000 instances, by n: true cost, then disappointment at ε = 0,
# at ε = 0.5 and at ε = 20/n, each without and with the kernel.
REFERENCE = {
    10: (21.7, 19.7, 0.755, 0.778, 0.462, 0.441, 0.032, 0.107),
    20: (20.5, 14.1, 0.698, 0.690, 0.334, 0.290, 0.066, 0.126),
    50: (19.8, 11.4, 0.672, 0.611, 0.210, 0.154, 0.306, 0.201),
    100: (19.5, 10.4, 0.671, 0.570, 0.159, 0.089, 0.484, 0.276),
    200: (19.4, 9.8, 0.679, 0.541, 0.135, 0.043, 0.600, 0.342),
}
COLUMNS = [
    *(("true_cost", name, "zero") for name in ("saa", "nwsaa")),
    *(("disappointment", name, "zero") for name in ("saa", "nwsaa")),
    *(
        ("disappointment", name, rule)
        for rule in ("fixed", "c/n")
        for name in ("naivedro", "nwdro")
    ),
]


@pytest.mark.slow
def test_the_default_study_matches_the_reference_within_four_standard_errors():
    summary = drofolio.newsvendor().summary.set_index(["strategy", "radius_rule", "n"]).sort_index()
    for n, expected in REFERENCE.items():
        for (figure, strategy, rule), value in zip(COLUMNS, expected, strict=True):
            row = summary.loc[strategy, rule, n]
            assert abs(row[figure] - value) <= 4 * row[f"{figure}_se"], (n, figure, strategy, rule)
    np.testing.assert_allclose(summary["true_cost"] - summary["regret"], 7.199, atol=5e-4)
    kernel, naive = (summary.loc[name, "zero"]["wasserstein"] for name in ("nwsaa", "saa"))
    assert kernel.is_monotonic_decreasing
    assert kernel[200] < 0.5 * kernel[10]
    assert naive[200] > 0.9 * naive[10]


def test_one_seed_gives_one_result_whatever_the_workers(monkeypatch):
    monkeypatch.setattr(parallel, "_START_UP", 0)
    options = {"sizes": [5, 9], "instances": 600, "support": "50,170"}
    one, three = (drofolio.newsvendor(jobs=jobs, **options).summary for jobs in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    assert not one.equals(drofolio.newsvendor(jobs=1, seed=1, **options).summary)


def test_the_study_is_the_same_through_cvxpy():
    options = {"sizes": 12, "instances": 6, "support": (70, 150), "radius": 2}
    fast, slow = (drofolio.newsvendor(solver=s, **options).summary for s in ("auto", "clarabel"))
    np.testing.assert_allclose(fast["certificate"], slow["certificate"], atol=1e-6)


def test_the_closed_forms_match_numerical_integration():
    truth = stats.norm(103, 4)
    cost = integrate.quad(
        lambda y: max(7 * (y - 105), 2 * (105 - y)) * truth.pdf(y), 60, 150, points=[105]
    )
    assert demand.true_cost(np.array(105.0), np.array(103.0), 7, 2) == pytest.approx(cost[0])
    samples, weights = np.array([110.0, 95, 104, 121]), np.array([0.1, 0.4, 0.3, 0.2])
    fine = truth.ppf((np.arange(200_000) + 0.5) / 200_000)
    distance = demand.wasserstein_to_truth(samples[None], weights[None], np.array([103.0]))
    assert distance[0] == pytest.approx(
        stats.wasserstein_distance(samples, fine, weights), abs=1e-4
    )


def test_a_demand_outside_the_support_is_bad_input(backtest):
    done = backtest("newsvendor", "--support", "0,110", "--instances", "20")
    assert done.status == 2
    assert "outside the stated support" in done.err


def test_a_rolling_backtest_of_ones_own_demand():
    history = pd.Series(
        np.random.default_rng(0).normal(100, 9, 50), pd.date_range("2024-01-01", periods=50)
    )
    frame = drofolio.replay(SAA(model=Newsvendor(3, 1)), history, window=10)
    orders = history.rolling(10).apply(lambda past: np.sort(past)[7]).shift()[10:]
    np.testing.assert_allclose(frame["action"], orders)
    short = history[10:] - orders
    np.testing.assert_allclose(frame["cost"], np.maximum(3 * short, -short))
    assert frame.index.equals(orders.index)
    with pytest.raises(InputError, match="different rows"):
        drofolio.replay(
            NWDRO(model=Newsvendor(), radius=1), history, history.shift(1, "D"), window=10
        )
