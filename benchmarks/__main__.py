"""`make bench`: measure every speed and memory target, and write docs/performance.md's tables."""

import logging
import sys

from threadpoolctl import threadpool_limits

from benchmarks import backtests, newsvendor, page, release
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
        shares, fallbacks = backtests.profile(), backtests.fallbacks()
        scaling = gathered(backtests.scaling(), [newsvendor.memory()])
    gains, pages = gathered(release.results()), gathered(page.results())

    def rows(results: list[Result]) -> list[list[str]]:
        return [result.row() for result in results]

    headers = ["Ours, the peer, assets × window", "Time per decision", "Times faster", "Target"]
    libraries = machine("highspy", "cvxpy", "ecos", "skfolio", "numpy", "pandas")
    blocks = {
        "speed": f"{table(headers, rows(races))}\n\n{libraries} {fallbacks}",
        "time": table(["Part", "10 × 60", "30 × 60", "100 × 250"], shares),
        "scaling": table(["Measure", "Measured", "Ratio", "Target"], rows(scaling)),
        "release": table(["Job", "Now, and then", "Times faster", "Target"], rows(gains)),
        "page": table(["Report of", "Measured", "Seconds to load", "Target"], rows(pages)),
    }
    for name, text in blocks.items():
        publish("performance.md", name, text)
    return 0 if all(result.met for result in (*races, *scaling, *gains, *pages)) else 1


if __name__ == "__main__":
    sys.exit(main())
