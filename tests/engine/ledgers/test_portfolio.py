import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

import drofolio


def tilted(view):
    weights = np.arange(1.0, len(view.labels) + 1) + np.sin(view.time.toordinal())
    return weights / weights.sum()


@pytest.mark.parametrize("rebalance", [1, 7, "monthly"])
def test_wealth_equals_a_share_by_share_account(rebalance):
    prices = daily_prices(300, 4)
    prices.iloc[150:, 1] = np.nan  # Delisted.
    prices.iloc[:60, 2] = np.nan  # Listed late.
    prices.iloc[200:203, 3] = np.nan  # A short halt.
    window, cost = 20, 0.0025
    result = drofolio.run(tilted, prices, "none", window=window, cost_bps=25, rebalance=rebalance)

    quoted, marks = prices.ffill(limit=5), prices.ffill()
    shares, cash, wealth = pd.Series(0.0, prices.columns), 1.0, []
    for step, t in enumerate(range(window + 1, len(prices))):
        today, yesterday = prices.index[t], prices.index[t - 1]
        due = today.month != yesterday.month if rebalance == "monthly" else step % rebalance == 0
        if due or step == 0:
            eligible = quoted.columns[quoted.iloc[t - window - 1 : t].notna().all()]
            weights = np.arange(1.0, len(eligible) + 1) + np.sin(today.toordinal())
            target = pd.Series(weights / weights.sum(), eligible).reindex(prices.columns).fillna(0)
            held = (shares * marks.iloc[t - 1]).fillna(0)
            total = held.sum() + cash
            halted = prices.iloc[t - 1].isna() & quoted.iloc[t - 1].notna()
            target = (held / total).where(halted, target)
            target[~halted] *= (1 - target[halted].sum()) / target[~halted].sum()
            total -= cost * (target * total - held).abs().sum()
            shares, cash = (target * total / marks.iloc[t - 1]).fillna(0), 0.0
        wealth.append((shares * marks.iloc[t]).sum())

    assert np.abs((1 + result.series()).cumprod() / wealth - 1).max() < 1e-10
    assert result.returns["status"].str.contains("missing_return").any()
    assert "a held asset had no return" in " ".join(result.manifest["notices"])


def test_the_first_purchase_is_charged_and_left_out_of_mean_turnover():
    returns = monthly()
    result = drofolio.run("ew", returns, cost_bps=100)
    first = result.returns.iloc[0]
    assert first["turnover"] == 1
    assert first["net"] == pytest.approx(0.99 * (1 + returns.iloc[61].mean()) - 1)
    grown = 1 + returns.iloc[61:-1]
    drift = grown.div(grown.sum(axis=1), axis=0) - 0.25
    assert result.summary["turnover"][0] == pytest.approx(drift.abs().sum(axis=1).mean())


def test_eligibility_never_consults_the_period_being_decided():
    returns = monthly(40)
    returns.iloc[20, 0] = np.nan
    weights = drofolio.run("ew", returns, "none", window=10).weights_by_date()["A0"]
    assert weights[returns.index[20]] == 0.25
    assert (weights[returns.index[21] : returns.index[30]] == 0).all()
    assert weights[returns.index[31]] == 0.25


def test_with_no_eligible_asset_the_portfolio_is_cash():
    returns = monthly(40, 2)
    returns.iloc[20, 0] = returns.iloc[22, 1] = np.nan
    row = (
        drofolio.run("saa", returns, window=10)
        .returns.set_index("date")
        .loc[returns.index[25].date()]
    )
    assert (row["status"], row["net"]) == ("no_eligible_asset", 0)


def test_a_portfolio_that_loses_everything_ends_with_a_status():
    returns = monthly()
    returns.iloc[70, 0] = -0.6
    returns.iloc[70, 1] = 0.1
    result = drofolio.run(lambda view: [2, -1, 0, 0], returns, out="ruined")
    summary = result.summary.iloc[0]
    assert (summary["status"], summary["periods"], summary["max_drawdown"]) == ("ruined", 10, 1)
    assert result.series().iloc[-1] == -1
    assert summary[["mean", "std", "sr", "ecvar", "ceq", "annual_return"]].notna().all()
