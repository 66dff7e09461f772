"""This checkout against the first release, each in a process of its own, through public names."""

import subprocess
import sys
import sysconfig
import tempfile
import venv
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import drofolio
from benchmarks import markets
from benchmarks.publishing import ROOT
from benchmarks.timing import Result, in_turns, least_in_turns, process, spelled

RELEASE = "c49b4e2"
LIMITS = {
    "--max-leverage": {"min_weight": -0.2, "max_leverage": 1.6},
    "--max-turnover": {"max_turnover": 0.2},
    "--max-cvar": {"max_cvar": 0.3, "min_exposure": 0},
}
_TIMED_RUN = """
import time, drofolio
def timed():
    start = time.process_time()
    drofolio.run(**{settings!r})
    return time.process_time() - start
print(min(timed() for _ in range({repeats})))
"""


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        old = _install_release(Path(folder))
        yield from _runs(old, folder)
        yield from _large_files(old, folder)
        yield from _sweeps(old, folder)


def _install_release(folder: Path) -> str:
    """The interpreter of an environment with the release's code and this one's libraries."""
    source, home = folder / "source", folder / "venv"
    subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", RELEASE], check=True)
    venv.create(home, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": str(home)}))
    (site / "release.pth").write_text(f"{source}\n{sysconfig.get_path('purelib')}\n")
    return str(home / "bin" / "python")


def _faster(what: str, ours: float, theirs: float, target: float) -> Result:
    return Result(what, f"{spelled(ours)} against {spelled(theirs)}", theirs / ours, target)


def _runs(old: str, folder: str) -> Iterator[Result]:
    def seconds(python: str, repeats: int, **settings: object) -> float:
        script = _TIMED_RUN.format(settings=settings, repeats=repeats)
        done = subprocess.run([python, "-c", script], cwd=folder, capture_output=True, check=True)
        return float(done.stdout)

    industries = {"data": "ff30", **markets.PAPER_DATES}
    for what, settings, repeats, target in (
        ("`minvar`, 30 × 60", industries | {"strategy": "minvar"}, 3, 30),
        ("`--norm 2`, 30 × 60", industries | {"norm": 2}, 2, 4),
        ("`drofolio.run` of 12 periods", {"start": "2000-01", "end": "2005-12"}, 30, 1),
    ):
        both = (partial(seconds, python, repeats, **settings) for python in (sys.executable, old))
        yield _faster(what, *least_in_turns(2, *both), target)
    plain = seconds(old, 5, **industries)
    for flag, limit in LIMITS.items():
        limited = seconds(sys.executable, 5, **industries, **limit)
        yield _faster(f"`{flag}`, against the release with no limit", limited, plain, 0.333)
    command = ["-m", "drofolio", "--version"]
    starts = (lambda p=python: process(command, folder, p)[0] for python in (sys.executable, old))
    yield _faster("The command's start-up", *in_turns(15, *starts), 0.95)


def _large_files(old: str, folder: str) -> Iterator[Result]:
    wide, _ = markets.synthetic_frames(5000, 7560)
    wide.round(6).to_csv(Path(folder, "wide.csv"), index_label="date")
    command = ["-m", "drofolio", "data", "show", "wide.csv"]
    (ours, peak), (theirs, _) = (process(command, folder, p) for p in (sys.executable, old))
    yield _faster("Reading a CSV of 5,000 assets over 30 years", ours, theirs, 5)
    yield Result("Its peak memory in GB", "", peak / 1024, 1, True)

    sparse = markets.come_and_go()
    sparse.rename_axis("date").to_parquet(Path(folder, "long.parquet"))
    command = ["-m", "drofolio", "run", "--data=long.parquet", "--window=250", "--k=0.05"]
    seconds, peak = process(command, folder)
    what = "Bytes a cell, for 100 live assets of 1,903 over 25,000 days"
    yield Result(what, f"{peak:.0f} MB, {spelled(seconds)}", peak * 2**20 / sparse.size, 20, True)


def _sweeps(old: str, folder: str) -> Iterator[Result]:
    def sweep(python: str, jobs: int, out: str) -> float:
        grid = {"k": np.linspace(0.02, 2, 100), "bandwidth": np.linspace(1, 5.5, 10)}
        flags = [f"--{name}={','.join(map(str, v.round(3)))}" for name, v in grid.items()]
        flags += [f"--{name}={date}" for name, date in markets.PAPER_DATES.items()]
        flags += ["--data=ff10", "--strategy=nwdro", f"--jobs={jobs}", f"--out={out}"]
        return process(["-m", "drofolio", "sweep", *flags], folder, python)[0]

    for jobs in (1, 2):
        ours, theirs = sweep(sys.executable, jobs, f"new{jobs}"), sweep(old, jobs, f"old{jobs}")
        yield _faster(f"A sweep of 1,000 cells, `--jobs {jobs}`", ours, theirs, 8)
    one, two = (drofolio.load(Path(folder, name)) for name in ("new1", "new2"))
    if not (one.summary.equals(two.summary) and one.comparison.equals(two.comparison)):
        raise SystemExit("One job and two gave different results.")
