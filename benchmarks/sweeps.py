"""Large sweeps as whole commands, with their tests, files and page."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import drofolio
from benchmarks import markets, peers
from benchmarks.accounts import from_peers
from benchmarks.timing import Result, faster, in_turns, process, spelled

DECISIONS = 606
MOMENTUM = {"lookback": range(4, 29), "skip": range(4), "top": range(1, 11)}


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _robust(folder)
        yield _momentum(folder)


def _sweep(folder: str, out: str, flags: Sequence[str]) -> tuple[float, float]:
    """Return the seconds and the peak memory in MB of a sweep that has no stored cells."""
    shutil.rmtree(Path(folder, out), ignore_errors=True)
    dates = [f"--{name}={date}" for name, date in markets.PAPER_DATES.items()]
    return process(["-m", "drofolio", "sweep", *flags, *dates, f"--out={out}"], folder)


def _nwdro(folder: str, cells: int, jobs: int) -> tuple[float, float]:
    grid = {"k": np.linspace(0.02, 2, cells // 10), "bandwidth": np.linspace(1, 5.5, 10)}
    flags = [f"--{name}={','.join(map(str, values.round(4)))}" for name, values in grid.items()]
    flags += ["--data=ff10", "--strategy=nwdro", f"--jobs={jobs}"]
    return _sweep(folder, f"{cells}-{jobs}", flags)


def _robust(folder: str) -> Iterator[Result]:
    market, small = markets.french("ff10"), list[float]()

    def one_job() -> float:
        small.append(_nwdro(folder, 1000, 1)[0])
        return small[-1]

    # The peer is timed on one cell, since each of the others is as much work for it.
    one, two, theirs = in_turns(
        5,
        one_job,
        lambda: _nwdro(folder, 1000, 2)[0],
        lambda: 1000 * DECISIONS * peers.cvxpy_loop(market, 60, DECISIONS).seconds,
    )
    first, second = (drofolio.load(Path(folder, f"1000-{jobs}")) for jobs in (1, 2))
    if not (first.summary.equals(second.summary) and first.comparison.equals(second.comparison)):
        raise SystemExit("One job and two gave different results.")
    yield faster("1,000 cells of NW-DRO with one job, against cvxpy", one, theirs, 110)
    yield faster("The same with two jobs, against cvxpy", two, theirs, 180)
    yield faster("The same with two jobs, against one job", two, one, 1.7)

    seconds, peak = _nwdro(folder, 20_000, 1)
    shutil.rmtree(Path(folder, "20000-1"))
    for _ in range(4):  # So that the small sweep is timed on both sides of the large one.
        one_job()
    detail = f"{spelled(seconds)} against {spelled(median(small))}"
    what = "Time for 20,000 cells over that for 1,000"
    yield Result(what, detail, seconds / median(small), 22, at_most=True)
    gigabytes = peak * 2**20 / 1e9
    yield Result(
        "Peak memory of 20,000 cells, in GB", f"{peak:,.0f} MiB", gigabytes, 2, at_most=True
    )


def _momentum(folder: str) -> Result:
    flags = [f"--param={name}={','.join(map(str, values))}" for name, values in MOMENTUM.items()]
    flags += ["--data=ff30", "--strategy=momentum", "--jobs=1"]
    (ours,) = in_turns(3, lambda: _sweep(folder, "momentum", flags)[0])
    grid = pd.DataFrame(product(*MOMENTUM.values()), columns=list(MOMENTUM))
    prices = (1 + drofolio.read_returns("ff30", **markets.PAPER_DATES)).cumprod()
    theirs, growth = from_peers("momentum_grid", {"prices": prices, "grid": grid})["vectorbt"]
    summary = grid.merge(drofolio.load(Path(folder, "momentum")).summary)
    own = (1 + summary["annual_return"]) ** (summary["periods"] / 12)
    if not np.allclose(own, growth, rtol=1e-6):
        raise SystemExit("The final wealth of momentum differs from that of vectorbt.")
    return faster("1,000 cells of `momentum`, against vectorbt", ours, theirs, 1)
