"""Scoring from a date, excerpts, episodes, cash as a rival, and what a referee is handed."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import monthly

import drofolio
from drofolio import InputError
from drofolio.reports.statistics import significance

RETURNS = monthly(240)
PRICES = (1 + RETURNS).cumprod() * 100


@pytest.fixture(scope="module")
def grid():
    return drofolio.sweep(["ew", "invvol", "naivedro"], RETURNS, k=[0.1, 0.4], draws=199, jobs=1)


@pytest.mark.parametrize("delay", [0, 2])
def test_score_from_is_the_first_period_scored_and_earlier_data_are_history(delay):
    whole = drofolio.run("invvol", RETURNS, delay=delay).series()
    later = drofolio.run("invvol", RETURNS, delay=delay, score_from="2010-03-15").series()
    assert later.index[0] == pd.Timestamp("2010-03-31")
    np.testing.assert_allclose(later, whole["2010-03":])


def test_score_from_without_enough_history_is_refused():
    with pytest.raises(InputError, match="needs 60"):
        drofolio.run("invvol", RETURNS, score_from="2001")


def test_between_equals_a_sweep_of_those_periods_alone(grid):
    part = grid.between("2010", "2015-06")
    again = drofolio.sweep(
        ["ew", "invvol", "naivedro"], RETURNS, k=[0.1, 0.4], draws=199, jobs=1,
        score_from="2010", end="2015-06",
    )  # fmt: skip
    columns = ["periods", "sr", "ecvar", "annual_return", "max_drawdown"]
    np.testing.assert_allclose(part.summary[columns], again.summary[columns], atol=1e-7)
    tests = ["sr_low", "sr_p", "ecvar_ratio", "ecvar_ratio_p_adjusted"]
    np.testing.assert_allclose(part.comparison[tests], again.comparison[tests], atol=1e-5)
    assert "From 2010-01 to 2015-06" in drofolio.load(part.save("part")).verdict[0]


def test_an_excerpt_of_an_account_verifies_and_keeps_its_benchmark():
    PRICES.to_csv("prices.csv")
    whole = drofolio.run("minvar", "prices.csv", units="prices", capital=1e5, benchmark="A0")
    part = whole.between("2012")
    active = part.series() - RETURNS["A0"]["2012":]
    assert part.summary["tracking_error"].item() == pytest.approx(active.std())
    assert drofolio.verify(part.save("part"))


def test_compare_takes_a_start_and_an_end(grid):
    both = drofolio.compare(grid, start="2010", end="2011", draws=99)
    assert set(both.summary["periods"]) == {24}


def test_each_episode_and_year_is_the_compound_return_beside_the_rival():
    result = drofolio.run(
        "invvol", RETURNS, episodes="Up, then down=2010-02-10:2010-05,X=1990:1991"
    )
    own, rival = result.series(), RETURNS.mean(axis=1)
    text = result.to_markdown()
    for label, span in (("2010-05", slice("2010-02", "2010-05")), ("2012", slice("2012", "2012"))):
        assert (
            f"| {label} | {(1 + own[span]).prod() - 1:.1%} | {(1 + rival[span]).prod() - 1:.1%} |"
            in text
        )
    assert "Up, then down" in text and "X (outside the run)" in text


def test_the_default_episodes_are_those_that_the_dates_cover(grid):
    text = grid.to_markdown()
    assert "Financial crisis" in text and "Dot-com" not in text and "Covid" not in text


@pytest.mark.parametrize("wrong", ["2020:2021", "A=2020", "A=2021:2020", "A=soon:2020"])
def test_a_wrong_episode_is_refused(wrong):
    with pytest.raises(InputError, match="episode"):
        drofolio.run("ew", RETURNS, episodes=wrong)


@pytest.mark.parametrize("settings", [{}, {"benchmark": "cash"}])
@pytest.mark.parametrize(("gain", "words"), [(0.02, "earned more than cash"), (0, "no evidence")])
def test_a_neutral_book_is_judged_against_cash(settings, gain, words):
    spread = RETURNS["A0"] - RETURNS["A1"]
    returns = RETURNS.assign(A0=RETURNS["A0"] - spread.mean() + gain)
    first = drofolio.run(returns=returns, weights={"A0": 1, "A1": -1}, **settings).verdict[0]
    assert words in first and "Cash returned" in first


def test_the_verdict_opens_with_three_sentences_and_one_sharpe_ratio(capsys):
    result = drofolio.run("steady", cost_bps=10, start="1990")
    result.show()
    printed, row = capsys.readouterr().out, result.summary.iloc[0]
    assert len(re.findall(r"\.(?: [A-Z]|$)", result.verdict[0])) == 3
    assert result.verdict[0] in printed
    for text in (printed, result.to_html().partition('<script type="application/json">')[0]):
        assert f"{row['annual_excess_sr']:.2f}" in text
        assert not re.search(rf"\b{row['annual_sr']:.2f}\b(?!%)", text)


def test_an_accounts_verdict_counts_every_cost_and_the_rivals_wealth():
    flat = pd.DataFrame({"A": 100.0, "B": 100 * 1.01 ** np.arange(13)}, PRICES.index[:13])
    result = drofolio.run(
        returns=flat, units="prices", weights={"A": 1}, benchmark="B", capital=1e4, lot=0,
        fee_bps=120, commission=5, rebalance="never",
    )  # fmt: skip
    lost = 1e4 - result.summary["final_wealth"].item()
    assert f"after costs of {lost:,.2f}" in result.verdict[1]
    assert f"would have ended at {1e4 * 1.01**12:,.0f}" in result.verdict[1]


def test_the_ratio_of_tails_is_left_empty_where_a_tail_is_no_loss():
    net = RETURNS["A0"].to_numpy()
    nets = {"half": net / 2, "safe": np.abs(net), "whole": net}
    tests = significance.compare([[("half", "whole"), ("safe", "whole")]], nets, 0.05, 199)
    assert tests["ecvar_ratio"][0] == pytest.approx(0.5)
    assert tests["ecvar_ratio_p"][0] < 0.01
    assert np.isnan(tests["ecvar_ratio"][1])
    assert significance.tail_p(tests.iloc[1]) == tests["ecvar_p_adjusted"][1]


def test_the_orders_come_first_and_their_prices_are_in_cents():
    found = drofolio.allocate(
        returns=PRICES, units="prices", weights={"A0": 1}, capital=1e4, out="o"
    )
    assert found.to_markdown().startswith("**Orders**")
    assert "weights weights" not in found.to_html()
    assert pd.read_csv("o/orders.csv")["price"].item() == round(PRICES["A0"].iloc[-1], 2)


def test_the_latex_compiles_and_fits_the_page(need):
    need(shutil.which("pdflatex"), "pdflatex is not on the PATH.")
    sets = {"a_b & c": RETURNS, "50%": monthly(240, seed=1)}
    table = drofolio.sweep(None, sets, draws=99, jobs=1, title="R&D $1").to_latex()
    assert r"\multicolumn{3}{c}{NW-DRO}" in table and r"\toprule" in table
    start = r"\documentclass{article}\usepackage{booktabs}\usepackage[margin=1in]{geometry}"
    Path("paper.tex").write_text(rf"{start}\begin{{document}}{table}\end{{document}}", "utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(("form", "mark"), [("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_charts_are_saved_as_files(need, form, mark):
    need(shutil.which("chromium"), "Chromium is not on the PATH.")
    files = drofolio.run("ew", RETURNS).save_charts("charts", form)
    assert Path("charts", f"growth-of-1.{form}") in files
    assert all(file.read_bytes().startswith(mark) for file in files)


def test_a_deposit_and_a_withdrawal_on_one_date_are_both_stated():
    result = drofolio.run(
        returns=PRICES[:25], units="prices", weights={"A0": 1}, capital=1e4, deposit=100,
        cash_flows={PRICES.index[10]: -3000},
    )  # fmt: skip
    assert "2,300 deposited and 3,000 withdrawn" in result.verdict[1]
