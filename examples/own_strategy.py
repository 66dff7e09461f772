"""Write a strategy, and test whether it beats equal weight after trading costs."""

import numpy as np

import drofolio


class Momentum:
    """Hold the three assets that grew most over the last twelve periods."""

    def decide(self, view):
        growth = (1 + view.outcomes[-12:]).prod(axis=0)
        return {view.labels[asset]: 1 / 3 for asset in np.argsort(growth)[-3:]}


drofolio.sweep(["ew", Momentum(), drofolio.NWDRO(k=0.4)], "sample", cost_bps=20).show()
