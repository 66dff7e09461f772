import numpy as np
import pandas as pd
import pytest
from helpers import monthly, rockafellar_uryasev
from hypothesis import given
from hypothesis import strategies as st

import drofolio
from drofolio.common.tail import column_cvars, cvar
from drofolio.engine import DecisionError, Observation, SolverError, Window, run_loop
from drofolio.engine.ledgers.stateless import CostLedger


class Spy:
    def __init__(self):
        self.views, self.largest = [], []

    def decide(self, view):
        self.views.append(view)
        arrays = [view.outcomes, view.covariates, view.now]
        while any(a.base is not None for a in arrays):
            arrays = [a if a.base is None else a.base for a in arrays]
        self.largest.append(max(array.max() for array in arrays))
        return [0.0]


def spy_on(periods, length, expanding):
    # The covariate known before period t is t - 0.5, and the outcome of period t is t.
    times = np.arange(periods, dtype=float)
    source = map(Observation, range(periods), times[:, None] - 0.5, times[:, None])
    spy, window = Spy(), Window(length, ["y"], 1, expanding=expanding)
    run_loop(source, spy, CostLedger(1, lambda action, outcome: 0.0), window)
    return spy


@given(st.integers(1, 9), st.booleans())
def test_a_view_is_the_past_window_and_stays_so(length, expanding):
    spy = spy_on(50, length, expanding)
    assert [view.time for view in spy.views] == list(range(length, 50))
    for view in spy.views:
        past = list(range(0 if expanding else view.time - length, view.time))
        assert view.outcomes[:, 0].tolist() == past == view.times.tolist()
        assert view.now[0] == view.time - 0.5


@given(st.integers(1, 9), st.booleans())
def test_no_array_behind_a_view_holds_the_future(length, expanding):
    spy = spy_on(50, length, expanding)
    assert spy.largest == [view.time - 0.5 for view in spy.views]


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda view: [0.5, 0.5], "shape"),
        (lambda view: [np.nan, 0, 0, 1], "NaN"),
        (lambda view: [0.5] * 4, "sum to 2"),
        (lambda view: None, "returned nothing"),
        (lambda view: "all in", "not numbers"),
        (lambda view: {"nope": 1}, "nope"),
        (lambda view: drofolio.Decision([1, 0, 0, 0], details={"a": [1]}), "not all numbers"),
        (lambda view: 1 / 0, "ZeroDivisionError"),
        (lambda view: view.outcomes.fill(0), "read-only"),
    ],
)
def test_a_wrong_decision_names_the_strategy_and_the_date(decide, message):
    faulty = type("Faulty", (), {"decide": staticmethod(decide)})
    with pytest.raises(DecisionError, match=f"Faulty at 2005-02-28.*{message}"):
        drofolio.run(faulty(), monthly())


def test_weights_by_name_are_put_in_order():
    result = drofolio.run(lambda view: pd.Series({"A3": 0.75, "A0": 0.25}), monthly())
    assert result.weights_by_date().iloc[0].tolist() == [0.25, 0, 0, 0.75]


def test_on_failure_hold_keeps_the_drifted_weights():
    def flaky(view):
        if view.time.month == 3:
            raise SolverError("every solver failed.")
        return [0.25] * 4

    returns = monthly()
    with pytest.raises(SolverError, match="flaky at 2005-03-31"):
        drofolio.run(flaky, returns)
    result = drofolio.run(flaky, returns, on_failure="hold")
    grown = 1 + returns.loc["2005-02-28"]
    assert np.allclose(result.weights_by_date().loc["2005-03-31"], grown / grown.sum())
    assert result.series(column="status")["2005-03-31"] == "solver_failed_held"
    assert result.series(column="turnover")["2005-03-31"] == 0


@given(st.integers(0, 999), st.integers(1, 70), st.sampled_from([0.01, 0.05, 0.3, 0.99]))
def test_cvar_is_the_minimum_that_defines_it(seed, size, eta):
    random = np.random.default_rng(seed)
    losses, weights = random.normal(size=size).round(1), random.dirichlet(np.ones(size))
    assert cvar(losses, eta, weights) == pytest.approx(rockafellar_uryasev(losses, eta, weights))
    assert cvar(losses, eta) == pytest.approx(rockafellar_uryasev(losses, eta))
    assert column_cvars(losses[:, None], eta)[0] == pytest.approx(rockafellar_uryasev(losses, eta))
