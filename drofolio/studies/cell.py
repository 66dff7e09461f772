"""One backtest: a strategy with its settings, run through the loop on one market."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from drofolio.datasets import periods
from drofolio.datasets.market import Market
from drofolio.engine import InputError, Step, Strategy, Window, run_loop
from drofolio.engine.loop import name_of
from drofolio.engine.portfolio import RUINED, PortfolioLedger
from drofolio.engine.recorder import Recorder, Track
from drofolio.reports.metrics import measures
from drofolio.strategies import presets
from drofolio.strategies.adapters import as_strategy, loaded
from drofolio.studies.settings import Settings

# Called with the work done so far and the work in all.
Progress = Callable[[int, int], object]


@dataclass(frozen=True)
class Cell:
    """A backtest whose first decision comes after `warm_up` periods, whatever its own window.

    `any_window` marks one that stands for several windows, since they would all give its result.
    `copy` tells apart strategies of one name.
    """

    settings: Settings
    dataset: str
    warm_up: int
    any_window: bool = False
    copy: int = 1

    @property
    def name(self) -> str:
        """The strategy's name in results."""
        strategy = self.settings.strategy
        if not isinstance(strategy, str):
            return name_of(strategy)
        name = strategy.rpartition(":")[2]
        return strategy if name in presets.OPTIONS else name

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of a sweep's axes that apply to this cell."""
        options = self.settings.strategy_options
        if isinstance(preset := self.settings.strategy, presets.Preset):
            options = {n: v for n, v in preset.options.items() if isinstance(v, float | int | str)}
        window = {} if self.any_window else {"window": self.settings.window}
        axes = {name: options[name] for name in ("k", "radius", "bandwidth") if name in options}
        return axes | window | {"cost_bps": self.settings.cost_bps}

    @property
    def weighs_costs(self) -> bool:
        """Whether the strategy can take trading costs into its objective."""
        strategy = self.settings.strategy
        return bool(self.settings.strategy_options) or hasattr(strategy, "explain")

    @property
    def run_id(self) -> str:
        """Such as sample:nwdro:k=0.4:bandwidth=2:window=60:cost_bps=0."""
        values = [
            f"{name}={str(value).removesuffix('.0')}" for name, value in self.parameters.items()
        ]
        return ":".join([self.dataset, self.name, *values, *[f"#{self.copy}"] * (self.copy > 1)])

    def strategy(self) -> Strategy:
        """The strategy, fitted to the limits and the trading cost."""
        settings, given = self.settings, self.settings.strategy
        if settings.built_in:
            strategy = presets.named(given, settings.strategy_options)
        else:
            strategy = as_strategy(loaded(given))
        return presets.for_portfolio(
            strategy, settings.limits, settings.cost_bps, settings.cost_aware
        )

    def check(self, market: Market, spare_periods: int = 2) -> None:
        """Refuse, before any work, what could not run on this market."""
        if (most := len(market.dates) - spare_periods) < self.warm_up:
            first, last = (periods.spell(day, market.frequency) for day in market.dates[[0, -1]])
            fix = f"Use --window {most} or less, or" if most >= 2 else "Give"
            raise InputError(
                f"A window of {self.warm_up} is too long for {market.name}, which has "
                f"{len(market.dates)} periods ({first} to {last}). {fix} more data."
            )
        if "kernel" in self.settings.strategy_options and not market.covariate_names:
            raise InputError(f"{self.name} needs covariates. Give some, or use saa or naivedro.")
        if limits := self.settings.limits:
            limits.check_names(market.assets)
            # With gaps, what can be met depends on the date, and the loop will name it.
            if not math.isnan(market.returns.sum()):
                limits.region(market.assets)

    def stream(
        self,
        market: Market,
        strategy: Strategy,
        progress: Progress | None,
        listeners: Iterable[Callable[[Step], object]] = (),
    ) -> tuple[Window, PortfolioLedger]:
        """Run the loop over the market, and return the window and the ledger as they end."""
        settings = self.settings
        length = self.warm_up if settings.expanding else settings.window
        covariates = len(market.covariate_names)
        window = Window(length, market.assets, covariates, expanding=settings.expanding)
        ledger = PortfolioLedger(len(market.assets), settings.cost_bps, settings.rebalance)
        if progress:
            done, total = count(1), len(market.dates) - self.warm_up
            listeners = [*listeners, lambda _: progress(next(done), total)]
        source, hold = market.observations(self.warm_up - length), settings.on_failure == "hold"
        run_loop(source, strategy, ledger, window, listeners, hold_on_failure=hold)
        return window, ledger

    def backtest(self, market: Market, progress: Progress | None = None) -> Track:
        """The result of every period."""
        dates = market.dates[self.warm_up :]
        recorder = Recorder(dates, market.assets, PortfolioLedger.figures)
        self.stream(market, self.strategy(), progress, [recorder])
        return recorder.track()

    def summary(self, market: Market, track: Track, eta: float) -> dict[str, Any]:
        """The cell's row of summary.parquet, with E-CVaR at `eta`."""
        net, parameters = track.figures["net"], self.parameters
        risk_free = market.risk_free
        if risk_free is not None:
            risk_free = risk_free[self.warm_up :][: len(net)]
        k, bandwidth = parameters.get("k"), parameters.get("bandwidth")
        return {
            "run_id": self.run_id,
            "dataset": self.dataset,
            "strategy": self.name,
            "k": _number(k),
            "bandwidth": _number(bandwidth),
            "window": parameters.get("window"),
            "cost_bps": self.settings.cost_bps,
            "periods": len(net),
            **measures(net, track.figures["turnover"], eta, market.periods_per_year, risk_free),
            "radius": _number(parameters.get("radius")),
            "radius_rule": "fixed" if "radius" in parameters else _rule(k, "k"),
            "bandwidth_rule": _rule(bandwidth, "fixed"),
            "kernel": self.settings.strategy_options.get("kernel"),
            "start": track.times[0].item(),
            "end": track.times[-1].item(),
            "frequency": market.frequency,
            "periods_per_year": market.periods_per_year,
            "status": RUINED if RUINED in track.status[-1].split("+") else "ok",
        }

    def without_data(self) -> "Cell":
        """The same cell, light enough to send to a worker."""
        settings = replace(self.settings, data="sent", covariates=None, risk_free=None)
        return replace(self, settings=settings)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, float | int) else math.nan


def _rule(value: Any, if_number: str) -> Any:
    return if_number if isinstance(value, float | int) else value
