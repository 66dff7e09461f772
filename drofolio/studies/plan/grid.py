"""From lists of settings to the distinct cells that they span."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.datasets.in_memory import converted
from drofolio.datasets.market import sources
from drofolio.datasets.market.market import Market, load_market
from drofolio.datasets.settings import Sources
from drofolio.strategies.samples.radius import check_one_radius
from drofolio.studies.plan.calendar import first_decision, only_replays
from drofolio.studies.plan.cell import QUIET_AXES, Cell
from drofolio.studies.plan.settings import Settings, own_options

# With one value, each of these is a setting like any other, and run.json states it as one.
_OCCASIONAL = ("select_covariates", "half_life", "centre", "capital", *QUIET_AXES)
AXES = ("strategy", "data", "k", "radius", "bandwidth", "window", "cost_bps", *_OCCASIONAL)
MOST_CELLS = 20_000

DEFAULTS = {"strategy": ("ew", "saa", "nwsaa", "naivedro", "nwdro"), "k": (0.2, 0.4, 0.8)}
_CHECKS = {
    declared.name: declared.metadata["check"] for declared in (*fields(Settings), *fields(Sources))
}


@dataclass(frozen=True)
class Grid:
    """`sources` and `base` hold what all cells share. `names` are the user's own for data sets."""

    sources: Sources
    base: Settings
    axes: dict[str, list[Any]]
    names: list[str] | None
    replay: bool

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check every value, and the size, before any data are read."""
        check_one_radius(given)
        shared = {name: value for name, value in given.items() if name not in AXES}
        beside, base = Sources.taken(shared), Settings.of(shared)
        data = converted(given.get("data"))
        given = {**given, "data": data} if data is not None else given
        names = [str(name) for name in data] if isinstance(data, Mapping) else None
        unused = "k" if "radius" in given else "radius"
        stated = (
            beside.values()
            | base.values()
            | DEFAULTS
            | dict(given)
            | ({"data": list(data.values())} if isinstance(data, Mapping) else {})
        )
        axes = {n: _axis(n, stated[n], names) for n in AXES if n != unused}
        base = replace(base, **{n: axes.pop(n)[0] for n in _OCCASIONAL if len(axes[n]) == 1})
        if None in axes.get("capital", ()):
            raise InputError("Each capital must be an amount. Compare with a run that has none.")
        if "eta" in axes and base.score_eta is None:
            base = replace(base, score_eta=base.eta)
        grid = cls(beside, base, axes, names, only_replays(given))
        size = len(axes["data"]) * sum(
            math.prod(map(len, varied.values())) for _, varied in grid._strategies()
        )
        if size > MOST_CELLS:
            raise InputError(
                f"The grid has {size:,} cells, and the limit is {MOST_CELLS:,}. Use fewer values."
            )
        return grid

    def markets(self) -> dict[str, Market]:
        """Each distinct data set by name. Every file is read once."""
        read = sources.reading_once()
        markets: dict[str, Market] = {}
        for number, data in enumerate(self.axes["data"]):
            market = load_market(
                replace(self.sources, data=data),
                self.base,
                read,
                replay=self.replay,
                account=self.base.capital is not None or "capital" in self.axes,
                liquidity=self.base.needs_volumes,
            )
            name = self.names[number] if self.names else market.name
            if name in markets and markets[name].inputs[0]["sha256"] != market.inputs[0]["sha256"]:
                name = f"{name} ({number + 1})"
            inputs = (market.inputs[0] | {"name": name}, *market.inputs[1:])
            markets[name] = replace(market, name=name, inputs=inputs)
        return markets

    def cells(self, markets: Mapping[str, Market]) -> list[Cell]:
        """The cells, which on each market all start after the longest window."""
        cells: dict[str, Cell] = {}
        quiet = tuple(name for name in QUIET_AXES if name in self.axes)
        for name, market in markets.items():
            warm_up = first_decision(market, max(self.axes["window"]), self.replay)
            # With no gaps and no volatility target, a window matters to some only by its start.
            plain = market.context.gapless and not (self.base.sized or self.base.limits)
            seen: Counter[str] = Counter()
            for settings, varied in self._strategies():
                windowless = plain and not settings.traits.reads_window
                any_window = windowless and len(varied["window"]) > 1
                for values in product(*varied.values()):
                    chosen = replace(settings, **dict(zip(varied, values, strict=True)))
                    cell = Cell(chosen, name, warm_up, any_window, varied=quiet)
                    if cell.run_id in cells and _same_strategy(cells[cell.run_id], cell):
                        continue
                    seen[cell.run_id] += 1
                    cell = replace(cell, copy=seen[cell.run_id])
                    cells[cell.run_id] = cell
        return list(cells.values())

    def _strategies(self) -> Iterable[tuple[Settings, dict[str, list[Any]]]]:
        """Each strategy's settings, and the axes along which it varies."""
        windows = self.axes["window"]
        for strategy in self.axes["strategy"]:
            own = own_options(strategy)
            fixed = {"strategy": strategy} if own is None else own | {"strategy": strategy.name}
            if "radius" in self.axes and "k" not in fixed:
                fixed = {"radius": self.axes["radius"][0]} | fixed
            settings = replace(self.base, **fixed)
            pinned = set(own or ())
            pinned |= {"k", "radius"} if pinned & {"k", "radius"} else set()
            free = [n for n in self.axes if n in settings.strategy_options and n not in pinned]
            varied = {
                name: self.axes[name]
                for name in (*free, "cost_bps", "capital")
                if name in self.axes
            }
            # An expanding window has no length beyond that at the start, which all cells share.
            yield settings, varied | {"window": [max(windows)] if settings.expanding else windows}


def _axis(name: str, given: Any, names: list[str] | None) -> list[Any]:
    """The distinct checked values of a list, of text with commas, or of one value."""
    several = isinstance(given, list | tuple | set | range | np.ndarray | pd.Index)
    values: dict[object, Any] = {}
    for item in given if several else [given]:
        splits = isinstance(item, str) and not (name == "data" and os.path.exists(item))  # noqa: PTH110 (a long list is no path, and no error)
        for part in filter(None, map(str.strip, item.split(","))) if splits else [item]:
            absent = part is None and name in ("half_life", "capital")
            value = None if absent else _CHECKS[name](name.replace("_", "-"), part)
            key = value if isinstance(value, str | int | float) else id(value)
            values[len(values) if name == "data" and names else key] = value
    if not values:
        raise InputError(f"{name} has no values. Give at least one.")
    return list(values.values())


def _same_strategy(first: Cell, second: Cell) -> bool:
    described = [
        (cell.settings.strategy, cell.settings.strategy_options) for cell in (first, second)
    ]
    return first.settings.built_in and described[0] == described[1]
