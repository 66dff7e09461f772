"""Holdings, weights, universes and prices as users have them, each against its clean twin."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED

import drofolio

FILES = SHARED / "side-files"
CASES = pd.read_csv(FILES / "cases.csv").fillna("").to_dict("records") if FILES.is_dir() else []


def result(role, file, **settings):
    prices = FILES / "prices.csv"
    if role == "data":
        return drofolio.read_returns(file, **settings)
    if role == "holdings":
        summary = drofolio.allocate("ew", prices, holdings=file, **settings).summary
        return summary[["holding", "held_shares", "trade_shares", "cash_left"]]
    strategy = {"weights": "weights", "universe": "ew"}[role]
    return drofolio.run(strategy, prices, window=6, **{role: file}, **settings).weights_by_date()


def test_the_cases_are_there(need):
    need(CASES, "The side files are not in ../shared.")
    assert len(CASES) == 28


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_gives_what_its_twin_does_or_advice_that_works(case):
    role, file = case["role"], FILES / case["file"]
    settings = {"capital": float(case["flags"].split()[1])} if case["flags"] else {}
    expected = result(role, FILES / f"{file.stem}.clean.csv", **settings)
    try:
        found = result(role, file, **settings)
    except drofolio.InputError as error:
        word = re.fullmatch(r".*a refusal that names (\w+)", case["expected"])
        assert word and re.search(rf"\b{word[1]}\b", str(error)), error
        flag = re.search(r"--([a-z-]*(?:sheet|column|assets))", str(error))[1]
        found = result(role, file, **settings, **{flag.replace("-", "_"): word[1]})
    assert found.index.equals(expected.index)
    np.testing.assert_allclose(found, expected, atol=1e-9)


PRICES = pd.DataFrame(100.0, pd.bdate_range("2022-01-03", periods=200), ["AA", "BB"])
PRICES *= np.random.default_rng(0).normal(1, 0.01, PRICES.shape).cumprod(axis=0)
STATEMENT = "Symbol,Quantity,Price,Value\nAA,100,97.5,9750\n"


def written(text):
    Path("side.csv").write_text(text)
    return "side.csv"


@pytest.mark.parametrize(
    ("text", "shares", "cash"),
    [
        (STATEMENT + "BB,50,100,-5000", -50, 0),
        ("Symbol,Quantity,Type\nAA,100,Margin\nBB,50,Short", -50, 0),
        ("Symbol,Long Quantity,Short Quantity\nAA,100,0\nBB,0,50", -50, 0),
        ("Long positions\nSymbol,Qty\nAA,100\n\nShort positions\nSymbol,Qty\nBB,50", -50, 0),
        (STATEMENT + "BB**,7,100,700\nMargin balance,,,(1000.00)", 7, -1000),
        (STATEMENT + "Total Equities,,,9750\nTotal Cash,,,1000\nTotal,,,10750", 0, 1000),
        (STATEMENT + "Cash balance,,,1000\nCash available to withdraw,,,900", 0, 1000),
    ],
)
def test_shorts_and_cash_in_their_many_spellings(text, shares, cash):
    found = drofolio.allocate("ew", PRICES, holdings=written(text)).summary
    assert found["held_shares"].tolist() == [100, shares]
    assert found["cash_left"][0] + found["value"].sum() == pytest.approx(cash, abs=1e-6)


@pytest.mark.parametrize(
    ("role", "text", "words"),
    [
        ("holdings", "Symbol,Name,Qty,Price\nAA,A,1,97\nCOWZ,Cash Cows ETF,100,48", "COWZ"),
        (
            "weights",
            "date,ticker,weight\n2022-06-30,AA,about 0.6\n2022-06-30,BB,0.4\n2022-07-29,BB,1",
            "about",
        ),
        ("weights", "fund,ticker,weight\nX,AA,0.6\nX,BB,0.4\nY,AA,1", "'fund'"),
    ],
)
def test_what_would_change_the_meaning_is_named(role, text, words):
    with pytest.raises(drofolio.InputError, match=words):
        drofolio.allocate(returns=PRICES, **{role: written(text)})


def test_a_date_in_the_title_and_members_under_their_dates():
    fund = written('Fund Holdings as of,"Jun 30, 2022"\n\nTicker,Weight (%)\nAA,60\nBB,40')
    assert "hindsight" in " ".join(drofolio.run(returns=PRICES, weights=fund).manifest["warnings"])
    members = written("2022-01-03,2022-06-30\nAA,BB")
    held = drofolio.run("ew", PRICES, universe=members).weights_by_date()
    assert held.loc[["2022-06-30", "2022-07-01"], "AA"].tolist() == [1, 0]
