"""A book's files: their layouts, the one rule for their dates, and what is wrong with some."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

import drofolio
from drofolio import InputError

RETURNS = monthly(30)


def written(text, name="book.csv"):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize(
    "text",
    [
        "Date,A0,A2\n2000-06-30,0.6,0.4\n2001-02-15,-0.2,\n",
        "Date;a0;A2;Cash\n30.06.2000;60%;40%;0%\n15.02.2001;-20%;0%;120%\n",
        "date,ticker,weight\n2001-02-01,A0,-0.2\n2000-06-01,A2,0.4\n2000-06-01,A0,0.6\n",
    ],
)
def test_targets_act_from_the_first_period_that_begins_after_their_date(text):
    result = drofolio.run(returns=RETURNS, weights=written(text))
    weights, turnover = result.weights_by_date(), result.series(column="turnover")
    assert list(turnover[turnover > 0].index.strftime("%Y-%m")) == ["2000-07", "2001-03"]
    assert weights.iloc[0].tolist() == [0.6, 0, 0.4, 0]
    assert weights.loc["2001-03-31"].tolist() == [-0.2, 0, 0, 0]


@pytest.mark.parametrize(
    "text", ["asset,weight\nA0,0.6\nA1,0.3\n", "A0,60%\nA1,30%\nCash,10%\n", "A0,A1\n0.6,0.3\n"]
)
def test_an_undated_mix_is_restored_at_each_rebalance(text):
    result = drofolio.run(returns=RETURNS, weights=written(text), window=5)
    np.testing.assert_allclose(result.series(), RETURNS[6:] @ [0.6, 0.3, 0, 0])


@pytest.mark.parametrize(
    "text",
    [
        "date,A0,A1,A2\n1999-12-31,1,1,0\n2001-03-31,0,1,1\n",
        "date,A0,A1,A2\n1999-12-31,TRUE,TRUE,FALSE\n2001-03-10,FALSE,TRUE,TRUE\n",
        "asset,start,end\nA0,,2001-03-31\nA1,1990-01-01,\nA2,2001-03-31,\n",
        "date,asset,member\n1999-12-31,A0,1\n1999-12-31,A1,1\n2001-03-31,A0,0\n2001-03-31,A2,1\n",
        "date,asset,member\n1999-12-31,A0,1\n1999-12-31,A1,1\n2001-03-31,A1,1\n2001-03-31,A2,1\n",
    ],
)
def test_a_joiner_is_eligible_at_once_and_a_leaver_earns_until_it_is_sold(text):
    result = drofolio.run("ew", RETURNS, window=5, universe=written(text), rebalance=2)
    weights = result.weights_by_date()
    assert weights.loc["2001-03-31"].tolist() == [0.5, 0.5, 0, 0]
    assert weights.loc["2001-05-31"].tolist() == [0, 0.5, 0.5, 0]
    april = weights.loc["2001-04-30"]
    assert april["A0"] > 0.4
    assert result.series()["2001-04-30"] == pytest.approx(april @ RETURNS.loc["2001-04-30"])


def test_signals_are_those_known_so_far_in_the_order_of_the_labels(backtest):
    signal = pd.DataFrame({"A2": np.arange(30.0), "A0": -np.arange(30.0)}, RETURNS.index)
    signal.to_csv("trend.csv")
    signal.stack().rename_axis(["date", "asset"]).rename("x")[10:].to_frame().to_parquet(
        "late.parquet"
    )
    views = []
    drofolio.run(
        lambda view: views.append(view) or [1, 0, 0, 0],
        RETURNS,
        window=3,
        signals=["trend.csv", "late.parquet"],
    )
    first = views[0]
    assert (str(first.as_of), str(first.time)) == ("2000-04-30", "2000-05-31")
    np.testing.assert_array_equal(
        first.signals["trend"][-2:], [[-2, np.nan, 2, np.nan], [-3, np.nan, 3, np.nan]]
    )
    assert np.isnan(first.signals["late"]).all()
    assert views[-1].signals["late"][-1, 2] == 28


@pytest.mark.parametrize("form", ["column", "returns", "prices"])
def test_the_benchmarks_measures(form):
    index, assets = RETURNS["A3"], RETURNS.drop(columns="A3")
    levels = 100 * (1 + index).cumprod()
    given = {"column": "a3", "returns": index, "prices": written(levels.to_csv())}[form]
    result = drofolio.run("ew", RETURNS if form == "column" else assets, window=5, benchmark=given)
    net = assets.mean(axis=1)[6:]
    active = net - index[6:]
    expected = [
        active.mean(),
        active.std(),
        active.mean() / active.std(),
        np.polyfit(index[6:], net, 1)[0],
    ]
    found = result.summary.loc[0, ["active_return", "tracking_error", "information_ratio", "beta"]]
    assert found.tolist() == pytest.approx(expected)


def test_the_market_is_its_excess_return_and_the_rate():
    factors = drofolio.read_returns("sample-factors")
    result = drofolio.run("ew", benchmark="market", start="2005")
    active = (result.series() - factors["Mkt-RF"] - factors["RF"]).dropna()
    assert result.summary["active_return"][0] == pytest.approx(active.mean())


def test_a_daily_benchmark_with_other_holidays_keeps_its_whole_return():
    prices = daily_prices(100, 3)
    data, index = prices[["A0", "A1"]].drop(prices.index[50]), prices["A2"].drop(prices.index[70])
    result = drofolio.run("ew", data, window=10, benchmark=index)
    moves = index.reindex(prices.index).ffill()[data.index].pct_change()
    assert result.summary["tracking_error"][0] == pytest.approx((result.series() - moves).std())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("weights", "date,A0,A00\n2000-06-30,0.5,0.5\n", "book.csv: 'A00' is not in the data"),
        ("weights", "date,A0,A1\n2000-06-30,60,40\n", "in percent"),
        ("weights", "A0,60\nA1,40\n", "in percent"),
        ("weights", "date,A0\n2030-06-30,1\n", "all come after"),
        ("universe", "date,A0\n2000-01-31,1\n2001-01-31,0\n", "empty for 2001-02"),
        ("universe", "date,A0\n2000-01-31,0.5\n", "neither 0 nor 1"),
        ("universe", "asset,start,end\nZ,2000-01-31,\n", "'Z' is not in the data"),
        ("universe", "asset,start,end\nA0,2001-01-31,2000-01-31\n", "row 2 ends before"),
        ("signals", "date,B\n2000-01-31,1\n", "'B' is not in the data"),
        ("asset_costs", "asset,bps\nA9,5\n", "'A9' is not in the data"),
        ("asset_costs", "asset,bps\nA0,-5\n", "0 to 10,000"),
        ("rebalance_dates", "date\n2001-01-31\nsoon\n", "'soon' in row 3 is not a date"),
        ("rebalance_dates", "date\n1990-01-31\n", "No rebalancing date"),
        ("benchmark", RETURNS["A0"][:-3].to_csv(), "ends early, in 2002-03.*--end 2002-03"),
        ("benchmark", RETURNS["A0"][12:].to_csv(), "no return for 2000-07"),
        ("benchmark", RETURNS.to_csv(), "one series"),
    ],
)
def test_a_bad_file_gets_a_clear_error(name, text, message):
    with pytest.raises(InputError, match=message):
        drofolio.run(returns=RETURNS, window=5, **{name: written(text)})


def test_a_config_file_and_a_sweep_take_them_all_and_an_edit_is_never_resumed(backtest):
    Path("study").mkdir()
    RETURNS.to_csv("study/data.csv")
    written("asset,bps\nA0,50\n", "study/costs.csv")
    keys = 'data = "data.csv"\nweights = "mix.csv"\nasset-costs = "costs.csv"\nbenchmark = "A3"\n'
    config, found = written(keys + "window = 5\ndelay = 1", "study/c.toml"), []
    for share in (0.5, 0.7):
        written(f"A0,{share}\n", "study/mix.csv")
        done = backtest(
            "sweep",
            "--config",
            config,
            "--strategy",
            "ew,weights",
            "--json",
            "--out",
            "o",
            "--force",
        )
        found.append(json.loads(done.out)[1]["mean"])
        assert found[-1] == drofolio.run(config=config).summary["mean"][0]
    assert found[1] / found[0] == pytest.approx(1.4, abs=0.02)
