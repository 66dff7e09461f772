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
