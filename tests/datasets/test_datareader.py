"""pandas-datareader itself, against a local server that answers as its sources do."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from pandas_datareader import famafrench

import drofolio

RETURNS = drofolio.read_returns("sample")["2005":].iloc[:, :3].round(4)
DATES = RETURNS.index


def french_file():
    def table(title, frame, form):
        rows = (frame * 100).set_axis(frame.index.strftime(form)).round(2)
        return f"  {title}\n{rows.rename_axis(None).to_csv()}\n"

    text = "This file was made for a test.\nMissing data are indicated by -99.99 or -999.\n\n\n"
    text += table("Average Value Weighted Returns -- Monthly", RETURNS, "%Y%m")
    text += table(
        "Average Equal Weighted Returns -- Monthly", RETURNS[::-1].set_axis(DATES), "%Y%m"
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("3_Industry_Portfolios.CSV", text.replace("\n", "\r\n"))
    return packed.getvalue()


@pytest.fixture
def server(monkeypatch):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            series = self.path.rpartition("id=")[2]
            rows = (f"{day:%Y-%m}-01,{2 + n % 7 / 4}\n" for n, day in enumerate(DATES))
            body = f"observation_date,{series}\n{''.join(rows)}".encode()
            body = {"GONE": b"<html><body>Not found</body></html>"}.get(series, body)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(french_file() if self.path.endswith(".zip") else body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{running.server_port}/"
        monkeypatch.setenv("BACKTEST_FRED_URL", address)
        monkeypatch.setattr(famafrench, "_URL", address)
        yield asked
        running.shutdown()


@pytest.mark.filterwarnings("ignore")
def test_its_fama_french_tables_are_taken_as_they_are(server):
    tables = famafrench.FamaFrenchReader("3_Industry_Portfolios", start="1990").read()
    np.testing.assert_allclose(drofolio.read_returns(tables), RETURNS, atol=1e-12)
    np.testing.assert_allclose(drofolio.read_returns(tables[0]), RETURNS, atol=1e-12)
    np.testing.assert_allclose(drofolio.read_returns(tables, table="equal"), RETURNS[::-1])
    assert drofolio.run("ew", tables).series().index[-1] == DATES[-1]


def test_series_of_fred_are_cached_recorded_and_warned_of(server):
    found = drofolio.run("nwsaa", RETURNS, "fred:UNRATE,GS10", risk_free="fred:TB3MS")
    assert sorted(path.rpartition("=")[2] for path in server) == ["GS10", "TB3MS", "UNRATE"]
    assert any("revised" in warning for warning in found.manifest["warnings"])
    rate = next(each for each in found.manifest["inputs"] if each["role"] == "risk_free")
    assert (rate["source"], len(rate["sha256"])) == ("fred:TB3MS", 64)
    quoted = 2 + (np.arange(len(DATES)) - 1) % 7 / 4
    price = 1 - quoted / 100 * 91 / 360  # TB3MS is the discount on a bill of 91 days.
    earned = (price ** (-365 / 91 / 12) - 1)[-len(found.series()) :]
    np.testing.assert_allclose(found.series() - found.series(column="excess"), earned)
    drofolio.run("nwsaa", RETURNS, "fred:UNRATE")
    assert len(server) == 3
    drofolio.run("nwsaa", RETURNS, "fred:UNRATE", refresh=True)
    assert len(server) == 4


@pytest.mark.parametrize("series", ["GONE", "../x"])
def test_a_series_that_is_none_is_named(server, backtest, series):
    done = backtest("run", "--covariates", f"fred:{series}")
    assert done.status and series in done.err and "Traceback" not in done.err
