"""How self-tuning does after 1990, on data that played no part in fixing its rule."""

import logging

import numpy as np

from benchmarks.markets import MONTHLY_SETS, french
from benchmarks.publishing import publish, table
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.metrics import BETTER, MEASURES, measures
from drofolio.studies.backtest.running import backtest
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings

TUNED = {"k auto": {"k": "auto"}, "k and h auto": {"k": "auto", "bandwidth": "auto"}}
RIVALS = {
    "EW": {"strategy": "ew"},
    "SAA": {"strategy": "saa"},
    "Naive-DRO": {"strategy": "naivedro"},
    "k = 0.4": {},
}
HINDSIGHT_KS = (0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
BEST = "Best k"


def nets_after_1990(name: str, cost_bps: int) -> tuple[dict[str, np.ndarray], float]:
    """Each strategy's net returns, and the k whose SR turned out highest."""
    market = french(name, start="1926-07")

    def net(**settings: object) -> np.ndarray:
        track = backtest(Cell(Settings(cost_bps=cost_bps, **settings), name, 60), market)
        return track.figures["net"][track.times >= np.datetime64("1991-01-01")]

    fixed = {k: net(k=k) for k in HINDSIGHT_KS}
    best = max(fixed, key=lambda k: fixed[k].mean() / fixed[k].std())
    nets = {label: net(**settings) for label, settings in (TUNED | RIVALS).items()}
    return nets | {BEST: fixed[best]}, best


def main() -> None:
    logging.getLogger("drofolio").setLevel(logging.ERROR)
    parts = []
    for cost_bps, title in ((0, "Gross"), (20, "At 20 bps")):
        nets, best = {}, {}
        for name in MONTHLY_SETS:
            by_label, best[name] = nets_after_1990(name, cost_bps)
            nets |= {f"{name}/{label}": net for label, net in by_label.items()}
        rivals = [*RIVALS, BEST]
        families = [
            [(f"{n}/{own}", f"{n}/{r}") for own in TUNED for r in rivals] for n in MONTHLY_SETS
        ]
        tests = significance.compare(families, nets, 0.05, draws=9999).set_index(
            ["run_id", "baseline_id"]
        )
        parts.append(f"### {title}")
        for measure in ("sr", "ecvar"):
            rows = []
            for name in MONTHLY_SETS:
                for own in TUNED:
                    net = nets[f"{name}/{own}"]
                    value = measures(net, np.zeros(len(net)), 0.05, 12)[measure]
                    cells = [
                        _cell(tests.loc[f"{name}/{own}", f"{name}/{r}"], measure) for r in rivals
                    ]
                    cells[-1] += f" (k = {best[name]:g})"
                    rows.append([f"{name}, {len(net)} months", own, f"{value:.3f}", *cells])
            parts.append(
                table(["Data", "Tuned", MEASURES[measure], *(f"less {r}" for r in rivals)], rows)
            )
    publish("self-tuning.md", "trial", "\n\n".join(parts))


def _cell(test, measure: str) -> str:
    difference = test[f"{measure}_diff"]
    text = f"{difference:+.3f} ±{test[f'{measure}_high'] - difference:.3f}"
    if test[f"{measure}_p_adjusted"] > significance.SIGNIFICANT:
        return text
    return f"**{text}** {'better' if difference * BETTER[measure] > 0 else 'worse'}"


if __name__ == "__main__":
    main()
