"""What choosing parameters as time went by earned, beside the best choice in hindsight."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from drofolio.reports.render.display import figure
from drofolio.reports.render.lineup import CASH, Lineup, lineup
from drofolio.reports.render.pair import PairComparison, difference, finding
from drofolio.reports.statistics.rates import ratio_of_runs

_MOST_TOLD = 3


def walk_forward_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that chose their parameters as they went, the best first."""
    if "hindsight_annual_sr" not in runs:
        return runs[:0]
    own = runs[runs["hindsight_annual_sr"].notna()]
    return own.sort_values(["cost_bps", ratio_of_runs(runs)], ascending=False)


def about_walk_forward(shown: Lineup) -> Iterator[str]:
    """Yield, for each walk-forward, what it earned and how it compares with its rival."""
    ratio = ratio_of_runs(shown.runs)
    for run in (
        walk_forward_runs(shown.runs).drop_duplicates("strategy")[:_MOST_TOLD].to_dict("records")
    ):
        own = lineup(shown.results, shown.runs, 2, first=run["run_id"])
        best = _best_in_hindsight(run, shown, ratio)
        before_fees = own.subject.capital is not None and best is run
        yield (
            f"Choosing its parameters as time went by, {own.subject.label} earned "
            f"{figure(run['annual_return'], '.1%')} a year, at a Sharpe ratio of "
            f"{figure(run[f'annual_{ratio}'], '.2f')}. The best choice in hindsight, "
            f"{best['hindsight_choice']}, earned {figure(best['hindsight_annual_return'], '.1%')} "
            f"at {figure(best['hindsight_annual_sr'], '.2f')}"
            f"{', before the fees of an account' if before_fees else ''}."
        )
        # One of its own candidates is a poor rival, so another comes first.
        tuned = run["strategy"].removeprefix("walk-forward ")
        rivals = sorted(own.rivals, key=lambda rival: rival.strategy == tuned)
        if run["run_id"] == shown.subject.run_id and rivals[:1] and rivals[0] is own.rival:
            continue  # The verdict has tested this run already.
        if rivals and rivals[0].strategy != CASH and (pair := PairComparison.of(own, rivals[0])):
            found = finding(own.subject.label, rivals[0].label, pair.test, pair.rate_sensitivity)
            yield f"{found} The test shows {difference(pair.test, math.sqrt(own.per_year))}."


def _best_in_hindsight(run: Mapping[Any, Any], shown: Lineup, ratio: str) -> Mapping[Any, Any]:
    """A sweep has run each candidate as an account, whose fees the walk-forward's parts lack."""
    if pd.isna(run.get("capital")):
        return run
    runs = shown.runs
    alike = runs["strategy"] == run["strategy"].removeprefix("walk-forward ")
    alike &= (runs["capital"] == run["capital"]) & (runs["cost_bps"] == run["cost_bps"])
    candidates = runs[alike].dropna(subset=f"annual_{ratio}")
    if candidates.empty:
        return run
    best = candidates.loc[candidates[f"annual_{ratio}"].idxmax()]
    return {
        "hindsight_choice": lineup(shown.results, runs, 1, first=best["run_id"]).subject.label,
        "hindsight_annual_return": best["annual_return"],
        "hindsight_annual_sr": best[f"annual_{ratio}"],
    }
