"""Files that state something, such as a direction, a currency or a scale, which drofolio drops in
silence."""

# ruff: noqa: E501 (each row of a file, and each message, is kept on one line)

from pathlib import Path

import numpy as np
import pandas as pd
from faults.tools import (
    ASSETS,
    DAYS,
    MONTHS,
    case,
    joined,
    mentions,
    noise,
    prices_of,
    same,
    unless_refused,
    unless_told,
    written,
)

import drofolio


def folder_of(**tables):
    """A folder with one file for each asset."""
    Path("data").mkdir(exist_ok=True)
    for asset, table in tables.items():
        table.to_csv(f"data/{asset}.csv")
    return "data"


def bars(close, **columns):
    return pd.DataFrame(
        {
            "Open": close * 1.001,
            "High": close * 1.01,
            "Low": close * 0.99,
            "Close": close,
            **columns,
        }
    )


def before(dates, row, earlier, later=1.0):
    """`earlier` before that row, and `later` from it on."""
    return pd.Series(np.where(np.arange(len(dates)) < row, earlier, later), dates)


def on_row(dates, row, value, otherwise):
    return pd.Series([value if i == row else otherwise for i in range(len(dates))], dates)


def worth(allocation):
    return (allocation.orders["shares"] * allocation.orders["price"]).sum() + allocation.cash_left


@case
def withdrawal_read_as_deposit():
    """Cash flows are unsigned, and a column says which way each goes: 1,000 in and then 400 out.
    Right: net deposits of 600, or a refusal or a notice that names the word that is not
    understood."""
    wrong = []
    for into, out in [("Deposit", "Removal"), ("TRANSFER_IN", "TRANSFER_OUT")]:
        flows = written(
            "flows.csv", f"Date,Type,Amount\n2002-03-15,{into},1000\n2003-03-14,{out},400\n"
        )
        result = unless_told(
            f"TRANSFER_IN|{out}",
            drofolio.run,
            "weights",
            noise(MONTHS),
            weights={"Alder": 1},
            units="decimal",
            capital=10_000,
            cash_flows=flows,
        )
        if result is not None and not same(got := result.summary["net_deposits"].item(), 600):
            wrong.append(f"{out}: net deposits of {got:,.0f}, right 600")
    return joined(wrong)


@case
def cancelled_deposit_is_paid_in():
    """Of three deposits in a file, the status of one is Completed, of one Cancelled and of one
    Failed. Right: only the first 1,000 arrives, or a refusal or a notice names the status."""
    flows = written(
        "flows.csv",
        "Date,Type,Amount,Status\n2002-03-15,Deposit,1000,Completed\n"
        "2003-03-14,Deposit,4000,Cancelled\n2004-03-15,Deposit,3000,Failed\n",
    )
    settings = {"weights": {"Alder": 1}, "units": "decimal", "capital": 10_000, "cash_flows": flows}
    result = unless_refused(
        "status|cancel|failed", drofolio.run, "weights", noise(MONTHS), **settings
    )
    if result is None or same(got := result.summary["net_deposits"].item(), 1_000):
        return None
    return (
        None
        if mentions("status|failed", *result.manifest["notices"])
        else f"net deposits of {got:,.0f}, right 1,000"
    )


@case
def foreign_cash_taken_as_base():
    """Holdings in shares have a column of currencies, and their row of cash is 100,000 yen, at 100
    to the dollar. Right: the cash counts as 1,000 dollars, or a refusal or a notice names the
    yen."""
    prices = prices_of(noise(DAYS))
    held = written(
        "held.csv", "Symbol,Quantity,Currency\nAlder,100,JPY\nBirch,100,USD\nCash,100000,JPY\n"
    )
    result = unless_told(
        "JPY",
        drofolio.allocate,
        "ew",
        prices,
        units="prices",
        holdings=held,
        forecast=False,
        currencies={"Alder": "JPY"},
        fx=pd.DataFrame({"USDJPY": 100.0}, DAYS),
        base_currency="USD",
    )
    right = prices["Alder"].iloc[-1] + 100 * prices["Birch"].iloc[-1] + 1_000
    if result is not None and not same(worth(result), right, 0.01):
        return f"the orders invest {worth(result):,.0f} dollars, right {right:,.0f}"
    return None


@case
def foreign_amounts_taken_as_base():
    """The base currency is the dollar, and a file of flows is headed `Amount (JPY)`. The rate is
    125. Right: two deposits of 125,000 yen are 2,000 dollars, or a refusal or a notice names the
    yen."""
    flows = written("flows.csv", "Date,Amount (JPY)\n2002-03-15,125000\n2003-03-14,125000\n")
    result = unless_told(
        "JPY",
        drofolio.run,
        "weights",
        prices_of(noise(MONTHS)),
        weights={"Alder": 1},
        units="prices",
        capital=10_000,
        cash_flows=flows,
        currencies={"Alder": "JPY"},
        base_currency="USD",
        fx=pd.DataFrame({"USDJPY": 125.0}, MONTHS),
    )
    if result is not None and not same(got := result.summary["net_deposits"].item(), 2_000, 0.01):
        return f"net deposits of {got:,.0f} dollars, right 2,000"
    return None


@case
def prices_state_several_currencies():
    """A long file of prices has a column that puts its assets in pence, dollars and yen. No rates
    are given. Right: a refusal or a notice that names the currencies, since the prices cannot be
    added up."""
    rows = (
        prices_of(noise(DAYS)).rename_axis(columns="Ticker").stack().rename("Close").reset_index()
    )
    rows["Currency"] = rows["Ticker"].map({"Alder": "GBp", "Birch": "USD", "Cedar": "JPY"})
    rows.to_csv("long.csv", index=False)
    result = unless_told(
        r"currencies|\bJPY\b|\bGBp\b",
        drofolio.allocate,
        "ew",
        "long.csv",
        capital=10_000,
        forecast=False,
    )
    return (
        None
        if result is None
        else "pence, dollars and yen are spent as one money with no notice, right a warning"
    )


@case
def statement_disagrees_with_prices():
    """A statement holds 10,000 nominal of a bond that is quoted in percent of par, and gives its
    market value. Right: the account is worth what the statement says, or a refusal or a notice
    names the bond."""
    prices = prices_of(noise(DAYS, size=0.002))
    last = prices.iloc[-1]
    quantities = {"Alder": 10_000, "Birch": 100, "Cedar": 100}
    rows = "".join(
        f"{asset},{quantities[asset]},{last[asset]:.3f},{100 * last[asset]:.2f}\n"
        for asset in ASSETS
    )
    held = written("held.csv", "Symbol,Quantity,Price,Market Value\n" + rows)
    result = unless_told(
        "Alder", drofolio.allocate, "ew", prices, units="prices", holdings=held, forecast=False
    )
    if result is not None and not same(worth(result), right := 100 * last.sum(), 1):
        return f"the orders are for an account of {worth(result):,.0f}, right {right:,.0f}"
    return None


@case
def volume_in_money_read_as_units():
    """A file's volume is headed `Volume (USD)`, and is a million dollars a day. An order may be 5%
    of it. Right: no order is above 50,000, or a refusal or a notice says that the volume is in
    money."""
    data = folder_of(Alder=bars(300 * prices_of(noise(DAYS))["Alder"], **{"Volume (USD)": 1e6}))
    result = unless_told(
        r"USD|in money|no volume in the year",
        drofolio.run,
        "weights",
        data,
        weights={"Alder": 1},
        capital=1e7,
        lot=0,
        max_participation=0.05,
    )
    if result is not None and not same(most := result.trades["value"].abs().max(), 50_000, 500):
        return f"the largest order is {most:,.0f}, right 50,000"
    return None


@case
def volume_has_a_scale():
    """A file's volume is headed `Volume (000s)`, and is 50, so that 50,000 shares trade a day. An
    order may be 5% of it. Right: the first order is about 2,500 shares, or a refusal or a notice
    names the scale."""
    data = folder_of(Alder=bars(prices_of(noise(DAYS))["Alder"], **{"Volume (000s)": 50}))
    result = unless_told(
        r"000s|thousand|no volume in the year",
        drofolio.run,
        "weights",
        data,
        weights={"Alder": 1},
        capital=1e7,
        lot=0,
        max_participation=0.05,
    )
    if result is not None and not same(first := result.trades["shares"].iloc[0], 2_500, 100):
        return f"the first order is {first:,.1f} shares, right about 2,500"
    return None


@case
def raw_volume_at_adjusted_prices():
    """A file has Close and Volume as traded, and an Adj Close. A 1-for-20 reverse split comes
    later. Close × Volume is a million every day, and an order may be 5% of it. Right: no order is
    above 50,000."""
    adjusted = prices_of(noise(DAYS))["Alder"]
    close = adjusted * before(DAYS, 150, 1 / 20)
    data = folder_of(Alder=bars(close, **{"Adj Close": adjusted, "Volume": (1e6 / close).round()}))
    result = drofolio.run(
        "weights", data, weights={"Alder": 1}, capital=1e6, lot=0, max_participation=0.05
    )
    most = result.trades["value"].abs().max()
    return None if same(most, 50_000, 500) else f"the largest order is {most:,.0f}, right 50,000"


@case
def splits_written_as_ratios():
    """Beside an unadjusted close, a column of splits says `5:4` on the day that the price falls by
    a fifth. Right: the split is no loss, or a refusal or a notice names it."""
    returns = noise(DAYS)["Alder"]
    close = prices_of(returns) * before(DAYS, 100, 1.25)
    data = folder_of(Alder=bars(close, Split=on_row(DAYS, 100, "5:4", "")))
    result = unless_refused("split", drofolio.run, "weights", data, weights={"Alder": 1})
    if result is None or same(got := result.series()[DAYS[100]], right := returns.iloc[100]):
        return None
    return (
        None
        if mentions("split", *result.manifest["warnings"])
        else f"that day earns {got:.1%}, right {right:.1%}"
    )


@case
def stock_splits_column_is_ignored():
    """A column headed `Stock Splits` holds 1.25 on the day that an unadjusted close falls by a
    fifth. Right: the split is no loss, as under the header `Split`, or a refusal or a warning names
    it."""
    returns = noise(DAYS)["Alder"]
    close = prices_of(returns) * before(DAYS, 100, 1.25)
    data = folder_of(Alder=bars(close, **{"Stock Splits": on_row(DAYS, 100, 1.25, 0.0)}))
    result = unless_refused("split", drofolio.run, "weights", data, weights={"Alder": 1})
    if result is None or same(got := result.series()[DAYS[100]], right := returns.iloc[100]):
        return None
    return (
        None
        if mentions("split", *result.manifest["warnings"])
        else f"that day earns {got:.1%}, right {right:.1%}"
    )


@case
def later_split_reprices_the_past():
    """A file has an unadjusted close and a 4-for-1 split. Orders are asked for with an `end` before
    the split. Right: the price and the shares that the same file gives when it is cut at that
    date."""
    close = (prices_of(noise(DAYS))["Alder"] * before(DAYS, 200, 1, 1 / 4)).round(2)
    table = bars(close, Split=on_row(DAYS, 200, 4.0, 1.0))
    settings = {"weights": {"Alder": 1}, "capital": 10_000, "forecast": False}
    right = drofolio.allocate("weights", folder_of(Alder=table.iloc[:121]), **settings).orders.loc[
        "Alder"
    ]
    got = drofolio.allocate(
        "weights", folder_of(Alder=table), end=f"{DAYS[120]:%F}", **settings
    ).orders.loc["Alder"]
    if not same(
        got[["price", "shares"]].to_numpy(float), right[["price", "shares"]].to_numpy(float), 1e-6
    ):
        return f"{got['shares']:.0f} shares at {got['price']:.2f}, right {right['shares']:.0f} at {right['price']:.2f}"
    return None


@case
def dividends_in_pence():
    """Closes are in pounds and dividends in pence, so that each seems to be a third of the price,
    which does not fall. Right: with `dividends="add"`, a refusal or a warning that names the
    dividends, or else the true total return."""
    close = prices_of(noise(DAYS))["Alder"].round(2)
    paid = pd.Series(0.0, DAYS).mask(DAYS.isin(DAYS[[50, 150, 250]]), 0.3)
    data = folder_of(Alder=bars(close, Dividends=100 * paid))
    result = unless_refused(
        "dividend", drofolio.run, "weights", data, weights={"Alder": 1}, dividends="add"
    )
    if result is None or mentions("dividend", *result.manifest["warnings"]):
        return None
    got, right = (1 + result.series()).prod() - 1, ((close + paid) / close.shift()).prod() - 1
    return (
        None
        if same(got, right, 1e-6)
        else f"a total return of {got:.0%} with no warning, right {right:.0%}"
    )


@case
def rate_quoted_in_pence():
    """An asset is priced in pence, and the rate is headed `USDGBp`: 80 pence to the dollar. Right:
    100 pence are 1.25 dollars, as with `USDGBP` at 0.8, or a refusal names the pair."""
    prices = prices_of(noise(DAYS))
    result = unless_refused(
        "USDGBp",
        drofolio.run,
        "weights",
        prices,
        weights={"Alder": 1},
        units="prices",
        capital=1e4,
        currencies={"Alder": "GBp"},
        fx=pd.DataFrame({"USDGBp": 80.0}, DAYS),
        base_currency="USD",
    )
    if result is not None and not same(
        got := result.trades["price"].iloc[0], right := prices["Alder"].iloc[0] / 80
    ):
        return f"a share costs {got:.4f} dollars, right {right:.4f}"
    return None


@case
def rate_jumps_unremarked():
    """For one day the yen's rate is a hundredth of that on all the others. A price that did so
    would get a warning. Right: a refusal or a notice that names the rate or the date."""
    rate = 1.1 * prices_of(noise(DAYS, ["USDJPY"], size=0.005, seed=5))
    rate.iloc[200] /= 100
    result = unless_told(
        f"JPY|{DAYS[200]:%F}",
        drofolio.run,
        "weights",
        prices_of(noise(DAYS)),
        weights={"Alder": 1},
        units="prices",
        currencies={"Alder": "JPY"},
        fx=rate,
        base_currency="USD",
    )
    if result is not None and (best := result.series().max()) > 0.1:
        return f"a day earns {best:.0%} with no notice, right a warning"
    return None


@case
def benchmark_name_is_not_its_name():
    """An asset and a benchmark have the same prices in dollars. Both are listed by name in
    `currencies`, for euros. Right: the benchmark is converted, and there is no tracking error."""
    prices, rate = (
        prices_of(noise(DAYS)),
        prices_of(noise(DAYS, ["EURUSD"], size=0.005, seed=5)) / 90,
    )
    result = drofolio.run(
        "weights",
        prices,
        weights={"Alder": 1},
        units="prices",
        fx=rate,
        base_currency="EUR",
        benchmark=prices["Alder"].rename("Index"),
        currencies={"Alder": "USD", "Index": "USD"},
    )
    error = result.summary["tracking_error"].item()
    return None if same(error, 0) else f"a tracking error of {error:.4f}, right 0"


@case
def own_dollar_series_beside_euros():
    """The sample is converted to euros, and judged against `market`, which drofolio supplies
    itself, in dollars. Right: the market is converted too, or a refusal or a notice says that it is
    in another currency."""
    assets = drofolio.read_returns("sample").columns
    months = pd.date_range("1999-12-31", "2017-03-31", freq="ME", name="Date")
    settings = {"start": "2000", "benchmark": "market", "factors": "none"}
    cause = r"(benchmark|market).*(dollar|USD|currency|convert)|(dollar|USD|currency|convert).*(benchmark|market)"
    result = unless_told(
        cause,
        drofolio.run,
        "ew",
        "sample",
        currencies=dict.fromkeys(assets, "USD"),
        base_currency="EUR",
        fx=prices_of(noise(months, ["EURUSD"], size=0.03)) / 90,
        **settings,
    )
    right = drofolio.run("ew", "sample", **settings).summary["tracking_error"].item()
    if result is not None and not same(
        got := result.summary["tracking_error"].item(), right, right / 10
    ):
        return f"a tracking error of {got:.4f} with no notice, right about {right:.4f}"
    return None


@case
def year_measured_on_unscored_dates():
    """Prices are weekly for four years and daily for four more. Only the daily ones are scored.
    Right: the annual return compounds to the total over those four years, or a refusal or a warning
    names the calendar."""
    daily = pd.bdate_range("2018-01-01", "2021-12-31", name="Date")
    dates = pd.date_range("2014-01-03", "2017-12-31", freq="W-FRI", name="Date").append(daily)
    target = pd.DataFrame({"Alder": [1.0]}, daily[:1])
    cause = r"weekly|periods.(a|per).year|calendar|days apart"
    result = unless_refused(
        cause,
        drofolio.run,
        "weights",
        prices_of(noise(dates) + 0.001),
        weights=target,
        units="prices",
    )
    if result is None or mentions(cause, *result.manifest["warnings"]):
        return None
    right = (1 + result.series()).prod() ** (365.25 / (daily[-1] - daily[0]).days) - 1
    got, periods = result.summary[["annual_return", "periods_per_year"]].iloc[0]
    return (
        None
        if same(got, right, abs(right) / 20)
        else f"{got:.1%} a year at {periods:.0f} periods, right {right:.1%} at 261"
    )


@case
def benchmark_shut_on_the_datas_days():
    """Data run on all seven days, and the benchmark is the same asset's prices on weekdays alone.
    Right: a beta of 1, or a refusal or a warning about the days that the benchmark lacks."""
    dates = pd.date_range("2018-01-01", "2021-12-31", name="Date")
    prices = prices_of(noise(dates))
    index = prices["Alder"][dates.day_of_week < 5].rename("Index")
    result = unless_refused(
        "benchmark",
        drofolio.run,
        "weights",
        prices,
        weights={"Alder": 1},
        units="prices",
        benchmark=index,
        benchmark_units="prices",
    )
    if result is None or mentions("benchmark", *result.manifest["notices"]):
        return None
    beta = result.summary["beta"].item()
    return (
        None
        if same(beta, 1, 0.01)
        else f"beta on its own prices is {beta:.2f} with no notice, right 1"
    )


@case
def fund_named_total_is_dropped():
    """A statement holds a fund whose name starts with "Total", and the data lack it. Right: a
    refusal or a notice that names it, as for any other holding with no prices."""
    held = written(
        "held.csv",
        "Name,Symbol,Shares,Price,Value\nTotal Timber Fund,Alder,100,100,10000\nTotal Bond "
        "Fund,Gorse,1000,72,72000\n",
    )
    result = unless_told(
        "Gorse",
        drofolio.allocate,
        "ew",
        prices_of(noise(DAYS)),
        units="prices",
        holdings=held,
        forecast=False,
    )
    return None if result is None else "72,000 of the 82,000 is left out, with no notice"


@case
def frame_of_low_mid_and_high():
    """A DataFrame holds the levels of three portfolios named Low, Mid and High. Right: three
    assets."""
    returns = (
        noise(MONTHS, ["Low", "Mid", "High"], 0.005)
        + noise(MONTHS, ["market"], 0.04, seed=1).values
        + [0.004, 0.007, 0.01]
    )
    got = drofolio.read_returns(prices_of(returns), units="prices")
    return (
        None
        if got.shape[1] == 3
        else f"the assets are {list(got.columns)}, right Low, Mid and High"
    )
