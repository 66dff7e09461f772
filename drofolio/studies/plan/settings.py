"""The settings of a portfolio backtest, and those that say where its results go."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.options import Options, bounded, declared_in, one_of, option, switch, text
from drofolio.datasets.settings import DataSettings, a_date
from drofolio.engine.ledgers.schedule import CALENDARS
from drofolio.reports.statistics.bootstrap import DEFAULT_DRAWS
from drofolio.reports.statistics.episodes import Episodes, checked_episodes
from drofolio.strategies import Limits, MeanCVaR
from drofolio.strategies.configuration import Configured, configure
from drofolio.strategies.parameters import values_of
from drofolio.strategies.registry import REGISTRY, checked_name
from drofolio.strategies.samples.centres import CENTRES, SAMPLE
from drofolio.strategies.samples.radius import DEFAULT_K, check_one_radius
from drofolio.strategies.samples.weighting import DEFAULT_BANDWIDTH, KERNELS, SCOTT
from drofolio.strategies.solvers.routes import PORTFOLIO_SOLVERS
from drofolio.strategies.traits import Traits, longest_history, periods_in
from drofolio.strategies.tuning import AUTO
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.book import BookSettings, LimitSettings
from drofolio.studies.plan.params import Several, checked_params
from drofolio.studies.plan.walking import walking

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
    return checked_name(value) if isinstance(value, str) else value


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
    title: str | None = option(None, text, "TEXT", "The title of the report.")
    episodes: Episodes | None = option(
        None,
        checked_episodes,
        "NAME=FROM:TO,...",
        "The spans of dates that the report tabulates. Default: well-known falls of the market.",
    )

    @property
    def presentation(self) -> dict[str, Any]:
        """What run.json keeps for the report. It is no part of a study's identity."""
        stated = {"title": self.title, "episodes": self.episodes}
        return {name: value for name, value in stated.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Shorthands(Options):
    """Flags that each set the strategy's parameter of the same name."""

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


SHORTHANDS = {declared.name: declared.default for declared in declared_in(Shorthands)}


@dataclass(frozen=True, kw_only=True)
class StrategyChoice(Options):
    """Which strategy decides the weights, and its parameters."""

    strategy: Any = option(
        "nwdro", _strategy, "NAME", f"{', '.join(REGISTRY)}, or package.module:name."
    )
    params: Mapping[str, Any] | None = option(
        None, checked_params, "NAME=VALUE", "Set a parameter of the strategy. It may repeat."
    )
    walk_forward: bool = option(
        False, switch, None, "Choose among the listed parameters as time goes by."
    )


@dataclass(frozen=True, kw_only=True)
class StrategySettings(Shorthands, StrategyChoice):
    """What decides the weights."""


@dataclass(frozen=True, kw_only=True)
class EngineSettings(Options):
    """How the portfolio is traded, and how its results are judged."""

    window: int = option(60, bounded(checks.whole_number, 2), "M", "Past periods in each decision.")
    expanding: bool = option(False, switch, None, "Keep all past periods, starting with M.")
    score_from: str | None = option(
        None,
        a_date,
        "DATE",
        "The first period that is traded and scored. Earlier data are history.",
    )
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
    """All that defines one backtest. `stated` names the shorthands that the user gave."""

    stated: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        super().__post_init__()
        most = max(self.max_exposure or 1, 1)
        if (self.max_weight or 0) > most and (self.min_weight or 0) >= 0:
            long_only = self.traits.shorts is False and not self.traits.own_exposure
            if long_only or (self.max_weight or 0) > 4 * most:
                raise InputError(
                    f"max-weight is a share of wealth. For {self.max_weight:g}%, divide by 100."
                )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Make the settings of one run. It is scored on any tail that its strategy has."""
        given = {name: value for name, value in given.items() if value is not None}
        check_one_radius(given)
        if given.get("walk_forward"):
            given = _lists_among_params(given)
        settings = replace(super().of(given), stated=frozenset(given.keys() & SHORTHANDS))
        for name, value in (settings.params or {}).items():
            if isinstance(value, Several) and not settings.walk_forward:
                raise InputError(
                    f"--param {name} has several values. Use sweep, or --walk-forward."
                )
            if name in settings.stated:
                raise InputError(f"{name} is given both as a setting and in params. Keep one.")
        configured = settings.configured
        if configured.fixed and hasattr(type(configured.source), "fixed_params"):
            raise InputError(
                f"{configured.fixed[0]} is given to both the strategy and the run. Keep one."
            )
        return settings.on_its_own_tail()

    def on_its_own_tail(self) -> Self:
        """Return the settings with the strategy's own η, unless the user stated one."""
        if "eta" in self.stated or (eta := self.own_tail) in (None, self.eta):
            return self
        return replace(self, eta=eta)

    @cached_property
    def configured(self) -> Configured:
        """The strategy as an object, with its parameters set."""
        flags = {name: getattr(self, name) for name in SHORTHANDS if name in self.stated}
        if self.walk_forward:
            return walking(self.strategy, self.params or {}, flags)
        return configure(self.strategy, self.params or {}, flags)

    @property
    def traits(self) -> Traits:
        """What is true of the strategy."""
        return self.configured.traits

    @property
    def own_tail(self) -> Any:
        """The mass of the CVaR tail that the strategy was told to minimise, or None."""
        model = getattr(self.configured.strategy, "model", None)
        if isinstance(model, MeanCVaR):
            return model.eta
        return self.configured.parameters.get("eta") if "eta" in self.traits.options else None

    def history(self, periods_per_year: float) -> int:
        """Return the periods before each decision: the window, or more if the strategy asks."""
        return max(self.window, periods_in(self.traits.history_months, periods_per_year))

    def unchecked(self, **changes: Any) -> Self:
        """Return a copy with some values that are known to be clean, which is quick to make."""
        changed = object.__new__(type(self))
        vars(changed).update(self.__getstate__() | changes)
        return changed

    def warm_up(self, periods_per_year: float) -> int:
        """Return the periods before the first decision, for the strategy and all of its parts."""
        return max(self.window, periods_in(longest_history(self.traits), periods_per_year))

    def __getstate__(self) -> dict[str, Any]:
        """Each copy makes its own strategy and limits."""
        state = dict(vars(self))
        for name in ("configured", "stated_limits"):
            state.pop(name, None)
        return state

    @property
    def sized(self) -> bool:
        """Whether the weights are scaled to a target for their risk."""
        return self.target_volatility is not None or self.risk_budget is not None

    @cached_property
    def stated_limits(self) -> Limits:
        """The built-in limits. A risk budget allows cash, unless a least exposure is stated."""
        limits = super().stated_limits
        if self.risk_budget is None or self.min_exposure is not None:
            return limits
        return replace(limits, min_exposure=min(self.max_exposure or 0.0, 0.0))

    @property
    def costs_weighed(self) -> bool:
        """Whether the trading cost is in the objective."""
        return self.cost_aware or self.traits.always_weighs_costs


def _lists_among_params(given: dict[str, Any]) -> dict[str, Any]:
    """Move each shorthand that lists several values to `params`, where a walk-forward tunes it."""
    lists = {}
    for declared in declared_in(Shorthands):
        value = given.get(name := declared.name)
        values = value.split(",") if isinstance(value, str) else values_of(value)
        if len(values) > 1:
            lists[name] = [declared.metadata["check"](name, each) for each in values]
    params = checked_params("params", given.get("params", {})) | lists
    return {name: value for name, value in given.items() if name not in lists} | {"params": params}
