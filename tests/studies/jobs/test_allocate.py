import json
from pathlib import Path

import numpy as np
import pytest
from helpers import daily_prices, monthly

import drofolio
from drofolio import InputError


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"expanding": True, "kernel": "epanechnikov"},
        {"cost_aware": True, "cost_bps": 50, "max_weight": 0.4},
        {"k": "auto", "bandwidth": "auto", "cost_bps": 20},
        {"norm": 2},
    ],
)
def test_it_is_the_decision_that_the_backtest_takes_on_that_date(options):
    returns = monthly(50)
    backtest = drofolio.run("nwdro", returns, window=30, **options)
    allocation = drofolio.allocate("nwdro", returns[:-1], window=30, **options)
    last = backtest.returns.iloc[-1]
    assert allocation.summary["date"][0] == last["date"]
    assert allocation.certificate == pytest.approx(last["objective"], abs=1e-8)
    np.testing.assert_allclose(allocation.weights, backtest.weights_by_date().iloc[-1], atol=1e-6)
    assert allocation.premium > 0


def test_the_premium_and_the_periods_that_weigh_most():
    returns, covariates = monthly(), monthly(assets=1, seed=5)
    allocation = drofolio.allocate("nwdro", returns, covariates, radius=0.003)
    assert allocation.premium == pytest.approx(0.003 * 21 * allocation.weights.max())
    gaps = (covariates["A0"].shift()[-60:] - covariates["A0"].iloc[-1]).abs()
    assert allocation.samples["date"][:3].tolist() == list(gaps.nsmallest(3).index.date)


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nA0,0.5\na2,0.3\n",
        "Value,Note,Symbol\n50,core,A0\n30,,A2\n20,,cash\n100,,Total\n",
        "Asset;Weight\nA0;0,5000\nA2;0,3000\nCash;0,2000\n",
        "Symbol,Current Value\nA0,5\nA2,3\nCash & Cash Investments,2\nAccount Total,10\n",
        "A0;50%\nA2;30,0%\nCash;20%\n",
        'My account\n\nTicker,Market value\nA0,"$5,000.00"\nA2,3000\nCASH,2000\n',
    ],
)
def test_trades_start_from_the_holdings(backtest, text):
    daily_prices().to_csv("prices.csv")
    Path("held.csv").write_text(text)
    done = backtest(
        "allocate", "--data", "prices.csv", "--holdings", "held.csv", "--strategy", "ew", "--json"
    )
    assert [row["trade"] for row in json.loads(done.out)] == pytest.approx(
        1 / 3 - np.array([0.5, 0, 0.3])
    )
    assert not Path("results").exists()


def test_an_asset_called_total_is_no_total_and_the_datas_decimal_mark_is_not_the_holdings():
    returns = monthly(assets=2).set_axis(["Total", "Shell"], axis=1)
    Path("held.csv").write_text("asset,value\nTotal,0.75\nShell,0.25\n")
    allocation = drofolio.allocate("ew", returns, holdings="held.csv", decimal="comma")
    assert allocation.trades.to_dict() == {"Total": -0.25, "Shell": 0.25}


def test_a_prohibitive_cost_leaves_the_holdings_alone():
    held = {"A0": 0.7, "A3": 0.3}
    allocation = drofolio.allocate("saa", monthly(), holdings=held, cost_aware=True, cost_bps=5000)
    assert np.abs(allocation.trades).max() < 1e-9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A0,60\nA1,40\n", "add up to 100"),
        ("asset,value\nA0,n/a\nA1,5\n", "row 2 has no number"),
        ("asset,value\nA0,\nA1,5\n", "row 2 has no number"),
        ("A0\nA1,0.5\n", "row 1 has no number"),
        ("A0\nA1\n", "needs a column of assets"),
        ("A00,1\n", "Did you mean 'A0'"),
        ('asset,value\nA0,"30,000"\n', "two or four decimals"),
        ("a,shares\nA0,5\n", "there is none for A0. Give --prices"),
        ("asset,price\nA0,0.5\n", "it holds prices"),
        ("Date,A0,A1\n2020-01-31,10,20\n", "a history by date"),
    ],
)
def test_unclear_holdings_are_refused(text, message):
    Path("held.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        drofolio.allocate("ew", monthly(), holdings="held.csv")


def test_weight_on_an_asset_without_a_last_price_is_pointed_out(caplog):
    prices = daily_prices()
    prices.iloc[-3:, 1] = np.nan
    drofolio.allocate("ew", prices)
    assert "No price on the last date for A1" in caplog.text


def test_stale_covariates_stop_only_the_strategies_that_use_them():
    returns, stale = monthly(), monthly(88, 1, seed=5)
    with pytest.raises(
        InputError, match="too stale to decide: the returns run to 2007-06, but A0 only to 2007-04"
    ):
        drofolio.allocate("nwdro", returns, stale)
    assert str(drofolio.allocate("saa", returns, stale).summary["date"][0]) == "2007-07-31"
    assert drofolio.allocate(
        "nwdro", returns, stale, covariate_lag=2
    ).weights.sum() == pytest.approx(1)


def test_whole_shares_from_holdings_in_shares_and_the_datas_last_prices():
    prices = daily_prices()
    prices.iloc[-1] = [100, 90, 110]
    Path("held.csv").write_text("symbol,shares\nA0,50\nA2,10\ncash,3900\n")
    allocation = drofolio.allocate(
        returns=prices, weights={"A0": 0.3, "A1": 0.7}, holdings="held.csv"
    )
    assert allocation.summary["holding"].tolist() == pytest.approx([0.5, 0, 0.11])
    # 7,000 buys 77.8 shares at 90, and the 78th cannot be paid for.
    assert allocation.orders["shares"].tolist() == [30, 77, 0]
    assert allocation.orders["trade_shares"].tolist() == [-20, 77, -10]
    assert allocation.cash_left == 70


@pytest.mark.parametrize("seed", range(12))
def test_the_cash_left_pays_for_costs_and_is_never_negative(seed):
    random, names = np.random.default_rng(seed), ["A0", "A1", "A2", "A3"]
    weights = random.normal(0.25, 0.3 * (seed % 3), 4)
    weights += (1 - weights.sum()) / 4
    prices = random.uniform(5, 400, 4)
    allocation = drofolio.allocate(
        lambda _: weights,
        monthly(),
        capital=20_000,
        prices=dict(zip(names, prices, strict=True)),
        cost_bps=80,
    )
    money = allocation.orders["shares"].to_numpy() * prices
    assert allocation.cash_left == pytest.approx(20_000 - money.sum() - 0.008 * np.abs(money).sum())
    assert 0 <= allocation.cash_left < prices.sum()
    assert (allocation.orders["shares"] % 1 == 0).all()
    assert (np.abs(money - weights * 20_000) < 2 * prices + 0.02 * np.abs(money)).all()


def test_a_band_and_a_cap_on_turnover_start_from_the_holdings():
    held = {"A0": 0.28, "A1": 0.22, "A2": 0.25, "A3": 0.25}
    assert not drofolio.allocate("ew", monthly(), holdings=held, band=0.05).trades.any()
    capped = drofolio.allocate("ew", monthly(), holdings=held, max_turnover=0.02).trades
    assert capped.tolist() == pytest.approx([-0.01, 0.01, 0, 0], abs=1e-6)
