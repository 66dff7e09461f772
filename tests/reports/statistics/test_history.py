"""Drawdowns, calendars and ratios, against quantstats and closed forms."""

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

from drofolio.reports.statistics import history

SERIES = {12: monthly(200)["A0"], 252: daily_prices(900)["A0"].pct_change().dropna()}


@pytest.fixture(scope="module")
def stats():
    import quantstats

    return quantstats.stats


@pytest.mark.parametrize("per_year", SERIES)
def test_ratios_and_rolling_figures_are_those_of_quantstats(stats, per_year):
    series = SERIES[per_year]
    net, root = series.to_numpy(), np.sqrt(per_year)
    ours = history.sortino_ratio(net, per_year), history.calmar_ratio(net, per_year)
    theirs = stats.sortino(series, periods=per_year), stats.calmar(series, periods=per_year)
    assert ours == pytest.approx(theirs)
    rolling = {"rolling_period": 30, "periods_per_year": per_year}
    np.testing.assert_allclose(
        history.rolling_volatility(net, 30) * root, stats.rolling_volatility(series, **rolling)
    )
    np.testing.assert_allclose(
        history.rolling_sharpe_ratio(net, 30) * root, stats.rolling_sharpe(series, **rolling)
    )


@pytest.mark.parametrize("series", SERIES.values(), ids=["monthly", "daily"])
def test_months_and_years_are_those_of_quantstats(stats, series):
    theirs = stats.monthly_returns(series).to_numpy()
    np.testing.assert_allclose(history.by_month(series).fillna(0), theirs[:, :12], atol=1e-12)
    np.testing.assert_allclose(history.by_year(series), theirs[:, 12])


@pytest.mark.parametrize("series", SERIES.values(), ids=["monthly", "daily"])
def test_drawdowns_are_those_of_quantstats_which_ends_them_a_period_earlier(stats, series):
    theirs = stats.drawdown_details(stats.to_drawdown_series(series)).nsmallest(5, "max drawdown")
    ours = history.worst_drawdowns(series.to_numpy())
    assert [-100 * spell.depth for spell in ours] == pytest.approx(list(theirs["max drawdown"]))
    rows = [(spell.start, spell.trough, (spell.recovery or len(series)) - 1) for spell in ours]
    dates = [[f"{series.index[row]:%Y-%m-%d}" for row in spell] for spell in rows]
    assert dates == theirs[["start", "valley", "end"]].to_numpy().tolist()


def test_a_drawdown_can_start_at_once_mend_exactly_and_never_mend():
    spells = history.worst_drawdowns(np.array([-0.2, 0.25, 0.1, -0.5, 0.1]))
    assert [(s.start, s.trough, s.recovery) for s in spells] == [(3, 3, None), (0, 0, 1)]
    assert [spell.depth for spell in spells] == pytest.approx([0.5, 0.2])


def test_what_never_loses_has_no_drawdown_and_no_ratio_to_one():
    net = np.full(30, 0.01)
    assert history.worst_drawdowns(net) == []
    assert np.isnan([history.sortino_ratio(net, 12), history.calmar_ratio(net, 12)]).all()


def test_rolling_beta_is_the_slope_of_each_window():
    own, other = monthly(40)[["A0", "A1"]].to_numpy().T
    slopes = [np.polyfit(other[t - 10 : t], own[t - 10 : t], 1)[0] for t in range(10, 41)]
    np.testing.assert_allclose(pd.Series(history.rolling_beta(own, other, 10)).dropna(), slopes)
