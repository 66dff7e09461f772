"""What one backtest is, and what it is called."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from drofolio.engine.loop import name_of
from drofolio.strategies import presets
from drofolio.strategies.samples.centres import SAMPLE
from drofolio.studies.plan.settings import Settings

SELECTED = "selected"
# These enter a run's id only where a sweep varies them.
QUIET_AXES = ("eta", "gamma")


@dataclass(frozen=True)
class Cell:
    """A backtest whose first decision comes after `warm_up` periods, whatever its own window.

    `any_window` marks one that stands for several windows, since they would all give its result.
    `copy` tells apart strategies of one name. `varied` are the `QUIET_AXES` that its sweep varies.
    """

    settings: Settings
    dataset: str
    warm_up: int
    any_window: bool = False
    copy: int = 1
    varied: tuple[str, ...] = ()

    @property
    def first_trade(self) -> int:
        """The period with which scoring starts."""
        return self.warm_up + self.settings.delay

    @property
    def name(self) -> str:
        """The strategy's name in results."""
        strategy = self.settings.strategy
        if not isinstance(strategy, str):
            return name_of(strategy)
        name = strategy.rpartition(":")[2]
        return strategy if name in presets.NAMED else name

    @property
    def options(self) -> dict[str, Any]:
        """The strategy's options that are numbers or words."""
        if isinstance(preset := self.settings.strategy, presets.Preset):
            return {n: v for n, v in preset.options.items() if isinstance(v, float | int | str)}
        return self.settings.strategy_options

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of a sweep's axes that apply to this cell."""
        options = self.options
        window = {} if self.any_window else {"window": self.settings.window}
        axes: dict[str, Any] = {n: options[n] for n in ("k", "radius", "bandwidth") if n in options}
        axes |= {"bandwidth": SELECTED} if options.get("select_covariates") else {}
        axes |= {
            n: options[n] for n in ("half_life", "centre") if options.get(n) not in (None, SAMPLE)
        }
        axes |= {name: options[name] for name in self.varied if name in options}
        capital = {} if self.settings.capital is None else {"capital": self.settings.capital}
        return axes | window | {"cost_bps": self.settings.cost_bps} | capital

    @property
    def weighs_costs(self) -> bool:
        """Whether the strategy can take trading costs into its objective."""
        strategy = self.settings.strategy
        return bool(self.settings.strategy_options) or hasattr(strategy, "explain")

    @cached_property
    def run_id(self) -> str:
        """Such as sample:nwdro:k=0.4:bandwidth=2:window=60:cost_bps=0."""
        return f"{self.dataset}:{self.kind}"

    @property
    def kind(self) -> str:
        """The id without its data set."""
        values = [
            f"{name}={str(value).removesuffix('.0')}" for name, value in self.parameters.items()
        ]
        return ":".join([self.name, *values, *[f"#{self.copy}"] * (self.copy > 1)])
