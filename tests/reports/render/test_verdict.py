"""The sentences that open a report, on data whose truth is planted."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, monthly

import drofolio

RETURNS = monthly(400)


def holding(gain, **settings):
    """A0 alone, against A1, where A0 earns `gain` more."""
    returns = RETURNS.assign(A0=RETURNS["A0"] + gain)
    return drofolio.run(returns=returns, weights={"A0": 1}, benchmark="A1", **settings).verdict


@pytest.mark.parametrize(
    ("gain", "finding", "halves"),
    [
        (0.02, "did better", "lead holds"),
        (-0.02, "did worse", "lag holds"),
        (np.where(np.arange(400) < 200, 0.015, -0.015), "no evidence", "only one half"),
    ],
    ids=["better", "worse", "first half only"],
)
def test_it_says_what_was_planted(gain, finding, halves):
    first, _, lead, both, *_ = holding(gain)
    assert (finding in first, "95% interval" in lead, halves in both) == (True, True, True)


def test_noise_is_seldom_called_a_difference():
    def finding(seed):
        return drofolio.run("invvol", monthly(120, seed=seed), window=12, draws=199).verdict[0]

    assert sum("no evidence" not in finding(seed) for seed in range(20)) <= 3


@pytest.mark.parametrize(("paid", "words"), [(10, "vanishes at a cost of"), (150, "a cost below")])
def test_a_new_run_at_the_stated_cost_ties_with_equal_weight(paid, words):
    def lead(cost):
        own, equal = (
            drofolio.run(name, cost_bps=cost).summary["excess_sr"][0] for name in ("nwdro", "ew")
        )
        return own - equal

    cost = float(re.search(rf"{words} (\d+) bps", " ".join(drofolio.run(cost_bps=paid).verdict))[1])
    assert lead(cost - 0.5) > 0 > lead(cost + 0.5)


def test_the_stated_risk_free_rate_erases_the_lead():
    returns = RETURNS.assign(Calm=0.3 * RETURNS["A1"] + 0.002)
    result = drofolio.run(returns=returns, weights={"Calm": 1}, benchmark="A1")
    assert "one of 3.4% a year would erase the lead" in " ".join(result.verdict)  # 12 * .002 / .7


def test_a_warning_bears_only_on_its_own_run():
    result = drofolio.sweep("naivedro", RETURNS, radius=[10], baseline="saa", jobs=1)
    assert result.verdict[-1].startswith("Warning: the radius is so large")


@pytest.mark.parametrize(
    ("returns", "settings", "words"),
    [
        (RETURNS[:70], {"strategy": "invvol"}, "a test needs 20"),
        (RETURNS, {"strategy": "ew"}, "give a --benchmark"),
        (RETURNS, {"strategy": lambda view: [0.25] * 4}, "exactly what EW did"),
        (RETURNS.assign(A0=0.001), {"weights": {"A0": 1}}, "took no risk"),
        (
            RETURNS.assign(A0=RETURNS["A0"].mask(RETURNS.index.year == 2020, -0.6)),
            {"weights": {"A0": 2}},
            "lost everything",
        ),
    ],
    ids=["short", "equal weight", "the same", "riskless", "ruined"],
)
def test_what_cannot_be_judged_says_why(returns, settings, words):
    result = drofolio.run(returns=returns, units="decimal", **settings)
    assert words in " ".join(result.verdict)
    assert not re.search(r"\b(nan|inf)\b", result.to_html().partition('id="library"')[0])


def test_a_book_of_cash_is_no_winner():
    result = drofolio.run(min_exposure=0, risk_free="ff3", start="2005")
    assert result.verdict[0].endswith("held only cash, so its Sharpe ratio says nothing.")


def test_a_lead_that_is_only_the_risk_free_rate_says_so_at_once():
    rates = pd.DataFrame({"RF": 0.004}, RETURNS.index)
    book = {
        "weights": {"A1": 0.1},
        "benchmark": RETURNS[["A1"]],
        "risk_free": rates,
        "cost_bps": 50,
    }
    result = drofolio.run(returns=RETURNS, **book)
    assert result.summary["sr"].item() > RETURNS["A1"].mean() / RETURNS["A1"].std()
    assert "did worse" in result.verdict[0]


def test_half_of_equal_weight_has_its_sharpe_ratio():
    half = {"min_exposure": 0.5, "max_exposure": 0.5}
    paid = drofolio.run("ew", risk_free="ff3", **half)
    assert paid.verdict[0].endswith("EW has the same Sharpe ratio as Plain EW.")
    assert "Its cash has no rate" in " ".join(drofolio.run("ew", **half).verdict)


def test_alpha_on_few_periods_is_not_judged():
    result = drofolio.run("invvol", RETURNS, factors=monthly(400, 2, seed=9)[-10:], units="decimal")
    assert "10 periods are too few to judge" in " ".join(result.verdict)


def test_ruin_shows_on_the_log_scale():
    returns = RETURNS.assign(A0=RETURNS["A0"].mask(RETURNS.index.year == 2020, -0.6))
    wealth = drofolio.run(returns=returns, weights={"A0": 2}).plot("growth").data[0].y
    assert 0 < wealth[-1] < min(wealth[:-1]) / 50


def test_several_data_sets_open_with_the_pooled_finding():
    sets = {name: monthly(200, seed=seed) for seed, name in enumerate("abc")}
    result = drofolio.sweep(["ew", "invvol"], sets, draws=199)
    assert result.verdict[0].startswith("Over 3 data sets: ")
    assert f"{result.pooled['sr_diff'][0] * 12**0.5:.2f} ±" in result.to_markdown()


def test_a_sweep_of_the_first_release_gets_a_verdict_and_all_but_contributions():
    stored = drofolio.load(ROOT / "tests/release/format_1/sweep")
    own, equal = stored.summary["annual_sr"][::-1]
    assert f"{own:.2f} against {equal:.2f} for EW" in stored.verdict[2]
    assert {"Returns by month", "Rolling beta", "Sharpe ratio against trading cost"} <= set(
        stored.charts
    )
    assert stored.plot("SR against trading cost").data
    assert "hold no contributions" in stored.to_html()
