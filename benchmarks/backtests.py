"""One backtest against its peers, where its time goes, and how it scales."""

import tempfile
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from unittest import mock

import highspy
import numpy as np

import drofolio
from benchmarks import markets, peers
from benchmarks.timing import Result, in_turns, process, seconds_of, spelled
from drofolio.datasets.market.market import Market
from drofolio.strategies import Kernel
from drofolio.strategies.solvers.routes import Routes
from drofolio.strategies.solvers.warm_dual import WarmDual
from drofolio.studies.backtest.running import backtest
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings

AGREEMENT = 1e-6


def against_peers() -> Iterator[Result]:
    industries = [markets.french(name) for name in ("ff10", "ff30")]
    for market in industries:
        yield _race("NW-DRO, cvxpy", market, 60, peers.cvxpy_loop, 606, 10)
    yield _race("NW-DRO, cvxpy", markets.synthetic(100, 1250), 250, peers.cvxpy_loop, 30, 40)
    yield _race("NW-DRO, cvxpy", markets.synthetic(500, 1250), 1000, peers.cvxpy_loop, 2, 200, 1)
    for market in industries:
        peer = partial(peers.skfolio_walk, robust=True)
        yield _race("Naive-DRO, skfolio", market, 60, peer, 8, 1000, 3, strategy="naivedro")
    for market in industries:
        peer = partial(peers.skfolio_walk, robust=False)
        yield _race("SAA, skfolio", market, 60, peer, 100, 50, strategy="saa")
    for market in industries:
        peer = partial(peers.cvxpy_loop, cap=0.2, cost=0.002)
        capped = {"max_weight": 0.2, "cost_bps": 20, "cost_aware": True}
        yield _race("Cost-aware and capped, cvxpy", market, 60, peer, 606, 8, **capped)


def _race(
    what: str,
    market: Market,
    window: int,
    peer: Callable[[Market, int, int], peers.Timed],
    dates: int,
    target: float,
    rounds: int = 5,
    **settings: object,
) -> Result:
    cell = Cell(Settings(window=window, **settings), market.name, window)
    decisions = len(market.dates) - window
    track = backtest(cell, market)
    if set(track.status) != {"ok"}:
        raise SystemExit(f"{what}: the fast path failed: {Counter(track.status)}")

    def theirs() -> float:
        timed = peer(market, window, dates)
        gap = np.abs(timed.objectives - track.figures["objective"][:dates]).max()
        if not gap <= AGREEMENT:
            raise SystemExit(f"{what}: the objectives differ by {gap:.1e}.")
        return timed.seconds

    ours, other = in_turns(
        rounds, lambda: seconds_of(lambda: backtest(cell, market)) / decisions, theirs
    )
    detail = f"{spelled(ours)} against {spelled(other)} ({dates} of {decisions:,} dates)"
    return Result(f"{what}, {len(market.assets)} × {window}", detail, other / ours, target)


def time_spent() -> tuple[Result, list[list[str]]]:
    """The share of a 30 × 60 backtest spent outside the solver, and the parts of the whole."""
    market = markets.french("ff30")
    cell = Cell(Settings(), market.name, 60)
    spent: Counter[str] = Counter()

    def timed(name: str, function: Callable[..., object]) -> Callable[..., object]:
        def wrapper(*arguments: object) -> object:
            start = time.perf_counter()
            result = function(*arguments)
            spent[name] += time.perf_counter() - start
            return result

        return wrapper

    parts = {"solver": (Routes, "__call__"), "simplex": (highspy.Highs, "run")}
    parts |= {"check": (WarmDual, "_verified"), "kernel": (Kernel, "__call__")}
    with ExitStack() as stack:
        for name, (owner, method) in parts.items():
            stack.enter_context(
                mock.patch.object(owner, method, timed(name, getattr(owner, method)))
            )
        total = sum(seconds_of(lambda: backtest(cell, market)) for _ in range(10))
    shares = {
        "Solver: HiGHS's simplex": spent["simplex"],
        "Solver: updating the LP and reading its solution": spent["solver"]
        - spent["simplex"]
        - spent["check"],
        "Solver: checking feasibility and the duality gap": spent["check"],
        "Kernel weights": spent["kernel"],
        "Loop, window, ledger and recorder": total - spent["solver"] - spent["kernel"],
    }
    outside = Result(
        "Share of a 30 × 60 backtest outside the solver",
        "",
        1 - spent["solver"] / total,
        1 / 3,
        True,
    )
    return outside, [[name, f"{seconds / total:.0%}"] for name, seconds in shares.items()]


def fixed_cost() -> str:
    """What `drofolio.run` adds to the backtest that the table times."""
    market = markets.french("ff10")
    frames, cell = markets.as_frames(market), Cell(Settings(), market.name, 60)
    whole, loop = in_turns(
        9,
        partial(seconds_of, lambda: drofolio.run(**frames, units="decimal")),
        partial(seconds_of, lambda: backtest(cell, market)),
    )
    return (
        f"`drofolio.run` on the 10-industry DataFrames takes {spelled(whole)}. The backtest is "
        f"{spelled(loop)} of that; the rest checks the data and builds the result tables."
    )


def scaling() -> Iterator[Result]:
    short, long = (markets.synthetic(30, 60 + periods) for periods in (2_000, 20_000))
    cell = Cell(Settings(), short.name, 60)
    times = in_turns(3, *(partial(seconds_of, partial(backtest, cell, m)) for m in (short, long)))
    detail = f"{spelled(times[1])} against {spelled(times[0])}"
    yield Result(
        "Time for 20,000 periods over that for 2,000", detail, times[1] / times[0], 11, True
    )

    peaks, kept = [], []
    for market in (short, long):
        tracemalloc.start()
        track = backtest(cell, market)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        kept.append(track.positions.nbytes + 8 * len(track.status) * (len(track.figures) + 1))
    grown, results = peaks[1] - peaks[0], kept[1] - kept[0]
    detail = f"{grown / 1e6:.1f} MB against {results / 1e6:.1f} MB"
    yield Result(
        "Growth of peak memory over growth of the results", detail, grown / results, 1.25, True
    )

    with tempfile.TemporaryDirectory() as folder:
        commands = (
            ["-m", "drofolio", "run", "--no-report"],
            ["-c", "import pandas, pyarrow.parquet"],
        )
        ours, floor = in_turns(
            9, *(lambda c=command: process(c, folder)[0] for command in commands)
        )
    what = "`backtest run --no-report` over importing pandas and pyarrow"
    yield Result(what, f"{spelled(ours)} against {spelled(floor)}", ours / floor, 2, True)
