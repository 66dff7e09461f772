"""The report, in a real browser."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import monthly

import drofolio

MARKUP = [
    "</script><script>window.hacked=1</script>",
    "<img src=x onerror=alert(1)>",
    "<b>A&B</b> %{x}",
    "=1+1",
]
THROUGH_TIME = {
    *("Growth of 1", "Drawdown", "Rolling Sharpe ratio", "Weights", "Loss tail"),
    *(
        "Certificate and realised cost",
        "Effective sample size",
        "Sharpe ratio against trading cost",
    ),
    *("Rolling volatility", "Rolling beta", "Relative wealth", "Returns by year"),
    *("Returns by month", "Contribution to return", "Contribution to tail loss"),
}


@pytest.fixture(scope="module")
def browser(need):
    from playwright.sync_api import sync_playwright

    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    need(chromium, "Chromium is not on the PATH.")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def show(browser):
    """Open a report, check that every choice of every chart is drawn, and return the page."""
    page, troubles = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on(
        "request", lambda request: request.url.startswith("file:") or troubles.append(request.url)
    )

    def open_page(results):
        page.goto((results.save("out") / "report.html").resolve().as_uri())
        for figure in page.locator("figure").all():
            figure.evaluate("figure => figure.scrollIntoView()")
            for choice in range(min(figure.locator("option").count(), 2) or 1):
                if choice:
                    figure.locator("select").select_option(index=choice)
                figure.locator(".js-line, .js-fill, .point, .hm image").first.wait_for(
                    state="attached"
                )
        return page

    yield open_page
    page.close()
    assert troubles == []


def titles(page):
    return set(page.locator("h3").all_inner_texts())


def test_a_run(show):
    result = drofolio.run()
    page = show(result)
    assert titles(page) == THROUGH_TIME | {"Losses against the forecast"}
    assert "0.28247 ±" in page.inner_text("main")
    growth = page.evaluate("document.querySelector('.plot').data[0].y")
    np.testing.assert_allclose(growth, (1 + result.series()).cumprod(), rtol=1e-5)
    assert page.evaluate("document.querySelector('.plot').layout.yaxis.type") == "log"
    assert result.manifest["inputs"][0]["sha256"] in page.inner_text("main")


def test_a_sweep_keeps_one_colour_for_each_run(show):
    page = show(
        drofolio.sweep(returns=monthly(), k=[0.1, 0.4, "auto"], bandwidth=[1, 2], window=40)
    )
    across = {
        "Sharpe ratio against k",
        "E-CVaR against k",
        "CEQ against k",
        "k × bandwidth",
        "Self-tuned k",
    }
    assert titles(page) == THROUGH_TIME | across
    lines = page.evaluate(
        "[...document.querySelectorAll('.plot')].filter(p => p.layout.xaxis.type == 'date')"
        ".flatMap(p => p.data)"
        ".map(t => [t.name, t.line?.color ?? t.marker?.color])"
    )
    colours = {}
    for name, colour in lines:
        colours.setdefault(name, set()).add(colour)
    drawn = page.evaluate("document.querySelector('.plot').data.map(trace => trace.name)")
    assert [len(colours[name]) for name in drawn] == [1] * len(drawn)
    assert len(set.union(*(colours[name] for name in drawn))) == len(drawn) > 5
    assert page.inner_text("h1") == "13 runs of 5 strategies on returns"

    growth = page.locator("figure", has_text="Growth of 1")
    assert growth.locator(".plot").evaluate("p => p.data.every(t => !('visible' in t))")
    toolbar, legend = (growth.locator(part).bounding_box() for part in (".modebar", ".legend"))
    assert toolbar["y"] + toolbar["height"] < legend["y"]


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ({"k": [0.1, 0.4]}, {"Sharpe ratio against k"}),
        ({"k": 0.4, "bandwidth": [1, 2]}, {"Sharpe ratio against bandwidth"}),
        ({"k": [0.1, 0.4], "gamma": [0, 1]}, {"Sharpe ratio against k", "Measures against γ"}),
    ],
)
def test_a_heat_map_needs_two_ks_and_two_bandwidths(grid, expected):
    charts = set(drofolio.sweep("nwdro", monthly(), draws=99, jobs=1, **grid).charts)
    assert (expected <= charts, "k × bandwidth" in charts) == (True, False)


@pytest.mark.slow
def test_a_book_with_cash_and_chosen_covariates_fits_a_phone_and_a_page(show):
    returns = monthly(150)
    signal = returns[["A0"]].shift(-1).set_axis(["Oracle"], axis=1)
    book = {"min_exposure": 0, "target_volatility": 0.05, "select_covariates": True}
    result = drofolio.run("nwdro", returns, signal, **book)
    page = show(result)
    assert "Oracle" in page.locator("figure", has_text="Chosen covariates").inner_text()
    cash = page.locator("figure", has_text="Exposure and cash").locator(".plot")
    np.testing.assert_allclose(cash.evaluate("p => p.data[1].y"), result.returns["cash"], atol=1e-4)

    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    page.locator("figure").first.scroll_into_view_if_needed()
    page.locator(".js-line").first.wait_for(state="attached")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 680, "height": 700})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    edges = "es => es.map(e => e.getBoundingClientRect().right)"
    assert max(page.locator("table, .main-svg").evaluate_all(edges)) <= 681
    assert page.locator(".js-plotly-plot").count() == page.locator("figure").count()


@pytest.mark.slow
def test_a_thousand_runs_stay_readable(show):
    grid = {"k": np.linspace(0.01, 1, 100), "bandwidth": range(1, 11), "window": 20, "draws": 99}
    page = show(drofolio.sweep("nwdro", monthly(42), **grid))
    assert page.locator("tbody").first.locator("tr").count() == 1000
    assert max(legend.locator(".traces").count() for legend in page.locator(".legend").all()) <= 13


def test_five_hundred_assets_stay_readable(show):
    page = show(drofolio.run("invvol", monthly(assets=500)))
    legend = (
        page.locator("figure", has_text="What was held").locator(".legendtext").all_text_contents()
    )
    assert (len(legend), legend[-1]) == (13, "488 others")


def test_names_with_markup_stay_text(show):
    def strategy(view):
        return [0.25] * 4

    strategy.__name__ = MARKUP[1]
    page = show(drofolio.sweep(["ew", strategy], {MARKUP[0]: monthly().set_axis(MARKUP, axis=1)}))
    legend = (
        page.locator("figure", has_text="What was held").locator(".legendtext").all_text_contents()
    )
    assert legend == [MARKUP[0][:39] + "…", *MARKUP[1:]]
    assert MARKUP[0] in page.inner_text("h1")
    assert page.evaluate("window.hacked") is None
    assert page.locator("img").count() == 0


def test_the_newsvendor(show):
    page = show(drofolio.newsvendor(instances=50, sizes=[10, 20]))
    assert titles(page) >= {"Disappointment, ε = 0.5", "Disappointment, ε = 20/n", "Regret"}
    assert any("Distance" in title for title in titles(page))


@pytest.mark.slow
def test_the_reproduction(show, french):
    assert show(drofolio.reproduce(data_dir=french, draws=99)).locator(".point").count() == 36


@pytest.mark.slow
def test_stored_runs_side_by_side(show):
    runs = {MARKUP[1]: drofolio.run("ew", monthly()), MARKUP[2]: drofolio.run("saa", monthly())}
    page = show(drofolio.compare(runs))
    assert MARKUP[2] in page.inner_text(".verdict")
    assert page.locator("img").count() == 0


def test_an_allocation(show):
    assert "robustness premium" in show(drofolio.allocate()).inner_text("main")


@pytest.mark.slow
def test_a_run_of_two_periods(show):
    assert "2 monthly returns" in show(drofolio.run("nwdro", monthly(63))).inner_text("main")


@pytest.mark.slow
def test_a_portfolio_that_is_all_cash_has_no_sharpe_ratio(show):
    result = drofolio.sweep(["ew", "saa"], monthly(100).assign(Cash=0.003))
    assert result.summary["sr"].isna().tolist() == [False, True]
    assert np.isnan(result.comparison["sr_p"][0])
    assert "Loss tail" in titles(show(result))


def test_exports_keep_names_as_text():
    result = drofolio.sweep("ew", {"=cmd|a_b & [c]": monthly()})
    row = pd.read_csv(io.StringIO(result.to_csv()), dtype=str).iloc[0]
    assert (row["dataset"], float(row["sr"])) == ("'=cmd|a_b & [c]", result.summary["sr"][0])
    assert r"=cmd\|a\_b \& \[c\]" in result.to_markdown()
    assert r"=cmd\textbar{}a\_b \& {[}c{]}" in result.to_latex()
    assert result.to_latex().isascii()


def test_the_report_command_rebuilds_the_same_page(backtest):
    backtest("run", "--out", "out")
    page = Path("out/report.html")
    first = page.read_bytes()
    page.unlink()
    assert backtest("report", "out").status == 0
    assert page.read_bytes() == first
    assert "0.2825" in backtest("report", "out", "--format", "latex").out


def test_hovering_over_the_weights_names_every_asset(show):
    result = drofolio.run("invvol", monthly(), window=12)
    plot = show(result).locator("figure", has_text="What was held").locator(".nsewdrag")
    plot.scroll_into_view_if_needed()
    plot.hover(force=True)
    label = plot.page.locator(".hoverlayer .legend")
    label.wait_for()
    assert all(asset in label.text_content() for asset in monthly())


def test_each_line_is_shown_in_a_colour_of_its_own_on_round_ticks():
    result = drofolio.sweep(["ew", "nwdro"], k=[0.05, 0.1, 0.2, 0.4, 0.8], draws=99, jobs=1)
    growth = result.plot("growth")
    assert len({line.line.color for line in growth.data}) == len(growth.data) == 6
    assert all(line.visible is None for line in growth.data)
    assert {"1", "10", "100"} <= set(growth.layout.yaxis.ticktext)


def test_tables_on_paper_in_the_dark_and_on_a_phone(show):
    prices = (1 + monthly()).cumprod() * 100
    result = drofolio.run("invvol", prices, units="prices", capital=1e5, title=MARKUP[1])
    page = show(result)
    assert page.inner_text("h1") == page.title() == MARKUP[1]
    assert page.locator("th button").count() == 0  # Chromium repeats no button after a page break.
    scheme = page.evaluate("getComputedStyle(document.documentElement).colorScheme")
    assert set(scheme.split()) == {"only", "light"}
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    trades = page.locator("details", has_text="Trades of").locator("tbody td").first
    assert trades.inner_text() == str(result.trades["traded_on"].max())
    parts = page.locator("details", has_text="The contributions to")
    parts.locator("th").nth(1).click()
    assert parts.locator("tr").last.inner_text().startswith("Total")
    assert page.locator(".sideways:visible").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    page.locator(".sideways:visible").first.wait_for()
