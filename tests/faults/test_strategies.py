"""Settings that do not reach a strategy, and strategies that change when they are passed as
objects."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from faults.tools import MONTHS, case, mentions, noise, same, unless_refused, unless_told, written

import drofolio
from drofolio.strategies import Kernel, Limits, MeanCVaR, MinimumVariance, RobustStrategy

SIX = ["Alder", "Birch", "Cedar", "Damson", "Elm", "Fir"]
RETURNS = (
    noise(MONTHS, SIX, 0.03) * np.linspace(0.5, 2, 6)
    + noise(MONTHS, ["market"], 0.02, seed=1).values
    + 0.006
)


@dataclass
class Winner:
    lookback: int = 12

    def decide(self, view):
        past = view.outcomes[-self.lookback :].sum(axis=0)
        return past == past.max()


@case
def parameters_are_not_recorded():
    """One class is swept with three values of its parameter. Right: the summary has a column with
    those values."""
    summary = drofolio.sweep(
        [Winner(3), Winner(6), Winner(12)], RETURNS, units="decimal", jobs=1
    ).summary
    return (
        None
        if "lookback" in summary and {3, 6, 12} <= set(summary["lookback"])
        else "no column lookback"
    )


@case
def cap_on_cvar_ignored_for_an_object():
    """`max_cvar` is refused for "minvar". Right: `MinimumVariance()` is refused too, or a notice
    names the cap."""
    result = unless_told(
        "max.cvar", drofolio.run, MinimumVariance(), RETURNS, units="decimal", max_cvar=0.001
    )
    return None if result is None else "the cap is ignored, with no notice"


@case
def cap_on_cvar_skips_one_run_of_a_sweep():
    """`max_cvar` cannot bind `steady`. Right: a refusal or a notice that names both."""
    cause = "steady.*max.cvar|max.cvar.*steady"
    settings = {"units": "decimal", "max_cvar": 0.03, "min_exposure": 0, "jobs": 1}
    result = unless_refused("max.cvar", drofolio.sweep, ["steady", "saa"], RETURNS, **settings)
    return (
        None
        if result is None or mentions(cause, *result.manifest["notices"])
        else "steady is not capped, with no notice"
    )


@case
def own_limits_lost_beside_the_runs():
    """`MinimumVariance` is made with a cap on weights, and the run adds a limit that never binds.
    Right: the same weights as when the run states both."""
    got = drofolio.run(
        MinimumVariance(Limits(max_weight=0.25)), RETURNS, units="decimal", max_turnover=1.9
    ).weights_by_date()
    right = drofolio.run(
        "minvar", RETURNS, units="decimal", max_weight=0.25, max_turnover=1.9
    ).weights_by_date()
    return (
        None
        if same(got, right, 1e-6)
        else f"weights differ by up to {(got - right).abs().max().max():.3f}"
    )


@case
def sweep_settings_skip_an_object():
    """A sweep states `gamma`, and one of its strategies is an object with a model of its own.
    Right: the object takes it, or a refusal or a notice says that it does not."""
    own = RobustStrategy(MeanCVaR(), Kernel(bandwidth=2), name="mine")
    result = unless_told(
        "gamma", drofolio.sweep, ["nwsaa", own], RETURNS, units="decimal", gamma=20, jobs=1
    )
    if result is None or same(result.series("nwsaa"), result.series("mine"), 1e-6):
        return None
    return "one run has gamma 20 and the other 1, with no notice"


@case
def second_file_of_weights_replaces_the_first():
    """`sweep` is given `--weights` twice. Right: a run for each."""
    RETURNS.to_csv("returns.csv")
    files = (
        written("bold.csv", "asset,weight\nAlder,0.2\nFir,0.8\n"),
        written("calm.csv", "asset,weight\nAlder,0.8\nFir,0.2\n"),
    )
    line = "sweep --data returns.csv --units decimal --no-report --out out"
    line += f" --weights {files[0]} --weights {files[1]}"
    subprocess.run(
        [sys.executable, "-m", "drofolio", *line.split()], check=True, capture_output=True
    )
    count = pd.read_parquet("out/summary.parquet")["strategy"].ne("ew").sum()
    return None if count == 2 else f"{count} run, right 2"


@case
def own_weights_are_replayed_late():
    """A run's `weights_by_date()` are dated by the period held, and are passed back as `weights`,
    which act after their date. Right: the same returns, or a warning that they will act a period
    later."""
    first = drofolio.run(Winner(), RETURNS, units="decimal")
    again = drofolio.run("weights", RETURNS, units="decimal", weights=first.weights_by_date())
    if same(again.series(), first.series()) or mentions("late", *again.manifest["warnings"]):
        return None
    return "they act a month late, with no warning"


@case
def min_history_ignored_for_a_mix():
    """A fixed mix holds an asset that is listed in month 40, and `min_history` is 12. Right: it is
    first held in month 52."""
    returns = RETURNS.copy()
    returns.iloc[:40, 5] = np.nan
    result = drofolio.run(
        "weights",
        returns,
        weights={"Alder": 0.5, "Fir": 0.5},
        units="decimal",
        window=24,
        min_history=12,
    )
    first = result.weights_by_date()["Fir"].gt(0).idxmax()
    return None if first == MONTHS[52] else f"first held in {first:%Y-%m}, right {MONTHS[52]:%Y-%m}"


@case
def mix_starts_before_its_fund():
    """A 60/40 mix is run on data in which its second fund is listed five years late. Right: a
    warning that names the fund and the date from which it is held."""
    returns = RETURNS.copy()
    returns.iloc[:60, 1] = np.nan
    result = drofolio.run("weights", returns, weights={"Alder": 0.6, "Birch": 0.4}, units="decimal")
    told = mentions("Birch.*200[56]|200[56].*Birch", *result.manifest["warnings"])
    return None if told else "40% is idle for five years, and no warning names the fund"


@case
def compare_crosses_data_sets():
    """A sweep over two data sets is compared again, against another baseline. Right: each run meets
    the baseline on its own data."""
    data = {"one": RETURNS, "two": noise(MONTHS, SIX, 0.04, seed=5)}
    result = drofolio.compare(
        drofolio.sweep(["ew", "invvol", "minvar"], data, units="decimal", jobs=1), baseline="minvar"
    )
    sets = result.summary.set_index("run_id")["dataset"]
    crossed = sum(
        sets[row.run_id] != sets[row.baseline_id] for row in result.comparison.itertuples()
    )
    return (
        None if not crossed else f"{crossed} runs are tested against the other data set's baseline"
    )
