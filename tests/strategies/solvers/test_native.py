"""The compiled core against HiGHS, cvxpy and the plain Python that it stands in for."""

import json
import os
import subprocess
import sys
import threading
import time
from _thread import interrupt_main
from pathlib import Path

import numpy as np
import pytest
from helpers import monthly
from hypothesis import given, settings
from hypothesis import strategies as st

import drofolio
from drofolio import View
from drofolio.common import core
from drofolio.engine.ledgers.book import tally
from drofolio.strategies import Costs, Kernel, Limits, MeanCVaR
from drofolio.strategies.samples.weighting import KERNELS, kernel_weights

KINDS = ["plain", "twins", "riskless", "wide", "faint", "tiny", "huge", "coarse"]
BOOKS = [
    {},
    {"max_weight": 0.25},
    {"min_weight": 0.02, "max_weight": 0.5},
    {"min_weight": -0.3},
    {"min_exposure": 0},
    {"min_exposure": 0.5, "max_exposure": 2, "min_weight": -0.2, "max_weight": 1},
    {"min_exposure": 0, "max_exposure": 0, "min_weight": -0.5, "max_weight": 0.5},
    {
        "groups": {
            "g": {"assets": ["1", "2"], "min": 0.3, "max": 0.3},
            "h": {"assets": ["2", "3"], "max": 0.2},
        }
    },
]


@pytest.fixture(autouse=True)
def compiled(need):
    need(core.PRESENT, "This install has no compiled core.")


def nasty_walk(random, kind, periods=6):
    """Views of a rolling window, with sample weights, as assets come and go."""
    samples, assets = (6, 20) if kind == "wide" else (30, 9)
    y = random.normal(0.01, 0.05, (samples + periods, assets)) * {"tiny": 1e-4, "huge": 100}.get(
        kind, 1
    )
    if kind == "twins":
        y[:, 1], y[:, 3], y[5] = y[:, 0], y[:, 2], y[4]
    elif kind == "riskless":
        y[:, 0], y[:, 1], y[:, 2] = 0.002, 0, 0.002
    elif kind == "coarse":
        y = y.round(1)
    for first in range(periods):
        columns = np.flatnonzero((random.random(assets) < 0.8) | (np.arange(assets) < 5))
        view = View.of(y[first : first + samples, columns])
        view.first, view.columns, view.labels = first, columns, tuple(map(str, columns))
        view.holdings = random.dirichlet(np.ones(len(columns))) * (
            random.random(len(columns)) < 0.7
        )
        view.rate = random.choice([0, 0.002])
        weights = random.dirichlet(np.ones(samples))
        if kind == "faint":
            weights[1:] *= random.choice([0, 1e-300, 1], samples - 1)
        yield view, weights / weights.sum()


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=int(os.environ.get("NASTY_CASES", 40)))
@given(
    st.integers(0, 10**6),
    st.sampled_from(BOOKS),
    st.sampled_from([0, 1e-9, 0.002, 0.05, 500]),
    st.sampled_from([0.01, 0.1, 0.5, 0.999]),
    st.sampled_from([0, 1, 20]),
    st.sampled_from([Costs(), Costs(0.003, True, {"0": 0, "4": 0.1}, 0.001, 0.002)]),
)
def test_it_reaches_the_objective_of_highs_and_never_falls_back(
    kind, seed, book, radius, eta, gamma, costs
):
    native, other = (
        MeanCVaR(eta, gamma, solver=name).within(Limits(**book), costs).new_solver()
        for name in ("native", "highs")
    )
    for view, weights in nasty_walk(np.random.default_rng(seed), kind):
        ours, theirs = native(view, weights, radius), other(view, weights, radius)
        assert ours.status == "ok"
        assert ours.objective == pytest.approx(
            theirs.objective, rel=1e-6, abs=1e-6 * np.abs(view.outcomes).mean()
        )


@pytest.mark.slow
def test_accuracy_does_not_drift_over_a_century_of_days(french):
    data = {"returns": "5_Industry_Portfolios_daily", "data_dir": french, "window": 250, "k": 0.02}
    ours, theirs = (drofolio.run(solver=name, **data).returns for name in ("native", "highs"))
    assert len(ours) > 25_000
    assert set(ours["status"]) == {"ok"}
    np.testing.assert_allclose(ours["objective"], theirs["objective"], atol=1e-9)


def test_the_check_passes_an_optimum_worked_by_hand_and_nothing_near_it():
    # Equal weight makes both samples lose 0.01. Masses of a half leave neither asset the better.
    y, half = np.array([[0.02, -0.04], [-0.04, 0.02]]), np.full(2, 0.5)
    model = core.compiled.Model(0.5, 0, 0, 0, [0, 1], np.zeros(2), np.ones(2), None, [], [1], [1])

    def check(z=half, v=0.01, p=half, mu=0.001 * np.ones(2), theta=0.011):  # noqa: B008
        return core.compiled.check(model, y, half, None, 0.001, 0, z, v, p, mu, [theta])

    assert check() == pytest.approx(0.011)
    for wrong in ({"z": [0.51, 0.49]}, {"z": [0.4, 0.4]}, {"z": [np.nan, 1]}, {"v": 0.02}):
        assert check(**wrong) is None
    for wrong in ({"p": [0.6, 0.4]}, {"p": [0.4, 0.4]}, {"mu": [0.002, 0.002]}, {"theta": 0.0}):
        assert check(**wrong) is None


def test_an_answer_that_fails_goes_to_highs_and_says_so(monkeypatch):
    right = drofolio.run("nwdro", monthly()).returns
    monkeypatch.setattr(core.compiled.Solver, "solve", lambda *_: None)
    mended = drofolio.run("nwdro", monthly()).returns
    assert set(mended["status"]) == {"fallback_highs"}
    np.testing.assert_allclose(mended["objective"], right["objective"], atol=1e-9)


@given(
    st.integers(0, 999), st.sampled_from(KERNELS), st.sampled_from([1e-9, 0.7, 3]), st.booleans()
)
def test_its_kernel_weights_are_those_of_python(seed, kernel, width, standardize):
    x = np.random.default_rng(seed).normal([0, 1e6, 5], [1, 1, 0], (21, 3))
    ours = Kernel(kernel, width, standardize)(View.of(x[1:], x[1:], x[0]))
    plain = kernel_weights(x[1:], x[0], kernel, width, standardize)
    assert (ours is plain is None) or np.allclose(ours, plain, atol=1e-9)


@given(st.integers(0, 999))
def test_its_tally_is_that_of_python(seed):
    random = np.random.default_rng(seed)
    arrays = random.normal(size=(4, 7)) * (random.random((4, 7)) < 0.6)
    arrays[2, seed % 7] = np.nan
    ours, plain = np.empty((2, 7))
    arrays[2:] = np.abs(arrays[2:]) * [[-1 if seed % 2 else 1], [0.05]]
    found, expected = (
        core.compiled.tally(*arrays, 0.01, 0.02, 0.03, ours),
        tally(*arrays, 0.01, 0.02, 0.03, plain),
    )
    assert (found[0], *found[1:]) == (pytest.approx(expected[0]), *expected[1:])
    np.testing.assert_allclose(ours, plain)


def test_arrays_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="wrong length"):
        core.compiled.tally(*np.ones((3, 4)), np.ones(3), 0, 0, 0, np.ones(4))


def test_other_threads_run_during_a_solve_and_can_interrupt_it():
    view = View.of(np.random.default_rng(0).normal(0, 0.01, (3000, 1500)))
    solve = MeanCVaR(0.5, limits=Limits(min_weight=-1)).new_solver()
    threading.Thread(target=lambda: (time.sleep(0.3), interrupt_main())).start()
    with pytest.raises(KeyboardInterrupt):
        solve(view, np.full(3000, 1 / 3000), 0.0)


def test_without_it_the_numbers_are_the_same_and_the_records_say_so(backtest):
    def plain(*arguments):
        command = [sys.executable, "-m", "drofolio", *arguments]
        return subprocess.run(
            command, env=os.environ | {"BACKTEST_NO_CORE": "1"}, capture_output=True, text=True
        )

    found = json.loads(plain("run", "--json", "--out", "plain", "--no-report").stdout)
    assert found[0]["sr"] == pytest.approx(
        drofolio.run(out="fast", report=False).summary["sr"][0], abs=1e-9
    )
    cores = [json.loads(Path(name, "run.json").read_text())["core"] for name in ("plain", "fast")]
    assert cores == ["python", "native"]
    assert "core: native" in backtest("--version").out
    assert "no compiled core" in plain("run", "--solver", "native").stderr
