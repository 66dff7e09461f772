"""What one backtest is, and what it is called."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from drofolio.engine.asking import name_of
from drofolio.strategies.configuration import Configured
from drofolio.strategies.parameters import Scalar
from drofolio.strategies.registry import REGISTRY
from drofolio.strategies.samples.centres import SAMPLE
from drofolio.strategies.walk_forward import WalkForward
from drofolio.studies.plan.settings import Settings

SELECTED = "selected"
# A run's id always has these options of the paper's strategies, even where they do not vary.
_ALWAYS_IN_ID = ("k", "radius", "bandwidth", "half_life", "centre")


def strategy_name(given: Any, configured: Configured) -> str:
    """Return the name by which results know a strategy that the user gave in this way."""
    if not isinstance(given, str) or isinstance(configured.strategy, WalkForward):
        return name_of(configured.strategy)
    name = given.rpartition(":")[2]
    return given if name in REGISTRY else name


def market_key(dataset: str, variant: int) -> str:
    """Return the key of one of a data set's markets. The first goes by the data set's name."""
    return f"{dataset}\n{variant}" if variant else dataset


@dataclass(frozen=True)
class Cell:
    """A backtest whose first decision comes after `warm_up` periods, whatever its own window.

    Attributes
    ----------
    any_window : it stands for several windows, since they would all give its result.
    copy : tells apart runs that nothing else does.
    variant : which of its data set's markets it runs on, where a sweep varies a side file.
    portfolio : the name that the user gave it, if any.
    varied_parameters, varied_settings : its values of those that its sweep varies.
    """

    settings: Settings
    dataset: str
    warm_up: int
    any_window: bool = False
    copy: int = 1
    variant: int = 0
    portfolio: str | None = None
    varied_parameters: Mapping[str, Scalar | None] = field(default_factory=dict)
    varied_settings: Mapping[str, Scalar | None] = field(default_factory=dict)

    @property
    def first_trade(self) -> int:
        """The period with which scoring starts."""
        return self.warm_up + self.settings.delay

    @property
    def market(self) -> str:
        """The key of its market among those of its study."""
        return market_key(self.dataset, self.variant)

    @cached_property
    def name(self) -> str:
        """The strategy's name in results."""
        return strategy_name(self.settings.strategy, self.settings.configured)

    @property
    def options(self) -> dict[str, Scalar]:
        """Those of the strategy's parameters that flags such as --k and --kernel describe."""
        parameters = self.settings.configured.parameters
        return {n: parameters[n] for n in self.settings.traits.options if n in parameters}

    @cached_property
    def coordinates(self) -> dict[str, Any]:
        """The parameters and settings that make up its id."""
        options = self.options
        if options.get("select_covariates"):
            options["bandwidth"] = SELECTED
        found: dict[str, Any] = {
            n: options[n] for n in _ALWAYS_IN_ID if options.get(n, SAMPLE) != SAMPLE
        }
        found |= self.own_coordinates
        if not self.any_window:
            found["window"] = self.settings.window
        found["cost_bps"] = self.settings.cost_bps
        if self.settings.capital is not None:
            found["capital"] = self.settings.capital
        return found | dict(self.varied_settings)

    @property
    def own_coordinates(self) -> dict[str, Any]:
        """The varied parameters beyond those in every id. One with a setting's name is prefixed."""
        usual = {*_ALWAYS_IN_ID, "select_covariates"} & set(self.settings.traits.options)
        taken = {"window", "cost_bps", "capital", *self.varied_settings}
        return {
            f"param_{name}" if name in taken else name: value
            for name, value in self.varied_parameters.items()
            if name not in usual
        }

    @cached_property
    def run_id(self) -> str:
        """Such as sample:nwdro:k=0.4:bandwidth=2:window=60:cost_bps=0."""
        return f"{self.dataset}:{self.kind}"

    @cached_property
    def kind(self) -> str:
        """The id without its data set."""
        parts = [self.portfolio or self.name]
        if self.portfolio and self.settings.walk_forward:
            parts.append("walk-forward")
        parts += [f"{n}={str(value).removesuffix('.0')}" for n, value in self.coordinates.items()]
        if self.copy > 1:
            parts.append(f"#{self.copy}")
        return ":".join(parts)
