"""A sweep's comparisons, pooled over its data sets on the dates that they share."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.notices import notice
from drofolio.datasets.market.market import Market
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.bootstrap import FEWEST_PERIODS
from drofolio.studies.plan.cell import Cell


def pooled(
    pairs: Sequence[tuple[Cell, Cell]],
    markets: Mapping[str, Market],
    nets: Mapping[str, Floats],
    excess: Mapping[str, Floats],
    eta: float,
) -> pd.DataFrame | None:
    """For each kind of run, its mean difference from its baselines, if there can be one."""
    dates = {run.dataset: markets[run.market].dates[run.first_trade :] for run, _ in pairs}
    # Data sets that differ only in a setting, such as the benchmark, are no further evidence.
    if len({markets[name].inputs[0]["name"] for name in dates}) < max(len(dates), 2):
        return None
    shared = reduce(np.intersect1d, dates.values())
    if len({markets[name].frequency for name in dates}) > 1 or len(shared) < FEWEST_PERIODS:
        notice(
            f"No pooled comparison: it needs one frequency, and {FEWEST_PERIODS} dates that all "
            "data sets share. --frequency gives them one."
        )
        return None
    rows = {name: own.searchsorted(shared) for name, own in dates.items()}
    # A run that was ruined has ended early.
    whole = [p for p in pairs if rows[p[0].dataset][-1] < min(len(nets[c.run_id]) for c in p)]
    kept = {cell.run_id: rows[cell.dataset] for pair in whole for cell in pair}

    def grouped(series: Mapping[str, Floats]) -> dict[tuple[str, str], list[tuple[Floats, Floats]]]:
        groups: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
        for run, baseline in whole if series else ():
            pair = series[run.run_id], series[baseline.run_id]
            groups.setdefault((run.kind, baseline.kind), []).append(pair)
        return {kind: found for kind, found in groups.items() if len(found) > 1}

    if not (groups := grouped({run: nets[run][at] for run, at in kept.items()})):
        return None
    rated = significance.with_a_rate({run: excess[run][at] for run, at in kept.items()}, kept)
    settings = pairs[0][0].settings
    table = significance.pool(groups, eta, settings.draws, settings.seed, grouped(rated))
    return table.assign(start=shared[0].item(), end=shared[-1].item())
