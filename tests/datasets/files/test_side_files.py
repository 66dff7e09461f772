"""Holdings, weights, universes and prices as users have them, each against its clean twin."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import advised

import drofolio

FILES = Path(__file__).with_name("side-files")
CASES = pd.read_csv(FILES / "cases.csv").fillna("").to_dict("records")


def result(role, file, **settings):
    prices = FILES / "prices.csv"
    if role == "data":
        return drofolio.read_returns(file, **settings)
    if role == "holdings":
        summary = drofolio.allocate("ew", prices, holdings=file, **settings).summary
        return summary[["holding", "held_shares", "trade_shares", "cash_left"]]
    strategy = {"weights": "weights", "universe": "ew"}[role]
    return drofolio.run(strategy, prices, window=6, **{role: file}, **settings).weights_by_date()


def test_the_cases_are_there():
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
        options = [each for each in advised(error) if each.endswith(f"={word[1]}")]
        more = {"read": options} if options else {"assets": word[1]}
        assert options or "--assets" in str(error)
        found = result(role, file, **settings, **more)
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
        ("Positions\n" + STATEMENT + "\nOpen orders\nSymbol,Quantity,Price,Value\nBB,5,9,45", 0, 0),
        ("Account,Symbol,Qty\nIRA,AA,60\nJoint,AA,40\nAll accounts,AA,100", 0, 0),
        ("Account,As of,Symbol,Qty\nIRA,2022-10-05,AA,100\nJoint,2022-10-06,BB,7", 7, 0),
        ("Side,Symbol,Qty,Status\nBuy,AA,100,Filled\nSell,AA,30,Cancelled", 0, 0),
        ("Symbol,Quantity,Short\nAA,100,No\nBB,50,Yes", -50, 0),
        ('Total cash:,"5,000.00"\n\n' + STATEMENT, 0, 5000),
        ("Symbol;Stück;Kurs;Kurswert\nAA;100;97,50;9.750,00\nVerrechnungskonto;;;500,00", 0, 500),
        ("Symbol,Qty,Value ($000)\nAA,100,9.75\nCash,,2.5", 0, 2500),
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
        ("weights", "Ticker,Index weight,Ours\nAA,0.4,0.9\nBB,0.6,0.1", "Index weight, Ours"),
        ("holdings", "Symbol,Type,Qty\nAA,Stock,100\nAA,Option,-5", "row 3 is a derivative"),
        ("universe", "date,come,go\n2022-01-03,AA,\n2022-06-01,BB,AA", "come, go all name"),
        (
            "universe",
            "index,ticker,start\nX,AA,2022-01-03\nY,BB,2022-01-03\nY,AA,2022-02-01",
            "X, Y",
        ),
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


@pytest.mark.parametrize(
    "text",
    [
        "date,in,out\n2022-01-03,AA,\n2022-06-01,BB,AA",
        "Datum;Aufnahme;Entnahme\n2022-01-03;AA;\n2022-06-01;BB;AA",
        "Date,Added,Added,Removed,Removed\nDate,Ticker,Security,Ticker,Security\n"
        "2022-06-01,BB,Birch,AA,Alder\n2022-01-03,AA,Alder,,",
        "ticker,start,end\nAA,20220103,20220601\nBB,20220601,",
    ],
)
def test_one_member_takes_the_place_of_another(text):
    held = drofolio.run("ew", PRICES, window=20, universe=written(text)).weights_by_date()
    assert (held.loc[:"2022-06-01", "AA"] == 1).all() and (held.loc["2022-06-02":, "BB"] == 1).all()


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Market Value\nAA,60000\nBB,30000\nCash,10000",
        'Ticker,MarketValue,Weight (%)\nAA,"600,000",60\nBB,"300,000",30',
    ],
)
def test_a_funds_file_gives_its_weights(text):
    found = drofolio.allocate(returns=PRICES, weights=written(text))
    assert found.weights.tolist() == pytest.approx([0.6, 0.3])


@pytest.mark.parametrize(
    "text",
    [
        "Date,Dr/Cr,Amount\n2022-06-01,CR,900\n2022-07-01,DR,200",
        "Date,Debit,Credit,Balance\n2022-06-01,,900,900\n2022-07-01,200,,700",
        "Date,Type,Amount\n2022-06-01,Deposit,900\n2022-06-02,Buy,-850\n2022-06-09,Dividend,7\n"
        "2022-07-01,Withdrawal,200",
    ],
)
def test_only_money_that_enters_or_leaves_is_a_flow(text):
    flows = drofolio.run("ew", PRICES, capital=1e4, cash_flows=written(text)).series(column="flow")
    assert flows[flows != 0].tolist() == [900, -200]


@pytest.mark.parametrize(
    ("header", "last"),
    [
        ("close,volume,divCash,splitFactor", "80,9,1,1.25"),
        ("close,volume,divCash,splitFactor", "100,9,1.25,1.25"),
        ("4. close,6. volume,7. dividend amount,8. split coefficient", "40,9,0.5,2.5"),
        ("Close,Volume,Cash Dividend,Split", "100,9,1.25,0"),
    ],
)
def test_a_stated_split_counts_once(header, last):
    text = f"date,{header}\n2022-01-03,100,9,0,1\n2022-01-04,100,9,0,1\n2022-01-05,{last}"
    assert drofolio.read_returns(written(text)).iloc[:, 0].tolist() == pytest.approx([0, 0.0125])


def test_weeks_beside_months_and_a_second_download_get_a_warning():
    months, weeks = (PRICES.resample(rule).last() for rule in ("ME", "W-FRI"))
    result = drofolio.run("ew", months[:-1], "none", window=3, benchmark=weeks["AA"])
    assert "its weeks do not end" in " ".join(result.manifest["warnings"])
    Path("folder").mkdir()
    for file, name in {"AA": "AA", "AA (1)": "AA", "BB": "BB"}.items():
        PRICES[name].rename("Adj Close").to_csv(f"folder/{file}.csv")
    assert "AA (1) may be" in " ".join(drofolio.run("ew", "folder").manifest["warnings"])
