"""What one backtest is, and what it is called."""

from dataclasses import dataclass
from typing import Any

from drofolio.engine.loop import name_of
from drofolio.strategies import presets
from drofolio.studies.plan.settings import Settings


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
