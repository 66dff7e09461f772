"""Zones, dividends and columns that are no assets, against values worked out by hand."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import advised

import drofolio
from drofolio.datasets.files import capacity

DAYS = pd.bdate_range("2021-01-04", periods=300)
MOVES = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (300, 2)), DAYS, ["A", "B"])
PRICES = (50 * (1 + MOVES).cumprod()).rename_axis("Date")
WEIGHTS = pd.DataFrame({"A": (MOVES["A"] > 0) * 1.0, "B": (MOVES["A"] <= 0) * 1.0})
EARNED = (WEIGHTS.shift() * MOVES).sum(axis=1)[1:]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "America/New_York"])
@pytest.mark.parametrize("stamps", ["UTC", "own", "close"])
@pytest.mark.parametrize("as_file", [False, True])
def test_weights_act_on_the_next_day_of_the_datas_zone(zone, stamps, as_file):
    prices, weights = PRICES.tz_localize(zone), WEIGHTS.tz_localize(zone).rename_axis("Date")
    if stamps != "own":
        weights = weights.shift(freq="16h" if stamps == "close" else "0h").tz_convert("UTC")
    if as_file:
        prices.to_csv("p.csv"), weights.to_csv("w.csv")
        prices, weights = "p.csv", "w.csv"
    net = drofolio.run("weights", prices, weights=weights).series()
    np.testing.assert_allclose(net, EARNED, atol=1e-12)


def test_late_utc_stamps_beside_plain_dates_need_a_zone():
    weights = WEIGHTS.tz_localize("Europe/Berlin").tz_convert("UTC")
    with pytest.raises(drofolio.InputError, match="--timezone"):
        drofolio.run("weights", PRICES, weights=weights)
    net = drofolio.run("weights", PRICES, weights=weights, timezone="Europe/Berlin").series()
    np.testing.assert_allclose(net, EARNED, atol=1e-12)


@pytest.mark.parametrize("form", ["plain", "both", "yfinance"])
def test_a_dividend_counts_once(form):
    close, paid = PRICES["A"].round(2), pd.Series(0.0, PRICES.index)
    paid.iloc[40::60] = 0.4
    total = ((close + paid) / close.shift() - 1)[1:]
    adjusted = 47.123456 * (1 + total).cumprod().reindex(close.index, fill_value=1)
    columns = {"Close": adjusted if form == "yfinance" else close, "Volume": 100, "Dividends": paid}
    columns |= {"plain": {}, "both": {"Adj Close": adjusted}, "yfinance": {"Stock Splits": 0}}[form]
    pd.DataFrame(columns).to_csv("A.csv")
    np.testing.assert_allclose(drofolio.read_returns("A.csv")["A"], total, atol=1e-12)
    if form == "plain":
        found = drofolio.read_returns("A.csv", dividends="included")["A"]
        np.testing.assert_allclose(found, close.pct_change()[1:], atol=1e-12)


@pytest.mark.parametrize(
    "extra",
    [
        {"When": DAYS.strftime("%d.%m.%Y")},
        {"Settled": DAYS.strftime("%Y%m%d").astype(int)},
        {"Serial": (DAYS - pd.Timestamp("1899-12-30")).days},
        {"Unix": DAYS.as_unit("s").astype("int64")},
        {"month": DAYS.month},
        {"SMAVG (15)": PRICES["A"].rolling(15, min_periods=1).mean()},
    ],
)
def test_dates_and_indicators_are_no_assets(extra):
    PRICES.assign(**extra).to_csv("p.csv")
    assert list(drofolio.read_returns("p.csv")) == ["A", "B"]


def test_a_list_of_tickers_in_a_folder_is_passed_over(tmp_path):
    (folder := tmp_path / "prices").mkdir()
    for name in PRICES:
        PRICES[name].rename("Adj Close").to_csv(folder / f"{name}.csv")
    (folder / "tickers.csv").write_text("Symbol,Name\nA,Alder\nB,Birch\n")
    np.testing.assert_allclose(drofolio.read_returns(folder), MOVES[1:], atol=1e-12)


@pytest.mark.parametrize("role", ["benchmark", "risk_free", "weights", "universe", "signals"])
def test_the_advised_sheet_flag_reaches_its_file(role):
    table = {"benchmark": PRICES[["A"]], "risk_free": PRICES[["A"]] * 0 + 1e-4}.get(role, WEIGHTS)
    with pd.ExcelWriter("side.xlsx") as book:
        for sheet in ("First", "Second"):
            table.rename_axis("Date").to_excel(book, sheet_name=sheet)
    settings = {"strategy": "weights" if role == "weights" else "ew", role: "side.xlsx"}
    with pytest.raises(drofolio.InputError, match="Second") as refusal:
        drofolio.run(returns=PRICES, **settings)
    for said in ({"read": advised(refusal.value)[1]}, {f"{role}_sheet": "Second"}):
        assert len(drofolio.run(returns=PRICES, **settings, **said).series()) > 200


@pytest.mark.parametrize("role", ["benchmark", "risk_free"])
def test_the_advised_column_flag_reaches_its_file(role):
    (PRICES if role == "benchmark" else PRICES * 0 + [2e-4, 1e-4]).to_csv("side.csv")
    with pytest.raises(drofolio.InputError, match="A, B") as refusal:
        drofolio.run("ew", PRICES, **{role: "side.csv"})
    column, expected = ("net", MOVES["B"].iloc[-1]) if role == "benchmark" else (role, 1e-4)
    option = advised(refusal.value)[0].replace("=A", "=B")
    for said in ({"read": option}, {f"{role}_column": "B"}):
        reference = drofolio.run("minvar", PRICES, **{role: "side.csv"}, **said).reference
        assert reference[column].iloc[-1] == pytest.approx(expected)


@pytest.mark.parametrize("role", ["returns", "weights"])
def test_endless_rows_are_refused_as_they_stream(role):
    with Path("bomb.csv.gz").open("wb") as file:
        file.write(gzip.compress(b"Date,A\n") + gzip.compress(b"2020-01-31,1\n" * 2**21) * 94)
    with pytest.raises(drofolio.InputError, match=f"{capacity.MOST_ROWS:,} rows"):
        drofolio.run(**{"returns": PRICES, role: "bomb.csv.gz"})
