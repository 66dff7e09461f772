"""Faults of accounts, halts and currencies, and a few unclean refusals. A case returns True if
drofolio is right."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from faults.tools import ASSETS, MONTHS, case

import drofolio
from drofolio.strategies import Bounds

DAYS = pd.bdate_range("2020-01-06", periods=120, name="Date")
IN_DOLLARS = {"units": "prices", "base_currency": "USD", "currencies": {"Alder": "EUR"}}


def prices(dates, size=0.04, assets=ASSETS, seed=0):
    noise = np.random.default_rng(seed).normal(0, size, (len(dates), len(assets)))
    return 100 * (1 + pd.DataFrame(noise, dates, assets)).cumprod()


def told(pattern, result):
    """Whether a warning or a status matches."""
    table = result.returns if hasattr(result, "returns") else result.summary
    return any(
        re.search(pattern, text, re.IGNORECASE)
        for text in [*result.manifest["warnings"], *table["status"]]
    )


def unless_refused(function, *arguments, **settings):
    try:
        return function(*arguments, **settings)
    except drofolio.InputError:
        return None


def flows_of(text, **settings):
    """The flows that an account gets from a file, or None if it is refused."""
    Path("flows.csv").write_text(text, "utf-8")
    settings = {"units": "prices"} | settings
    result = unless_refused(
        drofolio.run,
        "ew",
        prices(MONTHS),
        window=12,
        capital=1e5,
        cash_flows="flows.csv",
        **settings,
    )
    return None if result is None else [round(flow) for flow in result.returns["flow"] if flow]


def long_halt(**settings):
    """Alder, in euros, has no price for 12 days, and the euro gains 20% on the ninth. Nothing else
    moves much."""
    quotes, fx = prices(DAYS, 1e-4), pd.DataFrame({"EURUSD": 1.0}, DAYS)
    quotes.iloc[50:62, 0], fx.iloc[58:] = np.nan, 1.2
    return drofolio.run("ew", quotes, window=5, rebalance="never", fx=fx, **IN_DOLLARS, **settings)


@case
def resampling_sells_a_halted_stock():
    """Alder has no price in the last 4 days of October, and resumes 40% lower. A target sells it on
    30 October. Right: with --frequency monthly, as without, it cannot be sold and half the
    portfolio loses 40%; or a warning says what was escaped."""
    quotes = prices(pd.bdate_range("2015-01-01", periods=400, name="Date"), 0.01)
    quotes.loc["2015-10-27":"2015-10-30", "Alder"] = np.nan
    quotes.loc["2015-11-02":, "Alder"] *= 0.6
    targets = pd.DataFrame(
        {"Alder": [0.5, 0], "Birch": [0.5, 1]}, pd.to_datetime(["2015-03-31", "2015-10-30"])
    )
    result = drofolio.run(
        "weights", quotes, units="prices", frequency="monthly", capital=1e5, weights=targets
    )
    sold = (result.trades["asset"] == "Alder") & (
        result.trades["traded_on"].astype(str) == "2015-10-30"
    )
    return not sold.any() or told("Alder|carried|not_sold", result)


@case
def bankrupt_short_becomes_a_loan():
    """A mix is -50% Alder and 150% Birch, and Alder's price ends at 0. No borrowing is allowed.
    Right: the weights then sum to 1, as they do if its prices just stop."""
    quotes = prices(DAYS, 0.01)
    quotes.iloc[60, 0], quotes.iloc[61:, 0] = 0, np.nan
    result = drofolio.run(
        "weights", quotes, units="prices", weights={"Alder": -0.5, "Birch": 1.5}, capital=1e5
    )
    return bool(result.returns["cash"].iloc[-1] > -0.01)


@case
def currency_move_in_a_long_halt():
    """A third of the portfolio is held through the halt of `long_halt`. Right: it gains 20% / 3 =
    6.7%, as it does if the halt is short."""
    return bool(abs((1 + long_halt().series()).prod() - 1.0667) < 0.005)


@case
def verdict_says_that_nothing_was_paid():
    """An account pays 20 an order, thousands in all, and no --cost-bps. Right: the verdict does not
    say that it paid nothing."""
    result = drofolio.run(
        "invvol", prices(MONTHS), units="prices", window=12, capital=2e4, commission=20, draws=99
    )
    assert result.summary["total_costs"].item() > 1000
    return not re.search("paid (nothing|no trading costs)", " ".join(result.verdict))


@case
def no_sell_buys_past_max_assets():
    """--max-assets 2 with --no-sell and deposits. Right: at most 2 holdings, or a status or warning
    that names the limit."""
    result = unless_refused(
        drofolio.run,
        "saa",
        prices(MONTHS, 0.05, list("ABCDEFGH")),
        units="prices",
        window=24,
        capital=1e5,
        max_assets=2,
        no_sell=True,
        deposit=1000,
    )
    return (
        result is None
        or bool((result.weights_by_date() != 0).sum(axis=1).max() <= 2)
        or told("max.assets|no-sell", result)
    )


@case
def no_sell_sells_to_repay_a_loan():
    """Under --no-sell and --max-exposure 1.4, the target goes from 130% to 100%. Nothing is
    withdrawn or ineligible. Right: no sale, as when the target still borrows a little, or a word
    about it."""
    targets = pd.DataFrame({"Alder": [0.7, 0.5], "Birch": [0.6, 0.5]}, MONTHS[[20, 50]])
    result = drofolio.run(
        "weights",
        prices(MONTHS, 0.002),
        weights=targets,
        units="prices",
        capital=1e5,
        no_sell=True,
        max_exposure=1.4,
    )
    return bool((result.trades["shares"] > 0).all()) or told("no-sell", result)


@case
def ran_out_on_a_sunday():
    """Daily prices are resampled to weeks, and withdrawals empty the account. Right: the verdict
    names the close of the last sale, Friday 2012-08-24."""
    quotes = prices(pd.bdate_range("2012-01-02", periods=450, name="Date"), 0.01)
    result = drofolio.run(
        "ew", quotes, units="prices", window=4, frequency="weekly", capital=3000, deposit=-450
    )
    return str(result.trades["traded_on"].iloc[-1]) in result.verdict[0]


@case
def rounding_passes_an_own_limit():
    """Alder costs 650, the capital is 10,000, and a limit of one's own caps it at 10%. Right: 1
    share, as with the same cap in `asset_limits`."""
    quotes = prices(MONTHS, 1e-3) * [6.5, 0.1, 0.1]
    got = drofolio.allocate(
        "weights",
        quotes,
        weights={"Alder": 0.1, "Birch": 0.5},
        units="prices",
        capital=1e4,
        limits=[Bounds(upper={"Alder": 0.1})],
        forecast=False,
    )
    return bool(got.orders["shares"]["Alder"] == 1) or told("break", got)


@case
def order_worth_less_than_its_commission():
    """Alder costs 0.003, and the commission is 0.005 a share. docs/accounts.md leaves out such
    orders. Right: none pays more than it is worth, unless it closes a position."""
    quotes = prices(MONTHS, 1e-3) * [3e-5, 1, 1]
    listed = drofolio.allocate(
        "ew", quotes, units="prices", capital=1e4, commission_per_share=0.005, forecast=False
    ).order_list
    return bool((listed["commission"] <= listed["value"]).all())


@case
def deposits_buy_what_left_the_universe():
    """Alder leaves the universe in February. Rebalancing is annual, and deposits are monthly.
    Right: it is kept until the rebalance, but no more is bought."""
    quotes = prices(MONTHS, 0.03)
    members = quotes * 0 + 1
    members.loc["2003-02":, "Alder"] = 0
    trades = drofolio.run(
        "ew",
        quotes,
        units="prices",
        window=12,
        capital=1e4,
        deposit=1000,
        rebalance="annual",
        universe=members,
    ).trades
    return not (
        (trades["asset"] == "Alder")
        & (trades["shares"] > 0)
        & (pd.to_datetime(trades["traded_on"]) >= "2003-02-28")
    ).any()


@case
def allocate_misses_its_budget_unsaid():
    """--risk-budget 0.01 with --min-exposure 0.8, which leaves a forecast CVaR of 5%. Right: a
    warning, notice or status says that the budget is not met."""
    got = drofolio.allocate(
        "ew",
        prices(MONTHS, 0.05),
        units="prices",
        window=24,
        risk_budget=0.01,
        min_exposure=0.8,
        capital=1e5,
    )
    said = " ".join([*got.manifest["notices"], got.summary["status"][0], got.to_markdown()])
    return bool(got.risk["cvar"] < 0.011) or "budget" in said


@case
def deeply_nested_config():
    """A config file has 100,000 nested brackets. Right: an InputError, as for such JSON."""
    Path("deep.toml").write_text("a = " + "[" * 100_000 + "]" * 100_000)
    return unless_refused(drofolio.run, "ew", prices(MONTHS), config="deep.toml") is None


@case
def run_json_lacks_a_key():
    """run.json is valid JSON, but has lost `settings`. Right: an InputError, as for other
    damage."""
    drofolio.run("ew", prices(MONTHS), units="prices", out="out", report=False)
    manifest = json.loads(Path("out/run.json").read_text())
    del manifest["settings"]
    Path("out/run.json").write_text(json.dumps(manifest))
    return unless_refused(lambda: drofolio.load("out").verdict) is None


@case
def flows_in_thousands():
    """Flows are headed `amount ($000)`, which docs/side-files.md says scales money.
    Right: 5 is 5,000."""
    return flows_of("date,amount ($000)\n2004-01-10,5\n") in (None, [5000])


@case
def withdrawal_is_deposited():
    """Flows have a column of kinds and unsigned amounts, but for one reversal below 0.
    Right: the withdrawal is -300, as it is without that row, or the file is refused."""
    text = "date,type,amount\n2004-01-10,Deposit,1000\n2005-01-10,Withdrawal,300\n"
    text += "2006-01-10,Deposit,-100\n"
    return flows_of(text) in (None, [1000, -300, -100])


@case
@pytest.mark.slow
def wide_file_within_the_limit():
    """A sound CSV has 25,000 columns, where the limit is 200,000. Its header is over 131,072
    characters. Right: it is read."""
    rows = [
        f"2020-{month:02}-28," + ",".join([f"{month / 1000:.3f}"] * 25_000)
        for month in range(1, 13)
    ]
    Path("wide.csv").write_text(
        "\n".join(["Date," + ",".join(f"A{j}" for j in range(25_000)), *rows])
    )
    return drofolio.read_returns("wide.csv", units="decimal").shape == (12, 25_000)
