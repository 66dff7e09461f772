"""A strategy with two parameters. To sweep it against a 60/40 mix, run this from this folder:

backtest sweep --strategy reversal:Reversal --param lookback=1,3,12 --param top=2,4 \\
    --benchmark BusEq=0.6,Utils=0.4 --cost-bps 10
"""

from dataclasses import dataclass

import numpy as np

import drofolio


@dataclass
class Reversal:
    """Hold the `top` assets that fell most over the last `lookback` periods."""

    lookback: int = 3
    top: int = 2

    def decide(self, view: drofolio.View) -> dict[str, float]:
        growth = np.prod(1 + view.outcomes[-self.lookback :], axis=0)
        return {view.labels[j]: 1 / self.top for j in growth.argsort()[: self.top]}


if __name__ == "__main__":
    grid = {"lookback": [1, 3, 12], "top": [2, 4]}
    mix = {"BusEq": 0.6, "Utils": 0.4}
    drofolio.sweep(Reversal(), params=grid, benchmark=mix, cost_bps=10).show()
