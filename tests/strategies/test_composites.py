"""Blends and walk-forward selection, against their parts run alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import monthly, rockafellar_uryasev

import drofolio
from drofolio import NWDRO, InputError
from drofolio.strategies import Blend, Momentum, Newsvendor, Trend, WalkForward

RETURNS = monthly(90, 6)
YOUNG = RETURNS.copy()
YOUNG.iloc[:25, 0] = np.nan
LOOKBACKS = [2, 5, 9]


def held(strategy, returns=RETURNS, **stated):
    return drofolio.run(strategy, returns, **{"window": 20} | stated).weights_by_date()


class Restless:
    """It has a memory, and its answer depends on its own holdings."""

    def reset(self):
        self.calls = 0

    def decide(self, view):
        self.calls += 1
        z = view.holdings + np.eye(len(view.labels))[self.calls % len(view.labels)]
        return z / z.sum()


@pytest.mark.parametrize(
    "stated",
    [{}, {"cost_bps": 40, "cost_aware": True}, {"max_weight": 0.3}, {"delay": 2}, {"rebalance": 3}],
)
def test_each_part_of_a_blend_holds_what_it_holds_alone(stated):
    parts, shares = (
        ["steady", "nwdro", Restless(), Momentum(20, bottom=1), Trend(of="minvar")],
        [0.1, 0.2, 0.3, 0.15, 0.25],
    )
    blend = held(Blend(parts, shares), YOUNG, **stated)
    right = sum(
        share * held(part, YOUNG, **stated) for part, share in zip(parts, shares, strict=True)
    )
    due = slice(None, None, stated.get("rebalance"))
    np.testing.assert_allclose(blend[due], right[due], atol=1e-7)


def test_a_part_sees_its_own_history_beside_one_that_asks_for_more():
    blend = held(Blend(["minvar", Momentum(40)]), YOUNG)
    right = (held("minvar", YOUNG) + held(Momentum(40), YOUNG)).dropna() / 2
    pd.testing.assert_frame_equal(blend, right, atol=1e-9)


def test_a_blend_pays_only_for_its_net_trades():
    def swing(view, side=0):
        return {f"A{(view.time.month + side) % 2}": 1}

    result = drofolio.run(
        Blend([swing, lambda view: swing(view, 1)]), RETURNS, window=20, cost_bps=50
    )
    mix = drofolio.run("weights", RETURNS, weights="A0=0.5,A1=0.5", window=20, cost_bps=50)
    np.testing.assert_allclose(result.series(), mix.series())


@pytest.mark.parametrize("lookback", [None, 8])
@pytest.mark.parametrize("score", ["sr", "ceq", "ecvar", np.median])
def test_a_walk_forward_follows_the_best_record_so_far(score, lookback):
    rates = pd.Series(0.012, RETURNS.index)
    stated = {"window": 20, "cost_bps": 60, "risk_free": rates, "risk_free_units": "decimal"}
    runs = [drofolio.run(Momentum(months), RETURNS, **stated) for months in LOOKBACKS]
    strategy = WalkForward("momentum", {"lookback": LOOKBACKS}, 6, lookback, score)
    result = drofolio.run(strategy, RETURNS, **stated)
    measure = {
        "sr": lambda net: (net.mean() - 0.012) / net.std(ddof=1),
        "ceq": lambda net: net.mean() - net.var(ddof=1),
        "ecvar": lambda net: -rockafellar_uryasev(-net, 0.05),
    }.get(score, score)
    got, alone = result.weights_by_date(), [run.weights_by_date() for run in runs]
    np.testing.assert_allclose(got[:6], (sum(alone) / 3)[:6])
    for start in range(6, len(got), 6):
        past = slice(max(start - (lookback or start), 0), start)
        best = np.argmax([measure(run.series().to_numpy()[past]) for run in runs])
        np.testing.assert_allclose(got[start : start + 6], alone[best][start : start + 6])
        assert result.returns["chosen_lookback"][start] == LOOKBACKS[best]
    best = max(run.summary["annual_excess_sr"].item() for run in runs)
    assert result.summary["hindsight_annual_sr"].item() == pytest.approx(best)


def test_they_nest_and_later_data_change_no_earlier_choice():
    inner = WalkForward(NWDRO(), {"k": [0.01, 1], "kernel": ["box", "gaussian"]}, every=5)
    outer = WalkForward(Blend([inner, Restless()]), {"shares": [[0.9, 0.1], [0.1, 0.9]]}, every=7)
    changed = pd.concat([RETURNS[:60], monthly(90, 6, seed=1)[60:]])
    before, after = (drofolio.run(outer, each, window=20) for each in (RETURNS, changed))
    known = slice(None, RETURNS.index[60])
    pd.testing.assert_frame_equal(after.weights_by_date()[known], before.weights_by_date()[known])
    assert set(before.returns["chosen_shares"].dropna()) <= {"0.9,0.1", "0.1,0.9"}
    assert not after.weights_by_date().equals(before.weights_by_date())


def test_a_tie_goes_to_the_first():
    result = drofolio.run(
        WalkForward(lambda view, name="": {"A0": 1}, {"name": ["b", "a"]}), RETURNS
    )
    assert set(result.returns["chosen_name"].dropna()) == {"b"}


def test_allocate_gives_what_the_walk_forward_would_hold_next():
    stated = {"window": 20, "cost_bps": 30, "k": [0.01, 0.5], "walk_forward": True}
    whole = drofolio.run("nwdro", RETURNS, **stated)
    next_one = drofolio.allocate("nwdro", RETURNS[:-1], capital=1e4, **stated)
    np.testing.assert_allclose(next_one.weights, whole.weights_by_date().iloc[-1], atol=1e-9)
    assert next_one.summary["chosen_k"][0] == whole.returns["chosen_k"].iloc[-1]


def test_the_flag_in_run_and_sweep_with_its_verdict_chart_and_verification(backtest):
    RETURNS.to_csv("r.csv")
    line = "--data r.csv --window 20 --strategy momentum --param lookback=2,5,9 --param top=1"
    line += " --walk-forward --param walk_forward.every=6 --draws 99 --out"
    assert backtest("run", *line.split(), "one").status == 0
    assert backtest("sweep", "--strategy", "ew,nwdro", *line.split(), "grid").status == 0
    one, grid = drofolio.load("one"), drofolio.load("grid")
    by_hand = WalkForward(Momentum(top=1), {"lookback": LOOKBACKS}, every=6)
    np.testing.assert_allclose(one.series(), drofolio.run(by_hand, RETURNS, window=20).series())
    np.testing.assert_allclose(grid.series("walk-forward momentum"), one.series())
    assert grid.summary["strategy"].str.startswith("walk-forward").sum() == 2
    best = grid.summary.query("strategy == 'momentum'")["annual_sr"].max()
    for result in (one, grid):
        verdict = " ".join(result.verdict)
        assert "best choice in hindsight, lookback=" in verdict and f"at {best:.2f}" in verdict
        assert "Parameters chosen as time went by" in result.charts
    assert [backtest("verify", folder).status for folder in ("one", "grid")] == [0, 0]
    assert backtest("compare", "one", "grid", "--out", "both").status == 0
    assert Path("both/report.html").exists()
    assert "none has several" in backtest("run", "--strategy", "ew", "--walk-forward").err


def test_it_tunes_the_newsvendor_by_its_mean_cost():
    random = np.random.default_rng(0)
    x = random.uniform(0, 1, 120)
    demand, model = 100 + 60 * x + random.normal(0, 3, 120), Newsvendor(3, 1, (0, 300))
    grid = {"radius": [0.0, 40.0], "bandwidth": [0.2, 50.0]}
    got = drofolio.replay(
        WalkForward(NWDRO(model=model, radius=1), grid, every=10), demand, x, window=40
    )
    pairs = [(radius, width) for radius in grid["radius"] for width in grid["bandwidth"]]
    alone = [
        drofolio.replay(NWDRO(model=model, radius=r, bandwidth=h), demand, x, window=40)
        for r, h in pairs
    ]
    best = np.argmin([each["cost"][:70].mean() for each in alone])
    assert tuple(got[["chosen_radius", "chosen_bandwidth"]].iloc[-1]) == pairs[best]
    np.testing.assert_allclose(got["action"][70:], alone[best]["action"][70:])


def test_the_newsvendor_warns_when_its_quantile_rests_on_few_samples(caplog):
    few = drofolio.newsvendor(sizes=50, instances=10, backorder=49, jobs=1)
    assert "nwsaa, nwdro at n = 50: the effective sample size" in few.manifest["warnings"][0]
    assert not drofolio.newsvendor(sizes=200, instances=10, backorder=1, jobs=1).manifest[
        "warnings"
    ]
    x = np.random.default_rng(0).normal(size=(70, 3))
    drofolio.replay(NWDRO(model=Newsvendor(99, 1), radius=1), 100 + x[:, 0], x)
    assert "less than one sample in the 1% tail" in caplog.text


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Blend([]), "one strategy or more"),
        (lambda: Blend(["ew", "saa"], [1]), "one number for each"),
        (lambda: Blend(["ew", "saa"], [60, 40]), "Give decimals"),
        (lambda: WalkForward("momentum", {"lookbak": [1, 2]}), "Did you mean 'lookback'"),
        (lambda: WalkForward("momentum", {"top": [1, 2]}, every=0), "every"),
        (lambda: WalkForward("momentum", {"top": [1, 2]}, score="best"), "score"),
    ],
)
def test_what_makes_no_sense_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()
