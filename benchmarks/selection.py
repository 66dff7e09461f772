"""What selected covariates and a residual centre do for the newsvendor, among noise."""

import drofolio
from benchmarks.publishing import publish, table

SELECTED, RESIDUAL = {"select_covariates": True}, {"centre": "residual"}
PARTS = {"Neither": {}, "Residual centre": RESIDUAL, "Selected": SELECTED}
PARTS["Both"] = SELECTED | RESIDUAL


def main() -> None:
    rows = []
    for demand in ("mean", "spread"):
        study = {"sizes": [50, 200], "instances": 1000, "radius": 0.5, "noise_covariates": 8}
        costs = [
            drofolio.newsvendor(demand=demand, **study, **parts).summary.query("strategy=='nwdro'")
            for parts in PARTS.values()
        ]
        for place, n in enumerate(study["sizes"]):
            cells = ("{true_cost:.2f} ±{true_cost_se:.2f}".format(**c.iloc[place]) for c in costs)
            rows.append([f"The {demand}", n, *cells])
    publish("newsvendor.md", "selection", table(["Covariates move", "n", *PARTS], rows))


if __name__ == "__main__":
    main()
