"""Timing two things side by side, and the row that reports how they compare."""

import os
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

GUARDS = tomllib.loads(Path(__file__).with_name("guards.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Result:
    """A measured ratio beside its target, which is a floor unless `at_most`."""

    what: str
    detail: str
    ratio: float
    target: float | None
    at_most: bool = False

    @property
    def guard(self) -> float | None:
        """The bound against getting slower, from guards.toml. A new row has none."""
        return GUARDS.get(self.what)

    @property
    def holds(self) -> bool:
        """Whether the ratio is within its guard, or within its target if it has no guard."""
        return self._within(self.target if self.guard is None else self.guard)

    def row(self) -> list[str]:
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        guard = self.target if self.guard is None else self.guard
        return [self.what, self.detail, f"**{ratio}**", *map(self._judged, (self.target, guard))]

    def _within(self, bound: float | None) -> bool:
        return bound is None or (self.ratio <= bound if self.at_most else self.ratio >= bound)

    def _judged(self, bound: float | None) -> str:
        if bound is None:
            return ""
        return (
            f"{'≤' if self.at_most else '≥'} {bound:,g}{'' if self._within(bound) else ', missed'}"
        )


def faster(what: str, ours: float, theirs: float, target: float) -> Result:
    """The row for two times, of which ours should be the shorter."""
    detail = f"{spelled(ours)} against {spelled(theirs)}"
    return Result(what, detail, theirs / ours, target)


def in_turns(rounds: int, *measures: Callable[[], float]) -> list[float]:
    """The median of each measure. They take turns, so that a slow spell hits all alike."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [median(column) for column in zip(*taken, strict=True)]


def least_in_turns(rounds: int, *measures: Callable[[], float]) -> list[float]:
    """The same with the least of each, for a bound so tight that any disturbance would break it."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [min(column) for column in zip(*taken, strict=True)]


def seconds_of(work: Callable[[], object]) -> float:
    """CPU time, which leaves out whatever else the machine is doing."""
    start = time.process_time()
    work()
    return time.process_time() - start


def process(
    arguments: Sequence[str], folder: str, python: str = sys.executable
) -> tuple[float, float]:
    """The seconds that a Python process takes, and its peak memory in MB."""
    # An installed package has its bytecode, so a checkout must be allowed to write it.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    # Through a small launcher, since a child starts with the peak memory of its parent.
    command = [sys.executable, "-c", launcher, python, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def spelled(seconds: float) -> str:
    if seconds >= 1000:
        return f"{float(f'{seconds:.3g}'):,.0f} s"
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
