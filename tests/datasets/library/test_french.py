import http.server
import io
import json
import threading
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drofolio
from drofolio import InputError, read_returns
from drofolio.datasets.library import download

FACTORS, TEN = "F-F_Research_Data_Factors", "10_Industry_Portfolios"


@pytest.mark.parametrize(
    ("file", "rows", "columns", "first"),
    [
        (f"{FACTORS}.CSV", ("192607", "202108"), 4, 2.96),
        (f"2025/{FACTORS}_CSV.zip", ("192607", "202509"), 4, 2.89),
        (f"{FACTORS}_daily.CSV", ("192607", "202412"), 4, 0.10),
        ("5_Industry_Portfolios_Daily.csv", ("192607", "202412"), 5, -0.08),
        ("6_Portfolios_2x3.CSV", ("192607", "202002"), 6, 1.3724),
        (f"{TEN}.CSV", ("192607", "202104"), 10, 1.45),
        ("30_Industry_Portfolios.CSV", ("192607", "202104"), 30, 0.56),
        ("49_Industry_Portfolios.CSV", ("192607", "202104"), 49, 2.37),
        ("25_Portfolios_ME_INV_5x5.CSV", ("196307", "202312"), 25, 0.2858),
    ],
)
def test_every_file_is_read(french, file, rows, columns, first):
    frame = read_returns(french / file)
    assert tuple(frame.index[[0, -1]].strftime("%Y%m")) == rows
    assert frame.shape[1] == columns
    assert frame.iloc[0, 0] == pytest.approx(first / 100)
    assert frame.min(axis=None) > -0.9


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_line_ends_and_the_length_of_the_preamble_do_not_matter(french, ending):
    first, *rest = (french / f"{TEN}.CSV").read_bytes().splitlines()
    Path("x.csv").write_bytes(ending.join([first, b"More, words.", b"", *rest]))
    expected = pd.read_csv(french / f"{TEN}.CSV", skiprows=11, nrows=1138, index_col=0) / 100
    np.testing.assert_allclose(read_returns("x.csv"), expected)


def test_other_tables_are_selectable(french):
    second = (
        pd.read_csv(french / f"{TEN}.CSV", skiprows=11 + 1138 + 4, nrows=1138, index_col=0) / 100
    )
    for table in (2, "equal-weighted"):
        np.testing.assert_allclose(read_returns("ff10", data_dir=french, table=table), second)
    assert read_returns("ff10", data_dir=french, table="annual").index[0] == pd.Timestamp(
        "1927-12-31"
    )
    with pytest.raises(InputError, match="does not hold returns"):
        read_returns("ff10", data_dir=french, table="number of firms")
    with pytest.raises(InputError, match=r"It has: 1\. Average Value"):
        read_returns("ff10", data_dir=french, table="median")


def test_a_file_cut_short_is_refused(french):
    Path("cut.csv").write_bytes((french / f"{TEN}.CSV").read_bytes()[:60_000])
    with pytest.raises(InputError, match="cut off"):
        read_returns("cut.csv")


def test_49_industries_from_1926_with_their_gaps(french):
    result = drofolio.run("nwdro", "ff49", data_dir=french)
    returns = read_returns("ff49", data_dir=french)[1:]
    eligible = returns.notna().rolling(60).sum().shift()[60:].eq(60).to_numpy()
    assert eligible.sum(axis=1).min() < 49 == eligible[-1].sum()
    assert (result.returns["eligible"] == eligible.sum(axis=1)).all()
    assert not result.weights_by_date().to_numpy()[~eligible].any()
    assert set(result.returns["status"]) <= {"ok", "missing_return"}
    assert result.manifest["inputs"][0]["vintage"] == "202104"


def test_5_industries_daily_since_1926_rebalanced_monthly(french):
    result = drofolio.run(
        "nwdro", "5_Industry_Portfolios_daily", data_dir=french, window=250, rebalance="monthly"
    )
    traded = result.series(column="status") == "ok"
    months = traded.index.to_period("M")
    assert len(traded) > 25_000
    assert (traded == ~months.duplicated()).all()
    assert result.manifest["inputs"][1]["name"] == f"{FACTORS}_daily"


@pytest.fixture
def server(french, monkeypatch):
    """The library on loopback. `fault` makes it misbehave."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests.append(self.path)
            if site.statuses:
                self.send_response(site.statuses.pop(0))
                self.send_header("Content-Type", "text/html; charset=nonsense")
                self.end_headers()
                return self.wfile.write(b"\xff\xfe busy")
            file = french / self.path[1:].replace("_CSV.zip", ".CSV")
            if not file.exists():
                return self.send_error(404)
            sink = io.BytesIO()
            with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.write(file, file.name)
            body = b"<html>Log in</html>" if site.fault == "page" else sink.getvalue()
            self.send_response(200)
            if site.fault != "cut, no length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return self.wfile.write(body[: len(body) // 2] if "cut" in site.fault else body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as site:
        site.requests, site.statuses, site.fault = [], [], ""
        monkeypatch.setattr(download, "_PAUSES", [0] * len(download._PAUSES))
        monkeypatch.setenv("BACKTEST_FRENCH_URL", f"http://127.0.0.1:{site.server_port}")
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        yield site
        site.shutdown()


def test_a_name_is_downloaded_once_with_its_whole_history(server, french, backtest):
    downloaded = [backtest("run", "--data", "FF10", "--json", "--no-report") for _ in range(2)]
    local = backtest("run", "--data", TEN, "--data-dir", french, "--json", "--no-report")
    assert server.requests == [f"/{TEN}_CSV.zip", f"/{FACTORS}_CSV.zip"]
    assert downloaded[0].out == downloaded[1].out == local.out
    assert json.loads(local.out)[0]["periods"] == 1138 - 61
    assert any(
        TEN in line and "cached" in line for line in backtest("data", "list").out.splitlines()
    )
    assert backtest("data", "fetch", "ff10", "--refresh").status == 0
    assert len(server.requests) == 3


@pytest.mark.parametrize("fault", ["cut", "cut, no length", "page"])
def test_a_bad_download_writes_nothing_and_spares_the_cache(server, backtest, fault):
    server.fault = fault
    done = backtest("run", "--data", "ff10")
    assert (done.status, done.out, done.err.count("\n")) == (1, "", 1)
    assert not list(Path().iterdir())
    server.fault = ""
    cached = Path(backtest("data", "fetch", "ff10").out.strip())
    before, server.fault = cached.read_bytes(), fault
    assert backtest("data", "fetch", "ff10", "--refresh").status == 1
    assert cached.read_bytes() == before


def test_with_no_network_the_error_says_which_file_to_supply(backtest):
    done = backtest("run", "--data", "ff10")
    assert done.status == 1
    assert f"{TEN}_CSV.zip" in done.err
    assert "--data-dir" in done.err


def test_a_name_outside_the_catalogue_is_bad_input_only_if_the_library_lacks_it(backtest, request):
    assert backtest("run", "--data", "Portfolios_Formed_on_ME").status == 1
    request.getfixturevalue("server")
    assert backtest("run", "--data", "Portfolios_Formed_on_ME").status == 2


def test_the_library_is_asked_over_https(monkeypatch, backtest):
    asked = []
    monkeypatch.delenv("BACKTEST_FRENCH_URL")
    monkeypatch.setattr(download, "_get", lambda url: asked.append(url) or b"")
    backtest("data", "fetch", "ff6")
    assert asked == [
        "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/6_Portfolios_2x3_CSV.zip"
    ]


def test_the_data_folder_can_come_from_the_environment(french, monkeypatch, backtest):
    monkeypatch.setenv("BACKTEST_DATA_DIR", str(french / "2025"))
    assert "Vintage: 202509" in backtest("data", "show", "ff3").out


def test_a_busy_library_is_asked_again_and_a_refusal_is_named(server, backtest):
    server.statuses = [429, 503]
    assert backtest("data", "fetch", "ff10").status == 0
    server.statuses = [403]
    refused = backtest("data", "fetch", "ff6")
    assert (refused.status, len(server.requests)) == (1, 4)
    assert "403" in refused.err


def test_fetch_mends_a_damaged_cache(server, backtest):
    cached = Path(backtest("data", "fetch", "ff10").out.strip())
    cached.write_bytes(cached.read_bytes()[:5000])
    assert "data fetch" in backtest("data", "show", "ff10").err
    assert backtest("data", "fetch", "ff10").status == 0
    assert backtest("data", "show", "ff10").status == 0
