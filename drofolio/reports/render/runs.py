"""What a page needs of stored backtests."""

from typing import Any, Protocol

import pandas as pd


class Runs(Protocol):
    """The tables of `Results`, which a page reads without knowing how they are kept."""

    manifest: dict[str, Any]

    @property
    def summary(self) -> pd.DataFrame: ...

    @property
    def comparison(self) -> pd.DataFrame | None: ...

    @property
    def intervals(self) -> pd.DataFrame: ...

    def returns_by_date(self, run_id: str) -> pd.DataFrame: ...

    def weights_by_date(self, run_id: str) -> pd.DataFrame: ...
