"""`read` is the way out of any layout: files whose every word is nonsense still read rightly."""

import csv
import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from datasets.files.test_brokers import EXPORTS, PRICES, RIGHT, account, flows, written
from datasets.files.test_side_files import FILES, result
from helpers import advised

import drofolio
from drofolio import InputError
from drofolio.cli import main


def nonsense(text, header, kinds=()):
    """The file with no known word in one row of headers, or in some columns under it."""
    rows = list(csv.reader(io.StringIO(text), skipinitialspace=True))
    top = next(i for i, row in enumerate(rows) if header in row)
    names = {name: f"q{chr(97 + j)}z" for j, name in enumerate(rows[top]) if name}
    words = {}
    for j in (rows[top].index(kind) for kind in kinds):
        for row in (row for row in rows[top + 1 :] if len(row) > j and row[j]):
            row[j] = words.setdefault(row[j], f"k{chr(97 + len(words))}z")
    rows[top] = [names.get(name, "") for name in rows[top]]
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue(), names, words


@pytest.mark.parametrize(
    ("broker", "date", "amount", "kinds", "deposit", "withdrawal"),
    [
        ("fidelity", "Run Date", "Amount ($)", ["Action"], "Received (Cash)", "Paid (Cash)"),
        ("schwab", "Date", "Amount", ["Action", "Description"], "Wire Received", "MoneyLink"),
        ("vanguard", "Trade Date", "Net Amount", ["Transaction Type"], "Funds Rec", "Withdrawal"),
        ("degiro", "Datum", "#9", ["Omschrijving"], "iDEAL", "terugstorting"),
        ("trading_212", "Time", "Total", ["Action"], "Deposit", "Withdrawal"),
        ("robinhood", "Activity Date", "Amount", ["Trans Code", "Description"], "ACH", "ACH"),
    ],
)
def test_cash_flows_in_nonsense(broker, date, amount, kinds, deposit, withdrawal):
    text, names, words = nonsense(EXPORTS[broker], date, kinds)
    order = "dmy" if broker == "degiro" else "mdy"
    with pytest.raises(InputError, match="cash-flows"):
        account(text, date_order=order)
    into, out = (next(words[w] for w in words if part in w) for part in (deposit, withdrawal))
    read = {"date": names[date], "amount": names.get(amount, amount), "kind": names[kinds[0]]}
    read |= {"deposit": into, "withdrawal": out, "skip": [*{*words.values()} - {into, out}]}
    assert flows(account(text, date_order=order, read={"cash_flows": read})) == RIGHT


STATEMENT = """Account,0042
Description,Symbol,Quantity,Price,Value,Cost
Alder Co,AA,30,109.30,3279.10,3000
Birch Co,BB,20,55,1100,900
Kitty,,,,250,
"""


def held(text, **settings):
    found = drofolio.allocate("ew", PRICES, units="prices", holdings=written(text), **settings)
    orders = found.orders
    cash = found.cash_left + (orders["trade_shares"] * orders["price"]).sum()
    return found.summary["held_shares"].tolist(), round(cash, 2)


def test_holdings_in_nonsense():
    text, names, _ = nonsense(STATEMENT, "Symbol")
    with pytest.raises(InputError, match="--read"):
        held(text)
    read = {"asset": names["Symbol"], "shares": "#3", "value": names["Value"], "cash": "kit"}
    assert held(text, read={"holdings": read}) == ([30, 20], 250)


SIDE_FILES = {
    "holdings": {
        "several_dates": {"date": "Date", "asset": "Ticker", "shares": "Shares"},
        "long_and_short": {"asset": "Ticker", "side": "Side", "shares": "Shares"},
        "trade_list": {"asset": "Symbol", "side": "Side", "shares": "Quantity"},
        "broker_european": {"asset": "Symbool/ISIN", "shares": "Aantal", "value": "Waarde in EUR"},
        "broker_accounts": {"asset": "Symbol", "shares": "Quantity", "value": "Current Value"},
        "broker_two_tables": {"asset": "Symbol", "shares": "Shares", "price": "Share Price"},
        "broker_title_and_total": {
            "asset": "Symbol",
            "shares": "Qty (Quantity)",
            "value": "Mkt Val (Market Value)",
        },
    },
    "weights": {
        "fund_dated_rows": {"date": "date", "asset": "ticker", "weight": "weight(%)"},
        "fund_with_futures": {
            "asset": "Ticker",
            "weight": "Weight (%)",
            "kind": "Asset Class",
            "price": "Price",
        },
    },
    "universe": {
        "other_end_header": {"asset": "Ticker", "start": "Start Date", "end": "Exit Date"},
        "list_of_changes": {"date": "date", "added": "add", "removed": "remove"},
        "member_rows": {"date": "date", "asset": "ticker"},
    },
}


@pytest.mark.parametrize(
    ("role", "file"), [(role, file) for role in SIDE_FILES for file in SIDE_FILES[role]]
)
def test_side_files_in_nonsense_are_read_with_read_and_never_misread(role, file):
    keys = SIDE_FILES[role][file]
    text, names, _ = nonsense(
        (FILES / f"{file}.csv").read_text("utf-8-sig"), next(iter(keys.values()))
    )
    expected = result(role, FILES / f"{file}.clean.csv")
    read = {role: {key: names[header] for key, header in keys.items()}}
    np.testing.assert_allclose(result(role, written(text), read=read), expected, atol=1e-9)
    with suppress(InputError):
        np.testing.assert_allclose(result(role, written(text)), expected, atol=1e-9)


LONG = PRICES.rename_axis(index="Date", columns="Ticker").stack().rename("Close").reset_index()


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_long_history_in_nonsense(as_frame):
    table = LONG.assign(Ticker=LONG["Ticker"].map({"AA": 17, "BB": 23}), Other=3.5)
    table = table.assign(Listed="1999-01-04")[["Listed", "Other", "Ticker", "Date", "Close"]]
    table.columns = ["qa", "qb", "qc", "qd", "qe"]
    table.to_csv("long.csv", index=False)
    source = table if as_frame else "long.csv"
    with pytest.raises(InputError):
        drofolio.read_returns(source)
    read = {"date": "qd", "asset": "qc", "price": "qe", "rename": {"17": "AA", "23": "BB"}}
    found = drofolio.read_returns(source, read={"data": read})
    assert list(found) == ["AA", "BB"]
    np.testing.assert_allclose(found, PRICES.pct_change()[1:], atol=1e-12)


def test_a_folder_in_nonsense_keeps_its_volumes():
    Path("prices").mkdir()
    for asset in PRICES:
        bars = {"qa": PRICES[asset] * 2, "qb": PRICES[asset], "qc": 1000}
        pd.DataFrame(bars).rename_axis("qd").to_csv(f"prices/{asset}.csv")
    found = drofolio.run(
        "weights", "prices", weights={"AA": 1}, capital=1e7, lot=0, max_participation=0.05,
        read=["data.price=qb", "data.volume=qc"],
    )  # fmt: skip
    assert found.trades["shares"].iloc[0] == pytest.approx(50, rel=0.02)


def test_no_header_and_a_date_in_three_columns():
    rows = [f"{d.year},{d.month},{d.day},{a},{b}" for d, (a, b) in PRICES.iterrows()]
    read = {"header": 0, "date": ["#1", "#2", "#3"], "rename": {"#4": "AA", "#5": "BB"}}
    found = drofolio.read_returns(written("\n".join(rows)), units="prices", read={"data": read})
    assert list(found) == ["AA", "BB"]
    np.testing.assert_allclose(found, PRICES.pct_change()[1:], atol=1e-12)


@pytest.mark.parametrize(
    ("role", "text"),
    [
        ("weights", "asset,Plan A,Plan B\nAA,0.5,0.2\nBB,0.5,0.8\n"),
        ("weights", "asset,weight\nAA,0.5\nBB.L,0.5\n"),
        ("weights", "fund,asset,weight\nOne,AA,0.5\nOne,BB,0.5\nTwo,AA,1\n"),
        ("weights", "Made,Seen,asset,weight\n2020-01-02,2020-01-03,AA,1\n"),
        ("universe", "asset,start,Later\nAA,2020-01-02,2020-06-01\nBB,2020-01-02,2020-06-04\n"),
        ("cash_flows", "Booked,Asked,amount\n2020-02-03,2020-02-01,500\n"),
        ("cash_flows", "date,Sum ($),Other\n2020-02-03,500,7\n"),
        ("cash_flows", "date,amount,status\n2020-02-03,500,Held\n2020-02-04,500,Done\n"),
        ("cash_flows", "date,symbol,amount\n2020-02-03,,500\n2020-02-04,AA,-400\n"),
        ("asset_costs", "asset,One,Two\nAA,5,6\n"),
        ("groups", "asset,sector\nAA.L,Wood\n"),
        ("rebalance_dates", "One,Two\n2020-02-03,2020-02-04\n"),
        ("fx", "date,Cable\n2020-01-01,1.3\n2020-01-02,1.3\n"),
        ("fx", "date,USD,CHF\n2020-01-01,1.3,1\n2020-01-02,1.3,1\n"),
        ("signals", "date,AA,\n2020-01-02,1,2\n2020-01-03,1,2\n"),
    ],
)
def test_the_first_option_that_a_refusal_prints_gets_past_it(role, text):
    settings = {"units": "prices", "window": 5, "capital": 1e4, role: written(text)}
    if role == "fx":
        settings |= {"currencies": {"AA": "USD"}, "base_currency": "EUR"}
    strategy = "weights" if role == "weights" else "ew"
    with pytest.raises(InputError) as refusal:
        drofolio.run(strategy, PRICES, **settings)
    option = advised(refusal.value)[0].replace("=NAME", "=BB")
    assert len(drofolio.run(strategy, PRICES, **settings, read=option).returns) > 60


def test_a_config_file_and_a_flag_add_up_and_the_run_verifies():
    written("When,Sort,Sum\n2020-02-03,Alpha,5000\n2020-03-04,Gamma,1200\n")
    PRICES.to_csv("prices.csv")
    written('[read.cash-flows]\ndeposit = ["Alpha"]\nwithdrawal = "Wrong"\n', "my.toml")
    found = drofolio.run(
        "weights", "prices.csv", weights={"AA": 1}, units="prices", capital=1e5, config="my.toml",
        cash_flows="file.csv", read=["cash-flows.withdrawal=Gamma"], out="run",
    )  # fmt: skip
    assert flows(found) == RIGHT
    assert drofolio.verify("run")


@pytest.mark.parametrize(
    ("read", "cause"),
    [
        ("holding.date=X", "holdings"),
        ("fx.dates=X", "date"),
        ("fx=X", "INPUT.KEY=VALUE"),
        ("data.deposit=X", "cash-flows"),
        ("data.date=Nope", "no column 'Nope'"),
        ({"data": "Date"}, "table of keys"),
    ],
)
def test_a_wrong_read_is_refused_by_name(read, cause):
    PRICES.to_csv("prices.csv")
    with pytest.raises(InputError, match=cause):
        drofolio.read_returns("prices.csv", read=read)


def show(*arguments):
    with pytest.raises(SystemExit) as end:
        main(["data", "show", *map(str, arguments)])
    assert end.value.code == 0


def test_data_show_accounts_for_each_row_and_writes_a_table_that_reads_back(capsys):
    show(written(EXPORTS["schwab"]), "--as", "cash-flows", "--out", "clean.csv")
    printed = capsys.readouterr().out
    assert "1 row: left out: fee." in printed
    assert "1 row: used: withdrawal." in printed
    assert Path("clean.csv").read_text() == "date,amount\n2020-02-03,5000.0\n2020-03-04,-1200.0\n"


CASES = pd.read_csv(FILES / "cases.csv").fillna("")
CASES = CASES[(CASES["expected"] == "as the twin") & (CASES["role"] != "data")]


@pytest.mark.parametrize("case", CASES.to_dict("records"), ids=lambda case: case["file"])
def test_the_clean_table_of_a_side_file_means_what_the_file_does(case):
    role, file = case["role"], FILES / case["file"]
    settings = {"capital": float(case["flags"].split()[1])} if case["flags"] else {}
    show(file, "--as", role, "--data", FILES / "prices.csv", "--out", "clean.csv")
    expected = result(role, FILES / f"{file.stem}.clean.csv", **settings)
    np.testing.assert_allclose(result(role, "clean.csv", **settings), expected, atol=1e-9)
