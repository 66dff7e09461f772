"""A sweep varies any setting, and compares named portfolios. Each run is what it would be alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

import drofolio
from drofolio import InputError

RETURNS = monthly(60, 4)
QUICK = {"draws": 99, "jobs": 1}
MIX = {"A0": 0.6, "A1": 0.4}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rebalance", [1, "quarterly"]),
        ("band", [0, 0.1]),
        ("delay", [0, 2]),
        ("max_weight", [None, 0.3]),
        ("risk_budget", [0.02, 0.04]),
        ("kernel", ["gaussian", "box"]),
        ("standardize", [True, False]),
        ("fee_bps", [0, 100]),
        ("covariates", ["derived", monthly(50, 2, seed=3, start="2000-06-30")]),
        ("assets", [["A0", "A1"], ["A1", "A2", "A3"]]),
        ("start", ["2000", "2001"]),
        ("benchmark", ["A0", MIX]),
    ],
)
def test_each_value_gives_the_run_that_it_gives_alone(name, values):
    result = drofolio.sweep("nwdro", RETURNS, k=0.05, window=20, **QUICK, **{name: values})
    assert len(result.summary) == 2
    for run_id, value in zip(result.summary["run_id"], values, strict=True):
        got = result.series(run_id)
        alone = drofolio.run("nwdro", RETURNS, k=0.05, window=20, **{name: value}).series()
        np.testing.assert_allclose(got, alone[got.index], atol=1e-9)
    assert (result.summary.groupby("dataset")[["start", "end"]].nunique() == 1).all(axis=None)
    assert "<table" in result.to_html()


def test_the_command_varies_lists_repeated_flags_and_switches_and_verifies(backtest):
    RETURNS.to_csv("r.csv")
    line = "sweep --data r.csv --strategy ew,nwsaa --window 20 --max-weight none,0.4 --draws 99"
    line += " --rebalance 1 --rebalance annual --standardize --no-standardize --assets A0,A1,A2"
    done = backtest(*line.split(), "--out", "out")
    summary = drofolio.load("out").summary
    assert summary["strategy"].value_counts().to_dict() == {"nwsaa": 8, "ew": 4}
    assert "--standardize does not apply to ew" in done.err
    assert "max_weight=0.4" in done.out and "rebalance=annual" in done.out
    pairs = drofolio.load("out").comparison
    by_id = summary.set_index("run_id")["rebalance"]
    assert by_id[pairs["run_id"]].tolist() == by_id[pairs["baseline_id"]].tolist()
    assert backtest("verify", "out").status == 0


def test_named_portfolios_start_when_all_can_trade_in_full(backtest):
    returns = RETURNS.copy()
    returns.iloc[:30, 1] = np.nan
    Path("conf").mkdir()
    returns.to_csv("conf/r.csv")
    Path("conf/bold.csv").write_text("asset,weight\nA2,1\n")
    Path("conf/c.toml").write_text(
        'data = "r.csv"\ncost-bps = 5\nbaseline = "60/40"\ndraws = 99\n'
        '[portfolios.Bold]\nweights = "bold.csv"\nfee-bps = 120\ncost-bps = 0\n'
        '[portfolios."60/40"]\nweights = { A0 = 0.6, A1 = 0.4 }\nrebalance = "quarterly"\n'
        '[portfolios.Robust]\nstrategy = "naivedro"\nwindow = 12\nparams = { k = 0.1 }\n'
        '[portfolios.Saver]\nweights = "A0=50%,A3=50%"\ncapital = 1000\ndeposit = 10\n'
    )
    assert backtest("sweep", "--config", "conf/c.toml", "--out", "out").status == 0
    result = drofolio.load("out")
    assert result.summary["label"].tolist() == ["Bold", "60/40", "Robust", "Saver"]
    assert set(result.summary["start"]) == {RETURNS.index[31].date()}
    np.testing.assert_allclose(result.weights_by_date("60/40").iloc[0], [0.6, 0.4, 0, 0])
    np.testing.assert_allclose(result.series("Bold").iloc[0], RETURNS["A2"].iloc[31] - 0.001)
    assert set(result.comparison["baseline_id"]) == {result.summary["run_id"][1]}
    assert backtest("verify", "out").status == 0
    assert backtest("compare", "out", "--baseline", "Robust", "--no-report").status == 0


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"portfolios": {"P": {"wieghts": MIX}}}, "portfolio 'P'.*Did you mean 'weights'"),
        (
            {"portfolios": {"P": {"strategy": "ew", "params": {"top": 1}}}},
            "'P'.*no parameter 'top'",
        ),
        ({"portfolios": {"P": {"strategy": "ew", "weights": MIX}}}, "weights and another strategy"),
        ({"portfolios": {"P": MIX["A0"]}}, "must map each name"),
        ({"seed": [1, 2]}, "all the runs"),
        ({"weights": "A0=0.6,A1=lots"}, "cannot be part of the mix"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        drofolio.sweep(returns=RETURNS, window=20, **settings)


@pytest.mark.parametrize("given", ["A0=0.6,A1=0.4", MIX, "mix.csv"])
def test_a_mix_as_the_benchmark_is_rebalanced_monthly_and_pays_nothing(given):
    prices = daily_prices(120)
    Path("mix.csv").write_text("asset,weight\nA0,0.6\nA1,0.4\n")
    stated = {"units": "prices", "window": 5, "cost_bps": 50, "covariates": "none"}
    result = drofolio.run("ew", prices, benchmark=given, **stated)
    net = result.reference.set_index("date")["net"].set_axis(result.series().index)
    ends = prices.resample("ME").last()
    right = ends.pct_change()[["A0", "A1"]] @ [0.6, 0.4]
    np.testing.assert_allclose((1 + net["2020-02":]).resample("ME").prod() - 1, right["2020-02":])
    assert list(result.weights_by_date()) == ["A0", "A1", "A2"]


def test_a_benchmark_and_a_fund_of_bills_need_not_be_among_the_assets():
    stated = {"assets": ["A2"], "benchmark": MIX, "risk_free": "A3", "window": 20}
    result = drofolio.run("weights", RETURNS, weights={"A2": 0.25}, **stated)
    rows = RETURNS.loc[result.series().index]
    np.testing.assert_allclose(result.series(), rows @ [0, 0, 0.25, 0.75])
    np.testing.assert_allclose(result.series(column="excess"), result.series() - rows["A3"])
    np.testing.assert_allclose(result.reference["net"], rows @ [0.6, 0.4, 0, 0])


@pytest.mark.parametrize("stated", [{"rebalance": 3}, {"delay": 1, "band": 0.05}])
def test_a_stored_run_is_replayed_exactly(stated):
    returns = RETURNS.copy()
    returns.iloc[40:, 2] = np.nan
    first = drofolio.run(
        "saa", returns, window=20, cost_bps=30, out="first", report=False, **stated
    )
    for given in (first, "first"):
        again = drofolio.run("weights", returns, weights=given, cost_bps=30)
        pd.testing.assert_series_equal(
            again.series(), first.series(), check_names=False, atol=1e-12
        )
    shifted = drofolio.run("weights", returns, weights=first.weights_by_date().shift(-1))
    assert "one period late" not in " ".join(shifted.manifest["warnings"])


def test_groups_come_from_a_file(backtest):
    RETURNS.to_csv("r.csv")
    Path("g.csv").write_text(
        "Ticker,Name,Sector\nA0,Oak,Tech\nA1,Ash,tech\nA2,Elm,Bonds\nA3,Fir,Gold\nZ,Yew,Oil\n"
    )
    line = "run --data r.csv --strategy ew --window 20 --groups g.csv --no-report --out"
    backtest(*line.split(), "a", "--group-limits", "Tech=0.3,bonds=0.4:")
    backtest(*line.split(), "b", "--max-group", 0.4)
    np.testing.assert_allclose(
        drofolio.load("a").weights_by_date().iloc[0], [0.15, 0.15, 0.4, 0.3], atol=1e-7
    )
    np.testing.assert_allclose(
        drofolio.load("b").weights_by_date().iloc[0], [0.2, 0.2, 0.3, 0.3], atol=1e-7
    )
    assert backtest("verify", "a").status == 0
    assert "Did you mean 'Tech'" in backtest(*line.split(), "c", "--group-limits", "Teck=0.3").err


def test_a_portfolios_own_value_wins_however_it_is_spelled():
    named = {"a": {"params": {"k": 0.8}}, "b": {}, "c": {"radius": 0.01}}
    result = drofolio.sweep("nwdro", RETURNS, k=0.1, window=20, portfolios=named, **QUICK)
    assert result.summary["k"].fillna(0).tolist() == [0.8, 0.1, 0]


def test_a_run_with_no_capital_is_replayed_from_its_first_deposit():
    stated = {"capital": 0, "deposit": 500, "deposit_every": "quarterly"}
    first = drofolio.run("invvol", RETURNS, window=20, **stated)
    again = drofolio.run("weights", RETURNS, weights=first, **stated)
    np.testing.assert_allclose(again.returns["wealth"], first.returns["wealth"])


def test_a_run_in_weights_may_stand_beside_an_account():
    result = drofolio.sweep("saa", RETURNS, window=20, capital=[None, 1000], deposit=5, **QUICK)
    assert result.summary["net_deposits"].fillna(0).tolist() == [0, 5 * 38]
    assert "<table" in result.to_html()
