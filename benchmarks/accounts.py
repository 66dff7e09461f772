"""An account against bt, vectorbt and cvxportfolio: 100 assets over 2,520 days."""

import json
import os
import subprocess
import tempfile
import time
import venv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import drofolio
from benchmarks.publishing import ROOT
from benchmarks.timing import Result, spelled

PEERS = ["bt>=1.1", "vectorbt>=0.28", "cvxportfolio>=1.5", "pyarrow"]
WARM_UP = 21


def _peers_python() -> Path:
    """Their dependencies clash with ours."""
    home = Path(os.environ.get("BENCH_PEERS") or ROOT / "build" / "peers")
    if not (python := home / "bin" / "python").exists():
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
    return python


def from_peers(job: str, tables: dict[str, pd.DataFrame]) -> dict[str, list]:
    """Run a job of `account_peers.py` on these tables, and return each peer's time and answer."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_parquet(Path(folder, f"{name}.parquet"))
        command = [_peers_python(), "-I", ROOT / "benchmarks" / "account_peers.py", job, folder]
        alone = os.environ | {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True, env=alone)
    return json.loads(done.stdout.splitlines()[-1])


def _ours(prices: pd.DataFrame, **settings) -> tuple[float, drofolio.Results]:
    seconds = []
    for _ in range(6):
        start = time.process_time()
        result = drofolio.run("ew", prices, "none", units="prices", window=WARM_UP, **settings)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def _shares(result: drofolio.Results) -> pd.DataFrame:
    trades = result.trades.astype({"traded_on": "M8[ns]"})
    return trades.pivot_table("shares", "traded_on", "asset")


def results() -> Iterator[Result]:
    random, days = np.random.default_rng(0), pd.bdate_range("2010-01-04", periods=2521 + WARM_UP)
    moves = pd.DataFrame(random.normal(3e-4, 0.015, (len(days), 100)), days).add_prefix("A")
    prices, traded = 50 * (1 + moves).cumprod(), days[WARM_UP:]
    volumes = random.uniform(5e7, 2e8, prices.shape) / prices
    weekly = {"capital": 1e7, "commission": 1, "rebalance": "weekly"}
    seconds, plain = _ours(prices, **weekly)
    saver = _ours(prices, deposit=5e4, **weekly)[1]
    with_impact = {"capital": 1e9, "lot": 0, "impact": 1, "volumes": volumes}
    large_seconds, large = _ours(prices, **with_impact)
    flows = pd.Series(saver.series(column="flow").to_numpy(), traded[:-1], name="flow")
    tables = {
        "prices": prices,
        "last_prices": prices,
        "shares": _shares(plain).reindex(traded, columns=prices.columns),
        "saved": _shares(saver).join(flows),
        "volume": (prices * volumes)[1:].rolling(261, 1).mean(),
        "volatility": prices.pct_change().rolling(261, 2).std(),
    }
    peers = from_peers("accounts", {name: table[traded[0] :] for name, table in tables.items()})
    # Ours is brief, so it is timed again after the peers, in case it met a slow spell.
    seconds = min(seconds, _ours(prices, **weekly)[0])
    large_seconds = min(large_seconds, _ours(prices, **with_impact)[0])

    def apart(name: str, result: drofolio.Results, tolerance: float) -> str:
        gap = abs(peers[name][1] / result.summary["final_wealth"].item() - 1)
        if not gap < tolerance:
            raise SystemExit(f"The final wealth of {name} differs from ours by {gap:.2g}.")
        return f"{gap:.0e}"

    for name, ours, result, replayed, target in (
        ("vectorbt", seconds, plain, plain, 1),
        ("bt", seconds, plain, saver, 30),
        ("cvxportfolio", large_seconds, large, None, 100),
    ):
        words = f"{spelled(ours)} against {spelled(peers[name][0])}; wealth within "
        words += apart(name, result, 0.005)
        if replayed:
            words += f", or {apart(f'{name}, given our orders', replayed, 1e-9)} on our orders"
        what = "weekly in whole shares" if replayed else "daily with impact"
        yield Result(f"{name}, {what}", words, peers[name][0] / ours, target)
