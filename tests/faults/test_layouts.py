"""Layouts of real exports that drofolio misreads or cannot read. All names and numbers are
invented."""

# ruff: noqa: E501 (each row of a file, and each message, is kept on one line)

from pathlib import Path

import pandas as pd
from faults.tools import ASSETS, case, noise, prices_of, same

import drofolio

DAYS = pd.bdate_range("2020-01-06", periods=80, name="Date")


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def rates(level, digits=4, seed=1):
    """An exchange rate for each day, as a file would round it."""
    return (level * (1 + noise(DAYS, ["rate"], 0.004, seed)["rate"]).cumprod()).round(digits)


def wrong_flows(path, right, **settings):
    """What is wrong with the flows that an account takes from a file. `right` gives them by
    date."""
    table = drofolio.run(
        "weights",
        prices_of(noise(DAYS)),
        weights={ASSETS[0]: 1},
        capital=1_000_000,
        cash_flows=path,
        units="prices",
        **settings,
    ).returns
    closes = pd.Series(DAYS[:-1], DAYS[1:])  # A row's flow arrived at the close before it.
    got = {
        f"{closes[pd.Timestamp(date)]:%Y-%m-%d}": round(flow, 2)
        for date, flow in zip(table["date"], table["flow"], strict=True)
        if abs(flow) > 1e-6
    }
    if got != right:
        return (
            f"{len(got)} flows that add up to {sum(got.values()):,.2f}, "
            f"right {len(right)} that add up to {sum(right.values()):,.2f}"
        )
    return None


def wrong_conversion(path, currency, base, worth):
    """What is wrong with the returns of an asset in `currency`, of which one unit is `worth` so
    much of `base`."""
    prices, listed = (
        prices_of(noise(DAYS)),
        pd.DataFrame({"asset": ASSETS[:1], "currency": [currency]}),
    )
    got = drofolio.run(
        "weights",
        prices,
        weights={ASSETS[0]: 1},
        currencies=listed,
        fx=path,
        base_currency=base,
        units="prices",
    ).series()
    right = (prices[ASSETS[0]] * worth).pct_change().iloc[1:]
    return (
        None
        if same(got, right)
        else f"a growth of {(1 + got).prod():.4f}, right {(1 + right).prod():.4f}"
    )


def wrong_holdings(path, shares, quotes, cash):
    """What is wrong with the shares and the cash that `allocate` starts from."""
    prices = prices_of(noise(DAYS, list(shares)))
    result = drofolio.allocate(
        "ew", prices / prices.iloc[-1] * quotes, holdings=path, units="prices"
    )
    orders = result.orders.loc[list(shares)]
    held = orders["shares"] - orders["trade_shares"]
    before = result.cash_left + (orders["trade_shares"] * orders["price"]).sum()
    if not same(held, list(shares.values()), 1e-6) or not same(before, cash, 0.01):
        return f"shares of {held.tolist()} and cash of {before:,.2f}, right {list(shares.values())} and {cash:,.2f}"
    return None


def wrong_weights(path, right):
    """What is wrong with the first weights that a file gives."""
    result = drofolio.run(
        "weights", prices_of(noise(DAYS, list(right))), weights=path, units="prices"
    )
    got = result.weights_by_date().iloc[0][list(right)]
    return (
        None
        if same(got, list(right.values()), 2e-4)
        else f"weights of {got.round(4).to_dict()}, right {right}"
    )


@case
def trades_count_as_deposits():
    """A broker's cash account lists deposits among purchases, sales, income and fees, each
    described in a phrase. Today every row is a flow, with no notice. Right: only the two deposits
    and the withdrawal are flows."""
    path = write(
        "cash_account.csv",
        "Date,Details,Amount,Balance",
        "14/01/2020,Deposit by debit card,8000.00,8000.00",
        "16/01/2020,Bought 75 Alder World Fund (ALDR),-7931.25,68.75",
        "03/02/2020,Cash Account Interest,0.12,68.87",
        "17/02/2020,Regular Deposit,400.00,468.87",
        "24/02/2020,DIV: ALDR.XLON.GB @ GBP 0.52,39.00,507.87",
        "13/03/2020,Account Fee for the period 01-Jan-2020 to 29-Feb-2020,-3.10,504.77",
        "19/03/2020,Sold 10 Alder World Fund (ALDR),1012.40,1517.17",
        "25/03/2020,One-off withdrawal,-1500.00,17.17",
    )
    return wrong_flows(path, {"2020-01-14": 8000, "2020-02-17": 400, "2020-03-25": -1500})


@case
def flows_with_two_dates():
    """An activity export has a run date and a settlement date, which is blank for transfers. The
    refusal advises `cash_flows_column`, and stays the same whichever column that names. Right: the
    two transfers are the flows."""
    path = write(
        "Accounts_History.csv",
        "",
        "Run Date,Action,Symbol,Description,Price ($),Quantity,Amount ($),Settlement Date",
        "03/23/2020,Withdrawal,,No Description,,,-650,",
        "03/17/2020,Sell,Birch,BIRCH PAPER INC,70.00,-10,700,03/19/2020",
        "02/19/2020,Buy,Birch,BIRCH PAPER INC,80.00,20,-1600,02/21/2020",
        "01/28/2020,Buy,Alder,ALDER TIMBER CO,50.00,30,-1500,01/30/2020",
        "01/22/2020,Deposit,,No Description,,,3200,",
        "",
        "Date downloaded 04/01/2020 09:15 am",
    )
    return wrong_flows(
        path, {"2020-01-22": 3200, "2020-03-23": -650}, cash_flows_column="Amount ($)"
    )


@case
def rate_headed_by_its_series_id():
    """A rate comes from FRED, whose DEXUSUK is dollars for a pound. Today it "names no pair", and
    no flag names one. Right: a pound is worth the rate."""
    pound = rates(1.31)
    path = write(
        "DEXUSUK.csv",
        "observation_date,DEXUSUK",
        *(f"{day:%Y-%m-%d},{x}" for day, x in pound.items()),
    )
    return wrong_conversion(path, "GBP", "USD", pound)


@case
def fund_holds_collateral():
    """A fund's holdings end with cash, cash collateral and a future, as their column of asset
    classes says. Today the collateral "is not in the data". Right: the three stocks' weights, and
    the rest in cash."""
    path = write(
        "WOOD_holdings.csv",
        "Timberland Core Equity ETF",
        'Fund Holdings as of,"Jan 03, 2020"',
        'Shares Outstanding,"400,000.00"',
        " ",
        "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Quantity,Price,Currency",
        '"Alder","ALDER TIMBER CO","Materials","Equity","5,000,000.00","50.00","100,000.00","50.00","USD"',
        '"Birch","BIRCH PAPER INC","Materials","Equity","3,000,000.00","30.00","37,500.00","80.00","USD"',
        '"Cedar","CEDAR HOMES CORP","Real Estate","Equity","1,900,000.00","19.00","95,000.00","20.00","USD"',
        '"USD","USD CASH","Cash and/or Derivatives","Cash","70,000.00","0.70","70,000.00","100.00","USD"',
        '"QXFUT","CASH COLLATERAL USD QXFUT","Cash and/or Derivatives","Cash Collateral and Margins",'
        '"30,000.00","0.30","30,000.00","100.00","USD"',
        '"WDH0","TIMBER EMINI MAR 20","Cash and/or Derivatives","Futures","0.00","0.00","2.00","1,250.00","USD"',
    )
    return wrong_weights(path, {"Alder": 0.5, "Birch": 0.3, "Cedar": 0.19})


@case
def income_counts_as_deposits():
    """An activity export has types such as "Credit Interest" beside plain ones. Today they are
    flows, though a notice says that income and fees were left out. Right: only the deposit and the
    withdrawal are flows."""
    path = write(
        "transactions.csv",
        "Date,Transaction Type,Symbol,Quantity,Price,Net Amount",
        "2020-03-26,Withdrawal,-,-,-,-2000.0",
        "2020-03-12,Foreign Tax Withholding,Alder,-,-,-27.0",
        "2020-03-12,Dividend,Alder,-,-,180.0",
        "2020-03-03,Payment in Lieu,Birch,-,-,44.0",
        "2020-02-05,Credit Interest,-,-,-,31.6",
        "2020-01-21,Buy,Alder,300.0,50.0,-15001.0",
        "2020-01-15,Deposit,-,-,-,25000.0",
    )
    return wrong_flows(
        path, {"2020-01-15": 25000, "2020-03-26": -2000}, cash_flows_column="Net Amount"
    )


@case
def pair_in_the_name_of_the_file():
    """A rate comes from Investing.com, with the pair only in the file's name, before other words.
    Today that "names no pair". Right: a dollar is worth the rate in francs."""
    dollar = rates(0.97)
    rows = [
        f'"{day:%m/%d/%Y}","{x:.4f}","{x - 0.001:.4f}","{x + 0.003:.4f}","{x - 0.004:.4f}","","0.10%"'
        for day, x in dollar[::-1].items()
    ]
    path = write(
        "USD_CHF Historical Data.csv", '"Date","Price","Open","High","Low","Vol.","Change %"', *rows
    )
    return wrong_conversion(path, "USD", "CHF", dollar)


@case
def activity_that_moves_no_money():
    """An activity export has a split, which has no amount, and a trade dated "... as of ...".
    Neither is a flow, but today each stops the run. Right: the deposit and the withdrawal are the
    flows."""
    path = write(
        "Transactions.csv",
        "Date,Action,Symbol,Description,Quantity,Price,Fees & Comm,Amount",
        "03/20/2020,Withdrawal,,TO BANK,,,,-$900.00",
        "03/02/2020,Stock Split,Alder,ALDER TIMBER CO,40,,,",
        "02/18/2020 as of 02/14/2020,Buy,Birch,BIRCH PAPER INC,10,$80.00,,-$800.00",
        "01/23/2020,Buy,Alder,ALDER TIMBER CO,40,$50.00,$1.00,-$2001.00",
        "01/21/2020,Deposit,,FROM BANK,,,,$4000.00",
    )
    return wrong_flows(path, {"2020-01-21": 4000, "2020-03-20": -900}, cash_flows_column="Amount")


@case
def reference_rates_of_the_ecb():
    """The ECB's eurofxref-hist.csv has a column for each currency, in units for one euro. Today
    'USD' "names no pair", and no flag says against what. Right: a dollar is worth 1 / USD euros."""
    usd, jpy, gbp = rates(1.11), rates(121, 2, seed=2), rates(0.85, 5, seed=3)
    rows = [f"{day:%Y-%m-%d},{usd[day]},{jpy[day]},N/A,{gbp[day]}," for day in DAYS[::-1]]
    return wrong_conversion(
        write("eurofxref-hist.csv", "Date,USD,JPY,CYP,GBP,", *rows), "USD", "EUR", 1 / usd
    )


@case
def values_taken_for_dates():
    """A Dutch statement has positions worth some tens of thousands, in decimal commas. Today the
    cash row's value "is not a date". Right: the shares, and cash of 312.45."""
    path = write(
        "Portfolio.csv",
        "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR",
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"312,45","312,45"',
        'ELS HOUT NV,NL0000000011,250,"50,10",EUR,"12525,00","12525,00"',
        'BERK PAPIER NV,NL0000000029,400,"80,25",EUR,"32100,00","32100,00"',
        'CEDER WONEN NV,NL0000000037,900,"20,45",EUR,"18405,00","18405,00"',
        'IEP ENERGIE NV,NL0000000045,130,"210,30",EUR,"27339,00","27339,00"',
    )
    shares = {"NL0000000011": 250, "NL0000000029": 400, "NL0000000037": 900, "NL0000000045": 130}
    return wrong_holdings(path, shares, [50.10, 80.25, 20.45, 210.30], 312.45)


@case
def lots_with_the_dates_of_quotes():
    """Yahoo's portfolio export has a row for each lot, with its trade date, and the date of its
    latest quote, which is a day later for a coin. Today 'Date' is refused as lots or snapshots, and
    once that is mended so is 'Trade Date', though it stands beside a purchase price. Right: the
    lots are added up."""
    path = write(
        "quotes.csv",
        "Symbol,Current Price,Date,Time,Change,Open,High,Low,Volume,Trade Date,Purchase "
        "Price,Quantity,Commission",
        "Alder,50.0,2020/04/24,16:00 EDT,0.4,49.6,50.3,49.1,120400,20190312,41.2,10.0,",
        "Alder,50.0,2020/04/24,16:00 EDT,0.4,49.6,50.3,49.1,120400,20191105,46.9,5.0,",
        "Birch,80.0,2020/04/24,16:02 EDT,-1.1,81.0,81.4,79.7,98100,,77.5,8.0,",
        "Coin-USD,400.0,2020/04/25,09:41 UTC,3.5,396.5,402.0,395.0,5512000,20200114,350.0,0.5,",
    )
    return wrong_holdings(path, {"Alder": 15, "Birch": 8, "Coin-USD": 0.5}, [50, 80, 400], 0)


@case
def funds_known_by_numbers():
    """A long table of net asset values names its funds by numeric codes. Today, with the advised
    `value_column`, each date "appears more than once". Right: the returns of three funds."""
    navs = prices_of(noise(DAYS, ["204117", "204583", "231906"])).round(4)
    rows = [f"{code},{day:%Y-%m-%d},{nav}" for code in navs for day, nav in navs[code].items()]
    got = drofolio.read_returns(
        write("nav_history.csv", "amfi_code,date,nav", *rows), value_column="nav"
    )
    if list(map(str, got.columns)) != list(navs) or not same(got, navs.pct_change().iloc[1:]):
        return f"{len(got)} returns of {list(got.columns)}, right {len(navs) - 1} of {list(navs)}"
    return None


@case
def amounts_under_no_header():
    """Degiro's account statement heads the currency of each change, and leaves the amount beside it
    unheaded, as it does the balance. Today it offers "column 9", which no flag takes. Right: the
    deposits and the withdrawal."""
    path = write(
        "Account.csv",
        "Date,Time,Value date,Product,ISIN,Description,FX,Change,,Balance,,Order Id",
        "24-03-2020,10:02,24-03-2020,,,Withdrawal,,EUR,-450.00,EUR,1062.30,",
        "18-02-2020,08:15,18-02-2020,,,Deposit,,EUR,700.00,EUR,1512.30,",
        "13-02-2020,07:31,13-02-2020,ALDER TIMBER,NL0000000011,Dividend,,EUR,12.30,EUR,812.30,",
        "20-01-2020,14:47,20-01-2020,ALDER TIMBER,NL0000000011,Buy 24 Alder Timber@50 "
        "EUR,,EUR,-1200.00,EUR,800.00,a1",
        "15-01-2020,09:20,15-01-2020,,,Deposit,,EUR,2000.00,EUR,2000.00,",
    )
    return wrong_flows(path, {"2020-01-15": 2000, "2020-02-18": 700, "2020-03-24": -450})
