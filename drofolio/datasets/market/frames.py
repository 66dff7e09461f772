"""Data as DataFrames, for users who want to look at it or change it before a backtest."""

from typing import Unpack

import pandas as pd

from drofolio.datasets.keywords import DataKeywords
from drofolio.datasets.market.returns import between, returns_table
from drofolio.datasets.settings import DataSettings, Source, Sources


def read_returns(data: Source = "sample", **settings: Unpack[DataKeywords]) -> pd.DataFrame:
    """Decimal returns by date and asset, read as a backtest reads them.

    `data` is a name, a path or a DataFrame. `settings` are the data settings of `drofolio.run`,
    such as `units`, `frequency`, `start` and `data_dir`.

    >>> read_returns("sample", start="2016-01", end="2016-12").shape
    (12, 12)
    """
    given = Sources.taken(stated := {**settings, "data": data})
    checked = DataSettings.of(stated)
    table, _ = returns_table(given.data, checked)
    table = table.rows(between(table, checked))
    dates = pd.DatetimeIndex(table.days, name="date")
    return pd.DataFrame(table.values, index=dates, columns=list(table.names))
