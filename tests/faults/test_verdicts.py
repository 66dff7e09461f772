"""Verdicts and tables that mislead, though the returns behind them are right."""

import numpy as np
import pandas as pd
from faults.tools import DAYS, MONTHS, case, mentions, noise, prices_of

import drofolio


@case
def cash_is_called_the_best():
    """One run of a sweep holds nothing but cash. Right: the verdict is about the best of the
    others."""
    result = drofolio.sweep(
        ["ew", "minvar", "nwdro"],
        "sample",
        k=0.4,
        min_exposure=0,
        risk_free="sample-factors",
        cost_bps=10,
        start="1990",
        jobs=1,
    )
    return (
        None
        if mentions("min.?var|minimum.variance", result.verdict[0])
        else f"it opens with: {result.verdict[0]}"
    )


@case
def leaked_signal_is_endorsed():
    """A signal is the next period's return. Right: a warning of look-ahead that names the
    signal."""
    returns = noise(MONTHS, size=0.04)

    def follow(view):
        known = view.signals["tip"][-1]
        return known == known.max()

    result = drofolio.run(follow, returns, units="decimal", signals={"tip": returns.shift(-1)})
    return (
        None
        if mentions("tip", *result.manifest["warnings"])
        else f"no warning: {result.verdict[0]}"
    )


@case
def stale_signal_is_served_for_years():
    """A signal's values stop after two of ten years. Right: a notice that names it."""
    returns = noise(MONTHS, size=0.04)
    signal = noise(MONTHS, seed=1).where(pd.Series(np.arange(120) < 24, MONTHS), axis=0)
    result = drofolio.run(
        lambda view: (s := view.signals["value"][-1]) == s.max(),
        returns,
        units="decimal",
        signals={"value": signal},
    )
    return (
        None
        if mentions(r"value\b.*200[23]", *result.manifest["notices"])
        else "2002's value is used in 2010, with no notice"
    )


@case
def deposits_are_stated_net():
    """50,000 is deposited, and later 20,000 is withdrawn. Right: the verdict gives both, and does
    not call 30,000 the deposits."""
    result = drofolio.run(
        "weights",
        prices_of(noise(MONTHS)),
        weights={"Alder": 1},
        units="prices",
        capital=7_000,
        cash_flows={"2003-06-30": 50_000, "2008-06-30": -20_000},
    )
    said = " ".join(result.verdict)
    return (
        None
        if "50,000" in said and "20,000" in said
        else "the verdict lacks the deposits or the withdrawals"
    )


@case
def short_run_has_no_total_return():
    """A run of 23 days loses 20.6%. Right: its table gives that loss, and not only an annualised
    one."""
    returns = pd.DataFrame({"Alder": -0.01, "Birch": 0.0}, DAYS[:23]) + noise(
        DAYS[:23], ["Alder", "Birch"], 1e-6
    )
    text = drofolio.run("weights", returns, weights={"Alder": 1}, units="decimal").to_markdown()
    return None if mentions(r"[-−](20\.6|19\.8)", text) else "the total return is in no table"


@case
def tiny_deposit_meant_as_a_share():
    """`deposit=-0.04` beside a capital of 500,000 is four cents, and was surely meant as 4%. Right:
    a refusal or a warning."""
    try:
        result = drofolio.run(
            "ew", prices_of(noise(MONTHS)), units="prices", capital=500_000, deposit=-0.04
        )
    except drofolio.InputError:
        return None
    return (
        None
        if mentions("deposit", *result.manifest["warnings"])
        else "taken as four cents, with no warning"
    )


@case
def bills_take_the_whole_portfolio():
    """Among funds of stocks is one of bills. Right: a warning that names it, since the least risky
    portfolio is only that fund."""
    returns = noise(MONTHS, size=0.045).assign(
        Bills=noise(MONTHS, ["Bills"], 0.0005, seed=3) + 0.001
    )
    result = drofolio.run("steady", returns, units="decimal")
    return (
        None
        if mentions("Bills", *result.manifest["warnings"])
        else f"{result.weights_by_date()['Bills'].mean():.0%} in Bills, with no warning"
    )
