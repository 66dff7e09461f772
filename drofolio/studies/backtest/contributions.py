"""contributions.parquet: what each asset, the cash and the costs added to each run."""

import numpy as np
import pyarrow as pa

from drofolio.common.arrays import Floats
from drofolio.datasets.market.market import Market
from drofolio.engine.recorder import Track
from drofolio.reports.statistics.attribution import TOTALS, shares

_BESIDE_ASSETS = ("cash", "trading", "carry")


class Contributions:
    """Gathers runs, and makes one table of them."""

    def __init__(self, eta: float) -> None:
        self._eta = eta
        self._runs: list[tuple[str, tuple[str, ...], Floats]] = []

    def add(self, run_id: str, market: Market, first: int, track: Track) -> None:
        """Split a run whose first period is number `first` of the market."""
        gross, net, carry = (track.figures[name] for name in ("gross", "net", "carry"))
        worth = shares(net, self._eta)
        assets, invested = np.zeros((len(TOTALS), len(market.assets))), np.zeros(len(net))
        done = 0
        with np.errstate(invalid="ignore", over="ignore"):  # Wealth can pass what a float holds.
            for columns, weights in track.positions.blocks:
                rows = slice(done, done := done + len(weights))
                earned = weights * market.returns[first:][rows].take(columns, axis=1)
                earned[np.isnan(earned)] = 0
                # Too small for BLAS, whose threads would spin for longer than this takes.
                assets[:, columns] += np.einsum("ij,jk->ik", worth[:, rows], earned)
                invested[rows] = earned.sum(axis=1)
            cash = np.where(track.figures["cash"] == 0, 0, gross - invested)
            others = worth @ np.column_stack([cash, net - gross + carry, -carry])
        self._runs.append((run_id, market.assets, np.hstack([assets, others]) + 0.0))

    def table(self) -> pa.Table:
        """A row for each run and asset, and three more for each run."""
        labels: dict[str, list[str | None]] = {"run_id": [], "kind": [], "asset": []}
        for run_id, assets, _ in self._runs:
            labels["run_id"] += [run_id] * (len(assets) + len(_BESIDE_ASSETS))
            labels["kind"] += ["asset"] * len(assets) + list(_BESIDE_ASSETS)
            labels["asset"] += [*assets, *[None] * len(_BESIDE_ASSETS)]
        figures = np.hstack([values for *_, values in self._runs])
        columns = {name: pa.array(words, pa.string()) for name, words in labels.items()}
        return pa.table(columns | dict(zip(TOTALS, figures, strict=True)))
