"""The compiled core against HiGHS, cvxpy and the plain Python that it stands in for."""

import json
import os
import subprocess
import sys
import threading
import time
from _thread import interrupt_main
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from helpers import examples, monthly
from hypothesis import given, settings
from hypothesis import strategies as st

import drofolio
from drofolio import View
from drofolio.common import core
from drofolio.engine.ledgers.book import tally
from drofolio.reports.statistics.resampling import resampled_cvars, resampled_means
from drofolio.strategies import Costs, Hinges, Kernel, Limits, MeanCVaR, RobustStrategy
from drofolio.strategies.samples.weighting import KERNELS, squared_distances, weights_at
from drofolio.trading.accounts.costs import power_as_hinges
from drofolio.trading.accounts.orders import Ticket, appraise

KINDS = ["plain", "twins", "riskless", "wide", "faint", "tiny", "huge", "coarse"]
BOOKS = [
    {},
    {"max_weight": 0.25},
    {"min_weight": 0.02, "max_weight": 0.5},
    {"min_weight": -0.3},
    {"min_exposure": 0},
    {"min_exposure": 0.5, "max_exposure": 2, "min_weight": -0.2, "max_weight": 1},
    {"min_exposure": 0, "max_exposure": 0, "min_weight": -0.5, "max_weight": 0.5},
    {"min_weight": -0.5, "max_leverage": 1.3},
    {"min_exposure": 0, "max_turnover": 0.3},
    {"min_exposure": 0, "min_weight": -0.5, "max_leverage": 1.2, "max_turnover": 0.5},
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


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cap", [None, 1.3])
@pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")
def test_with_impact_it_reaches_the_objective_of_cvxpy(kind, cap):
    random, eta, radius = np.random.default_rng(KINDS.index(kind)), 0.1, 0.002
    limits = Limits(min_weight=-0.3, max_leverage=cap)
    solve = MeanCVaR(eta, 0, solver="native", limits=limits).new_solver()
    for view, weights in nasty_walk(random, kind, periods=3):
        slopes = random.choice([0, 1e-9, 0.02, 5], len(view.labels))
        view.costs = (hinges := power_as_hinges(slopes),)
        z, v = cp.Variable(len(slopes)), cp.Variable()
        tail = v + weights @ cp.pos(-view.outcomes @ z - v) / eta + radius / eta * cp.norm_inf(z)
        impact = sum(
            above @ cp.pos(z - view.start - at) + below @ cp.neg(z - view.start - at)
            for above, below, at in zip(hinges.above, hinges.below, hinges.points, strict=True)
        )
        within = [cp.sum(z) == 1, z >= -0.3, cp.norm1(z) <= (cap or 99)]
        best = cp.Problem(cp.Minimize(tail + impact), within).solve(cp.HIGHS)
        ours = solve(view, weights, radius)
        assert ours.status == "ok" and ours.objective == pytest.approx(best, rel=1e-6, abs=1e-7)


@pytest.mark.slow
def test_accuracy_does_not_drift_over_a_century_of_days(french):
    data = {"returns": "5_Industry_Portfolios_daily", "data_dir": french, "window": 250, "k": 0.02}
    ours, theirs = (drofolio.run(solver=name, **data).returns for name in ("native", "highs"))
    assert len(ours) > 25_000
    assert set(ours["status"]) == {"ok"}
    np.testing.assert_allclose(ours["objective"], theirs["objective"], atol=1e-9)


def plain_model(eta=0.5, columns=(0, 1), lower=(0, 0), rows=((1, 1),), cap=1, hinges=()):
    return core.compiled.Model(eta, 0, None, columns, lower, [1, 1], rows, [1], [cap], hinges)


def test_the_check_passes_an_optimum_worked_by_hand_and_nothing_near_it():
    # Equal weight makes both samples lose 0.01. Masses of a half leave neither asset the better.
    y, half = np.array([[0.02, -0.04], [-0.04, 0.02]]), np.full(2, 0.5)
    model = plain_model()

    def check(z=half, v=0.01, p=half, mu=0.001 * np.ones(2), theta=0.011):  # noqa: B008
        return core.compiled.check(model, y, half, half, 0.001, 0, z, v, p, mu, [theta], [0])

    assert check() == pytest.approx(0.011)
    for wrong in ({"z": [0.51, 0.49]}, {"z": [0.4, 0.4]}, {"z": [np.nan, 1]}, {"v": 0.02}):
        assert check(**wrong) is None
    for wrong in ({"p": [0.6, 0.4]}, {"p": [0.4, 0.4]}, {"mu": [0.002, 0.002]}, {"theta": 0.0}):
        assert check(**wrong) is None


def test_an_answer_that_fails_goes_to_highs_and_says_so(monkeypatch):
    right = drofolio.run("nwdro", monthly()).returns
    monkeypatch.setattr(core.compiled.Solver, "solve", lambda *_: None)
    monkeypatch.setattr(core.compiled.Batch, "solve", lambda *_: [0])
    mended = drofolio.run("nwdro", monthly()).returns
    assert set(mended["status"]) == {"fallback_highs"}
    np.testing.assert_allclose(mended["objective"], right["objective"], atol=1e-9)


@given(
    st.integers(0, 999), st.sampled_from(KERNELS), st.sampled_from([1e-9, 0.7, 3]), st.booleans()
)
def test_its_kernel_weights_are_those_of_python(seed, kernel, width, standardize):
    x = np.random.default_rng(seed).normal([0, 1e6, 5], [1, 1, 0], (21, 3))
    ours = Kernel(kernel, width, standardize)(View.of(x[1:], x[1:], x[0]))
    plain = weights_at(squared_distances(x[1:], x[0], standardize), kernel, width)
    assert (ours is plain is None) or np.allclose(ours, plain, atol=1e-9)


@given(st.integers(0, 999))
def test_its_tally_is_that_of_python(seed):
    random = np.random.default_rng(seed)
    arrays = random.normal(size=(4, 7)) * (random.random((4, 7)) < 0.6)
    arrays[2, seed % 7] = np.nan
    (ours, plain), (our_figures, figures) = np.empty((2, 2, 7)), np.empty((2, 2, 6))
    z, before, y, rates = *arrays[:2], np.abs(arrays[2]) * (-1 if seed % 2 else 1), abs(arrays[3])
    costs = Costs(0, False, dict(zip("abcdefg", rates / 20, strict=True)), 0.02, 0.03).hinges(
        "abcdefg"
    )
    held, before, more = (
        np.array([z, before]),
        np.array([before, z]),
        np.array([[0.002, 0.003]] * 2),
    )
    sums = [core.compiled.Sums(7, costs), core.compiled.Sums(7, [])]
    found = core.compiled.tally(held, before, y, sums, 0.01, more, ours, our_figures)
    assert found == tally.in_python(held, before, y, [costs, []], 0.01, more, plain, figures)
    assert our_figures == pytest.approx(figures)
    np.testing.assert_allclose(ours, plain)


@given(st.integers(0, 999))
def test_its_resamples_are_those_of_python(seed):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(random.integers(1, 40), 23)) * (seed % 5 > 0)
    picks = random.integers(23, size=(9, 6)).astype(float)
    ours, plain = np.empty((2, len(rows), 10))
    core.compiled.resampled_means(rows, picks, ours)
    resampled_means.in_python(rows, picks, plain)
    np.testing.assert_allclose(ours, plain, atol=1e-14)
    uses = random.multinomial(23, np.ones(23) / 23, 9).T.astype(np.uint8, order="C")
    given = np.sort(rows[0]), rows[0].argsort().astype(float), uses, random.uniform(0.1, 23)
    ours, plain = np.empty((2, 9))
    core.compiled.resampled_cvars(*given, ours)
    resampled_cvars.in_python(*given, plain)
    np.testing.assert_allclose(ours, plain, atol=1e-12)
    with pytest.raises(ValueError, match="no such period"):
        core.compiled.resampled_means(rows, picks + 23, np.empty((len(rows), 10)))


@given(st.integers(0, 999))
def test_its_appraisal_of_a_ticket_is_that_of_python(seed):
    random = np.random.default_rng(seed)
    ticket, (target, ours, plain) = random.normal(size=(Ticket.ROWS, 11)), random.random((3, 11))
    found = core.compiled.appraise(ticket, 1.0, target, ours)
    assert found == pytest.approx(appraise.in_python(ticket, 1.0, target, plain))
    np.testing.assert_allclose(ours, plain)


def test_a_batch_checks_each_row_and_refuses_wrong_sizes():
    y, ones = np.array([[0.02, -0.01], [-0.01, 0.02]]), np.ones(2)
    model = core.compiled.Model(0.5, 1, None, [0, 1], 0 * ones, ones, [ones], [1], [1], [])
    batch = core.compiled.Batch([core.compiled.Solver() for _ in range(3)], [model] * 3, [0, 1, 0])
    z, figures, radii = np.zeros((3, 2)), np.zeros((3, 3)), np.array([0.01, 0.01, np.nan])
    assert batch.solve([y, y], [ones / 2, -ones], z.copy(), 0, radii, 0, z, figures) == [1, 2]
    assert [*z[0], *figures[0]] == pytest.approx([0.5, 0.5, 0.005, 0.01, 2])
    assert np.isnan(z[1:]).all()
    with pytest.raises(ValueError, match="samples are missing"):
        batch.solve([y], [ones / 2], z.copy(), 0, radii, 0, z, figures)
    with pytest.raises(ValueError, match="wrong size"):
        batch.solve([y, y], [ones / 2] * 2, z[:2], 0, radii, 0, z, figures)


def test_arrays_of_the_wrong_size_are_refused():
    rows, sums = np.ones((1, 4)), [core.compiled.Sums(3, [])]
    with pytest.raises(ValueError, match="wrong length"):
        core.compiled.tally(rows, rows, np.ones(4), sums, 0, None, rows, np.ones((1, 6)))
    with pytest.raises(ValueError, match="wrong size"):
        core.compiled.tally(rows, rows, np.ones(3), sums, 0, None, rows, np.ones((1, 6)))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e200])
@pytest.mark.parametrize("where", ["y", "w", "start", "radius", "rate"])
def test_no_number_out_of_range_reaches_the_simplex(where, bad):
    given = {"y": np.full((4, 2), 0.01), "w": np.full(4, 0.25), "start": np.zeros(2)}
    given |= {"radius": np.array(0.01), "rate": np.array(0.0)}
    given[where].flat[0] = bad
    y, w, start, radius, rate = given.values()
    with pytest.raises(ValueError, match="must be finite"):
        core.compiled.Solver().solve(
            plain_model(), y, w, start, 0, float(radius), float(rate), np.zeros(2)
        )


@pytest.mark.parametrize(
    "wrong",
    [
        {"eta": 0},
        {"eta": np.nan},
        {"columns": [0, 2**40]},
        {"columns": []},
        {"lower": [np.nan, 0]},
        {"rows": [[1, np.inf]]},
        {"rows": [[1, 1, 1]]},
        {"cap": 0},
        {"hinges": [Hinges(*np.ones((3, 1, 5)))]},
        {"hinges": [Hinges(np.ones((2, 2)), *np.ones((2, 1, 2)))]},
        {"hinges": [Hinges(*np.full((3, 1, 2), np.nan))]},
    ],
)
def test_a_malformed_model_is_refused(wrong):
    with pytest.raises(ValueError, match=r"\.$"):
        plain_model(**wrong)


@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_extreme_numbers_that_are_let_in_end_in_an_answer_or_none(seed):
    random, z = np.random.default_rng(seed), np.zeros(2)
    y = random.normal(size=(6, 2)) * 10.0 ** random.choice([-300, 0, 0, 30, 140], (6, 2))
    cap = Hinges(1, 1, of="trades", cap=random.choice([0, 0.1])).over("ab")
    w, radius = random.dirichlet(np.ones(6)), random.choice([0, 1e-300, 1e140])
    found = core.compiled.Solver().solve(
        plain_model(hinges=[cap]), y, w, [0.5, 0.5], 0, radius, 0, z
    )
    assert found is None or (z.sum() == pytest.approx(1) and abs(z[0] - 0.5) < 0.051)


def test_a_centre_that_is_not_finite_is_named():
    strategy = RobustStrategy(centre=lambda view, _: (view.outcomes + np.inf, None))
    with pytest.raises(drofolio.InputError, match="centre must give finite outcomes"):
        drofolio.run(strategy, monthly())


@pytest.mark.parametrize("kind", KINDS)
@examples(6, 40)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0.02, 0.3, 3]),
    st.sampled_from([0, 0.002]),
    st.booleans(),
)
def test_a_cap_on_cvar_gives_the_objective_of_cvxpy(kind, seed, cap, radius, levered):
    size = {"tiny": 1e-4, "huge": 100}.get(kind, 1)
    book = {"min_weight": -0.3, "max_leverage": 1.5, "max_exposure": 1.2} if levered else {}
    limits = Limits(min_exposure=0, max_cvar=0.1 * cap * size, **book)
    costs = Costs(0.003 * size, True, {}, 0.001 * size, 0.002 * size)
    native, other = (
        MeanCVaR(0.2, solver=name).within(limits, costs).new_solver()
        for name in ("native", "clarabel")
    )
    for view, weights in nasty_walk(np.random.default_rng(seed), kind, periods=2):
        view.rate *= size
        ours, theirs = (solve(view, weights, radius * size) for solve in (native, other))
        assert ours.status == "ok"
        assert ours.objective == pytest.approx(theirs.objective, abs=2e-6 * max(size, 0.01))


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
