"""Invented exports in the layouts of brokers and of publishers of exchange rates."""

# ruff: noqa: E501 (each row of an export is kept on one line)

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import advised

import drofolio
from drofolio import InputError

DAYS = pd.bdate_range("2020-01-02", periods=90)
PRICES = pd.DataFrame({"AA": 100 * 1.001 ** np.arange(90), "BB": 50.0 + np.arange(90) % 7}, DAYS)
# Each export has a deposit of 5,000 on 3 February and a withdrawal of 1,200 on 4 March.
RIGHT = {"2020-02-03": 5000, "2020-03-04": -1200}
EXPORTS = {
    "fidelity": """

Run Date,Account,Action,Symbol,Description,Type,Quantity,Price ($),Commission ($),Amount ($),Cash Balance ($),Settlement Date
03/04/2020,Joint, Electronic Funds Transfer Paid (Cash),,No Description,Cash,0.000,,,-1200,810.40,
03/02/2020,Joint, DIVIDEND RECEIVED ENERGY TRANSFER LP (AA) (Cash),AA,ENERGY TRANSFER LP,Cash,0.000,,,10.40,2010.40,
02/05/2020,Joint, YOU BOUGHT TOTAL DEPOSIT FUND (AA) (Cash),AA,TOTAL DEPOSIT FUND,Cash,30,100,,-3000,2000,02/07/2020
02/03/2020,Joint, Electronic Funds Transfer Received (Cash),,No Description,Cash,0.000,,,5000,5000,

"The data in this spreadsheet is for your use only, and is not advice."
Date downloaded 04/01/2020 09:15 am
""",
    "schwab": """"Transactions for account XXXX-0000 as of 04/01/2020 10:00:00 ET"
"Date","Action","Symbol","Description","Quantity","Price","Fees & Comm","Amount"
"03/05/2020 as of 03/04/2020","MoneyLink Transfer","","Tfr FIRST BANK","","","","-$1,200.00"
"03/02/2020","Qualified Dividend","AA","ALDER CO","","","","$10.40"
"03/02/2020","Bank Interest","","BANK INT 020120-030120","","","","$0.12"
"02/06/2020","Service Fee","","WIRED FUNDS FEE","","","","-$25.00"
"02/06/2020","Journaled Shares","BB","BIRCH CO","5","","",""
"02/05/2020","Buy","AA","ALDER CO","30","$100.00","","-$3,000.00"
"02/03/2020","Wire Received","","WIRED FUNDS RECEIVED","","","","$5,000.00"
Transactions Total,"","","","","","","$785.52"
""",
    "vanguard": """Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
11112222,ALDER INDEX FUND,AA,30,104,3120,


Account Number,Trade Date,Settlement Date,Transaction Type,Transaction Description,Investment Name,Symbol,Shares,Share Price,Principal Amount,Commissions and Fees,Net Amount,Accrued Interest,Account Type,
11112222,2020-02-03,2020-02-03,Funds Received,Funds received via Electronic Bank Transfer,CASH,,0.0,1.0,5000.0,0.0,5000.0,0.0,CASH,
11112222,2020-02-04,2020-02-04,Sweep in,Sweep Into Settlement Fund,MONEY MARKET,MM,0.0,0.0,-5000.0,0.0,-5000.0,0.0,CASH,
11112222,2020-02-05,2020-02-07,Buy,Buy,ALDER INDEX FUND,AA,30.0,100.0,-3000.0,0.0,-3000.0,0.0,CASH,
11112222,2020-03-02,2020-03-02,Reinvestment,Dividend Reinvestment,ALDER INDEX FUND,AA,0.1,104.0,-10.4,0.0,-10.4,0.0,CASH,
11112222,2020-03-04,2020-03-04,Withdrawal,Withdrawal via Electronic Bank Transfer,CASH,,0.0,1.0,-1200.0,0.0,-1200.0,0.0,CASH,
""",
    "interactive_brokers": """Statement,Header,Field Name,Field Value
Statement,Data,Period,"January 1, 2020 - March 31, 2020"
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,Order,Stocks,USD,AA,"2020-02-05, 10:00:00",30,100,-3000
Deposits & Withdrawals,Header,Currency,Settle Date,Description,Amount
Deposits & Withdrawals,Data,USD,2020-02-03,Electronic Fund Transfer,5000
Deposits & Withdrawals,Data,USD,2020-03-04,Disbursement Initiated by the Holder,-1200
Deposits & Withdrawals,Data,Total,,,3800
Dividends,Header,Currency,Date,Description,Amount
Dividends,Data,USD,2020-03-02,AA Cash Dividend,10.4
""",
    "degiro": """Datum,Tijd,Valutadatum,Product,ISIN,Omschrijving,FX,Mutatie,,Saldo,,Order Id
04-03-2020,10:02,03-03-2020,,,flatex terugstorting,,EUR,"-1200,00",EUR,"808,40",
02-03-2020,07:31,02-03-2020,ELS NV,NL0000000011,Dividend,,USD,"10,40",USD,"10,40",
05-02-2020,14:48,05-02-2020,,,Degiro Cash Sweep Transfer,,EUR,"3002,00",EUR,"5000,00",
05-02-2020,14:47,05-02-2020,ELS NV,NL0000000011,DEGIRO Transactiekosten,,EUR,"-2,00",EUR,"1998,00",a1
05-02-2020,14:47,05-02-2020,ELS NV,NL0000000011,Koop 30 @ 100 EUR,,EUR,"-3000,00",EUR,"2000,00",a1
03-02-2020,09:20,03-02-2020,,,iDEAL storting,,EUR,"5000,00",EUR,"5000,00",
""",
    "trading_212": """Action,Time,ISIN,Ticker,Name,No. of shares,Price / share,Currency (Price / share),Exchange rate,Total,Currency (Total),Notes,ID
Deposit,2020-02-03 08:00:00,,,,,,,,5000.00,GBP,Bank Transfer,d1
Market buy,2020-02-05 14:30:12,US0000000011,AA,Alder,30,100.00,USD,1.30,2307.69,GBP,,e1
Dividend (Ordinary),2020-03-02 12:00:00,US0000000011,AA,Alder,30,0.35,USD,Not available,8.00,GBP,,
Interest on cash,2020-03-03 01:00:00,,,,,,,,0.11,GBP,Interest on cash,i1
Withdrawal,2020-03-04 09:00:00,,,,,,,,-1200.00,GBP,Sent to Bank Account,w1
""",
    "robinhood": """"Activity Date","Process Date","Settle Date","Instrument","Description","Trans Code","Quantity","Price","Amount"
"3/4/2020","3/4/2020","3/5/2020","","ACH Withdrawal","ACH","","","($1,200.00)"
"3/2/2020","3/2/2020","3/2/2020","AA","Cash Div: R/D 2020-02-20","CDIV","","","$10.40"
"3/1/2020","3/2/2020","3/2/2020","","Gold Subscription Fee","GOLD","","","($5.00)"
"2/5/2020","2/5/2020","2/7/2020","AA","Alder
CUSIP: 000000001","Buy","30","$100.00","($3,000.00)"
"2/3/2020","2/3/2020","2/4/2020","","ACH Deposit","ACH","","","$5,000.00"
"","","","","","","","","","The data provided is for information only."
""",
    "two_columns": "Date,Details,Paid in,Paid out,Balance\n2020-02-03,Deposit,5000,,5000\n"
    "2020-02-05,Bought AA,,3000,2000\n2020-03-04,Withdrawal,,1200,800\n",
    "notes": "date,amount,note\n2020-02-03,5000,sold the car\n2020-03-04,-1200,holiday\n",
}
UNKNOWN = (
    "When,Sort,Sum\n2020-02-03,Alpha 1,5000\n2020-02-05,Beta,70\n2020-02-06,Beta,30\n"
    "2020-03-04,Gamma,1200\n"
)


def written(text, name="file.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def account(text, **settings):
    return drofolio.run(
        "weights", PRICES, weights={"AA": 1}, units="prices", capital=1e5,
        cash_flows=written(text), **settings,
    )  # fmt: skip


def flows(result):
    """A row's flow arrived at the close before it."""
    found = pd.Series(result.returns["flow"].to_numpy(), DAYS[:-1].strftime("%Y-%m-%d"))
    return found[found != 0].round(2).to_dict()


@pytest.mark.parametrize("broker", EXPORTS)
def test_a_usual_export_needs_no_option(broker):
    assert flows(account(EXPORTS[broker])) == RIGHT


def test_one_line_says_what_was_taken():
    line = "file.csv: took 1 deposit (5,000) and 1 withdrawal (1,200); 1 dividend and 1 trade left out."
    assert line in account(EXPORTS["fidelity"]).manifest["notices"]


def test_unknown_kinds_are_listed_with_their_counts_and_sums():
    with pytest.raises(InputError, match=r"'Beta' \(2 rows, 100.00\), 'Alpha' \(1 row, 5,000.00"):
        account(UNKNOWN)
    read = {"cash-flows": {"deposit": "alpha", "withdrawal": ["Gam"], "skip": "Beta"}}
    assert flows(account(UNKNOWN, read=read)) == RIGHT


def test_the_option_that_a_refusal_prints_gets_past_it():
    text = EXPORTS["schwab"].replace('"Bank Interest"', '"Journal"')
    with pytest.raises(InputError, match="'Journal'") as refusal:
        account(text)
    assert flows(account(text, read=advised(refusal.value)[0])) == RIGHT


def test_a_foreign_deposit_is_converted_at_its_own_date():
    rate = pd.DataFrame({"USDJPY": np.where(DAYS < "2020-03-01", 100.0, 125.0)}, DAYS)
    text = "date,amount,currency\n2020-02-03,500000,JPY\n2020-03-04,-1200,USD\n"
    result = account(text, fx=rate, currencies={"BB": "JPY"}, base_currency="USD")
    assert flows(result) == RIGHT


POUND = (1.3 + 0.001 * (np.arange(90) % 11)).round(4)  # Dollars for a pound.


def lines(header, row):
    return "\n".join([header, *(row(day, x) for day, x in zip(DAYS, POUND, strict=True))])


RATES = {
    "DEXUSUK.csv": lines("observation_date,DEXUSUK", lambda d, x: f"{d:%F},{x}"),
    "results.csv": lines("DATE,XUDLUSS", lambda d, x: f"{d:%d %b %Y},{x}"),
    "boe.csv": lines(
        '"Date","Spot exchange rate, Sterling into US$   [a]   XUDLGBD"',
        lambda d, x: f'"{d:%d %b %y}","{1 / x:.15f}"',
    ),
    "rates.csv": lines("Date,USD,JPY,CYP,GBP,", lambda d, x: f"{d:%F},{x * 0.8:.6f},120,N/A,0.8,"),
    "portal.csv": lines(
        '"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)",'
        '"UK pound sterling/Euro (EXR.D.GBP.EUR.SP00.A)"',
        lambda d, x: f'"{d:%F}","{d:%d %b %Y}","{x * 0.8:.6f}","0.8"',
    ),
    "sdmx.csv": lines(
        "KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,DECIMALS",
        lambda d, x: (
            f"EXR.D.USD.EUR.SP00.A,D,USD,EUR,{d:%F},{x * 0.8:.6f},4\n"
            f"EXR.D.GBP.EUR.SP00.A,D,GBP,EUR,{d:%F},0.8,4"
        ),
    ),
    "GBPUSD=X (1).csv": lines(
        "Date,Open,High,Low,Close,Adj Close,Volume", lambda d, x: f"{d:%F},{x},1.4,1.2,{x},{x},0"
    ),
    "GBP_USD Historical Data.csv": lines(
        '"Date","Price","Open","High","Low","Vol.","Change %"',
        lambda d, x: f'"{d:%m/%d/%Y}","{x}","{x}","1.4","1.2","","0.10%"',
    ),
}


@pytest.mark.parametrize("name", RATES)
def test_a_usual_file_of_rates_needs_no_option(name):
    result = drofolio.run(
        "weights", PRICES, weights={"AA": 1}, units="prices", currencies={"AA": "GBP"},
        base_currency="USD", fx=written(RATES[name], name),
    )  # fmt: skip
    np.testing.assert_allclose(result.series(), (PRICES["AA"] * POUND).pct_change()[1:], atol=1e-9)


def test_the_positions_win_over_a_statements_other_sections():
    text = """Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Price
Mark-to-Market Performance Summary,Data,Stocks,AA,7,109
Mark-to-Market Performance Summary,Data,Stocks,BB,9,55
Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Close Price
Open Positions,Data,Summary,USD,AA,30,109
"""
    orders = drofolio.allocate("ew", PRICES, units="prices", holdings=written(text)).summary
    assert orders["held_shares"].tolist() == [30, 0]


def test_a_bond_in_percent_of_par_is_refused_until_it_is_named():
    worth = 100 * PRICES["AA"].iloc[-1]
    held = written(f"Symbol,Quantity,Value\nAA,10000,{worth:.2f}\n")
    with pytest.raises(InputError, match="percent of par") as refusal:
        drofolio.allocate("ew", PRICES, units="prices", holdings=held)
    result = drofolio.allocate(
        "ew", PRICES, units="prices", holdings=held, read=advised(refusal.value)
    )
    assert result.summary["held_shares"].tolist() == [100, 0]


def test_a_stale_quote_in_a_history_is_named():
    quotes = PRICES.rename_axis("date").copy()
    quotes.iloc[-20:, 1] = np.nan
    quotes.to_csv("quotes.csv")
    result = drofolio.allocate("ew", PRICES, units="prices", prices="quotes.csv", capital=1e4)
    assert any(f"BB ({DAYS[-21]:%F})" in each for each in result.manifest["warnings"])


def test_returns_in_percent_get_no_warning_about_splits(caplog):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 1, (90, 2)), DAYS, ["AA", "BB"])
    returns.iloc[40, 0] = 100
    drofolio.read_returns(returns, units="percent")
    assert "split" not in caplog.text


def test_prices_without_dividends_say_what_that_costs(caplog):
    PRICES["AA"].rename("Close").rename_axis("Date").to_csv("AA.csv")
    drofolio.read_returns("AA.csv")
    assert "leave out dividends" in caplog.text


EURO = {"fx": pd.DataFrame({"EURUSD": 1.25}, DAYS), "base_currency": "USD"}


@pytest.mark.parametrize(
    "text",
    [
        "Amounts in thousands of USD\nDate,Amount\n2020-02-03,5\n2020-03-04,-1.2\n",
        "Date,Amount\n2020-02-03,€4000\n2020-03-04,-$1200\n",
        "Base currency,EUR\nDate,Amount\n2020-02-03,4000\n2020-03-04,-960\n",
        "Date,Type,Total Amount,FX Rate\n2020-02-03,CASH TOP-UP,EUR 4000,1\n"
        "2020-03-04,CASH WITHDRAWAL,USD -1200,1\n",
        "Date/Time,SettleDate,Amount,Type,Level\n20200203;101500,20200205,5000,Deposits/Withdrawals,DETAIL\n"
        "20200203;101500,20200205,5000,Deposits/Withdrawals,SUMMARY\n"
        "20200304;090000,20200305,-1200,Deposits/Withdrawals,DETAIL\n",
        "Fecha,Descripción,Importe,Saldo\n2020-02-03,Ingreso,5000,5000\n"
        "2020-02-04,Ingreso Cambio de Divisa,20,5020\n2020-03-04,Retirada,-1200,3820\n",
    ],
)
def test_what_a_file_of_flows_states_is_applied(text):
    assert flows(account(text, **EURO)) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Value,Currency\nAA,800,EUR\n",
        "Symbol,Value (EUR)\nAA,800\n",
        "Values in thousands\nSymbol,Value\nAA,1\n",
    ],
)
def test_what_a_statement_in_money_states_is_applied(text):
    found = drofolio.allocate(
        "ew", PRICES, units="prices", holdings=written(text), currencies={"AA": "USD"}, **EURO
    )
    assert (
        found.orders["shares"] * found.orders["price"]
    ).sum() + found.cash_left == pytest.approx(1000)


def test_a_quote_keeps_the_currency_that_its_file_states():
    quotes = written("Symbol,Price,Currency\nAA,130,USD\nBB,55,USD\n")
    found = drofolio.allocate(
        "ew", PRICES, units="prices", prices=quotes, capital=1e4, currencies={"AA": "EUR"}, **EURO
    )
    assert found.orders["price"].tolist() == pytest.approx([130, 55])


def test_a_cancelled_price_is_left_out_and_a_change_of_currency_refused():
    bars = PRICES["AA"].rename("Close").to_frame().assign(Volume=1, Status="OK", Currency="USD")
    bars.iloc[40, [0, 2]] = 999, "Cancelled"
    bars.to_csv("AA.csv")
    assert drofolio.read_returns("AA.csv").max().item() == pytest.approx(1.001**2 - 1)
    bars.iloc[50:, 3] = "EUR"
    bars.to_csv("AA.csv")
    with pytest.raises(InputError, match="EUR, USD on different dates"):
        drofolio.read_returns("AA.csv")
