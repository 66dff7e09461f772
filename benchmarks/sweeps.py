"""A 1,000-cell sweep of 10 industries: its speed-up, its memory, and the cost of its report."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import drofolio
from benchmarks.markets import PAPER_DATES
from benchmarks.timing import Result, process, seconds_of, spelled
from drofolio.reports.statistics import significance


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:

        def sweep(ks: int, jobs: int) -> tuple[float, float]:
            grid = {"k": np.linspace(0.02, 2, ks), "bandwidth": np.linspace(1, 5.5, 10)}
            flags = [f"--{name}={','.join(map(str, v.round(3)))}" for name, v in grid.items()]
            flags += [f"--{name}={date}" for name, date in PAPER_DATES.items()]
            flags += ["--data=ff10", "--strategy=nwdro"]
            command = ["-m", "drofolio", "sweep", *flags, f"--jobs={jobs}", f"--out={ks}-{jobs}"]
            return process(command, folder)

        (_, small_peak), (serial, peak), (parallel, _) = sweep(10, 1), sweep(100, 1), sweep(100, 2)
        one, two = (drofolio.load(Path(folder, name)) for name in ("100-1", "100-2"))
    if not (one.summary.equals(two.summary) and one.comparison.equals(two.comparison)):
        raise SystemExit("One job and two gave different results.")

    detail = f"{spelled(serial)} against {spelled(parallel)}"
    yield Result(
        "1,000-cell sweep, the whole command: 1 job over 2", detail, serial / parallel, 1.7
    )
    detail = f"{peak:.0f} MB against {small_peak:.0f} MB"
    yield Result("Its peak memory over that of 100 cells", detail, peak / small_peak, 1.5, True)

    pairs = list(zip(one.comparison["run_id"], one.comparison["baseline_id"], strict=True))
    after = seconds_of(lambda: (significance.compare([pairs], one._nets(), 0.05), one.to_html()))
    detail = f"{spelled(after)} against {spelled(serial - after)}"
    what = "Its significance tests and report over the rest"
    yield Result(what, detail, after / (serial - after), 1, True)
