"""`make bench`: measure every speed and memory target, and write docs/performance.md's tables.

`python -m benchmarks jobs page` measures only the tables named.
"""

import logging
import sys
from itertools import chain

from threadpoolctl import threadpool_limits

from benchmarks import accounts, backtests, jobs, newsvendor, page, standard, sweeps
from benchmarks.publishing import machine, publish, table

_RACE = ["Ours against theirs", "Times faster", "Target"]
TABLES = {
    "speed": (
        ["Ours, the peer, assets × window", "Time per decision", *_RACE[1:]],
        lambda: chain(backtests.against_peers(), newsvendor.results()),
    ),
    "scaling": (
        ["Measure", "Measured", "Ratio", "Target"],
        lambda: chain(backtests.scaling(), [newsvendor.memory()], jobs.memory()),
    ),
    "jobs": (["Job", *_RACE], jobs.results),
    "sweeps": (["Sweep", _RACE[0], "Ratio", "Target"], sweeps.results),
    "standard": (["Job", _RACE[0], "Ratio", "Target"], standard.results),
    "accounts": (["Peer", *_RACE], accounts.results),
    "page": (["Report of", "Measured", "Seconds to load", "Target"], page.results),
}


def main(names: list[str]) -> int:
    logging.getLogger("drofolio").setLevel(logging.ERROR)
    broken = 0
    for name in names or TABLES:
        (headers, measure), rows = TABLES[name], []
        for result in measure():
            print(" | ".join(result.row()), file=sys.stderr, flush=True)
            rows.append(result.row())
            broken += not result.holds
        text = table([*headers, "Guard"], rows)
        if name == "speed":
            libraries = machine("highspy", "cvxpy", "ecos", "skfolio", "numpy", "pandas")
            text += f"\n\n{libraries} {backtests.fallbacks()}"
            shares = table(["Part", "10 × 60", "30 × 60", "100 × 250"], backtests.profile())
            publish("performance.md", "time", shares)
        if name == "standard":
            text += "\n\n" + table(
                ["On 500 assets", "Time per decision"], standard.on_many_assets()
            )
        publish("performance.md", name, text)
    return int(broken > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(sys.argv[1:]))
