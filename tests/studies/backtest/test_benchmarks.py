"""The reference series, factors and contributions that come with a run."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly, rockafellar_uryasev

import drofolio

RETURNS = monthly(160)
FACTORS = monthly(160, 3, seed=5).set_axis(["Market", "Size", "Value"], axis=1).assign(RF=0.002)


def by_statsmodels(excess, factors):
    import statsmodels.api as sm

    lags = int(4 * (len(excess) / 100) ** (2 / 9))
    fit = sm.OLS(excess, sm.add_constant(factors)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    return np.column_stack([fit.params, fit.bse, fit.tvalues])


def figures(result):
    return result.attribution[["estimate", "se", "t"]].to_numpy()


@pytest.mark.parametrize(
    "book", [{}, {"cost_bps": 30, "rebalance": "quarterly", "delay": 1}, {"band": 0.02}], ids=str
)
def test_the_reference_is_equal_weight_on_the_same_terms(book):
    late = RETURNS.assign(A3=RETURNS["A3"].where(RETURNS.index > "2003"))
    result = drofolio.run("saa", late, max_weight=0.6, **book)
    np.testing.assert_allclose(result.reference["net"], drofolio.run("ew", late, **book).series())
    assert result.reference["date"].tolist() == result.returns["date"].tolist()
    assert len(result.summary) == 1


def test_replayed_targets_meet_equal_weight_on_their_own_dates():
    targets = pd.DataFrame({"A0": [0.7, 0.2], "A1": [0.3, 0.8]}, RETURNS.index[[3, 50]])
    result = drofolio.run(returns=RETURNS, weights=targets, cost_bps=10)
    equal = pd.DataFrame(0.25, targets.index, RETURNS.columns)
    expected = drofolio.run(returns=RETURNS, weights=equal, cost_bps=10).series()
    np.testing.assert_allclose(result.reference["net"], expected)


def test_a_benchmark_takes_its_place():
    result = drofolio.run("invvol", RETURNS, benchmark="A3")
    np.testing.assert_allclose(result.reference["net"], RETURNS["A3"][result.series().index])
    assert "Benchmark (A3)" in result.verdict[0]


def test_what_is_made_late_survives_pickling_and_saving():
    copied = pickle.loads(pickle.dumps(drofolio.run("invvol", start="2005")))
    stored = drofolio.load(drofolio.run("invvol", start="2005").save("out", report=False))
    pd.testing.assert_frame_equal(copied.reference, stored.reference)
    assert stored.attribution["term"].tolist() == ["alpha", "Mkt-RF", "SMB", "HML"]


def test_alpha_and_its_errors_are_those_of_statsmodels():
    result = drofolio.run("saa", RETURNS, factors=FACTORS, cost_bps=20)
    net = result.series()
    expected = by_statsmodels(net - 0.002, FACTORS.drop(columns="RF").loc[net.index])
    np.testing.assert_allclose(figures(result), expected, rtol=1e-8)
    assert list(result.attribution) == ["run_id", "term", "estimate", "se", "t"]
    assert result.attribution["term"].tolist() == ["alpha", "Market", "Size", "Value"]


def test_a_file_in_percent_and_dated_by_month_gives_the_same(backtest):
    RETURNS.to_csv("returns.csv")
    (100 * FACTORS).set_axis(FACTORS.index.strftime("%Y%m")).to_csv("factors.csv")
    done = backtest("run", "--data", "returns.csv", "--factors", "factors.csv", "--out", "out")
    assert "Alpha and loadings on factors" in done.out
    expected = figures(drofolio.run(returns=RETURNS, factors=FACTORS))
    np.testing.assert_allclose(figures(drofolio.load("out")), expected, rtol=1e-6)


def test_daily_factors_are_compounded_to_the_datas_months():
    prices = daily_prices(1500)
    daily = daily_prices(1500, 2, seed=3).pct_change().dropna()
    result = drofolio.run("ew", prices, frequency="monthly", window=5, factors=daily)
    months = ((1 + daily).resample("ME").prod() - 1).loc[result.series().index]
    np.testing.assert_allclose(figures(result), by_statsmodels(result.series(), months), rtol=1e-8)
    assert any("no column RF" in warning for warning in result.manifest["warnings"])


@pytest.mark.parametrize("week", ["W-WED", "W-FRI"])
def test_daily_factors_and_benchmarks_follow_the_day_on_which_weeks_close(week):
    prices = daily_prices(600)
    weekly = prices.resample(week).last()[:-1]
    daily = prices[["A0"]].pct_change().dropna()
    result = drofolio.run(
        returns=weekly, weights={"A0": 1}, factors=daily, benchmark=prices[["A0"]]
    )
    np.testing.assert_allclose(result.attribution["estimate"], [0, 1], atol=1e-12)
    np.testing.assert_allclose(result.reference["net"], result.series(), atol=1e-12)


def test_periods_that_the_factors_lack_are_left_out_with_a_warning():
    result = drofolio.run("ew", RETURNS, factors=FACTORS[:"2010"])
    net = result.series()[:"2010"]
    expected = by_statsmodels(net - 0.002, FACTORS.drop(columns="RF").loc[net.index])
    np.testing.assert_allclose(figures(result), expected, rtol=1e-8)
    assert "alpha leaves out the periods" in result.verdict[-1]


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        (FACTORS[:"2004"], "too few"),
        (FACTORS.set_axis(FACTORS.index - pd.offsets.MonthEnd(600)), "factors"),
        (FACTORS.assign(Twice=2 * FACTORS["Size"]), "mix of the others"),
        (FACTORS[["RF"]], "no factor|--factor-units"),
        (FACTORS.resample("YE").sum(), "--factors cannot be used"),
        ("nowhere.csv", "no file nowhere.csv"),
    ],
    ids=["short", "earlier", "collinear", "only RF", "coarser", "absent"],
)
def test_factors_that_cannot_be_used_are_refused_before_any_work(factors, words):
    with pytest.raises(drofolio.InputError, match=words):
        drofolio.run("ew", RETURNS, factors=factors, out="out")
    assert not Path("out").exists()


def test_only_named_data_get_factors_unasked():
    assert drofolio.run("ew", RETURNS).attribution is None
    assert drofolio.run("ew", factors="none").attribution is None
    assert drofolio.sweep(["ew", "invvol"]).attribution["run_id"].nunique() == 2


def test_contributions_add_up_in_a_levered_book_with_shorts_and_fees():
    book = {"cost_bps": 25, "borrow_bps": 100, "short_bps": 50, "rebalance": 3}
    mix = {"A0": 1.2, "A1": -0.4, "A2": 0.5}
    result = drofolio.run(returns=RETURNS, weights=mix, risk_free=FACTORS[["RF"]], **book)
    net, parts = result.series(), result.contributions
    totals = [net.mean(), (1 + net).prod() - 1, rockafellar_uryasev(-net.to_numpy(), 0.05)]
    assert parts[["mean", "total_return", "ecvar"]].sum().tolist() == pytest.approx(totals)
    earned = (result.weights_by_date() * RETURNS.loc[net.index]).mean()
    np.testing.assert_allclose(parts["mean"][:4], earned, atol=1e-15)
    means = parts.groupby("kind")["mean"].sum()
    assert means["cash"] == pytest.approx(0.002 * result.returns["cash"].mean())
    assert means["carry"] == pytest.approx(-result.returns["carry"].mean())


def test_tail_contributions_are_the_slopes_of_ecvar():
    mix = pd.Series({"A0": 0.5, "A1": 0.3, "A2": 0.15, "A3": 0.05})
    result = drofolio.run(returns=RETURNS, weights=mix.to_dict())
    assets = RETURNS.loc[result.series().index]

    def ecvar(weights):
        return rockafellar_uryasev(-(assets @ weights).to_numpy(), 0.05)

    slopes = [(ecvar(mix * (1 + 1e-6 * (mix.index == a))) - ecvar(mix)) / 1e-6 for a in mix.index]
    np.testing.assert_allclose(result.contributions["ecvar"][:4], slopes, rtol=1e-5)
