"""steady on data that played no part in its making: daily industries, and single stocks."""

import logging

from skfolio.datasets import load_sp500_dataset

import drofolio
from benchmarks.evidence import COST, LongMinimumVariance
from benchmarks.publishing import publish, table

RIVALS = {"EW": "ew", "Naive-DRO": "naivedro", "MinVar, 20 years": LongMinimumVariance()}


def main() -> None:
    logging.getLogger("drofolio").setLevel(logging.ERROR)
    industries = {"returns": "5_Industry_Portfolios_daily", "start": "1963-07"}
    stocks = {"returns": load_sp500_dataset()}
    daily = {"window": 1260, "rebalance": "monthly"}
    weekly = {"frequency": "weekly", "window": 260}
    cases = {
        "5 industries, daily, traded monthly": industries | daily,
        "5 industries, weekly": industries | weekly,
        "20 stocks, daily, traded monthly": stocks | daily,
        "20 stocks, weekly": stocks | weekly,
        "20 stocks, monthly": stocks | {"frequency": "monthly"},
    }
    rows = []
    for name, settings in cases.items():
        found = drofolio.sweep(
            ["steady", *RIVALS.values()],
            k=0.4,
            cost_bps=COST,
            baseline="steady",
            risk_free="ff3",
            **settings,
        )
        steady, tests = found.summary.iloc[0], found.comparison
        yearly = steady["periods_per_year"] ** 0.5
        halves = (tests["excess_sr_high"] - tests["excess_sr_diff"]) * yearly
        leads = map("{:+.2f} ±{:.2f}".format, -tests["excess_sr_diff"] * yearly, halves)
        tails = (f"{steady['ecvar'] / other - 1:+.0%}" for other in found.summary["ecvar"][1:])
        span = f"{name}, {steady['start']:%Y}-{steady['end']:%Y}"
        rows.append([span, f"{steady['annual_excess_sr']:.2f}", *leads, ", ".join(tails)])
    headers = ["Data", "SR a year", *(f"less {rival}" for rival in RIVALS), "E-CVaR against each"]
    publish("evidence.md", "others", table(headers, rows))


if __name__ == "__main__":
    main()
