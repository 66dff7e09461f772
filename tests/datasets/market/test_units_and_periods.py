import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

import drofolio
from drofolio import InputError, read_returns
from drofolio.datasets.market.market import load_market
from drofolio.datasets.settings import DataSettings, Sources


def market(**settings):
    return load_market(Sources.taken(settings), DataSettings(**settings))


def known_before(date, **settings):
    joined = market(**settings)
    return joined.covariates[list(joined.dates).index(np.datetime64(date))]


def stamps(dates):
    """Covariates whose value is their own date, so that a join shows which row it took."""
    return pd.DataFrame({"stamp": dates.strftime("%Y%m%d").astype(float)}, dates)


@pytest.mark.parametrize(
    ("convert", "said"),
    [
        (lambda r: r, "decimal returns"),
        (lambda r: 100 * r, "percent returns"),
        (lambda r: 0.01 * (1 + r).cumprod(), "prices"),
    ],
)
def test_auto_units_say_what_they_decided(caplog, convert, said):
    np.testing.assert_allclose(read_returns(convert(monthly()))[-80:], monthly()[-80:], atol=1e-12)
    assert f"read as {said}" in caplog.text


@pytest.mark.parametrize(
    "frame",
    [
        monthly() * 10,  # A calm fund in percent, or a wild asset in decimals.
        monthly() + 1,  # Gross returns.
        monthly() + 0.15,  # Bills in percent.
        monthly(4),
        monthly() * [1, 1, 1, 100],
        monthly().assign(index=np.arange(100, 190)),
    ],
)
def test_unclear_units_are_never_guessed(frame):
    with pytest.raises(InputError, match="--units"):
        read_returns(frame)


def test_percent_stated_as_decimal_is_caught():
    with pytest.raises(InputError, match="loss of more than 100%"):
        read_returns(100 * monthly(), units="decimal")


def test_a_price_is_carried_for_five_periods_and_no_more():
    prices = daily_prices(60, 3)
    prices.iloc[10:15, 0] = prices.iloc[10:16, 1] = np.nan
    returns = read_returns(prices)
    assert returns.iloc[9:14, :2].eq(0).all(axis=None)
    assert returns.iloc[14, 0] == pytest.approx(prices.iloc[15, 0] / prices.iloc[9, 0] - 1)
    assert returns.iloc[13:17, 1].isna().tolist() == [False, True, False, False]


def test_the_move_across_a_long_gap_is_earned_when_the_price_resumes():
    prices = daily_prices()
    prices.iloc[50:, 0] *= 0.5 * prices.iloc[39, 0] / prices.iloc[50, 0]
    prices.iloc[40:50, 0] = prices.iloc[40:45, 1] = np.nan
    whole = prices["A0"]["2020-03-31"] / prices["A0"]["2020-01-31"]
    months = read_returns(prices, frequency="monthly")["A0"]["2020-02":"2020-03"]
    assert (1 + months).prod() == pytest.approx(whole)
    assert read_returns(prices)["A0"]["2020-03-10"] == pytest.approx(-0.5)


def test_a_filled_in_price_and_a_volume_are_pointed_out_but_cash_is_not(caplog):
    prices = daily_prices().assign(cash=1.0)
    read_returns(prices)
    assert "riskless" not in caplog.text
    assert "erratic" not in caplog.text
    prices.loc["2021-03-01":, "A1"] = prices["A1"]["2021-03-01"]
    read_returns(prices.assign(volume=np.random.default_rng(0).lognormal(12, 0.5, len(prices))))
    assert "riskless to a strategy: A1 from 2021-03-02. " in caplog.text
    assert "traded as an asset: volume. " in caplog.text


def test_a_price_carried_into_a_month_does_not_give_it_a_return():
    prices = daily_prices()
    prices.loc["2020-03-30":, "A0"] = np.nan
    last = read_returns(prices, frequency="monthly")["A0"].last_valid_index()
    assert last == pd.Timestamp("2020-03-31")


def test_a_month_that_ends_on_a_holiday_can_be_declared_whole(caplog):
    def last_month(end, **settings):
        prices = daily_prices(start="2023-01-02")[:end]
        return read_returns(prices, frequency="monthly", **settings).index[-1].month

    assert last_month("2024-03-28") == 2  # The next day was Good Friday.
    assert "If only holidays follow, pass --allow-gaps" in caplog.text
    assert last_month("2024-03-28", allow_gaps=True) == 3
    assert last_month("2024-03-22", allow_gaps=True) == 2


@pytest.mark.parametrize("start", pd.bdate_range("2020-01-06", periods=5))
def test_a_week_that_stops_on_tuesday_is_not_whole_whatever_day_the_data_start(start):
    prices = daily_prices(start=start)[:"2020-06-09"]
    weeks = read_returns(prices, frequency="weekly", allow_gaps=True)
    assert weeks.index[-1] == pd.Timestamp("2020-06-07")


def test_a_last_price_of_zero_is_a_total_loss_and_an_earlier_one_is_an_error():
    prices = daily_prices(60)
    prices.iloc[50:, 0] = 0
    assert read_returns(prices)["A0"].dropna().iloc[-1] == -1
    prices.iloc[55, 0] = 3
    with pytest.raises(InputError, match="--na-values 0"):
        read_returns(prices)


@pytest.mark.parametrize(
    ("step", "per_year"), [("B", 261), ("D", 365), ("W-FRI", 52), ("MS", 12), ("QE", 4)]
)
def test_annualising(step, per_year):
    returns = (monthly() / 4).set_axis(pd.date_range("2000-01-01", periods=90, freq=step))
    row = drofolio.run("ew", returns, "none", window=10, units="decimal").summary.iloc[0]
    net = returns[10:].mean(axis=1)
    assert row["annual_volatility"] == pytest.approx(net.std() * per_year**0.5)
    assert row["annual_return"] == pytest.approx((1 + net).prod() ** (per_year / 80) - 1)


def test_compounding_drops_incomplete_months_with_a_notice(caplog):
    prices = daily_prices(start="2020-01-15")[:"2021-03-10"]
    expected = prices.resample("ME").last().pct_change()["2020-02":"2021-02"]
    np.testing.assert_allclose(read_returns(prices, frequency="monthly"), expected)
    assert "dropped the first month" in caplog.text
    assert "dropped the last month" in caplog.text


def test_compounding_keeps_whole_months_and_the_losses_before_a_delisting():
    prices = daily_prices()[:"2020-10-30"]  # A Friday, and the month's last trading day.
    prices.loc["2020-06-10":, "A0"] = np.nan
    prices.loc[:"2020-03-10", "A1"] = np.nan
    returns = read_returns(prices, frequency="monthly")
    assert len(returns) == 10
    assert returns["A0"]["2020-06-30"] == pytest.approx(
        prices["A0"]["2020-06-09"] / prices["A0"]["2020-05-29"] - 1
    )
    assert returns["A1"].first_valid_index() == pd.Timestamp("2020-04-30")


def test_month_start_meets_month_end():
    starts = stamps(pd.date_range("1999-01-01", periods=120, freq="MS"))
    assert known_before("2001-03-31", data=monthly(), covariates=starts) == 20010201
    assert (
        known_before("2001-03-31", data=monthly(), covariates=starts, covariate_lag=2) == 20001201
    )


def test_coarser_covariates_are_used_only_once_their_period_has_ended():
    both = {
        "data": daily_prices(),
        "covariates": stamps(pd.date_range("2019-01-01", periods=40, freq="MS")),
    }
    assert known_before("2020-03-31", **both) == 20200201
    assert known_before("2020-04-01", **both) == 20200301


def test_finer_covariates_come_from_the_period_before():
    both = {"data": monthly(), "covariates": stamps(pd.bdate_range("1999-01-01", "2008-01-01"))}
    assert known_before("2001-04-30", **both) == 20010330


def test_weekly_covariates_never_come_from_the_week_being_decided():
    wednesdays = (monthly() / 2).set_axis(pd.date_range("2020-01-01", periods=90, freq="W-WED"))
    fridays = stamps(pd.date_range("2019-01-04", periods=200, freq="W-FRI"))
    assert known_before("2020-03-11", data=wednesdays, covariates=fridays) == 20200228


def test_daily_covariates_carry_over_their_own_holidays():
    known = stamps(pd.bdate_range("2019-01-01", "2022-01-01").drop(pd.Timestamp("2020-03-03")))
    assert known_before("2020-03-04", data=daily_prices(), covariates=known) == 20200302


def test_a_hole_in_the_covariates_is_an_error_unless_allowed():
    holed = stamps(monthly().index.drop(pd.Timestamp("2001-02-28")))
    with pytest.raises(InputError, match=r"'stamp' has no value for the period before 2001-03"):
        market(data=monthly(), covariates=holed)
    assert known_before("2001-03-31", data=monthly(), covariates=holed, allow_gaps=True) == 20010131


def test_periods_without_covariates_are_dropped_for_every_strategy():
    result = drofolio.sweep(["ew", "nwsaa"], monthly(), stamps(monthly().index[10:80]), window=20)
    assert result.summary["periods"].tolist() == [50, 50]


def test_derived_covariates():
    returns = monthly()
    before = returns[:"2003-05"]
    volatility = np.sqrt((before.mean(axis=1)[-12:] ** 2).mean())
    expected = [before.iloc[-1].mean(), volatility, before.iloc[-1].std(ddof=0)]
    np.testing.assert_allclose(known_before("2003-06-30", data=returns, start="2003-06"), expected)
    assert market(data=returns, covariate_columns="Dispersion").covariate_names == ("dispersion",)


@pytest.mark.parametrize(
    ("rate", "units"),
    [(0.002, "auto"), (0.2, "percent"), (100 * (1.002**12 - 1), "annual-percent")],
)
def test_the_excess_sharpe_ratio(rate, units):
    rates = pd.Series(rate, monthly().index)
    row = drofolio.run("ew", monthly(), risk_free=rates, risk_free_units=units).summary.iloc[0]
    assert row["excess_sr"] == pytest.approx((row["mean"] - 0.002) / row["std"])


def test_an_annual_yield_is_not_taken_for_a_monthly_return():
    with pytest.raises(InputError, match="--risk-free-units"):
        drofolio.run("ew", monthly(), risk_free=pd.Series(0.03, monthly().index))


@pytest.mark.parametrize(
    ("dates", "known"),
    [
        (pd.date_range("2000-01-01", periods=90, freq="BME"), 20010228),
        (pd.date_range("2000-01-01", periods=90, freq="BMS"), 20010131),
        (pd.date_range("2000-01-01", periods=90, freq="MS") + pd.Timedelta(days=14), 20010131),
    ],
)
def test_covariates_end_before_the_price_that_a_return_starts_from(dates, known):
    prices, covariates = (1 + monthly()).cumprod().set_axis(dates), stamps(monthly().index)
    assert known_before("2001-03-31", data=prices, covariates=covariates) == known


def test_prices_dated_the_first_join_by_period_with_a_warning(caplog):
    prices = (1 + monthly()).cumprod().to_period("M").to_timestamp()
    assert known_before("2001-03-31", data=prices, covariates=stamps(monthly().index)) == 20010228
    assert "--covariate-lag 1" in caplog.text


def test_a_week_dated_monday_is_not_known_until_it_is_over():
    mondays = stamps(pd.date_range("1999-01-04", periods=500, freq="W-MON"))
    assert known_before("2003-04-30", data=monthly(), covariates=mondays) == 20030324


def test_compounding_keeps_the_move_across_a_long_halt():
    prices = daily_prices()[:"2020-10-30"]
    prices.loc["2020-06-08":, "A0"] /= 2
    expected = prices.resample("ME").last().pct_change()[1:]
    prices.loc["2020-06-05":"2020-06-19", "A0"] = np.nan
    np.testing.assert_allclose(read_returns(prices, frequency="monthly"), expected)


def test_empty_weekends_are_not_periods():
    prices = daily_prices()
    pd.testing.assert_frame_equal(read_returns(prices.asfreq("D")), read_returns(prices))


def test_a_last_month_dated_early_is_pointed_out(caplog):
    read_returns(monthly().rename({pd.Timestamp("2007-06-30"): pd.Timestamp("2007-06-04")}))
    assert "2007-06 may be incomplete" in caplog.text


def test_the_risk_free_column_of_the_returns_is_not_an_asset():
    both = monthly().assign(RF=0.002)
    assert market(data=both, risk_free=both).assets == tuple(monthly())


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri Sat", "Tue Fri", "Sun Mon Tue Wed Thu"])
def test_ten_percent_a_year_is_that_on_any_trading_week(week):
    days = pd.bdate_range("2010-01-01", "2016-01-01", freq="C", weekmask=week)
    prices = pd.DataFrame({"A": 100 * 1.1 ** ((days - days[0]).days / 365.25)}, days)
    row = drofolio.run("ew", prices, "none", window=5, units="prices").summary.iloc[0]
    assert row["annual_return"] == pytest.approx(0.1, abs=1e-3)
    stated = drofolio.run("ew", prices, "none", window=5, units="prices", periods_per_year=100)
    assert stated.summary["periods_per_year"][0] == 100


def test_an_exchanges_calendar_keeps_252(french):
    data = {"data_dir": french, "start": "1990", "window": 2, "rebalance": "never"}
    result = drofolio.run("ew", "5_Industry_Portfolios_daily", **data)
    assert result.summary["periods_per_year"][0] == 252


def test_stocks_closed_at_weekends_keep_their_share_beside_a_coin():
    returns = (monthly(200, 3) / 5).set_axis(pd.date_range("2021-01-04", periods=200))
    returns.iloc[returns.index.day_of_week > 4, :2] = returns.iloc[100, 0] = np.nan
    weights = drofolio.run("ew", returns, window=30).weights_by_date()
    all_open = returns.notna().all(axis=1).shift(fill_value=False)[weights.index]
    np.testing.assert_allclose(weights[all_open], 1 / 3)
    np.testing.assert_allclose(weights[~all_open], 1 / 3, atol=0.02)  # They drift, untraded.


def test_a_gap_outside_the_dates_asked_for_does_not_matter():
    holed = monthly().drop(monthly().index[10])
    with pytest.raises(InputError, match="2000-11 is missing"):
        read_returns(holed)
    assert len(read_returns(holed, start="2001")) == 78


def test_a_rate_that_could_be_annual_is_warned_of_and_one_missing_rate_is_passed_over(caplog):
    returns = monthly()
    rates = pd.Series(0.007, returns.index, name="RF").mask(returns.index == returns.index[70])
    row = drofolio.run("ew", returns, "none", risk_free=rates).summary.iloc[0]
    excess = (returns[60:].mean(axis=1) - rates).dropna()
    assert row["excess_sr"] == pytest.approx(excess.mean() / excess.std())
    assert all(words in caplog.text for words in ("8.4% a year", "0.70%", "--risk-free-units"))
