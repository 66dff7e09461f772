"""Any strategy's parameters can be listed, set, swept and stored."""

import importlib
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from helpers import monthly

import drofolio
from drofolio import NWDRO, SAA, InputError
from drofolio.strategies import Kernel, MeanCVaR, RobustStrategy

RETURNS = monthly(50, 5)
SHORT = {"window": 20, "draws": 99, "jobs": 1}


def losers(view, lookback=3, top=2):
    worst = view.outcomes[-lookback:].sum(axis=0).argsort()[:top]
    return np.isin(np.arange(len(view.labels)), worst) / top


@dataclass
class AsDataclass:
    lookback: int = 3
    top: int = 2

    def decide(self, view):
        return losers(view, self.lookback, self.top)


class AsClass:
    def __init__(self, lookback=3, top=2):
        self.lookback, self._top = lookback, top

    def decide(self, view):
        return losers(view, self.lookback, self._top)


class AsEstimator(AsClass):
    def __getattribute__(self, name):
        if name == "decide":
            raise AttributeError(name)
        return super().__getattribute__(name)

    def get_params(self):
        return {"lookback": self.lookback, "top": self._top}

    def set_params(self, **changes):
        self.__init__(**self.get_params() | changes)

    def fit(self, returns):
        self.weights_ = lowest_sums(returns, self.lookback, self._top)


class Forgetful:
    def __init__(self, lookback, top=2):
        self.pick = lambda view: losers(view, lookback, top)

    def decide(self, view):
        return self.pick(view)


def lowest_sums(returns, lookback, top):
    sums = returns.tail(lookback).sum()
    return (sums.rank() <= top).to_numpy() / top


def by_hand(lookback, top):
    held = (RETURNS.rolling(lookback).sum().shift().rank(axis=1) <= top) / top
    return (held * RETURNS).sum(axis=1).iloc[21:]


@pytest.mark.parametrize("strategy", [losers, AsDataclass(), AsClass(), AsEstimator(), Forgetful])
def test_every_kind_of_strategy_is_swept_by_its_parameters(strategy):
    result = drofolio.sweep(strategy, RETURNS, params={"lookback": [2, 5], "top": [1, 3]}, **SHORT)
    rows = result.summary[["run_id", "lookback", "top"]].to_numpy().tolist()
    assert [row[1:] for row in rows] == [[2, 1], [2, 3], [5, 1], [5, 3]]
    for run_id, lookback, top in rows:
        np.testing.assert_allclose(result.series(run_id), by_hand(lookback, top), atol=1e-12)
        assert result.manifest["parameters"][run_id] == {"lookback": lookback, "top": top}
    assert "lookback=5 top=3" in result.to_markdown()
    assert {"Sharpe ratio against lookback", "lookback × top"} <= set(result.charts)


def test_the_object_that_was_given_is_left_as_it_is():
    given = AsClass()
    result = drofolio.run(given, RETURNS, params={"top": 1}, window=20)
    np.testing.assert_allclose(result.series(), by_hand(3, 1), atol=1e-12)
    assert vars(given) == {"lookback": 3, "_top": 2}


def test_flags_a_file_and_python_agree_and_the_study_verifies(backtest):
    RETURNS.to_csv("r.csv")
    source = Path(__file__).read_text()
    Path("own_losers.py").write_text(
        "import numpy as np\n" + source[source.index("def losers") : source.index("@dataclass")]
    )
    Path("c.toml").write_text("[params]\nlookback = [2, 5]\ntop = 9\n")
    common = ["--strategy", "own_losers:losers", "--data", "r.csv", "--window", 20, "--no-report"]
    backtest("sweep", *common, "--param", "lookback=2,5", "--param", "top=1", "--out", "a")
    backtest("sweep", *common, "--config", "c.toml", "--param", "top=1", "--out", "b")
    for folder in "ab":
        stored = drofolio.load(folder)
        np.testing.assert_allclose(stored.series(stored.summary["run_id"][1]), by_hand(5, 1))
        assert backtest("verify", folder, "--import-strategy").status == 0
    assert "Use sweep" in backtest("run", *common, "--param", "top=1,2").err
    done = backtest("allocate", *common, "--param", "top=1", "--json")
    assert sorted(row["weight"] for row in json.loads(done.out)) == [0, 0, 0, 0, 1]


def test_a_dot_reaches_into_a_part_and_a_flag_is_a_shorthand():
    parts = RobustStrategy(MeanCVaR(), Kernel())
    got = drofolio.run(
        parts, RETURNS, params={"model.gamma": 9, "weighting.bandwidth": 1}, window=20
    )
    by_flags = drofolio.run("nwsaa", RETURNS, gamma=9, bandwidth=1, window=20)
    by_params = drofolio.run("nwsaa", RETURNS, params={"gamma": 9, "bandwidth": 1}, window=20)
    np.testing.assert_allclose(got.series(), by_flags.series(), atol=1e-9)
    assert by_params.summary.equals(by_flags.summary)
    assert got.summary["model.gamma"].item() == 9


def test_an_estimator_of_skfolio_is_swept(skfolio):
    model = skfolio.optimization.MeanRisk
    params = {"risk_measure": ["variance", "cvar"], "l2_coef": 0.01}
    result = drofolio.sweep(model(), RETURNS[:26], params=params, solver="highs", **SHORT)
    assert result.summary["risk_measure"].tolist() == ["variance", "cvar"]
    own = model(risk_measure=skfolio.RiskMeasure.CVAR, l2_coef=0.01).fit(RETURNS[1:21])
    held = result.weights_by_date(result.summary["run_id"][1])
    np.testing.assert_allclose(held.iloc[0], own.weights_, atol=1e-6)


def test_a_parameter_whose_name_is_taken_gets_a_prefix():
    def mine(view, window=3, mean=True, k=2):
        return losers(view, window, k)

    summary = drofolio.sweep(
        ["nwdro", mine], RETURNS, params={"window": [2, 4]}, k=[0.1, 0.3], **SHORT
    ).summary
    own = summary[summary["strategy"] == "mine"]
    assert own[["param_window", "window", "param_mean", "k"]].to_numpy().tolist() == [
        [2, 20, True, 2],
        [4, 20, True, 2],
    ]


@pytest.mark.parametrize(
    ("strategy", "settings", "words"),
    [
        (losers, {"params": {"lookbak": 3}}, "no parameter 'lookbak'.*Did you mean 'lookback'"),
        ("ew", {"params": {"top": 3}}, "no parameter 'top' in ew"),
        (Forgetful(3), {"params": {"top": 3}}, "does not keep lookback"),
        (Forgetful, {}, "lookback.*--param"),
        ("nwdro", {"params": {"k": 1}, "k": 2}, "both as a setting and in params"),
        (NWDRO(k=1), {"k": 2}, "both the strategy and the run"),
        (losers, {"params": ["top"]}, "NAME=VALUE"),
    ],
)
def test_what_cannot_be_set_is_refused_by_name(strategy, settings, words):
    with pytest.raises(InputError, match=words):
        drofolio.run(strategy, RETURNS, window=20, **settings)


def test_a_run_stores_and_shows_only_the_parameters_that_it_used():
    mix = drofolio.run("weights", RETURNS, weights="A0=0.6,A1=0.4")
    assert mix.manifest["settings"]["eta"] is mix.manifest["settings"]["gamma"] is None
    assert "η" not in mix.to_markdown() and "window" not in mix.to_markdown()
    assert "η=0.05, γ=1" in drofolio.run("saa", RETURNS, window=20).to_markdown()


def test_a_wrapper_that_changes_the_weights_keeps_its_inner_strategy_free_of_the_limits():
    class Scaled:
        def __init__(self, inner):
            self.inner = inner

        def decide(self, view):
            return 0.6 * self.inner.decide(view).action

    scaled = drofolio.run(Scaled(SAA()), RETURNS, window=20, min_exposure=0).weights_by_date()
    np.testing.assert_allclose(
        scaled, 0.6 * drofolio.run("saa", RETURNS, window=20).weights_by_date()
    )


def test_a_subclass_with_its_own_decide_is_checked_against_the_limits():
    class Bold(SAA):
        def decide(self, view):
            return np.eye(5)[super().decide(view).action.argmax()]

    held = drofolio.run(Bold(), RETURNS, window=20, max_weight=0.4).weights_by_date()
    np.testing.assert_allclose(
        np.sort(held)[:, -2:], np.tile([0.15, 0.4], (len(held), 1)), atol=1e-6
    )


def test_editing_a_strategy_with_parameters_makes_its_cells_stale(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for asset in ("A0", "A1"):
        Path("edited_share.py").write_text(
            f"def mix(view, x=1): return {{'{asset}': x, 'A2': 1 - x}}"
        )
        sys.modules.pop("edited_share", None)
        importlib.invalidate_caches()
        saved = {"out": "out", "force": True, "report": False, **SHORT}
        result = drofolio.sweep("edited_share:mix", RETURNS, params={"x": [1, 0.5]}, **saved)
        assert result.weights.groupby("asset")["weight"].mean()[asset] == 0.75


def test_a_copy_keeps_what_was_set_apart_from_the_parameters():
    class Passing(AsClass):
        def __init__(self, extra=1, **others):
            super().__init__(**others)
            self.extra = extra

    result = drofolio.run(Passing(lookback=5, top=3), RETURNS, params={"extra": 2}, window=20)
    np.testing.assert_allclose(result.series(), by_hand(5, 3), atol=1e-12)
