"""The jobs that users run, each whole and against a peer or a plain baseline."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd

import drofolio
from benchmarks import markets
from benchmarks.timing import Result, faster, in_turns, least_in_turns, process, seconds_of, spelled
from drofolio.strategies.steady import Recipe, SteadyRule

LIMITS = {
    "--max-leverage": {"min_weight": -0.2, "max_leverage": 1.6},
    "--max-turnover": {"max_turnover": 0.2},
    "--max-cvar": {"max_cvar": 0.3, "min_exposure": 0},
}
WEEKLY = {"window": 250, "rebalance": "weekly", "cost_bps": 10}


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _folders(Path(folder))
        stocks = drofolio.read_returns(Path(folder, "640"))
        yield from _steady(stocks)
        yield _minimum_variance(stocks)
        yield from _limits()
        yield from _commands(folder)


def memory() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        sparse = markets.come_and_go()
        sparse.rename_axis("date").to_parquet(Path(folder, "long.parquet"))
        command = ["-m", "drofolio", "run", "--data=long.parquet", "--window=250", "--k=0.05"]
        seconds, peak = process(command, folder)
    what = "Bytes a cell, for 100 live assets of 1,903 over 25,000 days"
    yield Result(what, f"{peak:.0f} MB, {spelled(seconds)}", peak * 2**20 / sparse.size, 20, True)


def _timed(rounds: int, *jobs: Callable[[], object]) -> list[float]:
    return least_in_turns(rounds, *(partial(seconds_of, job) for job in jobs))


def _folders(home: Path) -> Iterator[Result]:
    returns, random = markets.synthetic_frames(640, 1259)[0], np.random.default_rng(0)
    for count in (640, 6400):
        (home / str(count)).mkdir()
    for n, (name, moves) in enumerate(returns.rename_axis("Date").items()):
        close = 50 * (1 + moves).cumprod()
        bars = {"Open": close, "High": close * 1.01, "Low": close * 0.99, "Close": close}
        listed = {0: slice(random.integers(200, 1000), None), 1: slice(random.integers(300, 1200))}
        text = (
            pd.DataFrame(bars)
            .assign(Volume=10**6)
            .round(4)[listed.get(n % 5, slice(None))]
            .to_csv()
        )
        for path in (f"640/{name}", *(f"6400/{name}_{copy}" for copy in range(10))):
            (home / f"{path}.csv").write_text(text)

    def with_pandas(folder: Path) -> pd.DataFrame:
        files = {f.stem: pd.read_csv(f, index_col=0, parse_dates=True) for f in folder.iterdir()}
        return pd.DataFrame({name: bars["Close"] for name, bars in files.items()}).pct_change()

    ours = drofolio.read_returns(home / "640")
    if (
        not np.nanmax(np.abs(ours - with_pandas(home / "640").loc[ours.index, ours.columns]))
        < 1e-12
    ):
        raise SystemExit("The folder's returns differ from those of pandas.")
    for count, rounds in ((640, 3), (6400, 1)):
        both = (partial(read, home / str(count)) for read in (drofolio.read_returns, with_pandas))
        yield faster(f"Reading {count:,} price files, against pandas", *_timed(rounds, *both), 1)


def _steady(stocks: pd.DataFrame) -> Iterator[Result]:
    industries = drofolio.read_returns("5_Industry_Portfolios_daily")
    for what, returns, rule, settings, target in (
        ("5 industries, daily since 2000", industries["2000":], SteadyRule(), {}, 100),
        ("about 450 stocks, weekly", stocks, SteadyRule(), WEEKLY, 100),
        (
            "ten times the history, 63,000 days",
            markets.synthetic_frames(5, 63_100)[0],
            SteadyRule(Recipe(memory=300)),
            {"window": 63_000},
            100,
        ),
    ):
        yield _steady_race(f"`steady`, {what}, against cvxpy", returns, rule, settings, target)


def _steady_race(
    what: str, returns: pd.DataFrame, rule: SteadyRule, settings: dict, target: float
) -> Result:
    """cvxpy is given the scenarios of the middle decision, and solves the same LP once."""
    views = []

    class Watched(SteadyRule):
        def decide(self, view):
            views.append(view if len(views) == middle else None)
            return super().decide(view)

    run = partial(drofolio.run, returns=returns, units="decimal", **{"cost_bps": 10} | settings)
    done = []
    seconds = seconds_of(lambda: done.append(run(replace(rule))))
    objectives = done[0].returns["objective"].dropna().to_numpy()
    middle = len(objectives) // 2
    run(Watched(rule.recipe))
    view = views[middle]
    strategy = rule._at(view.periods_per_year)
    centred, weights, _ = strategy.samples(view)
    z, v, eta = cp.Variable(len(view.labels), nonneg=True), cp.Variable(), rule.recipe.eta
    cost = (
        v
        + weights @ cp.pos(-centred.outcomes @ z - v) / eta
        + strategy.radius(view) / eta * cp.max(z)
    )
    cost += 1e-3 * rule._cost_weight(view.periods_per_year) * cp.norm1(z - view.start)
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(z) == 1])
    theirs = seconds_of(partial(problem.solve, cp.CLARABEL))
    if not abs(problem.value - objectives[middle]) < 1e-6:
        raise SystemExit(f"{what}: the objectives are {objectives[middle]} and {problem.value}.")
    return faster(what, seconds / len(objectives), theirs, target)


def _minimum_variance(stocks: pd.DataFrame) -> Result:
    from skfolio.moments import LedoitWolf
    from skfolio.optimization import MeanRisk
    from skfolio.prior import EmpiricalPrior

    done, peer = [], MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=LedoitWolf()))
    seconds = seconds_of(lambda: done.append(drofolio.run("minvar", stocks, **WEEKLY)))
    held = done[0].weights_by_date()
    window = stocks[: held.index[0]][-251:-1].dropna(axis=1)
    theirs = seconds_of(partial(peer.fit, window))
    if not np.abs(held.iloc[0][window.columns] - peer.weights_).max() < 1e-3:
        raise SystemExit("The weights of minimum variance differ from skfolio's.")
    decisions = done[0].returns["eligible"].count()
    return faster(
        "`minvar`, about 450 stocks, weekly, against skfolio", seconds / decisions, theirs, 20
    )


def _limits() -> Iterator[Result]:
    run = partial(drofolio.run, "nwdro", "ff30", **markets.PAPER_DATES)
    for flag, limit in LIMITS.items():
        times, target = (
            _timed(5, partial(run, **limit), run),
            0.7 if flag == "--max-leverage" else 0.4,
        )
        yield faster(f"`{flag}`, 30 × 60, against no limit", *times, target)
    short = partial(run, start="2005", end="2012")
    yield faster(
        "`--max-assets 5` of 30, against no limit",
        *_timed(1, partial(short, max_assets=5), short),
        0.02,
    )


def _commands(folder: str) -> Iterator[Result]:
    def seconds(*arguments: str) -> float:
        return process(arguments, folder)[0]

    for flag in ("--version", "--help"):
        both = partial(seconds, "-m", "drofolio", flag), partial(seconds, "-c", "import pandas")
        yield faster(f"`backtest {flag}`, against importing pandas", *in_turns(7, *both), 3)
