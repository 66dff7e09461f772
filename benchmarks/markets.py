"""The data that the measurements use. French files are in BACKTEST_DATA_DIR, or downloaded."""

import numpy as np
import pandas as pd

import drofolio
from drofolio.datasets.market.market import Market, load_market
from drofolio.datasets.settings import Sources
from drofolio.studies.plan.settings import Settings

PAPER_DATES = {"start": "1963-07", "end": "2018-12"}
MONTHLY_SETS = ("ff6", "ff10", "ff25", "ff25-bm-inv", "ff30", "ff49")
_FIVE_BY_FIVE = ("", "BEME_OP_", "ME_AC_", "ME_BETA_", "ME_NI_", "ME_OP_", "ME_VAR_", "OP_INV_")
_DECILES = ("AC", "BE-ME", "BETA", "CF-P", "D-P", "E-P", "ME", "NI", "OP", "RESVAR", "VAR")
PANEL = (
    "17_Industry_Portfolios",
    *(f"25_Portfolios_{sort}5x5" for sort in _FIVE_BY_FIVE),
    *(f"25_Portfolios_ME_Prior_{months}" for months in ("1_0", "12_2", "60_13")),
    *(f"Portfolios_Formed_on_{sort}" for sort in _DECILES),
)


def french(name: str, **settings: object) -> Market:
    """A monthly set with its three factors, by default over the paper's dates."""
    settings = dict(settings or PAPER_DATES)
    if name.startswith("Portfolios_Formed_on"):  # These hold coarser sorts too. Deciles come last.
        settings = settings | {"assets": list(drofolio.read_returns(name))[-10:]}
    sources = Sources(data=name, risk_free=settings.pop("risk_free", None))
    return load_market(sources, Settings.of(settings))


def with_noise(name: str, count: int) -> Market:
    """A monthly set whose covariates are the three factors and `count` series of noise."""
    factors = drofolio.read_returns("ff3").drop(columns="RF")
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(factors), count)), factors.index)
    sources = Sources(data=name, covariates=factors.join(noise.add_prefix("noise")))
    return load_market(sources, Settings.of(PAPER_DATES))


def synthetic_frames(assets: int, periods: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Heavy-tailed daily returns on three factors, and those factors."""
    random = np.random.default_rng(assets)
    factors = 0.006 * random.standard_t(5, (periods + 1, 3))
    loadings = random.normal([1, 0, 0], 0.4, (assets, 3))
    noise = random.uniform(0.006, 0.015, assets) * random.standard_t(5, (periods + 1, assets))
    dates = pd.bdate_range("1925-01-01", periods=periods + 1)
    returns = pd.DataFrame(0.0003 + factors @ loadings.T + noise, dates)
    return returns.rename(columns="A{}".format), pd.DataFrame(factors, dates)


def synthetic(assets: int, periods: int, members: int | None = None) -> Market:
    """With `members`, the universe is that many of the assets, and one changes every ten days."""
    returns, factors = synthetic_frames(assets, periods)
    universe = None
    if members is not None:
        place = (np.arange(assets) - np.arange(len(returns))[:, None] // 10) % assets
        universe = pd.DataFrame((place < members) * 1, returns.index, returns.columns)
    sources = Sources(data=returns, covariates=factors, universe=universe)
    return load_market(sources, Settings(units="decimal"))


def come_and_go(names: int = 1903, days: int = 25_000, live: int = 100) -> pd.DataFrame:
    """Returns of assets that are listed one after another, so that `live` exist at any time."""
    returns, _ = synthetic_frames(names, days - 1)
    oldest = np.arange(days)[:, None] * (names - live + 1) // days
    return returns.where((oldest <= np.arange(names)) & (np.arange(names) < oldest + live))
