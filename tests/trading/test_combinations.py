"""Any strategy with any two to five options keeps every rule. Add each new option to OPTIONS."""

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, examples, monthly
from hypothesis import given, note, settings
from hypothesis import strategies as st

import drofolio
from drofolio.strategies import Blend, Cost, Hinges, Row, WalkForward
from drofolio.strategies.registry import REGISTRY, class_of
from drofolio.studies.workers import bundles

PERIODS, WINDOW, TOLERANCE = 34, 14, 2e-6
DATES, ASSETS = monthly(PERIODS).index, [f"A{j}" for j in range(6)]
DURATION = pd.Series([1.0, 2, 3, 5, 7, 9], ASSETS)
RATES = pd.Series(np.linspace(0.001, 0.003, PERIODS), DATES)
CASH = {"min_exposure": 0}


def momentum(view):
    liking = np.exp(8 * view.outcomes[-3:].sum(axis=0))
    return liking / liking.sum()


def short_duration(view):
    return Row(DURATION, cap=4.5 + view.time.month / 12)


class Levy(Cost):
    """Ten basis points on sales, charged by its own code, and weighed as hinges."""

    def hinges(self, labels):
        return Hinges(below=0.001, of="trades")

    def on_trades(self, trades):
        return 0.001 * (-trades.values).clip(min=0)


class Wrapper:
    def __init__(self, inner):
        self.inner = inner

    def decide(self, view):
        return self.inner.decide(view)


class Forwarder(Wrapper):
    def __getattr__(self, name):
        return getattr(self.inner, name)


BLEND = Blend(["invvol", "saa", WalkForward("momentum", {"lookback": [3, 6]}, every=4)])
STRATEGIES = [*REGISTRY, momentum, BLEND]
# The weights of these say their own exposure, so they may hold cash.
OWN_EXPOSURE = ("weights", "momentum", "rank", "trend", BLEND)
# Each can be met together with any of the others.
OPTIONS = {
    "cap": {"max_weight": 0.45},
    "shorts": {"min_weight": -0.2, "short_bps": 80},
    "group": {"group_limits": {"g": {"assets": ["A0", "A1"], "max": 0.5}}},
    "cash": CASH | {"risk_free": RATES, "risk_free_units": "decimal"},
    "loan": {"max_exposure": 1.3, "borrow_bps": 100},
    "leverage": {"max_leverage": 1.2},
    "turnover": {"max_turnover": 0.15},
    "holdings": {"max_assets": 3},
    "position": {"min_position": 0.12},
    "cvar": CASH | {"max_cvar": 0.08},
    "volatility": CASH | {"target_volatility": 0.08},
    "budget": {"risk_budget": 0.04},
    "account": {"capital": 1e5, "lot": 0, "deposit": 0},
    "own": {"limits": [short_duration]},
    "band": {"band": 0.04},
    "delay": {"delay": 2},
    "schedule": {"rebalance": 3},
    "costs": {"cost_bps": 20, "asset_costs": {"A2": 60}},
    "fee": {"fee_bps": 120},
    "sides": {"buy_bps": 50, "sell_bps": 5},
    "levy": {"costs": [Levy()]},
    "forecasts": {"expected_returns": monthly(PERIODS, 6, seed=9) / 5},
    "sectors": {"groups": dict(zip(ASSETS, "xyzxyz", strict=True)), "max_group": 0.7},
    "aware": {"cost_aware": True, "cost_bps": 20},
    "expanding": {"expanding": True, "min_history": 6},
    "young": {"min_history": 5},
    "universe": {"universe": pd.DataFrame(1, DATES[[0, 20, 27]], ASSETS).assign(A3=[1, 0, 1])},
    "gaps": {},
    "later": {"score_from": f"{DATES[18]:%Y-%m}"},
    "read": {"read": {"data": {"header": 1}}},
}
COUNTS = {"holdings", "position"}


def name_of_case(strategy):
    return "function" if strategy is momentum else getattr(strategy, "name", strategy)


def refusal(strategy, chosen):
    """The words with which a combination that cannot work is refused."""
    if {"no_sell", "shorts"} <= chosen:
        return "--no-sell cannot open short|cannot take --m|both set the risk"
    if "cvar" in chosen and strategy not in ("saa", "nwsaa", "naivedro", "nwdro"):
        return "cannot take --max-cvar"
    if len({"cvar", "volatility", "budget"} & chosen) > 1:
        return "both set the risk"
    return "minvar cannot take" if strategy == "minvar" and chosen & COUNTS else None


def market(seed, chosen):
    prices = 100 * (1 + monthly(PERIODS, 6, seed)).cumprod()
    if "gaps" in chosen:  # A late listing, a halt and a delisting.
        prices.iloc[:9, 1] = prices.iloc[19:21, 2] = prices.iloc[24:, 5] = np.nan
    table = np.random.default_rng(seed).dirichlet(np.ones(6), len(DATES[::4]))
    return prices, pd.DataFrame(table, DATES[::4], ASSETS)


def run(strategy, prices, table, options, job=drofolio.run):
    own = {"weights": table} if strategy == "weights" else {}
    own |= {"signals": table} if strategy == "rank" else {}
    stated = {"strategy": strategy, "units": "prices", "window": WINDOW} | own | options
    return job(returns=prices, **stated)


def run_unless_refused(strategy, prices, table, options, chosen):
    """None for a combination that cannot work, which must be refused in the right words."""
    note(str(chosen))
    if words := refusal(strategy, chosen):
        with pytest.raises(drofolio.InputError, match=words):
            run(strategy, prices, table, options)
        return None
    return run(strategy, prices, table, options)


def redone(result, prices, options):
    """Each period's net return and drifted weights, from the stored weights alone."""
    held = result.weights_by_date()
    returns = prices.ffill(limit=5).pct_change(fill_method=None).loc[held.index].fillna(0)
    cash = 1 - held.sum(axis=1)
    gross = (held * returns).sum(axis=1) + cash * (
        RATES[held.index] if "risk_free" in options else 0
    )
    fees = options.get("borrow_bps", 0) * (-cash).clip(lower=0)
    fees += options.get("short_bps", 0) * (-held).clip(lower=0).sum(axis=1)
    growth = 1 + gross - (fees + options.get("fee_bps", 0)) / 12e4
    drifted = (held * (1 + returns)).div(growth, axis=0).shift(fill_value=0)
    bps = [options.get("asset_costs", {}).get(a, options.get("cost_bps", 0)) for a in ASSETS]
    on_sales, paid = options.get("sell_bps", 0) + (10 if "costs" in options else 0), 0 * cash
    # An account holds its weights of what the costs leave, and the costs depend on that in turn.
    for _ in range(8 if "capital" in options else 1):
        trades = held.mul(1 - paid / 1e4, axis=0) - drifted
        paid = trades.abs() @ bps + trades.clip(lower=0).sum(axis=1) * options.get("buy_bps", 0)
        paid -= trades.clip(upper=0).sum(axis=1) * on_sales
    return (1 - paid / 1e4) * growth - 1, drifted


def excesses(z, before, date, options, forced):
    sizes, get = z[z != 0].abs(), options.get
    decided = date - pd.DateOffset(months=get("delay", 0))
    return {
        "max_weight": z.max() - get("max_weight", 9),
        "min_weight": get("min_weight", 0) - z.min(),
        "group_limits": max(
            z["A0"] + z["A1"] - (0.5 if "group_limits" in options else 9),
            (z.to_numpy()[:3] + z.to_numpy()[3:]).max() - get("max_group", 9),
        ),
        "exposure": max(
            z.sum() - get("max_exposure", 1),
            get("min_exposure", "risk_budget" not in options) - z.sum(),
        ),
        "max_leverage": sizes.sum() - get("max_leverage", 9),
        "max_turnover": (z - before).abs().sum() - 2 * forced - get("max_turnover", 9),
        "max_assets": len(sizes) - get("max_assets", 9),
        "min_position": get("min_position", 0) - min(sizes, default=9),
        "short_duration": (z @ DURATION - 4.5 - decided.month / 12) / 9 * ("limits" in options),
    }


@pytest.mark.parametrize("strategy", STRATEGIES, ids=name_of_case)
@examples(3, 12)
@given(st.integers(0, 10**6))
def test_every_rule_holds(strategy, seed):
    random = np.random.default_rng([seed, STRATEGIES.index(strategy)])
    chosen = set(random.choice(list(OPTIONS), random.integers(2, 6), replace=False).tolist())
    options = {k: v for name in OPTIONS if name in chosen for k, v in OPTIONS[name].items()}
    prices, table = market(seed, chosen)
    if (result := run_unless_refused(strategy, prices, table, options, chosen)) is None:
        return
    held, periods = result.weights_by_date(), result.returns_by_date()
    net, drifted = redone(result, prices, options)
    np.testing.assert_allclose(periods["net"], net, atol=1e-10)
    if "account" in chosen and {"costs", "aware", "sides", "levy"} & chosen:
        return  # Its orders aim at what their costs leave, so it never holds the drifted weights.

    stale = (prices.isna() & prices.ffill(limit=5).notna()).shift(fill_value=False).loc[held.index]
    assert not (((held - drifted).abs() > 1e-9) & stale).any(axis=None)
    unpriced = prices.ffill(limit=5).shift().loc[held.index].isna()
    for date in held.index[periods["turnover"] > 1e-9]:
        z, before, words = held.loc[date], drifted.loc[date], periods["status"][date].split("+")
        assert not z[unpriced.loc[date]].any()
        leaving = ["A3"] * ("universe" in chosen) + ["A2", "A5"] * ("gaps" in chosen)
        forced = (before - z)[leaving][z == 0].abs().sum() if before.any() else 9
        why = {"turnover_capped", "not_bought", "not_sold", "left_in_cash"} & set(words)
        for name, excess in excesses(z, before, date, options, forced).items():
            own_sum = name == "exposure" and strategy in OWN_EXPOSURE and z.sum() < 1 + TOLERANCE
            own_sum = own_sum and (why or strategy != "weights")
            assert excess <= TOLERANCE or own_sum or (f"breaks_{name}" in words and why), (
                date,
                name,
            )

    shuffled = run(strategy, prices[random.permutation(ASSETS)], table, options)
    np.testing.assert_allclose(shuffled.weights_by_date()[ASSETS], held, atol=2e-4)
    cut, (other_prices, other_table) = random.integers(20, 31), market(seed + 1, set())
    prices.iloc[cut:], table.loc[DATES[cut] :] = other_prices[cut:], other_table[DATES[cut] :]
    changed = run(strategy, prices, table, options).weights_by_date()
    pd.testing.assert_frame_equal(changed[: DATES[cut]], held[: DATES[cut]], check_exact=True)


VOLUMES = pd.DataFrame(np.random.default_rng(0).uniform(2e3, 9e3, (PERIODS, 6)), DATES, ASSETS)
ACCOUNT_OPTIONS = {
    "lots": {"lot": 10},
    "smallest": {"min_trade": 800},
    "commission": {"commission": 3, "commission_per_share": 0.01, "min_commission": 4},
    "deposit": {"deposit": 2_000},
    "flows": {"cash_flows": pd.Series([-30_000.0, 9_000], DATES[[19, 26]])},
    "no_sell": {"no_sell": True},
    "impact": {"impact": 1, "volumes": VOLUMES},
    "participation": {"max_participation": 0.03, "volumes": VOLUMES},
}


# Options that have met badly before, and so are drawn together more often.
PAIRS = [("no_sell", "holdings"), ("no_sell", "loan"), ("deposit", "universe", "schedule")]
PAIRS += [("deposit", "group", "schedule"), ("lots", "own"), ("lots", "position")]


def wealth_from_trades(result, prices, options):
    """Each period's closing wealth, from the orders, the flows and the prices alone."""
    marks, cash, units, path = prices.ffill().fillna(0), 1e5, pd.Series(0.0, ASSETS), []
    trades = result.trades.astype({"date": "M8[ns]"})
    for date, flow in result.returns_by_date()["flow"].items():
        today = trades[trades["date"] == date].set_index("asset")
        units = units.add(today["shares"], fill_value=0)
        opening = marks.shift().loc[date]
        cash += flow - (today["shares"] * opening).sum()
        cash -= today[["spread", "commission", "impact"]].to_numpy().sum()
        fees = options.get("borrow_bps", 0) * max(-cash, 0)
        fees += options.get("short_bps", 0) * ((-units).clip(lower=0) @ opening)
        fees += options.get("fee_bps", 0) * (cash + units @ opening)
        cash += cash * RATES[date] * ("risk_free" in options) - fees / 12e4
        path.append(cash + units @ marks.loc[date])
    return path


def assert_limits_hold_or_are_named(result, options):
    """After each rebalance's fills, a limit on the weights holds, or the status names it."""
    held, periods = result.weights_by_date(), result.returns_by_date()
    for date in held.index[periods["eligible"].notna() & (periods["turnover"] > 0)]:
        z, words = held.loc[date], periods["status"][date].split("+")
        found = excesses(z, z, date, options, 0)
        for name in found.keys() - {"exposure", "max_turnover"}:
            named = f"breaks_{name}" in words or "within_band" in words
            assert found[name] <= TOLERANCE or named, (date, name)


@pytest.mark.parametrize("strategy", STRATEGIES, ids=name_of_case)
@examples(2, 6)
@given(st.integers(0, 10**6))
def test_an_account_goes_with_every_option(strategy, seed):
    random = np.random.default_rng([seed, STRATEGIES.index(strategy), 1])
    every = OPTIONS | ACCOUNT_OPTIONS
    chosen = {
        name
        for names in ([*ACCOUNT_OPTIONS], [name for name in OPTIONS if name != "account"])
        for name in random.choice(names, random.integers(1, 4), replace=False).tolist()
    }
    if random.random() < 0.4:
        chosen |= set(PAIRS[random.integers(len(PAIRS))])
    options = {k: v for name in every if name in chosen for k, v in every[name].items()}
    options["capital"], (prices, table) = 1e5, market(seed, chosen)
    if (result := run_unless_refused(strategy, prices, table, options, chosen)) is None:
        return
    held, periods = result.weights_by_date(), result.returns_by_date()
    np.testing.assert_allclose(periods["wealth"], wealth_from_trades(result, prices, options))
    assert (result.trades["shares"] % options.get("lot", 1) == 0).all()
    owed = 0.001 * PERIODS if "fee" in chosen else 0  # A fee is owed until a rebalance pays it.
    assert {"loan", "shorts"} & chosen or periods["cash"].min() >= -owed
    assert_limits_hold_or_are_named(result, options)
    if "universe" in chosen and "delay" not in chosen:
        bought = result.trades.query("asset == 'A3' and shares > 0")["traded_on"].astype("M8[ns]")
        assert "shorts" in chosen or not bought.between(DATES[20], DATES[26]).any()
    assert "shorts" in chosen or held.min(axis=None) >= 0

    shuffled = run(strategy, prices[random.permutation(ASSETS)], table, options)
    np.testing.assert_allclose(shuffled.returns_by_date()["wealth"], periods["wealth"], rtol=1e-6)
    cut, other = random.integers(20, 31), market(seed + 1, set())[0]
    prices.iloc[cut:] = other[cut:]
    if "volumes" in options:
        options["volumes"] = VOLUMES.mul(np.where(np.arange(PERIODS) < cut, 1, 0.1), axis=0)
    changed = run(strategy, prices, table, options).weights_by_date()
    pd.testing.assert_frame_equal(changed[: DATES[cut]], held[: DATES[cut]], rtol=0, atol=1e-12)


# For some strategies, a parameter and three values of it. Any strategy's costs can vary.
VARIED = {
    "nwdro": ("k", [0, 0.1, 0.6]),
    "naivedro": ("k", [0, 0.1, 0.6]),
    "nwsaa": ("bandwidth", [0.7, 2, 5]),
    "saa": ("gamma", [0, 1, 4]),
    "momentum": ("top", [1, 2, 4]),
    "trend": ("lookback", [3, 5, 8]),
    "rank": ("top", [1, 2, 4]),
}


@pytest.mark.parametrize("strategy", STRATEGIES, ids=name_of_case)
@examples(2, 8)
@given(st.integers(0, 10**6))
def test_a_cell_is_the_run_alone_in_any_group_and_order(monkeypatch, strategy, seed):
    random = np.random.default_rng([seed, STRATEGIES.index(strategy), 3])
    chosen = set(random.choice(list(OPTIONS), random.integers(0, 4), replace=False).tolist())
    if "account" in chosen:
        chosen |= set(random.choice(list(ACCOUNT_OPTIONS), 2, replace=False).tolist())
    every = OPTIONS | ACCOUNT_OPTIONS
    options = {k: v for name in every if name in chosen for k, v in every[name].items()}
    if refusal(strategy, chosen):
        return
    name, values = VARIED.get(name_of_case(strategy), ("fee_bps", [0, 40, 90]))
    values, (prices, table) = random.permutation(values).tolist(), market(seed, chosen)

    def stating(value):
        return options | ({name: value} if name == "fee_bps" else {"params": {name: value}})

    note(f"{chosen} {values}")
    monkeypatch.setattr(bundles, "_SECONDS", 1e9)
    monkeypatch.setattr(bundles, "_SECONDS_UNTIMED", 1e9)
    monkeypatch.setattr(bundles, "_MOST_CELLS", int(random.integers(2, 4)))
    grid = run(strategy, prices, table, stating(values) | {"jobs": 1, "draws": 99}, drofolio.sweep)
    for run_id, value in zip(grid.summary["run_id"], values, strict=True):
        alone = run(strategy, prices, table, stating(value))
        periods = alone.returns_by_date()
        own = grid.returns_by_date(run_id)[periods.columns]
        pd.testing.assert_frame_equal(own, periods, rtol=0, atol=1e-12)
        np.testing.assert_array_equal(grid.weights_by_date(run_id), alone.weights_by_date())


@pytest.mark.slow
@pytest.mark.parametrize("name", REGISTRY)
@examples(5, 5)
@given(st.integers(0, 10**6))
def test_a_name_its_object_and_a_wrapper_hold_the_same(name, seed):
    random = np.random.default_rng([seed, list(REGISTRY).index(name), 2])
    chosen = set(random.choice(list(OPTIONS), random.integers(2, 6), replace=False).tolist())
    options = {k: v for each in OPTIONS if each in chosen for k, v in OPTIONS[each].items()}
    prices, table = market(seed, chosen)
    options |= {"gamma": 3} if "gamma" in class_of(name)().traits.options else {}
    kind = class_of(name)
    first, *others = (
        run_unless_refused(name, prices, table, options | {"strategy": each}, chosen)
        for each in (name, kind(), Wrapper(kind()), Forwarder(kind()))
    )
    for other in others if first else ():
        np.testing.assert_allclose(other.weights_by_date(), first.weights_by_date(), atol=1e-7)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([None, "weekly", "monthly"]), st.booleans())
def test_a_halt_goes_with_resampling_and_currencies(seed, frequency, account):
    """A holding is never traded while it is halted, and earns the whole move of its currency."""
    random = np.random.default_rng(seed)
    prices = daily_prices(200, 2, seed)
    fx = daily_prices(200, 1, seed + 1).set_axis(["EURUSD"], axis=1) / 100
    start, length = random.integers(80, 120), random.integers(3, 25)
    whole = prices["A0"] * fx["EURUSD"]
    prices.iloc[start : start + length, 0] = np.nan
    stated = {"units": "prices", "frequency": frequency, "currencies": {"A0": "EUR"}, "fx": fx}
    stated |= {"base_currency": "USD", "covariates": "none"}
    stated |= {"capital": 1e5, "lot": 0} if account else {}

    kept = drofolio.run("weights", prices, weights={"A0": 1}, rebalance="never", **stated).series()
    closes = whole.reindex(kept.index, method="ffill")
    assert (1 + kept.iloc[1:]).prod() == pytest.approx(closes.iloc[-1] / closes.iloc[0])
    if account and length <= 5:
        trades = drofolio.run("ew", prices, window=2, **stated).trades.query("asset == 'A0'")
        stale = prices.index[start + 2 : start + length]
        assert not trades["traded_on"].astype("M8[ns]").isin(stale).any()
