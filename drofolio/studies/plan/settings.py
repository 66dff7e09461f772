"""The settings of a portfolio backtest, and those that say where its results go."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.options import Options, bounded, one_of, option, switch
from drofolio.datasets.settings import DataSettings
from drofolio.engine.ledgers.schedule import CALENDARS
from drofolio.reports.statistics.bootstrap import DEFAULT_DRAWS
from drofolio.strategies import EW, InverseVolatility, Limits, MeanCVaR, presets
from drofolio.strategies.samples.centres import CENTRES, SAMPLE
from drofolio.strategies.samples.radius import DEFAULT_K, check_one_radius
from drofolio.strategies.samples.weighting import DEFAULT_BANDWIDTH, KERNELS, SCOTT
from drofolio.strategies.solvers.routes import PORTFOLIO_SOLVERS
from drofolio.strategies.traits import Traits
from drofolio.strategies.tuning import AUTO
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.book import BookSettings, LimitSettings

_NO_TRAITS = Traits()
_MASS = bounded(checks.number, 0, 1, strict=True)


def number_or(*keywords: str, above_zero: bool = False) -> Any:
    """The check for a number of at least 0, or one of a few words."""

    def check(name: str, value: Any) -> float | str:
        if isinstance(value, str) and value.strip().casefold() in keywords:
            return value.strip().casefold()
        if isinstance(value, list | tuple) or "," in str(value):
            raise InputError(f"{name} must be one value, not {value!r}. Use sweep for several.")
        return checks.number(
            f"{name}, unless {' or '.join(keywords)},", value, 0, strict=above_zero
        )

    return check


def _strategy(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) or (isinstance(value, str) and "," in value):
        raise InputError("There must be one strategy here. Use sweep to compare several.")
    if type(value) in (EW, InverseVolatility):
        return value.name
    if isinstance(value, str) and ":" not in value:
        if "." in value:
            raise InputError(f"Unknown strategy {value!r}. Write your own as package.module:name.")
        return checks.choice(name, value, presets.NAMED)
    return value


def _rebalance(name: str, value: Any) -> int | str:
    if isinstance(value, str) and value.isalpha():
        return checks.choice(name, "annual" if value.casefold() == "yearly" else value, CALENDARS)
    return checks.whole_number(name, value, 1)


def _half_life(name: str, value: Any) -> float | None:
    length = number_or("none", "inf", above_zero=True)(
        name, str(value) if value == math.inf else value
    )
    return None if isinstance(length, str) else length


def _folder(name: str, value: Any) -> str | bool:
    if not isinstance(value, str | os.PathLike | bool) or value == "":
        raise InputError(f"{name} must be the path of a folder, not {value!r}.")
    return value if isinstance(value, bool) else str(value)


@dataclass(frozen=True, kw_only=True)
class Output(Options):
    """Where results are written. `out=True` means a folder under results/, named after the run."""

    out: str | bool = option(False, _folder, "DIR", "The folder for the results.")
    force: bool = option(False, switch, None, "Write to a folder that holds other files.")
    report: bool = option(True, switch, None, "Write report.html, summary.md and summary.tex.")


@dataclass(frozen=True, kw_only=True)
class StrategySettings(Options):
    """What decides the weights."""

    strategy: Any = option(
        "nwdro", _strategy, "NAME", f"{', '.join(presets.NAMED)}, or package.module:name."
    )
    k: float | str = option(
        DEFAULT_K, number_or(AUTO), "K|auto", "Sets the radius to k·window^(1/assets) / 100."
    )
    radius: float | None = option(
        None, bounded(checks.number, 0), "EPS", "The Wasserstein radius in decimals, instead of k."
    )
    kernel: str = one_of("gaussian", KERNELS, "How past periods are weighted.")
    bandwidth: float | str = option(
        DEFAULT_BANDWIDTH,
        number_or(SCOTT, AUTO, above_zero=True),
        "H|scott|auto",
        "The kernel's width.",
    )
    standardize: bool = option(True, switch, None, "Scale covariates by their standard deviation.")
    select_covariates: bool = option(
        False, switch, None, "Choose covariates and their bandwidths from the window."
    )
    half_life: float | None = option(
        None, _half_life, "N", "Halve a sample's weight for every N periods of its age."
    )
    centre: str = one_of(SAMPLE, CENTRES, "Past outcomes, or today's fitted mean plus residuals.")
    eta: float = option(0.05, _MASS, "ETA", "The mass of the CVaR tail.")
    gamma: float = option(1.0, bounded(checks.number, 0), "GAMMA", "The weight on mean return.")
    norm: int = option(1, bounded(checks.whole_number, 1, 2), "[1|2]", "The transport norm.")
    solver: str = one_of("auto", PORTFOLIO_SOLVERS, "auto takes the fastest that fits.")


@dataclass(frozen=True, kw_only=True)
class EngineSettings(Options):
    """How the portfolio is traded, and how its results are judged."""

    window: int = option(60, bounded(checks.whole_number, 2), "M", "Past periods in each decision.")
    expanding: bool = option(False, switch, None, "Keep all past periods, starting with M.")
    rebalance: int | str = option(
        1, _rebalance, "N|CALENDAR", f"Trade every N periods, or: {', '.join(CALENDARS)}."
    )
    cost_bps: float = option(
        0.0, bounded(checks.number, 0, 10_000), "BPS", "The cost of each unit traded."
    )
    cost_aware: bool = option(False, switch, None, "Add the trading cost to the objective.")
    on_failure: str = one_of("stop", ("stop", "hold"), "What to do if every solver fails.")
    score_eta: float | None = option(
        None, _MASS, "ETA", "The tail that E-CVaR reports. Default: that of --eta."
    )
    draws: int = option(
        DEFAULT_DRAWS, bounded(checks.whole_number, 99, 99_999), "N", "Bootstrap resamples."
    )
    seed: int = option(0, checks.whole_number, "N", "The bootstrap's seed.")


@dataclass(frozen=True, kw_only=True)
class Settings(
    AccountSettings, BookSettings, LimitSettings, EngineSettings, DataSettings, StrategySettings
):
    """All that defines one backtest."""

    def __post_init__(self) -> None:
        super().__post_init__()
        most = max(self.max_exposure or 1, 1)
        long_only = self.built_in and not self.traits.follows_table
        if (self.max_weight or 0) > (most if long_only else 4 * most) and (
            self.min_weight or 0
        ) >= 0:
            raise InputError(
                f"max-weight is a share of wealth. For {self.max_weight:g}%, divide by 100."
            )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """As `Options.of`. A preset such as `NWDRO(k=0.2)` counts as its name and its options."""
        given = {name: value for name, value in given.items() if value is not None}
        strategy = given.get("strategy")
        if own := own_options(strategy):
            for name in own.keys() & given.keys():
                raise InputError(f"{name} is given to both the strategy and the run. Keep one.")
        if own is not None:
            given |= own | {"strategy": getattr(strategy, "name", None)}
        elif isinstance(model := getattr(strategy, "model", None), MeanCVaR):
            given = {"eta": model.eta, "gamma": model.gamma} | given
        check_one_radius(given)
        return super().of(given)

    @property
    def built_in(self) -> bool:
        """Whether the strategy is one of ours, which these settings describe in full."""
        return isinstance(self.strategy, str) and self.strategy in presets.NAMED

    @property
    def traits(self) -> Traits:
        """What is true of the strategy."""
        return traits_of(self.strategy)

    @property
    def sized(self) -> bool:
        """Whether the weights are scaled to a target for their risk."""
        return self.target_volatility is not None or self.risk_budget is not None

    @cached_property
    def mandate(self) -> Limits:
        """The built-in limits. A risk budget allows cash, unless a least exposure is stated."""
        limits = super().mandate
        if self.risk_budget is None or self.min_exposure is not None:
            return limits
        return replace(limits, min_exposure=min(self.max_exposure or 0.0, 0.0))

    @property
    def strategy_options(self) -> dict[str, Any]:
        """The options that this strategy takes, with their values."""
        unused = ["radius" if self.radius is None else "k"]
        unused += presets.CHOSEN_BY_SELECTION * self.select_covariates
        return {name: getattr(self, name) for name in self.traits.options if name not in unused}

    @property
    def costs_weighed(self) -> bool:
        """Whether the trading cost is in the objective."""
        return self.cost_aware or self.traits.always_weighs_costs


def traits_of(strategy: Any) -> Traits:
    """Those of a built-in strategy's name. Anything else is a user's own."""
    kind = presets.NAMED.get(strategy) if isinstance(strategy, str) else None
    return _NO_TRAITS if kind is None else cast(Traits, kind.traits)


def own_options(strategy: Any) -> dict[str, Any] | None:
    """The options of a preset that settings can describe in full, or else None."""
    if type(strategy) not in presets.PRESETS or strategy.model is not None:
        return None
    options = {name: value for name, value in strategy.options.items() if value is not None}
    return None if callable(options.get("radius")) else options
