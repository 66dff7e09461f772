"""`newsvendor`: the paper's synthetic study, through the loop and strategies of the portfolios."""

import math
from dataclasses import dataclass
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import collecting, recorded, warn
from drofolio.common.options import Options, bounded, one_of, option, same_as, words
from drofolio.common.progress import Progress
from drofolio.datasets import demand
from drofolio.engine import Decision, Observation, Step, Strategy, View, Window, run_loop
from drofolio.engine.ledgers.stateless import CostLedger
from drofolio.reports import NewsvendorResults
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.strategies import Kernel, Newsvendor, Radius, RobustStrategy, Selection
from drofolio.strategies.models.newsvendor import checked_interval
from drofolio.strategies.preset import CHOSEN_BY_SELECTION
from drofolio.strategies.samples.centres import CENTRES, RESIDUAL
from drofolio.strategies.samples.radius import RadiusRule
from drofolio.strategies.samples.weighting import SCOTT, Weighting, uniform
from drofolio.strategies.solvers.problem import SOLVERS
from drofolio.studies.backtest.diagnosis import too_few_samples
from drofolio.studies.keywords import NewsvendorKeywords
from drofolio.studies.plan.config import ConfigPath, gather
from drofolio.studies.plan.settings import StrategySettings, number_or
from drofolio.studies.provenance.manifest import describe, free_folder, saved
from drofolio.studies.workers.parallel import Workers

# Each batch has its own random stream, so results do not depend on who runs which.
_BATCH = 250
_MOST_DRAWS = 100_000_000
_FIGURES = ("disappointment", "true_cost", "regret", "certificate", "order", "wasserstein", "ess")
_POSITIVE = bounded(checks.number, 0, strict=True)
_RADIUS = bounded(checks.number, 0)


def _sizes(name: str, value: Any) -> tuple[int, ...]:
    sizes = {checks.whole_number(name, size, 2, 10_000) for size in words(name, value) or [value]}
    return tuple(sorted(sizes))


@dataclass(frozen=True, kw_only=True)
class NewsvendorSettings(Options):
    """The study's settings. With no radius given, it runs ε = 0.5 and ε = 20/n."""

    sizes: tuple[int, ...] = option((10, 20, 50, 100, 200), _sizes, "N,N", "The sample sizes.")
    instances: int = option(2500, bounded(checks.whole_number, 2, 1e8), "N", "Draws of each size.")
    radius: float | None = option(None, _RADIUS, "EPS", "A fixed radius. Default: 0.5.")
    radius_c: float | None = option(None, _RADIUS, "C", "The radius C/n. Default: 20.")
    radius_sqrt: float | None = option(None, _RADIUS, "C", "The radius C/sqrt(n).")
    backorder: float = option(10.0, _POSITIVE, "B", "b, the cost of each unit short.")
    holding: float = option(1.0, _POSITIVE, "H", "h, the cost of each unit left over.")
    support: tuple[float, float] = option(
        (-math.inf, math.inf), lambda _, ends: checked_interval(ends), "L,U", "Bounds on demand."
    )
    kernel: str = same_as(StrategySettings, "kernel")
    bandwidth: float | str = option(
        SCOTT, number_or(SCOTT, above_zero=True), "H|scott", "The kernel's width."
    )
    standardize: bool = same_as(StrategySettings, "standardize")
    select_covariates: bool = same_as(StrategySettings, "select_covariates")
    centre: str = same_as(StrategySettings, "centre")
    half_life: float | None = same_as(StrategySettings, "half_life")
    noise_covariates: int = option(
        0, bounded(checks.whole_number, 0, 100), "N", "More covariates, which are pure noise."
    )
    demand: str = one_of("mean", demand.CASES, "What the covariates move.")
    solver: str = one_of("auto", SOLVERS, "auto is the closed form; the others go through cvxpy.")
    seed: int = option(0, checks.whole_number, "N", "The seed of all draws.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (draws := self.instances * len(self.sizes)) > _MOST_DRAWS:
            raise InputError(
                f"{self.instances:,} instances of {len(self.sizes):,} sizes are {draws:,} draws, "
                f"and the limit is {_MOST_DRAWS:,}. Use fewer of either."
            )

    def model(self) -> Newsvendor:
        """The cost model."""
        return Newsvendor(self.backorder, self.holding, self.support, self.solver)

    def strategies(self) -> list[tuple[str, RobustStrategy]]:
        """Each strategy, after the name of its radius rule."""
        kernel = Kernel(self.kernel, self.bandwidth, self.standardize)
        weightings: list[Weighting] = [
            uniform,
            Selection(self.kernel) if self.select_covariates else kernel,
        ]
        parts = (CENTRES[self.centre], self.half_life)
        rules = [
            ("fixed", self.radius, 0.0),
            ("c/n", self.radius_c, 1),
            ("c/sqrt(n)", self.radius_sqrt, 0.5),
        ]
        strategies = []
        for rule, constant, decay in (("zero", 0.0, 0.0), *rules):
            if constant is not None:
                names = ("saa", "nwsaa") if rule == "zero" else ("naivedro", "nwdro")
                for name, weighting in zip(names, weightings, strict=True):
                    radius = Radius(constant, decay)
                    strategy = RobustStrategy(self.model(), weighting, radius, name, *parts)
                    strategies.append((rule, strategy))
        return strategies


def newsvendor(
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Unpack[NewsvendorKeywords],
) -> NewsvendorResults:
    """Simulate SAA, NW-SAA, Naive-DRO and NW-DRO on the same draws of a known demand.

    `settings` are the flags of `backtest newsvendor`, such as `sizes`, `instances` and `support`.

    >>> newsvendor(sizes=20, instances=10, radius=0.5, jobs=1).summary["strategy"].tolist()
    ['saa', 'nwsaa', 'naivedro', 'nwdro']
    """
    given, output = gather(config, settings, NewsvendorSettings, Workers)
    workers = Workers.taken(given)
    if not given.keys() & {"radius", "radius_c", "radius_sqrt"}:
        given |= {"radius": 0.5, "radius_c": 20.0}
    checked = NewsvendorSettings.of(given)
    if checked.select_covariates and given.keys() & set(CHOSEN_BY_SELECTION):
        raise InputError("--select-covariates sets the bandwidths itself. Give it without them.")
    manifest = describe("newsvendor", "newsvendor", checked.values())
    manifest["least_cost"] = demand.least_cost(checked.backorder, checked.holding)
    folder = free_folder(manifest, output)

    strategies = checked.strategies()
    batches = [(n, b) for n in checked.sizes for b in range(math.ceil(checked.instances / _BATCH))]
    seconds = len(checked.sizes) * checked.instances * len(strategies) * 6e-5
    seconds *= 10 if checked.select_covariates or checked.centre == RESIDUAL else 1
    sums: dict[tuple[int, int], Floats] = {}
    for number, outcome in workers.map(simulate_batch, checked, batches, seconds):
        if isinstance(outcome, DrofolioError):
            raise outcome
        sums[batches[number]] = outcome
        if progress:
            progress(len(sums), len(batches))

    totals = {
        n: np.sum([sums[key] for key in batches if key[0] == n], axis=0) for n in checked.sizes
    }
    rows = []
    for place, (rule, strategy) in enumerate(strategies):
        assert isinstance(strategy.radius, Radius)
        for n, total in totals.items():
            means, squares = total[:, place] / checked.instances
            errors = np.sqrt(np.maximum(squares - means**2, 0) / (checked.instances - 1))
            row = {
                "strategy": strategy.name,
                "n": n,
                "radius": strategy.radius.at(n),
                "radius_rule": rule,
            }
            for name, mean, error in zip(_FIGURES, means, errors, strict=True):
                row |= {name: mean, f"{name}_se": error}
            rows.append(row)
    summary = pd.DataFrame(rows)
    with collecting() as notices:
        _tell_of_few_samples(summary, checked.model().tail)
    files: dict[str, bytes] = {File.SUMMARY: parquet.to_bytes(summary)}
    return saved(NewsvendorResults(manifest | recorded(notices), files), folder, output)


def _tell_of_few_samples(summary: pd.DataFrame, tail: float) -> None:
    """Warn once, for the largest sample at which a strategy's order rests on too little."""
    few = summary[summary["ess"] * tail < 1 - 1e-9].sort_values(
        ["n", "ess"], ascending=[False, True]
    )
    if len(few):
        names = checks.listing(few.loc[few["n"] == few["n"].iloc[0], "strategy"].unique())
        warn(f"{names} at n = {few['n'].iloc[0]}: {too_few_samples(few['ess'].iloc[0], tail)}")


def simulate_batch(settings: NewsvendorSettings, batch: tuple[int, int]) -> Floats:
    """Sums and sums of squares over one batch of instances, as (2, strategies, figures)."""
    n, number = batch
    count = min(_BATCH, settings.instances - number * _BATCH)
    random = np.random.default_rng([settings.seed, n, number])
    covariates, outcomes = demand.draw(
        random, count, n + 1, noise=settings.noise_covariates, case=settings.demand
    )
    means, spreads = demand.truth(covariates[:, n], settings.demand)
    model = settings.model()
    least = demand.least_cost(model.backorder, model.holding) * (spreads / demand.SPREAD)
    balls: dict[int, _Centred] = {}
    distances: dict[int, Floats] = {}
    sizes: dict[int, Floats] = {}
    figures = []
    for _, strategy in settings.strategies():
        # Strategies that differ only in their radius share the costly part.
        if (key := id(strategy.weighting)) not in balls:
            balls[key] = _Centred(strategy)
        ball = balls[key]
        decisions = _decisions(ball.at(strategy.radius), model, covariates, outcomes)
        orders = np.array([decision.action[0] for decision in decisions])
        certificates = np.array([decision.objective for decision in decisions])
        if key not in distances:
            scenarios, weights = map(np.array, zip(*ball.found.values(), strict=True))
            distances[key] = demand.wasserstein_to_truth(scenarios[..., 0], weights, means, spreads)
            sizes[key] = 1 / np.square(weights).sum(axis=1)
        costs = demand.true_cost(orders, means, model.backorder, model.holding, spreads)
        figures.append(
            [
                costs >= certificates,
                costs,
                costs - least,
                certificates,
                orders,
                distances[key],
                sizes[key],
            ]
        )
    values = np.array(figures, dtype=float)
    return np.array([values.sum(axis=2), np.square(values).sum(axis=2)])


class _Centred:
    """A strategy whose scenarios and weights are found once for each instance, at any radius."""

    def __init__(self, strategy: RobustStrategy) -> None:
        self.found: dict[int, tuple[Floats, Floats]] = {}
        self._strategy, self._solver = strategy, strategy.model.new_solver()

    def at(self, radius: RadiusRule) -> Self:
        self._radius = radius
        return self

    def decide(self, view: View) -> Decision:
        if view.time not in self.found:
            self._strategy.reset()
            centred, weights, _ = self._strategy.samples(view)
            self.found[view.time] = centred.outcomes, weights
        view.outcomes, weights = self.found[view.time]
        return self._solver(view, weights, self._radius(view))


def _decisions(strategy: Strategy, model: Newsvendor, x: Floats, y: Floats) -> list[Decision]:
    """One decision for each instance, whose number stands for its time."""
    steps: list[Step] = []
    times = np.arange(n := x.shape[1] - 1).astype(object)
    for instance in range(len(x)):
        window = Window(n, ("demand",), x.shape[2])
        window.extend(times, x[instance, :n], y[instance, :n])
        today = [Observation(instance, x[instance, n], y[instance, n])]
        run_loop(today, strategy, CostLedger(model.size, model.cost), window, [steps.append])
    return [step.decision for step in steps if step.decision]
