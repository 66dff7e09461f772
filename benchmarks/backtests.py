"""One backtest against its peers, where its time goes, and how it scales."""

import signal
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import PurePath

import numpy as np

from benchmarks import markets, peers
from benchmarks.timing import Result, in_turns, least_in_turns, seconds_of, spelled
from drofolio.datasets.market.market import Market
from drofolio.studies.backtest.running import backtest
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings

AGREEMENT = 1e-6
# By the file that is running, or that called the compiled core.
PARTS = {
    "robust_batch.py": "The compiled simplex and check, with the call to them",
    "weighting.py": "Kernel weights",
    "strategies": "The strategy's own Python",
    "ledgers": "The book",
    "trading": "The ledger around it",
    "recorder.py": "The recorder",
    "drofolio": "The loop and its window",
}


def against_peers() -> Iterator[Result]:
    industries = [markets.french(name) for name in ("ff10", "ff30")]
    for market, target in zip(industries, (110, 100), strict=True):
        yield _race("NW-DRO, cvxpy", market, 60, peers.cvxpy_loop, 606, target, 3)
    yield _race("NW-DRO, cvxpy", markets.synthetic(100, 1250), 250, peers.cvxpy_loop, 30, 500, 3)
    yield _race("NW-DRO, cvxpy", markets.synthetic(500, 1250), 1000, peers.cvxpy_loop, 2, 5000, 1)
    for market in industries:
        peer = partial(peers.skfolio_walk, robust=True)
        yield _race("Naive-DRO, skfolio", market, 60, peer, 8, 10_000, 3, strategy="naivedro")
    for market in industries:
        peer = partial(peers.skfolio_walk, robust=False)
        yield _race("SAA, skfolio", market, 60, peer, 100, None, 3, strategy="saa")
    for market in industries:
        peer = partial(peers.cvxpy_loop, cap=0.2, cost=0.002)
        capped = {"max_weight": 0.2, "cost_bps": 20, "cost_aware": True}
        yield _race("Cost-aware and capped, cvxpy", market, 60, peer, 606, None, 3, **capped)


def _race(
    what: str,
    market: Market,
    window: int,
    peer: Callable[[Market, int, int], peers.Timed],
    dates: int,
    target: float | None,
    rounds: int,
    **settings: object,
) -> Result:
    cell = Cell(Settings.of(dict(window=window, **settings)), market.name, window)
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

    def own() -> float:
        return in_turns(5, _timer(cell, market))[0] / decisions

    ours, other = in_turns(rounds, own, theirs)
    detail = f"{spelled(ours)} against {spelled(other)} ({dates} of {decisions:,} dates)"
    return Result(f"{what}, {len(market.assets)} × {window}", detail, other / ours, target)


def fallbacks() -> str:
    """How often the core's answer failed its check, on the whole history of the French sets."""
    books = ({}, {"max_weight": 0.2, "cost_bps": 20, "cost_aware": True})
    statuses: Counter[str] = Counter()
    for market in (markets.french(name, start="1926-07") for name in markets.MONTHLY_SETS):
        for strategy, k, book in product(("naivedro", "nwdro"), (0, 0.1, 0.4, 1.6), books):
            settings = Settings.of(dict(strategy=strategy, k=k, **book))
            statuses.update(backtest(Cell(settings, market.name, 60), market).status)
    failed = sum(count for status, count in statuses.items() if "fallback" in status)
    return (
        f"On the six monthly French sets, {failed:,} of {statuses.total():,} decisions fell back "
        "from the core to HiGHS."
    )


def profile() -> list[list[str]]:
    """Each part's share of the time at three sizes, by sampling."""
    sizes = [(markets.french(name), 60) for name in ("ff10", "ff30")]
    sizes.append((markets.synthetic(100, 1250), 250))
    counts = [
        _sampled(Cell(Settings.of({"window": n}), market.name, n), market) for market, n in sizes
    ]
    return [[part, *(f"{c[part] / c.total():.0%}" for c in counts)] for part in PARTS.values()]


def _sampled(cell: Cell, market: Market, samples: int = 1500) -> Counter[str]:
    counts: Counter[str] = Counter()

    def sample(_: int, frame) -> None:
        path = PurePath(frame.f_code.co_filename).parts
        counts.update([part for name, part in PARTS.items() if name in path][:1])

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, 0.002, 0.002)
    while counts.total() < samples:
        backtest(cell, market)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return counts


def scaling() -> Iterator[Result]:
    cell = Cell(Settings.of({"window": 250}), "", 250)
    fixed, changing = markets.synthetic(100, 2250), markets.synthetic(300, 2250, members=100)
    what = "Time for 100 changing members over 100 fixed ones"
    yield _slower(what, _timer(cell, changing), _timer(cell, fixed), 1.3)

    many = markets.with_noise("ff10", 17)
    plain, selecting = (
        _timer(Cell(Settings.of({"select_covariates": chosen}), "", 60), many)
        for chosen in (False, True)
    )
    yield _slower("Time with `--select-covariates` among 20 over that without", selecting, plain, 5)

    short, long = (markets.synthetic(30, 60 + periods) for periods in (2_000, 20_000))
    cell = Cell(Settings(), short.name, 60)
    what = "Time for 20,000 periods over that for 2,000"
    yield _slower(what, _timer(cell, long), _timer(cell, short, repeats=10), 11)

    peaks = []
    for market in (short, long):
        tracemalloc.start()
        track = backtest(cell, market)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    grown, kept = peaks[1] - peaks[0], 8 * 18_000 * (30 + len(track.figures) + 1)
    detail = f"{grown / 1e6:.1f} MB against {kept / 1e6:.1f} MB"
    what = "Growth of peak memory over growth of the results"
    yield Result(what, detail, grown / kept, 1.25, at_most=True)


def _timer(cell: Cell, market: Market, repeats: int = 1) -> Callable[[], float]:
    return lambda: sum(seconds_of(lambda: backtest(cell, market)) for _ in range(repeats)) / repeats


def _slower(
    what: str, first: Callable[[], float], second: Callable[[], float], most: float
) -> Result:
    one, other = least_in_turns(9, first, second)
    return Result(what, f"{spelled(one)} against {spelled(other)}", one / other, most, True)
