"""`compare`: stored runs on their common dates."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, daily_prices, monthly

import drofolio

RETURNS = monthly(200)
QUICK = {"report": False, "draws": 199}


def test_it_gives_what_a_sweep_of_the_same_runs_does(backtest):
    for name in ("ew", "saa", "invvol"):
        drofolio.run(name, RETURNS, out=name, **QUICK)
    done = backtest("compare", "ew", "saa", "invvol", "--out", "all", "--json")
    assert [row["label"] for row in json.loads(done.out)] == ["ew", "saa", "invvol"]
    found, swept = drofolio.load("all"), drofolio.sweep(["ew", "saa", "invvol"], RETURNS)
    pd.testing.assert_frame_equal(found.comparison.iloc[:, 2:], swept.comparison.iloc[:, 2:])
    measures = ["sr", "ecvar", "ceq", "turnover", "max_drawdown", "periods"]
    pd.testing.assert_frame_equal(found.summary[measures], swept.summary[measures])
    assert drofolio.verify("all")


def test_only_common_dates_count():
    early = drofolio.run("invvol", RETURNS[:150], window=20)
    late = drofolio.run("saa", RETURNS, window=50)
    found = drofolio.compare({"early": early, "late": late}, baseline="late", draws=99)
    dates = RETURNS.index[51:150]
    net = early.series()[dates]
    row = found.summary.iloc[0]
    assert (row["periods"], row["sr"]) == (99, pytest.approx(net.mean() / net.std()))
    assert row["turnover"] == pytest.approx(early.series(column="turnover")[dates].mean())
    np.testing.assert_array_equal(
        found.weights_by_date("invvol"), early.weights_by_date().loc[dates]
    )
    assert found.comparison["baseline_id"].str.startswith("late:").all()


def test_a_ruined_run_does_not_cut_the_others_short():
    crash = RETURNS.assign(A0=RETURNS["A0"].mask(RETURNS.index.year == 2010, -0.6))
    ruined = drofolio.run(returns=crash, weights={"A0": 2}, window=2)
    found = drofolio.compare(drofolio.run("ew", RETURNS, window=2), ruined, draws=99)
    assert found.summary["periods"].tolist() == [197, 118]
    assert "lost everything" in found.verdict[0]


def test_folders_of_the_first_release_and_sweeps_take_part():
    old = ROOT / "tests/release/format_1"
    found = drofolio.compare(old / "sweep", old / "run", draws=99)
    assert found.summary["label"].tolist() == ["sweep: EW", "sweep: NW-DRO k=0.01", "run"]
    assert "different trading costs" in found.to_html()


def test_folders_of_one_name_are_told_apart():
    for parent in "ab":
        drofolio.run("ew", RETURNS, out=f"{parent}/out", **QUICK)
    assert drofolio.compare("a/out", "b/out").summary["label"].tolist() == ["a/out", "b/out"]


@pytest.mark.parametrize(
    ("other", "flags", "words"),
    [
        (lambda: drofolio.run("ew", daily_prices()), [], "one --frequency"),
        (lambda: drofolio.run("ew", monthly(start="1950-01-31")), [], "dates overlap"),
        (lambda: drofolio.allocate("ew"), [], "holds no backtest"),
        (lambda: drofolio.run("invvol", RETURNS), ["--baseline", "mine"], "none of these runs"),
        (lambda: drofolio.run("invvol", RETURNS), ["--out", "one", "--force"], "an input"),
    ],
    ids=["frequency", "dates", "allocation", "baseline", "over an input"],
)
def test_what_cannot_be_compared_is_refused(backtest, other, flags, words):
    drofolio.run("ew", RETURNS, out="one", **QUICK)
    other().save("two", report=False)
    done = backtest("compare", "one", "two", *flags)
    assert (done.status, words in done.err) == (2, True), done.err
    assert "two runs or more" in backtest("compare", "one").err
