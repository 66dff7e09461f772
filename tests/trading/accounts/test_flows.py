"""Withdrawals from geared books, and what `allocate` says around a flow."""

import numpy as np
import pandas as pd
import pytest
from helpers import monthly

import drofolio

PRICES = (100 * (1 + monthly(120, 3)).cumprod()).set_axis(["A", "B", "C"], axis=1)
COMMON = {"units": "prices", "window": 12}
DAY = PRICES.index[20]
GEARED = [{"A": 0.5, "B": -0.5}, {"A": 0.8, "B": -0.3, "C": 0.5}, {"A": 0.9, "C": 0.6}]


def run(weights, **stated):
    return drofolio.run("weights", PRICES[:30], weights=weights, lot=0, **COMMON, **stated)


@pytest.mark.parametrize("weights", GEARED)
def test_between_rebalances_a_withdrawal_leaves_a_geared_books_weights_alone(weights):
    plain = run(weights, capital=1e4, rebalance="never")
    drawn = run(weights, capital=1e4, rebalance="never", cash_flows={DAY: -6_000})
    assert drawn.summary["net_deposits"].item() == -6_000
    np.testing.assert_allclose(drawn.weights_by_date(), plain.weights_by_date(), atol=1e-9)


@pytest.mark.parametrize("rebalance", [1, "never"])
@pytest.mark.parametrize("weights", GEARED)
def test_a_withdrawal_of_everything_closes_a_geared_book(weights, rebalance):
    worth = run(weights, capital=1e4, rebalance=rebalance).series(column="wealth")[DAY]
    ended = run(weights, capital=1e4, rebalance=rebalance, cash_flows={DAY: -50_000})
    assert "ran_out" in ended.returns["status"].iloc[-1]
    assert ended.summary["net_deposits"].item() == pytest.approx(-worth)
    np.testing.assert_allclose(ended.trades.groupby("asset")["shares"].sum(), 0, atol=1e-9)


def test_under_a_budget_allocate_makes_the_orders_of_an_account_in_coarse_lots():
    stated = COMMON | {"risk_budget": 0.03}
    prices = PRICES * [1, 0.05, 30]
    result = drofolio.run("ew", prices, capital=1e4, **stated)
    trades = result.trades.astype({"traded_on": "M8[ns]"})
    for close in prices.index[[70, 90, 110]]:
        units = trades[trades["traded_on"] < close].groupby("asset")["shares"].sum()
        worth = units @ prices.loc[close, units.index]
        units["cash"] = result.series(column="wealth")[close] - worth
        held = units.rename("shares").reset_index()
        orders = drofolio.allocate("ew", prices[:close], holdings=held, **stated).orders
        made = trades[trades["traded_on"] == close].set_index("asset")["shares"]
        assert orders["trade_shares"].tolist() == made.reindex(orders.index).fillna(0).tolist()


def test_the_risk_before_the_orders_is_that_of_the_holdings_whatever_the_flow():
    held = pd.DataFrame({"asset": ["A", "B"], "value": [6_000, 4_000]})
    plain, grown = (
        drofolio.allocate("ew", PRICES, holdings=held, capital=capital, **COMMON).risk
        for capital in (1e4, 1e5)
    )
    assert grown["cvar_before"] == pytest.approx(plain["cvar_before"])
    assert grown["wealth_before"] == pytest.approx(1e4)


def test_a_budget_that_needs_sales_is_not_passed_in_silence():
    held = pd.DataFrame({"asset": ["A", "B"], "value": [6_000, 4_000]})
    found = drofolio.allocate("ew", PRICES, holdings=held, risk_budget=0.01, no_sell=True, **COMMON)
    assert "--no-sell leaves" in " ".join(found.manifest["warnings"])


def test_foreign_orders_show_their_own_quotes_and_other_currencies_are_not_compared_in_silence():
    stated = COMMON | {"currencies": {"A": "USD", "B": "EUR", "C": "EUR"}, "capital": 1e4}
    stated["fx"] = pd.DataFrame({"EURUSD": 1.25}, PRICES.index)
    found = drofolio.allocate("ew", PRICES, base_currency="EUR", forecast=False, **stated)
    order, last = found.order_list.set_index("asset").loc["A"], PRICES["A"].iloc[-1]
    assert order[["price", "quote"]].tolist() == pytest.approx([last / 1.25, last])
    assert f"{last:,.6g} USD" in found.to_markdown() and "are in EUR" in found.to_markdown()
    runs = {
        code: drofolio.run("ew", PRICES, base_currency=code, **stated) for code in ("EUR", "USD")
    }
    assert "different currencies" in " ".join(drofolio.compare(runs).manifest["warnings"])


@pytest.mark.parametrize(
    ("first", "cause"), [("", "row 2 has no amount"), ("1e308", "row 2, column 'amount' is too")]
)
def test_a_first_flow_with_no_usable_amount_is_refused(tmp_path, first, cause):
    (flows := tmp_path / "flows.csv").write_text(f"date,amount\n2001-06-15,{first}\n2001-09-03,5\n")
    with pytest.raises(drofolio.InputError, match=cause):
        run({"A": 1}, capital=1e4, cash_flows=flows)


FLAT = pd.DataFrame({"A": 100.0, "B": 50.0, "C": 20.0}, pd.bdate_range("2022-01-03", periods=9))
DAYS = FLAT.index
HALTED = FLAT.assign(A=FLAT["A"].mask(DAYS.isin(DAYS[3:5])))


def replayed(prices, targets, **stated):
    """`targets` are by the number of their day."""
    table = pd.DataFrame(list(targets.values()), DAYS[list(targets)]).fillna(0)
    return drofolio.run("weights", prices, weights=table, units="prices", capital=1e4, **stated)


@pytest.mark.parametrize("rebalances", [[0], range(8)])
def test_what_only_a_halted_holding_could_pay_waits_for_it(rebalances):
    targets = {day: {"A": 0.9, "B": 0.1} for day in rebalances}
    result = replayed(HALTED, targets, cash_flows={DAYS[3]: -5_000})
    periods = result.returns_by_date()
    assert periods["flow"][DAYS[4] : DAYS[6]].tolist() == [-1_000, 0, -4_000]
    assert periods["cash"].min() >= 0 and result.weights_by_date().min(axis=None) >= 0
    assert "withdrawal_delayed" in periods["status"][DAYS[5]]


@pytest.mark.parametrize("strategy", ["ew", "minvar"])
def test_allocate_sells_what_it_can_in_a_halt_and_states_the_rest(strategy):
    prices = PRICES / PRICES.iloc[-2] * [100, 50, 20]
    prices.iloc[-1] = np.nan, 50, 20
    held = pd.DataFrame({"asset": ["A", "B"], "shares": [90, 20]})
    found = drofolio.allocate(strategy, prices, holdings=held, capital=5_000, **COMMON)
    assert found.orders["trade_shares"].tolist() == [0, -20, 0] and found.cash_left == 0
    assert "1,000.00 can be withdrawn, and 4,000.00" in " ".join(found.manifest["warnings"])


def test_a_hedge_is_not_taken_apart_to_pay_a_withdrawal_in_a_halt():
    result = replayed(HALTED, {0: {"A": 1, "B": -1}}, cash_flows={DAYS[3]: -5_000})
    np.testing.assert_allclose(result.series(column="leverage"), 2)
    assert result.series(column="flow")[DAYS[6]] == -5_000


def test_a_small_withdrawal_spares_a_dear_share():
    result = replayed(FLAT * [60, 1, 1], {0: {"A": 0.6, "B": 0.4}}, cash_flows={DAYS[3]: -100})
    assert result.trades[2:][["asset", "shares"]].to_numpy().tolist() == [["B", -2]]


def test_no_sell_keeps_a_levered_book_through_a_fall():
    falling = FLAT.mul(np.linspace(1, 0.8, len(DAYS)), axis=0)
    result = replayed(falling, {day: {"A": 0.9, "B": 0.9} for day in range(8)}, no_sell=True)
    assert result.trades["shares"].min() > 0


def test_the_cap_on_turnover_lets_a_levered_book_grow_with_a_deposit():
    targets = {day: {"A": 1, "B": 1} for day in range(8)}
    result = replayed(FLAT, targets, max_turnover=0.1, cash_flows={DAYS[3]: 1e4})
    np.testing.assert_allclose(result.series(column="leverage"), 2, atol=0.01)


NO_VOLUME_IN_B = (FLAT * 0 + 1e6).assign(B=np.where(DAYS.isin(DAYS[5:7]), 0, 1e6))
ROTATION = {0: {"A": 1, "B": -1}, 3: {"A": 1, "C": -1}}
# Impact and the cap on volume need some days of history.
LATER_ROTATION = {day + 2: weights for day, weights in ROTATION.items()}
SLOW = {"volumes": NO_VOLUME_IN_B, "max_participation": 0.5}
LONG = {0: {"A": 0.6, "B": 0.4}, 2: {"A": 0.2, "B": 0.8}}
LATER_LONG = {day + 2: weights for day, weights in LONG.items()}
THIN = {"volumes": FLAT * 0 + 5, "max_participation": 0.1}


@pytest.mark.parametrize(
    ("prices", "targets", "stated", "words"),
    [
        (FLAT, LATER_ROTATION, SLOW | {"max_leverage": 2}, "so that the limits hold"),
        (FLAT, LATER_ROTATION, SLOW, "one side trade sooner"),
        (FLAT, ROTATION, {"cash_flows": {DAYS[5]: 500}}, "shorts did not grow"),
        (FLAT, LONG, {"cash_flows": {DAYS[5]: -9_950}, "commission": 5}, "withdrawal left"),
        (FLAT, LATER_LONG, THIN, "left orders unfinished"),
    ],
)
def test_what_the_orders_did_to_the_book_is_told(prices, targets, stated, words):
    assert words in " ".join(replayed(prices, targets, **stated).manifest["warnings"])


def test_an_order_waits_for_room_in_the_leverage_while_another_waits_for_volume():
    result = replayed(FLAT, LATER_ROTATION, max_leverage=2, **SLOW)
    assert result.series(column="leverage").max() <= 2 + 1e-9
    np.testing.assert_allclose(result.weights_by_date().iloc[-1], [1, 0, -1])


def test_dear_shares_keep_to_the_cap_on_turnover():
    result = replayed(FLAT * [30, 1, 1], LONG, max_turnover=0.35)
    assert 0 < result.series(column="turnover").iloc[1:].max() <= 0.35
