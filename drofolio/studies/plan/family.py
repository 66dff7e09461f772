"""One strategy or named portfolio in a sweep, with the runs that its lists of values span."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

from drofolio.common.errors import InputError
from drofolio.datasets.settings import Sources
from drofolio.strategies.configuration import Configured, configure
from drofolio.strategies.parameters import Scalar, shown
from drofolio.strategies.traits import OPTIONAL_SETTINGS
from drofolio.studies.plan.axes import shown_sources
from drofolio.studies.plan.settings import SHORTHANDS, Settings
from drofolio.studies.plan.walking import WALK_FORWARD

DEFAULT_KS = [0.2, 0.4, 0.8]


@dataclass(frozen=True)
class Point:
    """One run's settings, before any data are read.

    Attributes
    ----------
    sources : the value of each source that is given, such as `data` or `weights`.
    parameters, varied : the short forms of the parameters and of the settings that vary.
    """

    settings: Settings
    sources: Mapping[str, Any]
    parameters: Mapping[str, Scalar | None]
    varied: Mapping[str, Scalar | None]


@dataclass(frozen=True)
class Family:
    """A strategy, with a list of values for each setting that is given and for each parameter.

    `portfolio` is the name that the user gave it, and `own` are the settings given with that name.
    If it `walks`, one run chooses among the values of the parameters as time goes by.
    """

    strategy: Any
    axes: Mapping[str, list[Any]]
    params: Mapping[str, list[Any]]
    portfolio: str | None = None
    own: tuple[str, ...] = ()
    walks: bool = False

    @cached_property
    def first(self) -> Configured:
        """The strategy at the first of each list, which shows what reaches it."""
        if clash := self.params.keys() & self.axes.keys() & SHORTHANDS.keys():
            raise InputError(f"{min(clash)} is given both as a setting and in params. Keep one.")
        flags = {name: values[0] for name, values in self.axes.items() if name in SHORTHANDS}
        if "select_covariates" in flags:  # Some of its runs may then take a bandwidth.
            flags["select_covariates"] = all(self.axes["select_covariates"])
        params = {name: values[0] for name, values in self.params.items()}
        return configure(self.strategy, params, flags)

    @cached_property
    def parameter_axes(self) -> dict[str, list[Any]]:
        """The lists of parameters that reach the strategy, or a part that another list brings."""
        return {
            name: values
            for name, values in self.params.items()
            if name in self.first.taken
            or (self.walks and name.startswith(WALK_FORWARD))
            or ("." in name and name.partition(".")[0] in self.params)
        }

    @cached_property
    def setting_axes(self) -> dict[str, list[Any]]:
        """The lists of settings, each cut to its first value if the strategy cannot use it."""
        traits, found = self.first.traits, dict[str, list[Any]]()
        sets_radius = {"k", "radius"} & {*self.axes, *self.params}
        axes = dict(self.axes)
        open_radius = "k" in traits.options and not sets_radius and self.portfolio is None
        if open_radius and "k" in configure(self.first.source, {}, {"k": DEFAULT_KS[0]}).taken:
            found["k"] = DEFAULT_KS
        # A user's limit may read the covariates and the signals too.
        reads_view = "limits" in axes or len(axes.get("centre", ())) > 1
        for name, values in axes.items():
            if name in SHORTHANDS:
                if name in self.first.taken:
                    found[name] = values
            elif name in OPTIONAL_SETTINGS and name not in traits.uses:
                found[name] = (
                    values if reads_view and name in ("covariates", "signals") else values[:1]
                )
            else:
                found[name] = values
        return {name: found[name] for name in sorted(found, key=_ORDER.index)}

    @property
    def tuned(self) -> dict[str, list[Any]]:
        """The values of each of the strategy's parameters that has several."""
        flags = {name: values for name, values in self.setting_axes.items() if name in SHORTHANDS}
        every = (flags | self.parameter_axes).items()
        return {n: values for n, values in every if values[1:] and not n.startswith(WALK_FORWARD)}

    @property
    def size(self) -> int:
        """How many runs it spans, at most."""
        return math.prod(map(len, (*self.setting_axes.values(), *self.parameter_axes.values())))

    def points(self) -> Iterator[Point]:
        """Yield each combination of the values."""
        axes, params, sources = self.setting_axes, self.parameter_axes, set(Sources.names())
        if self.walks:
            tuned = self.tuned
            axes = {
                name: values
                for name, values in axes.items()
                if name not in tuned or name not in SHORTHANDS
            }
            # Each list becomes one value. A parameter that is not tuned is a list of one.
            every = (params | tuned).items()
            params = {n: values if n.startswith(WALK_FORWARD) else [values] for n, values in every}
        varying = [name for name in axes if len(axes[name]) > 1 or name in self.own]
        short = {n: (shown_sources if n in sources else shown)(axes[n]) for n in varying}
        short_params = {name: shown(values) for name, values in params.items() if len(values) > 1}
        plain = Settings(
            strategy=self.strategy,
            walk_forward=self.walks,
            stated=frozenset(axes.keys() & SHORTHANDS),
        )
        # The settings that come last vary fastest, and so do the parameters among the shorthands.
        names = [n for n in axes if n in SHORTHANDS] + [f"={n}" for n in params]
        names += [n for n in axes if n not in SHORTHANDS]
        lists = axes | {f"={name}": values for name, values in params.items()}
        for places in product(*(range(len(lists[name])) for name in names)):
            at = dict(zip(names, places, strict=True))
            chosen = {name: axes[name][at[name]] for name in axes}
            if chosen.get("expanding") and "window" in chosen:
                # An expanding window has no length beyond that at the start, which all runs share.
                chosen["window"] = max(axes["window"])
            own = {name: values[at[f"={name}"]] for name, values in params.items()}
            stated = {name: value for name, value in chosen.items() if name not in sources}
            settings = replace(plain, params=own or None, **stated)
            taken = settings.configured.taken
            parameters = {n: short[n][at[n]] for n in short if n in SHORTHANDS and n in taken}
            parameters |= {n: each[at[f"={n}"]] for n, each in short_params.items() if n in taken}
            yield Point(
                settings.on_its_own_tail(),
                {name: value for name, value in chosen.items() if name in sources},
                parameters,
                {name: short[name][at[name]] for name in short if name not in SHORTHANDS},
            )


# The order of the runs must not depend on the order in which the settings were given.
_FIRST = ("k", "radius", "bandwidth", "select_covariates", "half_life", "centre", "eta", "gamma")
_ORDER = (*_FIRST, "cost_bps", "capital", "window", *Sources.names(), *Settings.names())
