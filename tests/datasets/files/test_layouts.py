"""A random table of prices, written in each layout, reads back as its returns."""

import gzip
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices
from hypothesis import given, settings
from hypothesis import strategies as st

from drofolio import read_returns

FIELDS = {
    "English": ("Open", "High", "Low", "Close", "Volume"),
    "German": ("Eröffnung", "Hoch", "Tief", "Schluss", "Umsatz"),
    "Japanese": ("始値", "高値", "安値", "終値", "出来高"),
}


def bars(close, language="English"):
    opening = close.shift().bfill()
    high, low = np.maximum(opening, close) + 0.3, np.minimum(opening, close) - 0.3
    columns = (opening, high, low, close, (1e4 * close).round())
    return pd.DataFrame(dict(zip(FIELDS[language], columns, strict=True))).round(2)


def long(prices):
    return prices.rename_axis(columns="Ticker").stack().rename("Price").reset_index()


def folder(prices, path, language="English"):
    path.mkdir()
    for name, close in prices.items():
        bars(close, language).to_csv(path / f"{name}.csv")


def archive(prices, path):
    with zipfile.ZipFile(path, "w") as files:
        for name, close in prices.items():
            files.writestr(f"daily/{name}.csv", bars(close).to_csv())


def named_fields(form):
    def write(prices, path):
        parts = [
            bars(close).rename(columns=lambda field, name=name: form.format(name, field))
            for name, close in prices.items()
        ]
        pd.concat(parts, axis=1).to_csv(path)

    return write


def header_rows(prices, path):
    count = prices.shape[1]
    codes = "Code," + ",".join(f"{900 + j}(P)" for j in range(count))
    head = ["Name," + ",".join(prices), codes, "Currency" + ",USD" * count]
    path.write_text("\n".join(head) + "\n" + prices.to_csv(header=False))


def pairs(prices, path):
    parts = [close.rename_axis("Date").reset_index() for _, close in prices.items()]
    pd.concat(parts, axis=1).to_csv(path, index=False)


def crsp(prices, path):
    rows = long(prices).set_axis(["date", "PERMNO", "PRC"], axis=1)
    rows.assign(TICKER="X", PRC=rows["PRC"].where(rows.index % 7 > 0, -rows["PRC"])).to_csv(
        path, index=False, date_format="%Y%m%d"
    )


def unix(prices, path):
    prices.set_axis((prices.index - pd.Timestamp(0)) // pd.Timedelta(seconds=1)).to_csv(path)


LAYOUTS = {
    "wide": pd.DataFrame.to_csv,
    "newest first": lambda prices, path: prices[::-1].to_csv(path, sep=";", decimal=","),
    "long": lambda prices, path: long(prices).to_csv(path, index=False),
    "spaces": lambda prices, path: prices.to_csv(path, sep=" ", index_label=False),
    "gzip": lambda prices, path: path.write_bytes(gzip.compress(prices.to_csv().encode())),
    "feather": lambda prices, path: prices.reset_index().to_feather(path),
    "Stata": lambda prices, path: prices.to_stata(path, convert_dates={"Date": "td"}),
    "ods": lambda prices, path: prices.to_excel(path, engine="odf"),
    "stacked": lambda prices, path: path.write_text(f"{prices.to_csv()}\n{(2 + prices).to_csv()}"),
    "folder": folder,
    "German folder": lambda prices, path: folder(prices, path, "German"),
    "Japanese folder": lambda prices, path: folder(prices, path, "Japanese"),
    "zip": archive,
    "prefixes": named_fields("{}.{}"),
    "suffixes": named_fields("{1}_{0}"),
    "header rows": header_rows,
    "pairs": pairs,
    "CRSP": crsp,
    "Unix times": unix,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=5)
@given(st.integers(0, 999), st.integers(40, 90), st.integers(2, 5))
def test_a_random_table_reads_back(layout, seed, periods, assets):
    prices = daily_prices(periods, assets, seed, start=f"{2002 + seed % 20}-03-01")
    with tempfile.TemporaryDirectory() as scratch:
        LAYOUTS[layout](prices, Path(scratch, "prices"))
        found = read_returns(Path(scratch, "prices"))
    assert list(found) == list(prices)
    assert list(found.index.date) == list(prices.index.date[1:])
    np.testing.assert_allclose(found, prices.pct_change()[1:], atol=1e-12)


def test_text_headed_as_remarks_is_no_asset(tmp_path):
    days = pd.date_range("2020-01-31", periods=4, freq="ME", name="date")
    table = pd.DataFrame({"A": [100, 110, 99, 99], "Notes": ["checked", "", "odd day", ""]}, days)
    table.to_csv(tmp_path / "prices.csv")
    found = read_returns(tmp_path / "prices.csv", units="prices")
    assert found.round(12).to_dict("list") == {"A": [0.1, -0.1, 0]}
