"""Cash, fees, delays and bands, against accounts kept in money and against cvxportfolio."""

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

import drofolio

RETURNS = monthly(40)
RATES = pd.DataFrame({"RF": np.linspace(0.001, 0.004, 40)}, RETURNS.index)
FEES = {"borrow_bps": 120, "short_bps": 60, "cost_bps": 10, "asset_costs": {"A1": 45}}
CASH = {"risk_free": RATES, "risk_free_units": "decimal"}


def targets(seed=1):
    values = np.random.default_rng(seed).normal(0.25, 0.5, RETURNS.shape)
    return pd.DataFrame(values, RETURNS.index, RETURNS.columns)


@pytest.mark.parametrize(("every", "delay"), [(1, 0), (3, 0), (3, 2)])
def test_a_levered_book_equals_an_account_in_money(every, delay):
    table = targets()[::every]
    result = drofolio.run(returns=RETURNS, weights=table, delay=delay, **FEES, **CASH)

    orders = table.reindex(RETURNS.index).shift(1 + delay)
    money, cash, rows = np.zeros(4), 1.0, []
    for date in RETURNS.index[1 + delay :]:
        wealth = money.sum() + cash
        if orders.loc[date].notna().all():
            z = orders.loc[date].to_numpy()
            wealth -= np.abs(z * wealth - money) @ [0.001, 0.0045, 0.001, 0.001]
            money, cash = z * wealth, (1 - z.sum()) * wealth
        fees = (0.012 * max(-cash, 0) - 0.006 * money[money < 0].sum()) / 12
        opening = [cash / wealth, np.abs(money).sum() / wealth, fees / wealth]
        money, cash = (
            money * (1 + RETURNS.loc[date].to_numpy()),
            cash * (1 + RATES["RF"][date]) - fees,
        )
        rows.append([*opening, money.sum() + cash])
    found = result.returns.assign(wealth=lambda table: (1 + table["net"]).cumprod())
    np.testing.assert_allclose(found[["cash", "leverage", "carry", "wealth"]], rows, atol=1e-12)
    assert (found["cash"].min() < -0.3) and (found["cash"].max() > 0.3)


@pytest.mark.filterwarnings("ignore:::cvxportfolio")
@pytest.mark.parametrize(("cost_bps", "tolerance"), [(0, 1e-12), (10, 5e-4)])
def test_a_levered_long_short_book_agrees_with_cvxportfolio(need, cost_bps, tolerance):
    try:
        import cvxportfolio as cvx
    except ImportError:
        need(False, "cvxportfolio is not installed. `make test` installs it.")
    table = targets()
    ours = drofolio.run(returns=RETURNS, weights=table, cost_bps=cost_bps, **CASH).series()

    # Its rows are dated by the period in which they are held, and it stops before the last.
    held = table.shift().dropna().assign(USDOLLAR=lambda z: 1 - z.sum(axis=1))
    data = cvx.UserProvidedMarketData(
        RETURNS.assign(USDOLLAR=RATES["RF"]), cash_key="USDOLLAR", min_history=pd.Timedelta(0)
    )
    simulator = cvx.MarketSimulator(market_data=data, costs=[cvx.TransactionCost(a=cost_bps / 1e4)])
    theirs = simulator.backtest(cvx.FixedWeights(held), start_time=held.index[0]).returns
    assert len(theirs) == 38
    np.testing.assert_allclose(ours[theirs.index], theirs, atol=tolerance)


def test_cash_earns_nothing_unless_an_exposure_is_stated_and_a_rate_given(caplog):
    def half(view):
        return np.full(4, 0.125)

    result = drofolio.run(half, RETURNS, window=12, min_exposure=0)
    np.testing.assert_allclose(result.series(), RETURNS.mean(axis=1)[13:] / 2)
    assert "cash earns nothing" in caplog.text
    with pytest.raises(drofolio.DrofolioError, match=r"sum to 0.5.*--min-exposure"):
        drofolio.run(half, RETURNS, window=12)


def test_moving_into_cash_trades_half_as_much_as_into_a_column_of_zeros(caplog):
    def on(view):
        return view.time.month % 2

    one = RETURNS[["A0"]]
    as_asset = drofolio.run(lambda v: [on(v), 1 - on(v)], one.assign(Cash=0.0), window=5)
    as_cash = drofolio.run(lambda v: [on(v)], one, window=5, min_exposure=0)
    assert [each.summary["turnover"][0] for each in (as_asset, as_cash)] == [2, 1]
    assert "--min-exposure 0" in caplog.text


def test_a_band_trades_only_once_a_weight_has_left_it():
    result = drofolio.run(returns=RETURNS, weights={"A0": 0.6, "A1": 0.4}, window=2, band=0.02)
    share, expected = 0.6, []
    for first, second in RETURNS[["A0", "A1"]][3:].to_numpy():
        expected.append(share := 0.6 if abs(share - 0.6) > 0.02 else share)
        share = share * (1 + first) / (share * (1 + first) + (1 - share) * (1 + second))
    np.testing.assert_allclose(result.weights_by_date()["A0"], expected)
    assert set(result.returns["status"]) == {"ok", "within_band"}


def test_a_delayed_strategy_trades_its_earlier_decisions():
    prompt, late = (drofolio.run("nwdro", RETURNS, window=20, delay=n) for n in (0, 2))
    np.testing.assert_allclose(late.weights_by_date(), prompt.weights_by_date()[:-2], atol=1e-9)
    np.testing.assert_allclose(late.returns["objective"], prompt.returns["objective"][:-2])
    assert late.series().index.equals(prompt.series().index[2:])


def test_trades_follow_the_close_of_the_listed_dates_even_at_a_weekend():
    dates = ["2020-05-31", "2020-07-15", "2020-07-16"]
    result = drofolio.run("ew", daily_prices(), window=20, rebalance_dates=dates)
    turnover = result.series(column="turnover")
    assert list(turnover[turnover > 0].index.strftime("%m-%d")) == ["06-01", "07-16", "07-17"]


def halted():
    dates = pd.bdate_range("2020-01-01", periods=60)
    prices = pd.DataFrame({"A": 100.0, "B": 100.0}, dates)
    prices.iloc[30:40, 1], prices.iloc[40:, 1] = np.nan, 20
    return prices


def test_a_holder_earns_the_move_across_a_halt_and_a_seller_is_warned(caplog):
    held = drofolio.run("ew", halted(), window=5, units="prices", rebalance="never")
    assert (1 + held.series()).prod() == pytest.approx(0.6)
    assert "stale price" not in caplog.text
    drofolio.run("ew", halted(), window=5, units="prices")
    assert "B was traded at a stale price" in caplog.text
    assert "escaped a loss of 40.0% of wealth" in caplog.text


@pytest.mark.parametrize("last", [np.nan, 0])
def test_what_had_no_price_or_is_worth_nothing_is_not_bought(last):
    prices = 100 * (1 + RETURNS).cumprod()
    prices.iloc[25, 0], prices.iloc[26:, 0] = last, np.nan
    weights = drofolio.run("ew", prices, window=10).weights_by_date()["A0"]
    assert weights[prices.index[25]] == 0.25
    # A last price is carried over for five periods, in which the holding can only drift.
    frozen = 5 * bool(np.isnan(last))
    drifted = weights / (1 + drofolio.run("ew", prices, window=10).series(column="gross"))
    np.testing.assert_allclose(
        weights[prices.index[26] :][:frozen], drifted[prices.index[25] :][:frozen]
    )
    assert not weights[prices.index[26 + frozen] :].any()


def test_assets_that_are_seldom_eligible_are_named_with_the_reason(caplog):
    returns = RETURNS.copy()
    returns.iloc[::8, 0] = returns.iloc[:27, 1] = np.nan
    drofolio.run("ew", returns, "none", window=10)
    assert (
        "A0 (never: starts 2000-02, 4 missing in between), A1 (10% of the time: starts"
        in caplog.text
    )


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_young_asset_is_eligible_and_looks_no_safer_than_it_is(expanding, seed):
    returns, views = monthly(70, 4, seed), []
    returns.iloc[:40, 0] = np.nan

    def watcher(view):
        views.append(view)
        return np.full(len(view.labels), 1 / len(view.labels))

    drofolio.run(watcher, returns, "none", window=36, min_history=6, expanding=expanding)
    young = [view for view in views if "A0" in view.labels]
    assert young[0].time == returns.index[46].date()
    for view in young:
        own = returns["A0"][: str(view.times[-1])].dropna().to_numpy()
        np.testing.assert_array_equal(view.outcomes[-len(own) :, 0], own)
        assert view.outcomes[:, 0].std() >= own.std()
        assert view.outcomes[:, 0].mean() <= own.mean() + 1e-12
