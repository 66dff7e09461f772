"""Choose the self-tuning rule's two constants, on data that end in 1990.

The criterion is the cost that the strategies minimise, E-CVaR less the mean, relative to EW's and
averaged over the six monthly sets, with and without trading costs, for `--k auto` alone and with
`--bandwidth auto`.
"""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from benchmarks.markets import MONTHLY_SETS, french
from benchmarks.publishing import publish, table
from drofolio.common.tail import cvar
from drofolio.engine import Decision, View
from drofolio.strategies import RobustStrategy
from drofolio.strategies.tuning import Rule
from drofolio.studies.backtest.assembly import strategy_of
from drofolio.studies.backtest.running import backtest
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings

SHARPNESS = (0, 0.125, 0.25, 0.5, 1, 2, 4, 1000)
MEMORY = (60, 120, 240, 600)


@dataclass
class Remembered:
    """A candidate's decisions do not depend on the rule, so each is solved once."""

    strategy: RobustStrategy
    decisions: dict[object, Decision] = field(default_factory=dict)

    def __getattr__(self, name: str) -> object:
        return getattr(self.strategy, name)

    def within(self, *_: object) -> "Remembered":
        return self

    def decide(self, view: View) -> Decision:
        if view.time not in self.decisions:
            self.decisions[view.time] = self.strategy.decide(view)
        return self.decisions[view.time]


def main() -> None:
    relative: dict[tuple[float, int], list[float]] = {}
    for name, bandwidth in product(MONTHLY_SETS, (2, "auto")):
        market = french(name, end="1990-12")

        def cost(strategy: object, bps: int, market=market) -> float:
            cell = Cell(Settings.of({"strategy": strategy, "cost_bps": bps}), market.name, 60)
            net = backtest(cell, market).figures["net"]
            return cvar(-net, 0.05) - net.mean()

        tuned = strategy_of(
            Cell(Settings.of({"k": "auto", "bandwidth": bandwidth}), name, 60), market
        )
        tuned = replace(tuned, candidates=[Remembered(each) for each in tuned.candidates])
        for bps, sharpness, memory in product((0, 20), SHARPNESS, MEMORY):
            ruled = replace(tuned, rule=Rule(sharpness, memory))
            relative.setdefault((sharpness, memory), []).append(cost(ruled, bps) / cost("ew", bps))

    means = {rule: np.mean(ratios) for rule, ratios in relative.items()}
    best = min(means, key=means.__getitem__)

    def shown(rule: tuple[float, int]) -> str:
        return f"**{means[rule]:.4f}**" if rule == best else f"{means[rule]:.4f}"

    rows = [[s, *(shown((s, memory)) for memory in MEMORY)] for s in SHARPNESS]
    publish("self-tuning.md", "rule", table(["Sharpness", *(f"Memory {m}" for m in MEMORY)], rows))


if __name__ == "__main__":
    main()
