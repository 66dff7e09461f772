"""An account against its own trades, replayed by hand, and against closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drofolio
from drofolio.trading.accounts.costs import power_as_hinges
from drofolio.trading.accounts.orders import Ticket, fill

FEES = ["spread", "commission", "impact"]


def market(seed=0, periods=60, assets=4, scale=50):
    random, days = np.random.default_rng(seed), pd.bdate_range("2021-01-04", periods=periods)
    moves = pd.DataFrame(random.normal(0, 0.02, (periods, assets)), days).add_prefix("A")
    prices = scale * (1 + moves).cumprod()
    return prices, random.uniform(5e4, 2e5, prices.shape) / prices


def run(strategy, prices, **stated):
    return drofolio.run(strategy, prices, **{"units": "prices", "window": 10} | stated)


def wandering(view):
    return np.random.default_rng(view.first + len(view.outcomes)).dirichlet(
        np.ones(len(view.labels))
    )


def drawn(seed):
    random = np.random.default_rng(seed)

    def pick(*values):
        return values[random.integers(len(values))]

    prices, volumes = market(seed, scale=10 ** random.uniform(*pick((-6, 6), (0, 3)), 4))
    for asset, rows in (("A0", slice(20, 23)), ("A1", slice(35, None)), ("A2", slice(15))):
        if random.random() < 0.3:
            prices.loc[prices.index[rows], asset] = np.nan
    volumes = volumes.mask(random.random(volumes.shape) < pick(0, 0.1), 0)
    capital = pick(3, 1e3, 1e5, 1e7)
    stated = {
        "capital": capital,
        "lot": pick(0, 1, 1, 100, 1e-4),
        "min_trade": pick(0, 0, 50),
        "commission": pick(0, 1),
        "commission_per_share": pick(0, 0, 1e-3 * prices.min().min()),
        "min_commission": pick(0, 0, 2),
        "cost_bps": pick(0, 20),
        "deposit": capital * pick(0, 0.1, -0.05, -0.4),
        "deposit_every": pick("weekly", 3),
        "impact": pick(0, 0, 1),
        "max_participation": pick(None, None, 0.05),
        "volumes": volumes,
        "rebalance": pick(1, 5, "never"),
        "delay": pick(0, 0, 2),
        "band": pick(0, 0, 0.05),
        "max_turnover": pick(None, None, 0.3),
    }
    book = pick(
        {"strategy": "ew", "no_sell": True},
        {"strategy": wandering},
        {"strategy": "saa", "cost_aware": True},
        {"strategy": "steady"},
        {"strategy": "weights", "weights": {"A0": 0.9, "A1": -0.4, "A2": 0.5}, "short_bps": 200},
        {"strategy": "weights", "weights": {"A0": 0.9, "A3": 0.8}, "borrow_bps": 300},
    )
    return prices, stated | book


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_money_is_conserved(seed):
    prices, stated = drawn(seed)
    result = run(prices=prices, **stated)
    periods, trades, last = result.returns_by_date(), result.trades, prices.ffill().fillna(0)
    cash, units = stated["capital"], pd.Series(0.0, prices.columns)
    size = max(cash, periods["wealth"].max())
    by_date = dict(list(trades.groupby(pd.to_datetime(trades["date"]))))
    for date, row in periods.iterrows():
        close = prices.index[prices.index.get_loc(date) - 1]
        before = cash + units @ last.loc[close] + row["flow"]
        for order in by_date[date].itertuples() if date in by_date else ():
            assert order.price == pytest.approx(last.loc[close, order.asset], rel=1e-9)
            units[order.asset] += order.shares
            cash -= order.shares * order.price + order.spread + order.commission + order.impact
            if abs(units[order.asset]) > 1e-9 * abs(order.shares):
                lots = order.shares / (stated["lot"] or order.shares)
                assert lots == pytest.approx(round(lots), rel=1e-9)
                assert abs(order.value) >= stated["min_trade"] * (1 - 1e-9)
        cash += row["flow"]
        if "ruined" in row["status"]:
            break
        assert cash >= -1e-9 * size or "weights" in stated
        cash -= row["carry"] * (cash + units @ last.loc[close])
        assert row["wealth"] == pytest.approx(cash + units @ last.loc[date], abs=1e-9 * size)
        if "withdrawal_delayed" in row["status"]:
            hindered = (
                stated["impact"] or stated["max_participation"] or prices.isna().any(axis=None)
            )
            assert hindered or "weights" not in stated or stated["min_trade"]
        if "ran_out" in row["status"]:
            assert units.abs() @ last.loc[close] <= 1e-9 * size
        else:
            assert row["net"] == pytest.approx(row["wealth"] / before - 1, abs=1e-7)
    assert result.summary["total_costs"].item() == pytest.approx(trades[FEES].sum().sum())


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_the_core_fills_as_python_does(seed):
    random, ticket = np.random.default_rng(seed), np.full((Ticket.ROWS, 6), np.nan)
    choices = {
        Ticket.LOT: [0, 1, 10],
        Ticket.BUY: [np.inf, np.inf, 0, 900],
        Ticket.SELL: [np.inf, np.inf, 0, 900],
        Ticket.RAISE: [np.inf, np.inf, 0, 900],
        Ticket.MOST: [np.inf, 0.5, 0.1, 0],
        Ticket.SMALLEST: [0, 0, 27, 400],
        Ticket.BUY_RATE: [0, 0.002, 0.007],
        Ticket.SELL_RATE: [0, 0.002, 0.004],
        Ticket.FIXED: [0, 3],
        Ticket.PER_SHARE: [0, 0.03],
        Ticket.MINIMUM: [0, 5],
        Ticket.SLOPE: [0, 1e-4],
    }
    for row, values in choices.items():
        ticket[row] = random.choice(values, 6)
    ticket[Ticket.PRICE], ticket[Ticket.RANK] = random.uniform(1, 300, 6), random.permutation(6)
    ticket[Ticket.HELD] = random.integers(-5, 40, 6) * random.choice([1, 0.37])
    ticket[Ticket.TARGET] = random.dirichlet(np.ones(6)) * random.choice([1, 1, 0, -0.3], 6)
    assert not np.isnan(ticket[: Ticket.UNITS]).any()  # Every row that `fill` reads is drawn.
    need = random.choice([0, 0, -0.3, 0.1])
    rest = random.normal(0, 3000), need + random.choice([0, 0.05, 0.4]), need
    twin = ticket.copy()
    assert fill(ticket, *rest) == pytest.approx(fill.in_python(twin, *rest), abs=1e-6)
    np.testing.assert_allclose(ticket, twin, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_with_fractions_and_no_costs_it_earns_what_the_weights_do(seed):
    prices, stated = drawn(seed)
    book = {
        n: stated[n] for n in ("strategy", "weights", "rebalance", "delay", "band") if n in stated
    }
    plain, kept = run(prices=prices, **book), run(prices=prices, capital=1e4, lot=0, **book)
    np.testing.assert_allclose(kept.series(), plain.series(), atol=1e-9)


@pytest.mark.parametrize("strategy", ["ew", "saa", "steady", wandering])
@pytest.mark.parametrize(
    "more",
    [
        {"commission": 2, "min_trade": 100},
        {"deposit": 900, "deposit_every": "weekly", "band": 0.02},
        {"deposit": -700, "deposit_every": "weekly", "no_sell": True},
        {"impact": 1, "max_participation": 0.05, "cost_aware": True, "lot": 10},
    ],
)
def test_allocate_gives_the_backtests_own_trades(strategy, more):
    prices, volumes = market(periods=40)
    stated = {"units": "prices", "window": 10, "cost_bps": 10, "volumes": volumes} | more
    result = drofolio.run(strategy, prices, capital=50_000, **stated)
    trades = result.trades.assign(traded_on=lambda t: pd.to_datetime(t["traded_on"]))
    for close in prices.index[[14, 19, 27, 34]]:
        units = trades[trades["traded_on"] < close].groupby("asset")["shares"].sum()
        units["cash"] = (
            result.series(column="wealth")[close] - units @ prices.loc[close, units.index]
        )
        held = units.rename("shares").reset_index()
        orders = drofolio.allocate(strategy, prices[:close], holdings=held, **stated).orders
        made = trades[trades["traded_on"] == close].set_index("asset")["shares"]
        np.testing.assert_allclose(orders["trade_shares"], made.reindex(orders.index).fillna(0))


def test_impact_and_the_cap_follow_their_formulas_and_the_rest_is_worked():
    prices, volumes = market()
    stated = {"impact": 0.8, "max_participation": 0.1, "volumes": volumes, "rebalance": "never"}
    result = run("ew", prices, capital=2e5, lot=0, **stated)
    for order in result.trades.itertuples():
        past = slice(prices.index[1], pd.Timestamp(order.traded_on))
        volume = (prices * volumes).loc[past, order.asset].mean()
        sigma = prices.pct_change().loc[past, order.asset].std()
        assert order.impact == pytest.approx(0.8 * sigma * order.value**1.5 / volume**0.5)
        assert order.value <= 0.1 * volume * (1 + 1e-9)
    assert (
        3 < result.trades["date"].nunique() < 9
        and abs(result.series(column="cash").iloc[-1]) < 0.01
    )


def test_the_hinges_stay_within_two_percent_of_the_power():
    hinges = power_as_hinges(np.ones(1))
    for size in np.r_[np.geomspace(1e-4, 5, 400), -np.geomspace(1e-4, 5, 40)]:
        assert hinges.value(np.array([size]), np.zeros(1)) == pytest.approx(abs(size) ** 1.5, 0.02)


def test_weighing_impact_beats_ignoring_it_and_slows_as_capital_grows():
    prices = 20 * (1 + drofolio.read_returns("sample")["1995":]).cumprod()
    stated = {"impact": 1, "volumes": 2e8 / prices, "capital": [1e6, 1e9], "jobs": 1, "k": 0.4}
    blind, aware = (
        drofolio.sweep("nwdro", prices, cost_aware=on, **stated) for on in (False, True)
    )
    assert aware.summary["sr"][1] > blind.summary["sr"][1] + 0.05
    assert aware.summary["turnover"][1] < aware.summary["turnover"][0] / 2
    assert not aware.returns["status"].str.contains("fallback").any()
    assert "over EW" in " ".join(blind.verdict) and "Sharpe ratio against capital" in blind.charts


def test_lacking_volume_names_the_asset_and_the_date():
    prices, volumes = market()
    with pytest.raises(drofolio.InputError, match=r"A3 has no volume in the year to 2021-01-18"):
        run("ew", prices, covariates="none", capital=1e5, impact=1, volumes=volumes.iloc[:, :3])


def test_between_rebalances_a_deposit_only_buys_and_a_withdrawal_only_sells():
    prices, _ = market()
    flows = {"2020-01-01": 500, "2021-02-06": 100, "2021-03-01": -100, "2030-01-01": 1}
    result = run("ew", prices, capital=9500, lot=0, rebalance="never", cash_flows=flows)
    later, worth = result.trades[4:], result.weights_by_date()
    assert later["traded_on"].astype(str).unique().tolist() == ["2021-02-08", "2021-03-01"]
    assert later.groupby("date")["value"].sum().tolist() == pytest.approx([100, -100])
    assert later["value"].abs().sum() == pytest.approx(200)
    drifted = worth.loc["2021-02-08"] * prices.loc["2021-02-08"] / prices.loc["2021-02-05"]
    assert later.loc[later["value"].idxmax(), "asset"] == drifted.idxmin()
    assert result.summary[["capital", "net_deposits"]].iloc[0].tolist() == [10_000, 0]


def test_at_a_steady_rate_the_money_earns_that_rate():
    days = pd.date_range("2010-01-31", periods=50, freq="ME")
    prices = pd.DataFrame({"A": 1.07 ** ((days - days[0]).days / 365)}, days)
    summary = run("ew", prices, capital=100, deposit=40, lot=0).summary.iloc[0]
    assert summary["money_weighted_return"] == pytest.approx(0.07)
    assert summary["net_deposits"] == 40 * (summary["periods"] - 1)


def test_when_the_money_runs_out_the_verdict_gives_the_date():
    prices = pd.DataFrame({"A": 10.0}, pd.date_range("2010-01-31", periods=30, freq="ME"))
    result = run("ew", prices, covariates="none", capital=1000, deposit=-300)
    assert result.series(column="flow").tolist() == [0, -300, -300, -300, -100]
    assert "ran out of money at the close of 2011-03-31" in result.verdict[0]


def test_inverse_and_cross_rates_and_pence():
    prices, _ = market()
    rates = market(1, assets=2, scale=np.array([1.1, 1.3]))[0].set_axis(
        ["EUR/USD", "GBPUSD=X"], axis=1
    )
    stated = {"currencies": {"A0": "USD", "A1": "GBp"}, "base_currency": "EUR", "capital": 1e5}
    euros = prices.copy()
    euros["A0"] /= rates["EUR/USD"]
    euros["A1"] *= rates["GBPUSD=X"] / rates["EUR/USD"] / 100
    found, expected = run("ew", prices, fx=rates, **stated), run("ew", euros, capital=1e5)
    np.testing.assert_allclose(found.series(), expected.series(), atol=1e-12)
    with pytest.raises(drofolio.InputError, match=r"A0 is in USD.*2021-01-04"):
        run("ew", prices, fx=rates[5:], **stated)
    assert "stale" in " ".join(run("ew", prices, fx=rates[:30], **stated).manifest["warnings"])


def test_stored_accounts_are_verified_compared_and_listed_safely(backtest):
    market()[0].rename(columns={"A0": "=cmd"}).to_csv("p.csv")
    common = ["--data=p.csv", "--window=10", "--strategy=minvar"]
    done = backtest("run", *common, "--capital=300", "--lot=1", "--commission=1", "--out=a")
    assert "Money-weighted" in done.out and "far from its targets" in done.err
    assert backtest("run", *common, "--out=b").status == backtest("compare", "a", "b").status == 0
    assert backtest("verify", "a").status == 0
    assert "--capital" in backtest("run", *common, "--no-sell").err
    pd.DataFrame({"asset": ["A1"], "shares": [900]}).to_csv("held.csv", index=False)
    assert (
        backtest("allocate", *common[:2], "--strategy=ew", "--holdings=held.csv", "--out=c").status
        == 0
    )
    listed = pd.read_csv("c/orders.csv")
    assert listed["side"].tolist() == ["sell", "buy", "buy", "buy"] and "'=cmd" in set(
        listed["asset"]
    )


def test_flows_are_signed_by_their_headers_and_are_in_one_currency():
    prices, _ = market()
    flows = pd.DataFrame(
        {"date": ["2021-02-08", "2021-03-01"], "deposit": [70, None], "withdrawal": [None, 30]}
    )
    arrived = run("ew", prices, capital=1e4, cash_flows=flows).series(column="flow")
    assert arrived[arrived != 0].tolist() == [70, -30]
    with pytest.raises(drofolio.InputError, match="JPY, USD"):
        run("ew", prices, capital=1e4, cash_flows=flows.assign(currency=["USD", "JPY"]))


def test_foreign_cash_is_converted():
    prices, held = market()[0], pd.DataFrame({"asset": ["USD"], "shares": [1300]})
    euros = {
        "currencies": {"A0": "USD"},
        "base_currency": "EUR",
        "fx": pd.DataFrame({"EURUSD": 1.3}, prices.index),
    }
    found = drofolio.allocate("ew", prices, window=10, holdings=held, lot=0, **euros)
    assert found.summary["value"].sum() == pytest.approx(1000)


def test_volumes_in_thousands_and_an_empty_adjusted_close(tmp_path):
    (folder := tmp_path / "bars").mkdir()
    for name in "AB":
        bars = pd.DataFrame({"Close": 10.0, "Adj Close": None, "Volume": "7.5K"}, market()[0].index)
        bars.rename_axis("Date").to_csv(folder / f"{name}.csv")
    trades = run("ew", folder, capital=1e6, max_participation=0.1).trades
    assert trades["shares"].iloc[0] == 750
