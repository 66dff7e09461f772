"""A cost or a limit means the same in weights, in an account and in `allocate`."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import examples, monthly
from hypothesis import given
from hypothesis import strategies as st

import drofolio
from drofolio import DrofolioError, InputError
from drofolio.strategies import Cost, Hinges, Row

PRICES = 50 * (1 + monthly(40, 3)).cumprod()
STATED = {"units": "prices", "window": 12}
FEES = ["spread", "commission", "impact"]


class StampDuty(Cost):
    def on_trades(self, trades):
        return 0.005 * trades.values.clip(min=0)


class Ticket(Cost):
    needs_account = True

    def on_trades(self, trades):
        return np.full(len(trades.values), 7.0)


class Custody(Cost):
    def on_holdings(self, holdings):
        return 0.012 / holdings.periods_per_year * np.abs(holdings.values)


@pytest.mark.parametrize("account", [{}, {"capital": 1e5, "lot": 0}])
@pytest.mark.parametrize("cost", [StampDuty, Hinges(above=0.005, of="trades")])
def test_a_users_stamp_duty_is_the_built_in_one(cost, account):
    own = drofolio.run("invvol", PRICES, costs=[cost], **STATED, **account)
    usual = drofolio.run("invvol", PRICES, buy_bps=50, **STATED, **account)
    np.testing.assert_allclose(own.series(), usual.series(), atol=1e-12)
    first = own.returns.iloc[0]
    assert (1 + first["net"]) / (1 + first["gross"]) == pytest.approx(
        1 / 1.005 if account else 0.995
    )


def test_allocate_pays_it_on_each_purchase_and_keeps_the_cash_for_it():
    held = pd.DataFrame({"asset": ["A0", "cash"], "shares": [900, 50]})
    got = drofolio.allocate(
        "ew", PRICES, holdings=held, costs=StampDuty(), forecast=False, **STATED
    )
    orders = got.order_list
    paid = orders[FEES].sum(axis=1)
    np.testing.assert_allclose(paid, 0.005 * orders["value"] * (orders["side"] == "buy"))
    spent = orders["value"].where(orders["side"] == "buy", -orders["value"]).sum()
    assert got.cash_left == pytest.approx(50 - spent - paid.sum()) and got.cash_left >= 0


def test_a_cost_in_money_is_the_fixed_commission_and_needs_an_account():
    own = drofolio.run("ew", PRICES, costs=[Ticket], capital=1e6, lot=0, rebalance=6, **STATED)
    usual = drofolio.run("ew", PRICES, commission=7, capital=1e6, lot=0, rebalance=6, **STATED)
    np.testing.assert_allclose(own.series(), usual.series(), atol=1e-12)
    with pytest.raises(InputError, match="Ticket is for an account"):
        drofolio.run("ew", PRICES, costs=[Ticket], **STATED)


@pytest.mark.parametrize("account", [{}, {"capital": 1e5, "lot": 0}])
@pytest.mark.parametrize("fee", [{"fee_bps": 120}, {"costs": [Custody]}])
def test_a_yearly_fee_is_charged_on_a_fully_invested_book(fee, account):
    free, paid = (drofolio.run("ew", PRICES, **STATED, **account, **more) for more in ({}, fee))
    np.testing.assert_allclose(paid.series(), free.series() - 0.001, atol=1e-12)
    np.testing.assert_allclose(paid.series(column="carry"), 0.001)


def test_an_optimiser_weighs_a_cost_on_one_side():
    stated = {"cost_aware": True, **STATED}
    both = drofolio.run("saa", PRICES, cost_bps=100, **stated).weights_by_date()
    one = drofolio.run("saa", PRICES, buy_bps=200, **stated).weights_by_date()
    np.testing.assert_allclose(one, both, atol=1e-7)  # Fully invested, purchases equal sales.
    assert not np.allclose(one, drofolio.run("saa", PRICES, **STATED).weights_by_date())


@pytest.mark.parametrize(
    ("charge", "words"),
    [
        (lambda v: 1 / 0, "raised ZeroDivisionError"),
        (lambda v: 5, "one for each"),
        (lambda v: -v, "below 0"),
    ],
)
def test_a_faulty_cost_is_named(charge, words):
    class Faulty(Cost):
        def on_trades(self, trades):
            return charge(trades.values)

    with pytest.raises(DrofolioError, match=f"Faulty.*{words}"):
        drofolio.run("ew", PRICES, costs=[Faulty], **STATED)


@examples(15, 60)
@given(st.integers(0, 10**6))
def test_a_limit_holds_if_any_whole_lots_meet_it_and_is_named_if_none_do(seed):
    random = np.random.default_rng(seed)
    last = random.uniform(60, 330, 3).round()
    prices = PRICES / PRICES.iloc[-1] * last
    mix = random.dirichlet(np.full(3, 9))
    floor = mix[0] + mix[1]
    limits = [
        Row({"A0": 1, "A1": 1}, floor=floor),
        Row({"A1": 1, "A2": -1}, cap=mix[1] - mix[2] + 0.02),
    ]
    smallest = {"min_weight": 0.9 * mix.min()}
    got = drofolio.allocate(
        "weights", prices, weights=dict(zip(prices, mix, strict=True)), capital=1000,
        limits=limits, forecast=False, **smallest, **STATED,
    )  # fmt: skip

    def fits(shares):
        z = np.array(shares) * last / 1000
        inside = z[0] + z[1] >= floor and z[1] - z[2] <= mix[1] - mix[2] + 0.02
        return z.sum() <= 1 and inside and z.min() >= smallest["min_weight"]

    possible = any(map(fits, product(*(range(int(1000 // price) + 1) for price in last))))
    assert fits(got.orders["shares"]) == possible
    assert ("breaks_" in got.summary["status"][0]) != possible
    assert any("break" in warning for warning in got.manifest["warnings"]) != possible


def test_an_account_lives_on_deposits_alone():
    result = drofolio.run("ew", PRICES, capital=0, deposit=100, lot=0, **STATED)
    growth = (1 + PRICES.pct_change().mean(axis=1))[result.series().index]
    row = result.summary.iloc[0]
    assert row["final_wealth"] == pytest.approx(100 * growth[::-1].cumprod().sum())
    assert (row["capital"], row["net_deposits"]) == (0, 100 * len(growth))
    assert "<table" in result.to_html()

    flows = {PRICES.index[20] - pd.Timedelta(days=3): 500}
    late = drofolio.run("ew", PRICES, capital=0, cash_flows=flows, **STATED)
    assert (late.series().index[0], late.summary["net_deposits"].item()) == (PRICES.index[21], 500)
    with pytest.raises(InputError, match="no money ever reaches"):
        drofolio.run("ew", PRICES, capital=0, **STATED)


@pytest.mark.parametrize("strategy", ["ew", "minvar", "nwdro", "steady"])
def test_allocate_leaves_alone_what_it_is_told_to_keep(strategy):
    held = pd.DataFrame({"asset": ["A0", "A1", "cash"], "shares": [700, 10, 9000]})
    got = drofolio.allocate(strategy, PRICES, holdings=held, keep="A0", forecast=False, **STATED)
    assert got.orders["trade_shares"]["A0"] == 0 and got.orders["shares"]["A0"] == 700
    assert got.weights.sum() == pytest.approx(1)
    assert 0 <= got.cash_left < PRICES.iloc[-1].max()


def test_a_limit_whose_value_is_zero_is_a_limit():
    result = drofolio.run("invvol", PRICES, max_turnover=0, capital=1e5, **STATED)
    assert result.trades["date"].nunique() == 1
