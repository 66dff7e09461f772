"""Faults that were once real, each as a small case with its right result.

A case returns None if all is well, and otherwise what it got and what is right. Right values come
from closed forms, or from a few lines of numpy and pandas.
"""
# ruff: noqa: E501, RUF005

import numpy as np
import pandas as pd
import pytest
from faults.tools import ASSETS, DAYS, MONTHS, mentions, noise, prices_of, same, unless_refused

import drofolio

CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def holdings(units, **amounts):
    return pd.DataFrame({"asset": list(amounts), units: list(amounts.values())})


def sharpe(returns):
    return returns.mean() / returns.std(ddof=1)


def replay(returns, weights, **settings):
    return drofolio.run("weights", returns, weights=weights, units="decimal", **settings)


def cash_after(allocation, before, cost_bps=0):
    """Cash before, plus sales, less purchases and costs."""
    traded = allocation.orders["trade_shares"] * allocation.orders["price"]
    return before - traded.sum() - traded.abs().sum() * cost_bps / 1e4


def joined(problems):
    return "; ".join(problems) or None


@case
def time_zones():
    """Prices are stamped at midnight in Berlin, and weights or a benchmark at the same instants in UTC.
    Right: the result with both in one zone, or a refusal that names the zones."""
    returns, wrong = noise(DAYS.tz_localize("Europe/Berlin")), []
    prices, cause = prices_of(returns), r"zone|\bUTC\b"

    winners = returns.eq(returns.max(axis=1), axis=0).astype(float).iloc[1:]
    right = (winners.shift() * returns).sum(axis=1).iloc[2:]
    result = unless_refused(
        cause, drofolio.run, "weights", prices, weights=winners.tz_convert("UTC"), units="prices"
    )
    if result is not None and not same(got := result.series(), right):
        wrong.append(
            f"weights in UTC give an annual SR of {sharpe(got) * 252**0.5:.2f}, "
            f"right {sharpe(right) * 252**0.5:.2f}"
        )

    index = prices_of(returns.mean(axis=1)).rename("Index").tz_convert("UTC")
    result = unless_refused(
        cause, drofolio.run, "ew", prices.iloc[5:-5], benchmark=index, units="prices"
    )
    if result is not None and not same(beta := result.summary["beta"].item(), 1):
        wrong.append(f"beta on the portfolio's own index in UTC is {beta:.2f}, right 1")
    return joined(wrong)


@case
def benchmark_between_closes():
    """Monthly prices are taken mid-month, or on first trading days, and the benchmark is the same asset's daily prices.
    Right: beta 1, no tracking error, and `view.benchmark` equal to the asset's own past returns."""
    daily, wrong = prices_of(noise(pd.bdate_range("2010-01-01", "2017-12-31"), ["Alder"])), []
    early = daily[daily.index.day <= 15]
    by_month = early.groupby(early.index.to_period("M"))
    for when, monthly in {
        "mid-month": by_month.tail(1),
        "first trading days": by_month.head(1),
    }.items():
        gaps = []

        def hold(view, gaps=gaps):
            gaps.append(np.abs(view.benchmark - view.outcomes[:, 0]).max())
            return [1.0]

        result = drofolio.run(
            hold, monthly, benchmark=daily["Alder"].rename("Index"), units="prices", window=12
        )
        beta, error = result.summary[["beta", "tracking_error"]].iloc[0]
        if not same([beta, error, np.max(gaps)], [1, 0, 0]):
            wrong.append(
                f"{when}: beta {beta:.2f}, tracking error {error:.3f}, view.benchmark off by "
                f"{np.max(gaps):.3f}, right 1, 0 and 0"
            )
    return joined(wrong)


@case
def limits_lever_a_replay():
    """Every row of a weights table sums to 1, and it is replayed with `max_turnover` or `min_position`.
    Right: the weights still sum to 1, and the limit holds at each trade."""
    returns, wrong = noise(MONTHS, size=0.04), []
    rows = [[0.7, 0.15, 0.15], [0.15, 0.7, 0.15], [0.15, 0.15, 0.7]] * 3
    targets = pd.DataFrame(rows, MONTHS[:108:12], ASSETS)
    for limit, size in {"max_turnover": 0.2, "min_position": 0.25}.items():
        held = replay(returns, targets, **{limit: size}).weights_by_date()[ASSETS]
        grown = held * (1 + returns.loc[held.index])
        drifted = grown.div(grown.sum(axis=1) + 1 - held.sum(axis=1), axis=0).shift()
        traded, sums = held.loc[MONTHS[1:109:12]], held.sum(axis=1)
        if (sums - 1).abs().max() > 1e-6:
            wrong.append(
                f"{limit}: the weights sum to between {sums.min():.2f} and {sums.max():.2f}, right 1"
            )
        elif (
            limit == "max_turnover"
            and (most := (held - drifted).abs().sum(axis=1).max()) > size + 1e-6
        ):
            wrong.append(f"a turnover of {most:.3f}, right at most {size}")
        elif limit == "min_position" and (least := traded[traded > 1e-6].min().min()) < size - 1e-6:
            wrong.append(f"a position of {least:.3f}, right at least {size}")
    return joined(wrong)


@case
def blank_rows_of_weights():
    """A table of three targets is reindexed to daily dates, which leaves its other rows wholly blank.
    Right: the result without those rows, where each target is bought and then held until the next."""
    returns = noise(DAYS)
    targets = pd.DataFrame(
        [[0.5, 0.3, 0.2], [0.2, 0.2, 0.6], [0.1, 0.8, 0.1]], DAYS[[0, 100, 200]], ASSETS
    )
    growths = [(1 + returns.iloc[start : start + 100]).prod() for start in (1, 101, 201)]
    right = (targets.to_numpy() * growths).sum(axis=1).prod() - 1
    result = replay(returns, targets.reindex(DAYS))
    if not same(got := (1 + result.series()).prod() - 1, right):
        cash = result.series(column="cash").mean()
        return f"a total return of {got:.4f} with {cash:.0%} in cash on average, right {right:.4f} with none"
    return None


@case
def band_misses_exits_cash_and_drift():
    """With a band of 5%: a holding of 3% gets a target of 0; cash is 40% off target; weights drift between dated rows.
    Right: the holding is sold; the cash is raised; the drift is traded back, or a notice says the band is unchecked."""
    wrong, dates = [], MONTHS[[0, 12]]
    targets = pd.DataFrame([[0.49, 0.48, 0.03], [0.5, 0.5, 0]], dates, ASSETS)
    held = replay(noise(MONTHS, size=0.001), targets, band=0.05).weights_by_date()
    if (left := held["Cedar"][MONTHS[13]]) > 1e-9:
        wrong.append(f"a target of 0 leaves {left:.1%} held, right 0")

    ten = [f"Fund {letter}" for letter in "ABCDEFGHIJ"]
    targets = pd.DataFrame([[0.1] * 10, [0.06] * 10], dates, ten)
    held = replay(noise(MONTHS, ten, size=0.001), targets, band=0.05).weights_by_date()
    if abs((cash := 1 - held.loc[MONTHS[13]].sum()) - 0.4) > 0.05 + 1e-9:
        wrong.append(f"a target of 40% in cash leaves {abs(cash):.0%}, right 40%")

    targets = pd.DataFrame(0.5, dates, ASSETS[:2])
    result = replay(noise(MONTHS, ASSETS[:2]) + [0.02, 0], targets, band=0.05)
    drift = (result.weights_by_date() - 0.5).abs().max().max()
    if drift > 0.05 + 1e-9 and not mentions(r"\bband\b", *result.manifest["notices"]):
        wrong.append(f"a weight drifts {drift:.0%} from its target between rows, right at most 5%")
    return joined(wrong)


@case
def volatility_target_levers_a_replay():
    """A nearly riskless mix is scaled to a volatility of 10%, and no exposure above the default of 1 is allowed.
    Right: the weights sum to at most 1, or a refusal asks for a limit on exposure or leverage."""
    returns = noise(MONTHS, ["Stocks", "Bills"]) * [4, 0.01] + [0.006, 0.002]
    result = unless_refused(
        "exposure|leverage", replay, returns, {"Bills": 1.0}, target_volatility=0.1
    )
    if result is not None and (most := result.weights_by_date().sum(axis=1).max()) > 1 + 1e-6:
        return f"an exposure of up to {most:.0f}, right at most 1"
    return None


@case
def weights_just_above_one():
    """A mix is 3 x 0.3334, or 3 x 0.34.
    Right: the first is rounding, and is scaled to 1. The second gets a warning or a refusal that names its sum."""
    returns, wrong = noise(MONTHS, size=0.04), []
    sums = replay(returns, dict.fromkeys(ASSETS, 0.3334)).weights_by_date().sum(axis=1)
    if (sums - 1).abs().max() > 1e-9:
        wrong.append(f"3 x 0.3334 is held as {sums.max():.4f}, right 1")

    cause = r"(?<![\d.])(1\.02|(10)?2(\.0+)? ?%)"
    result = unless_refused(cause, replay, returns, dict.fromkeys(ASSETS, 0.34))
    if result is not None and not mentions(cause, *result.manifest["notices"]):
        wrong.append("3 x 0.34 borrows, and nothing names its sum of 1.02")
    return joined(wrong)


@case
def fixed_mix_waits_for_a_window():
    """An undated 60/40 mix needs no history, and no window is given.
    Right: all 120 months are scored."""
    returns = noise(MONTHS, ASSETS[:2], size=0.04)
    got = replay(returns, {"Alder": 0.6, "Birch": 0.4}).series()
    if len(got) != len(returns):
        return f"{len(got)} months are scored, right {len(returns)}"
    return None if same(got, returns @ [0.6, 0.4]) else "the returns are not those of the mix"


@case
def halted_stock_is_bought():
    """A stock has no price for four days and reopens 20% higher. A target for it is dated during the halt.
    Right: it is not bought while it has no price, so the jump is not earned."""
    prices = prices_of(noise(DAYS[:60], size=0.002))
    prices.loc[DAYS[30:34], "Cedar"] = np.nan
    prices.loc[DAYS[34] :, "Cedar"] *= 1.2
    targets = pd.DataFrame([[0.5, 0.5, 0], [0.05, 0.05, 0.9]], DAYS[[1, 32]], ASSETS)
    result = drofolio.run("weights", prices, weights=targets, units="prices")
    if (bought := result.weights_by_date()["Cedar"][: DAYS[34]].max()) > 1e-9:
        earned = result.series()[DAYS[34]]
        return f"{bought:.0%} is bought in the halt and the reopening earns {earned:+.1%}, right none and about 0%"
    return None


@case
def dividends_are_dropped():
    """A file has an unadjusted Close, which falls on each ex-date, and Dividends. Another has an Adj Close as well.
    Right: (Close + Dividends) / last Close - 1 from both. The first may instead be refused, naming the dividends."""
    paid = pd.Series(np.tile([0, 0, 0.5], 40), MONTHS)
    close = (
        prices_of(noise(MONTHS, ["Close"], 0.002)["Close"]) + np.arange(120) / 2 - paid.cumsum()
    ).round(2)
    right, wrong = ((close + paid) / close.shift() - 1).dropna(), []
    table = pd.DataFrame({"Close": close, "Dividends": paid})
    table.to_csv("plain.csv")
    table.assign(**{"Adj Close": prices_of(right.reindex(MONTHS, fill_value=0))}).to_csv(
        "adjusted.csv"
    )
    read = {
        "Close and Dividends": unless_refused("dividend", drofolio.read_returns, "plain.csv"),
        "with Adj Close": drofolio.read_returns("adjusted.csv"),
    }
    for columns, got in read.items():
        if got is not None and not same(got, right.to_frame()):
            totals = [(1 + each).prod() - 1 for each in (got.iloc[:, 0], right)]
            wrong.append(f"{columns}: a total return of {totals[0]:.3f}, right {totals[1]:.3f}")
    return joined(wrong)


@case
def integer_names_and_polars():
    """Assets have integer names, in a Series of weights and in `benchmark`; or the data are a polars DataFrame.
    Right: the results with text names and pandas, or a refusal that says to use those."""
    returns, wrong = noise(MONTHS, [10107, 14593, 84788], size=0.04), []
    as_text = r"\bstr\b|string|\btext\b|quotes"

    def check(situation, cause, right, strategy, data, **settings):
        try:
            result = unless_refused(
                cause, drofolio.run, strategy, data, units="decimal", **settings
            )
        except drofolio.InputError as error:
            wrong.append(
                f"{situation} is refused with {str(error)[:70]!r}, right a result or the cause"
            )
        else:
            if result is not None and not same(result.series().iloc[-50:], right.iloc[-50:]):
                wrong.append(f"{situation} gives other returns than text names in pandas do")

    mix = pd.Series({10107: 0.5, 14593: 0.3, 84788: 0.2})
    check("a mix by integer names", as_text, returns @ mix, "weights", returns, weights=mix)
    check(
        "benchmark=84788",
        as_text,
        returns[[10107, 14593]].mean(axis=1),
        "ew",
        returns,
        benchmark=84788,
    )
    try:
        import polars
    except ImportError:
        return joined(wrong)
    frame = polars.DataFrame(
        {"Date": list(MONTHS.date), **dict(zip(ASSETS, returns.to_numpy().T, strict=True))}
    )
    check("a polars DataFrame", "polars|pandas", returns.mean(axis=1), "ew", frame)
    return joined(wrong)


@case
def verdict_ignores_the_risk_free_rate():
    """Equal weight is diluted with T-bills, and the risk-free rate is given. Its excess Sharpe ratio is no higher.
    Right: neither its own verdict nor a comparison with plain equal weight calls its Sharpe ratio better."""
    plain = drofolio.run("ew", "sample", risk_free="sample-factors", out="plain", report=False)
    diluted = drofolio.run(
        "ew",
        "sample",
        risk_free="sample-factors",
        min_exposure=0,
        target_volatility=0.04,
        out="diluted",
        report=False,
    )
    compared, wrong = drofolio.compare("plain", "diluted"), []
    for where, first in {
        "the verdict": diluted.verdict[0],
        "the comparison's verdict": compared.verdict[0],
    }.items():
        if mentions("better|beat|outperform", first) and not mentions(
            r"no evidence|worse|\bnot?\b", first
        ):
            wrong.append(f"{where} calls it better")
    if mentions(r"significantly better[^:]*: 1 in SR", compared.to_markdown()):
        wrong.append("the comparison's table counts it as significantly better in SR")
    rate = drofolio.read_returns("sample-factors")["RF"]
    own, other = (sharpe((each.series() - rate).dropna()) * 12**0.5 for each in (diluted, plain))
    return (
        f"{joined(wrong)}; right not better, as the excess SRs are {own:.2f} and {other:.2f}"
        if wrong
        else None
    )


@case
def own_function_with_a_built_in_name():
    """Functions of the user's own hold only the first asset, and happen to be named `ew` and `steady`.
    Right: they are treated as under any other name, or refused with a request for another name."""

    def ew(view):
        return np.eye(len(view.labels))[0]

    def steady(view):
        return ew(view)

    wrong = []
    if (
        result := unless_refused(r"\b(re)?name", drofolio.run, ew, "sample", start="2000")
    ) is not None:
        right = drofolio.read_returns("sample").mean(axis=1)[result.series().index]
        if result.reference is None or not same(result.reference["net"], right):
            wrong.append(f"ew gets {result.verdict[0]!r}, right a comparison with equal weight")
    if (
        result := unless_refused(r"\b(re)?name", drofolio.run, steady, "sample", start="2000")
    ) is not None:
        if result.summary["eta"].eq(0.25).any():
            wrong.append("steady is recorded with the built-in's eta of 0.25, right none")
        if mentions("defaults were chosen", *result.verdict):
            wrong.append(
                "steady's verdict says how the built-in's defaults were chosen, right no such sentence"
            )
    return joined(wrong)


@case
def low_risk_free_rate_in_percent():
    """The risk-free Series is French's RF for 2009 to 2015 in percent, so its values are 0.00, 0.01 and 0.02.
    Right: it is read as percent, or refused with percent named as a reading. In decimals it still needs no flag."""
    returns, wrong = drofolio.read_returns("sample")["2009":"2015"], []
    rate = drofolio.read_returns("sample-factors")["RF"]["2009":"2015"]
    results = {
        "percent": unless_refused(
            "percent", drofolio.run, "ew", returns, risk_free=(100 * rate).round(2), window=12
        ),
        "decimals": drofolio.run("ew", returns, risk_free=rate, window=12),
    }
    for units, result in results.items():
        if result is not None:
            right = sharpe((returns.mean(axis=1) - rate)[result.series().index])
            if not same(got := result.summary["excess_sr"].item(), right, 1e-6):
                wrong.append(f"in {units}: an excess SR of {got:.3f}, right {right:.3f}")
    return joined(wrong)


@case
def false_split_in_returns():
    """French's industry returns, with the crashes of 1987 and 2008, are passed as a DataFrame.
    Right: no warning of a split. Prices that do halve overnight still get one."""
    wrong = []
    if mentions("split", *drofolio.run("ew", drofolio.read_returns("sample")).manifest["notices"]):
        wrong.append("portfolios' returns get a warning of a split, right none")
    prices = prices_of(noise(DAYS))
    prices.loc[DAYS[150] :, "Birch"] /= 2
    if not mentions("split", *drofolio.run("ew", prices).manifest["notices"]):
        wrong.append("prices with a split of 2 for 1 get no warning, right one")
    return joined(wrong)


@case
def band_and_turnover_cap_freeze():
    """A strategy moves from all in one asset to all in another, with a band of 5% and a turnover cap of 10%.
    Right: it gets there, by the cap each period."""

    def switch(view):
        return {"Alder": 1} if view.as_of is None or str(view.as_of) < "2007" else {"Birch": 1}

    result = drofolio.run(
        switch, noise(MONTHS, size=0.001), units="decimal", band=0.05, max_turnover=0.1
    )
    if (last := result.weights_by_date()["Birch"].iloc[-1]) < 0.94:
        return f"four years on it holds {last:.0%} of the new asset, right at least 95%"
    return None


@case
def limits_spoil_a_volatility_target():
    """A volatility target meets a cap on holdings; or a floor that a weight is on, but for rounding error.
    Right: the weights held have the target's volatility over the window; the rounding changes nothing."""
    returns, wrong = noise(MONTHS, [*ASSETS, "Elm"], size=0.04), []

    def held(weights, **limits):
        return (
            drofolio.run(
                lambda view: weights,
                returns,
                units="decimal",
                target_volatility=0.05,
                min_exposure=0,
                **limits,
            )
            .weights_by_date()
            .iloc[-1]
        )

    volatility = (returns.iloc[-61:-1] @ held([0.4, 0.3, 0.2, 0.1], max_assets=2)).std() * 12**0.5
    if not same(volatility, 0.05, 1e-6):
        wrong.append(f"with two holdings the volatility is {volatility:.2%}, right 5%")
    one, other = (held([first, 0.2, 0.3, 0.4], min_weight=0.1) for first in (0.1, 1 - 0.9))
    if not same(one, other, 1e-6):
        wrong.append(
            f"0.1 and 1 - 0.9 give exposures of {one.sum():.3f} and {other.sum():.3f}, right equal"
        )
    return joined(wrong)


@case
def mix_buys_what_is_not_listed():
    """A mix names an asset whose returns start later, or have ended.
    Right: it is not bought before it is listed, nor traded back to its target after it has gone."""
    wrong, mix = [], {"Alder": 0.5, "Cedar": 0.5}
    late, gone = noise(MONTHS, size=0.04), noise(MONTHS, size=0.04)
    late.loc[: MONTHS[79], "Cedar"] = gone.loc[MONTHS[80] :, "Cedar"] = np.nan
    if (held := replay(late, mix, window=20).weights_by_date()["Cedar"][: MONTHS[78]].max()) > 0:
        wrong.append(f"{held:.0%} is held before the listing, right 0")
    if (held := replay(gone, mix, window=20).weights_by_date()["Cedar"][MONTHS[90] :].max()) > 0:
        wrong.append(f"{held:.0%} is held long after the delisting, right 0")
    return joined(wrong)


@case
def delayed_short_becomes_a_loan():
    """Under a delay, the short leg of a target loses its price before it is traded. No borrowing is allowed.
    Right: the weights still sum to at most 1."""
    returns = noise(MONTHS, size=0.04)
    returns.loc[MONTHS[80] :, "Cedar"] = np.nan

    def long_short(view):
        return (
            {"Alder": 1.5, "Cedar": -0.5} if str(view.time).startswith("2007-09") else {"Alder": 1}
        )

    most = (
        drofolio.run(long_short, returns, units="decimal", delay=1)
        .weights_by_date()
        .sum(axis=1)
        .max()
    )
    return f"an exposure of {most:.2f}, right at most 1" if most > 1 + 1e-6 else None


@case
def column_order_picks_holdings():
    """Long and short weights are cut to two holdings, with the data's columns in two orders.
    Right: the same returns."""
    returns = noise(MONTHS, [*ASSETS, "Elm"], size=0.04)
    wish = {"Alder": 0.95, "Birch": 0.25, "Cedar": 0.1, "Elm": -0.3}
    one, other = (
        drofolio.run(
            lambda view: wish, returns.iloc[:, order], units="decimal", max_assets=2
        ).series()
        for order in ([0, 1, 2, 3], [0, 2, 1, 3])
    )
    return (
        None
        if same(one, other)
        else f"mean returns of {one.mean():.5f} and {other.mean():.5f}, right equal"
    )


@case
def caps_that_leave_cash_are_refused():
    """Three assets are capped at 30% each, and cash is allowed.
    Right: `minvar` and `steady` hold 90%, as `ew` does."""
    wrong = []
    for strategy in ("minvar", "steady"):
        try:
            result = drofolio.run(
                strategy, noise(MONTHS, size=0.04), units="decimal", max_weight=0.3, min_exposure=0
            )
        except drofolio.DrofolioError:
            wrong.append(f"{strategy} is refused, right 90% invested")
        else:
            if not same(result.weights_by_date().sum(axis=1).min(), 0.9, 1e-6):
                wrong.append(f"{strategy} is not 90% invested")
    return joined(wrong)


@case
def orders_overdraw_holdings_given_in_money():
    """7,400 is held in shares of 1,000, with no cash. Right: the sales pay for the purchases."""
    result = drofolio.allocate(
        "ew",
        noise(MONTHS, ASSETS[:2]),
        holdings=holdings("value", Alder=7_400, Birch=2_600),
        capital=10_000,
        prices={"Alder": 1_000, "Birch": 10},
        units="decimal",
    )
    left, sold = cash_after(result, before=0), -result.orders["trade_shares"]["Alder"]
    if left < -0.01 or not same(result.cash_left, left, 0.01) or sold < 2:
        return f"{sold} sold, {result.cash_left} stated and {left} left, right 2 or more, and equal"
    return None


def dear_beside_a_fund(dear, weights, shares):
    """The orders for an asset at 60,000 and a fund at 100."""
    return drofolio.allocate(
        "weights",
        noise(MONTHS, [dear, "Fund"]),
        weights={dear: weights[0], "Fund": weights[1]},
        holdings=holdings("shares", **{dear: shares[0], "Fund": shares[1]}),
        prices={dear: 60_000, "Fund": 100},
        units="decimal",
    )


@case
def a_fraction_of_a_dear_asset_is_sold_off():
    """0.21 of a coin is held, near its target of 55%. Right: it stays near that."""
    result = dear_beside_a_fund("Coin", weights=(0.55, 0.45), shares=(0.21, 100))
    share = result.orders["shares"]["Coin"] * 60_000 / (0.21 * 60_000 + 100 * 100)
    return None if abs(share - 0.55) < 0.05 else f"{share:.0%} in the coin, right 55%"


@case
def a_dear_share_is_sold_to_pay_for_a_small_purchase():
    """Two shares of 60,000 are 600 above their target. Right: both are kept."""
    result = dear_beside_a_fund("Dear", weights=(0.597, 0.403), shares=(2, 800))
    if (kept := result.orders["shares"]["Dear"]) != 2 or result.cash_left < 0:
        return f"{kept} kept and {result.cash_left} left, right 2 and 0"
    return None


@case
def a_band_blocks_a_withdrawal():
    """Holdings of 105,000 are in the band, and the capital is 100,000. Right: 5,000 is raised."""
    result = drofolio.allocate(
        "weights",
        noise(MONTHS, ASSETS[:2]),
        weights={"Alder": 0.6, "Birch": 0.4},
        band=0.1,
        capital=100_000,
        holdings=holdings("shares", Alder=630, Birch=420),
        prices={"Alder": 100, "Birch": 100},
        units="decimal",
    )
    raised = cash_after(result, before=0)
    if not (4_999.99 <= raised <= 5_200 and same(result.cash_left, raised - 5_000, 0.01)):
        return f"{raised} raised and {result.cash_left} left, right 5,000 and 0"
    return None


@case
def doubtful_quotes_are_used_in_silence():
    """Quotes are seven months old, or one is in pence. Right: a warning names the date or asset."""
    data = prices_of(noise(DAYS))

    def notices(quotes):
        quotes.to_csv("quotes.csv")
        result = drofolio.allocate("ew", data, capital=1e6, prices="quotes.csv", units="prices")
        return set(result.manifest["notices"])

    usual = notices(data)
    doubtful = {"2020-07-31": data[:"2020-07-31"], "Birch": data * [1, 100, 1]}
    return joined(
        f"no word of {cause}"
        for cause, quotes in doubtful.items()
        if not mentions(cause, *notices(quotes) - usual)
    )


@pytest.mark.parametrize("name", CASES)
def test_it_is_mended(name):
    assert CASES[name]() is None
