"""`make bench`: measure every speed and memory target, and write docs/performance.md's tables."""

import logging
import sys

from threadpoolctl import threadpool_limits

from benchmarks import backtests, newsvendor, sweeps
from benchmarks.publishing import machine, publish, table
from benchmarks.timing import Result


def main() -> int:
    logging.getLogger("drofolio").setLevel(logging.ERROR)

    def gathered(*sources) -> list[Result]:
        results = []
        for result in (result for source in sources for result in source):
            print(" | ".join(result.row()), file=sys.stderr, flush=True)
            results.append(result)
        return results

    with threadpool_limits(1):
        races = gathered(backtests.against_peers(), newsvendor.results())
        outside, shares = backtests.time_spent()
        fixed_cost = backtests.fixed_cost()
        scaling = gathered([outside], backtests.scaling(), [newsvendor.memory()], sweeps.results())

    headers = ["Ours, the peer, assets × window", "Time per decision", "Times faster", "Target"]
    libraries = machine("highspy", "cvxpy", "ecos", "skfolio", "numpy", "pandas")
    speed = table(headers, (result.row() for result in races))
    publish("performance.md", "speed", f"{speed}\n\n{libraries}")
    publish("performance.md", "time", f"{table(['Part', 'Share'], shares)}\n\n{fixed_cost}")
    rows = (result.row() for result in scaling)
    publish("performance.md", "scaling", table(["Measure", "Measured", "Ratio", "Target"], rows))
    return 0 if all(result.met for result in (*races, *scaling)) else 1


if __name__ == "__main__":
    sys.exit(main())
