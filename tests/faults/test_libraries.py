"""Mismatches between drofolio and the services and libraries that it uses. The only servers are
mocks on loopback."""

# ruff: noqa: E501 (each row of a file, and each message, is kept on one line)

import contextlib
import http.server
import io
import multiprocessing
import os
import re
import subprocess
import sys
import threading
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from faults.tools import ASSETS, DAYS, case, noise

import drofolio

MONTHS = pd.date_range("2016-01-31", periods=123, freq="ME", name="Date")


def said(result):
    return " ".join(map(str, [*result.manifest["notices"], *result.manifest["warnings"]]))


@contextlib.contextmanager
def serving(answer):
    """A server on loopback. `answer(path)` gives a status and bytes."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer(self.path)
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextlib.contextmanager
def fred(**series):
    def answer(path):
        name = path.partition("id=")[2]
        return 200, series[name].rename(name).rename_axis("observation_date").to_csv().encode()

    with serving(answer) as url, mock.patch.dict(os.environ, BACKTEST_FRED_URL=url):
        yield


def french_text(tables):
    """A file in the library's format, from titles and tables in percent."""
    lines = ["This file was created using the 202603 CRSP database.", ""]
    for title, table in tables.items():
        lines += [title, "," + ",".join(table.columns)]
        lines += [
            f"{day:%Y%m}," + ",".join(f"{x:7.2f}" for x in row) for day, row in table.iterrows()
        ] + [""]
    return "\r\n".join([*lines, "Copyright 2026", ""])


def from_datareader(name, tables):
    """What pandas-datareader's own Fama-French reader makes of such a file."""
    from pandas_datareader import famafrench

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(f"{name}.csv", french_text(tables))
    with (
        serving(lambda _: (200, packed.getvalue())) as url,
        mock.patch.object(famafrench, "_URL", url),
    ):
        return famafrench.FamaFrenchReader(name, start="1960", end="2030").read()


def command(*arguments, **environment):
    done = [sys.executable, "-m", "drofolio", *arguments]
    return subprocess.run(
        done, capture_output=True, text=True, errors="replace", env=os.environ | environment
    )


@case
def datareader_table_numbers():
    """Its keys and its DESCR count from 0, so 1 is the equal-weighted table."""
    tables = {
        "Average Value Weighted Returns -- Monthly": noise(MONTHS, size=4),
        "Average Equal Weighted Returns -- Monthly": noise(MONTHS, size=4, seed=1),
    }
    given = from_datareader("3_Industry_Portfolios", tables)
    try:
        result = drofolio.run("ew", given, table=1)
    except drofolio.InputError:
        return None
    last, named = result.returns["gross"].iloc[-1], f"{said(result)} {result.manifest['inputs']}"
    if abs(last - given[1].iloc[-1].mean() / 100) > 1e-9 and "Value Weighted" not in named:
        return "table=1 ran the reader's table 0 (value-weighted), and neither a notice nor run.json names it"
    return None


@case
def old_bills_cut_the_verdict_short():
    """The cache is never renewed, so its factors may end long before fresh returns do."""
    returns = noise(MONTHS, size=4)
    returns.iloc[:90] += 2
    returns.iloc[90:] -= 3
    factors = noise(MONTHS[:90], ["Mkt-RF", "SMB", "HML"], 4).assign(RF=0.1)
    Path("F-F_Research_Data_Factors.csv").write_bytes(french_text({"": factors}).encode())
    given = from_datareader(
        "3_Industry_Portfolios", {"Average Value Weighted Returns -- Monthly": returns}
    )
    result = drofolio.run("minvar", given, data_dir=".")
    row, words = result.summary.iloc[0], f"{said(result)} {' '.join(result.verdict)}"
    if row["excess_sr"] > row["sr"] and not re.search(
        "leaves out|lacks|with a rate|know the rate", words
    ):
        return (
            f"excess SR {row['excess_sr']:.2f} is above the SR {row['sr']:.2f}, as it covers 29 of "
            f"{row['periods']} months, with no word of that: {result.verdict[0]}"
        )
    return None


@case
def any_fred_series_is_a_rate():
    """CPIAUCSL is an index near 300. A file with these numbers is refused."""
    firsts = MONTHS.to_period("M").to_timestamp()
    with fred(CPIAUCSL=pd.Series(np.linspace(237, 330, len(firsts)).round(3), firsts)):
        try:
            result = drofolio.run(
                "ew", noise(MONTHS, size=0.04), units="decimal", risk_free="fred:CPIAUCSL"
            )
        except drofolio.InputError:
            return None
    return f"an index was taken as a rate of about 300% a year: excess SR {result.summary['excess_sr'].iloc[0]:.1f} a month"


@case
def bill_rates_are_discounts():
    """DTB3 is quoted on a discount basis: a 91-day bill costs 1 - d·91/360."""
    days = pd.bdate_range("2015-01-01", "2026-03-31")
    with fred(DTB3=pd.Series(5.25, days)):
        result = drofolio.run(
            "ew", noise(MONTHS, size=0.04), units="decimal", risk_free="fred:DTB3"
        )
    got = (1 + (result.returns["net"] - result.returns["excess"]).iloc[-1]) ** 12 - 1
    right = (1 - 0.0525 * 91 / 360) ** (-365 / 91) - 1
    return (
        None
        if abs(got - right) < 5e-4
        else f"bills quoted at 5.25 earn {got:.2%} a year, and should earn {right:.2%}"
    )


@case
def fred_lacks_october_2025():
    """UNRATE and CPIAUCSL have no value for that month, and never will. The manual's example names
    UNRATE."""
    rate = pd.Series(
        4 + noise(MONTHS, size=0.3).iloc[:, 0].to_numpy().round(1),
        MONTHS.to_period("M").to_timestamp(),
    )
    rate["2025-10-01"] = np.nan
    with fred(UNRATE=rate):
        try:
            drofolio.run(
                "nwsaa", noise(MONTHS, size=0.04), units="decimal", covariates="fred:UNRATE"
            )
        except drofolio.InputError as error:
            return f"refused: {error}"


@case
def download_errors_hide_their_cause():
    """FRED answers 503 here. For the French library, the mock speaks no TLS, which is an
    SSLError."""
    wrong = []
    with serving(lambda _: (503, b"busy")) as url:
        secure = url.replace("http:", "https:")
        for name, cause, variable, address, settings in (
            (
                "FRED's 503",
                "503|busy",
                "BACKTEST_FRED_URL",
                url,
                {"data": "sample", "risk_free": "fred:DTB3"},
            ),
            ("an SSLError", "SSL|TLS|certificate", "BACKTEST_FRENCH_URL", secure, {"data": "ff10"}),
        ):
            with mock.patch.dict(os.environ, {variable: address}):
                try:
                    drofolio.run("ew", **settings)
                except drofolio.DrofolioError as error:
                    if not re.search(cause, str(error).replace(address, "")):
                        wrong.append(f"{name} became {str(error)[:95]!r}")
    return "; ".join(wrong) or None


@case
def arrow_dates_in_pandas():
    """pandas' pyarrow backend reads plain dates as date32, whose dtype.kind is "M"."""
    noise(DAYS).to_csv("returns.csv")
    frame = pd.read_csv("returns.csv", engine="pyarrow", dtype_backend="pyarrow")
    drofolio.run("ew", frame, units="decimal")


@case
def help_in_cp1252():
    """On Windows, output to a pipe or a file is in the ANSI code page."""
    broken = [
        name
        for name in ("run", "sweep", "allocate")
        if command(name, "--help", PYTHONIOENCODING="cp1252").returncode
    ]
    return f"--help of {', '.join(broken)} ends in UnicodeEncodeError" if broken else None


@case
def patterns_on_windows():
    """There click expands patterns itself, quoted or not. Only click is told here that it is on
    Windows."""
    Path("prices").mkdir()
    for name, prices in (100 * (1 + noise(DAYS)).cumprod()).items():
        prices.rename("Adj Close").to_csv(f"prices/{name}.csv")
    script = (
        "import os, types, click.core; from drofolio.cli import main\n"
        "click.core.os = types.SimpleNamespace(**vars(os) | {'name': 'nt'}); main()"
    )
    arguments = ["run", "--strategy", "ew", "--data", "prices/*.csv"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    return done.stderr.strip() if done.returncode else None


def _a_sweep(_):
    return len(
        drofolio.sweep(
            ["nwdro"], "sample", k=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6], norm=2, jobs=2
        ).summary
    )


@case
@pytest.mark.slow
def sweep_in_a_daemon():
    """The workers of multiprocessing.Pool may start no processes. joblib then works in its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.map(_a_sweep, [0])


@case
def yahoo_capital_gains_twice():
    """Yahoo adds a fund's capital gains into Dividends too: see yfinance's
    _repair_capital_gains."""
    returns = noise(DAYS, size=0.003)
    paid = pd.Series(0.0, DAYS)
    paid.iloc[200] = 8.0
    funds = {}
    for name in ASSETS:
        close = 100 * (1 + returns[name]).cumprod()
        close.iloc[200:] *= 1 - 8 / close.iloc[200]
        bar = dict.fromkeys(("Open", "High", "Low", "Close"), close.round(2))
        funds[name] = pd.DataFrame(
            bar | {"Volume": 0, "Dividends": paid, "Stock Splits": 0.0, "Capital Gains": paid}
        )
    result = drofolio.run("ew", pd.concat(funds, axis=1))
    got, right = result.returns["gross"].iloc[200 - len(DAYS)], returns.iloc[200].mean()
    return (
        None
        if abs(got - right) < 1e-3
        else f"the day of the payout returned {got:.1%}, and should return {right:.1%}"
    )


@case
def skfolio_fallback_is_silent():
    """skfolio sets `fallback_` when the estimator failed and another gave the weights."""
    from skfolio.optimization import EqualWeighted, MeanRisk

    result = drofolio.run(
        MeanRisk(min_return=1.0, fallback=EqualWeighted()),
        noise(MONTHS[:66], size=0.04),
        units="decimal",
    )
    if set(result.returns["status"]) == {"ok"} and not re.search("fall|fell", said(result)):
        return "every fit failed and equal weight stood in, yet each status is ok, under the name MeanRisk"
    return None
