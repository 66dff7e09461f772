"""The data that the measurements use. French files are in BACKTEST_DATA_DIR, or downloaded."""

import numpy as np
import pandas as pd

from drofolio.datasets.market.market import Market, load_market
from drofolio.datasets.settings import Sources
from drofolio.studies.plan.settings import Settings

PAPER_DATES = {"start": "1963-07", "end": "2018-12"}
MONTHLY_SETS = ("ff6", "ff10", "ff25", "ff25-bm-inv", "ff30", "ff49")


def french(name: str, **settings: str) -> Market:
    """A monthly set with its three factors, by default over the paper's dates."""
    return load_market(Sources(data=name), Settings.of(settings or PAPER_DATES))


def synthetic(assets: int, periods: int) -> Market:
    """Heavy-tailed daily returns on three factors, which are also the covariates."""
    random = np.random.default_rng(assets)
    factors = 0.006 * random.standard_t(5, (periods + 1, 3))
    loadings = random.normal([1, 0, 0], 0.4, (assets, 3))
    noise = random.uniform(0.006, 0.015, assets) * random.standard_t(5, (periods + 1, assets))
    dates = pd.bdate_range("1980-01-01", periods=periods + 1)
    returns = pd.DataFrame(0.0003 + factors @ loadings.T + noise, dates)
    covariates = pd.DataFrame(factors, dates)
    return load_market(Sources(data=returns, covariates=covariates), Settings(units="decimal"))


def as_frames(market: Market) -> dict[str, pd.DataFrame]:
    """A monthly market as the DataFrames that a user would pass."""
    dates = pd.DatetimeIndex(market.dates)
    before = dates.insert(0, dates[0] - pd.offsets.MonthEnd())
    return {
        "returns": pd.DataFrame(market.returns, dates, list(market.assets)),
        "covariates": pd.DataFrame(market.covariates, before),
    }
