"""From lists of settings to the distinct cells that they span, and to those cells' markets."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.datasets.in_memory import converted
from drofolio.datasets.market.market import Market
from drofolio.datasets.settings import Sources
from drofolio.strategies.parameters import as_scalar, own_parameters, values_of
from drofolio.strategies.registry import key_of
from drofolio.strategies.samples.radius import check_one_radius
from drofolio.studies.plan.axes import FOR_ALL_RUNS, axis, checked
from drofolio.studies.plan.calendar import first_decision, first_in_full, needs_no_window
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.data_sets import DataSets, makes_a_data_set
from drofolio.studies.plan.family import Family, Point
from drofolio.studies.plan.markets import with_groups
from drofolio.studies.plan.params import checked_params
from drofolio.studies.plan.settings import SHORTHANDS, Settings
from drofolio.studies.plan.walking import NOTHING_TO_CHOOSE

MOST_CELLS = 20_000
DEFAULT_STRATEGIES = ("ew", "saa", "nwsaa", "naivedro", "nwdro")
# These have columns of their own, and are in the id of every run.
_ALWAYS_SHOWN = ("window", "cost_bps", "capital")


@dataclass(frozen=True)
class Grid:
    """What a sweep is to run.

    Attributes
    ----------
    axes, params : the values of each shared setting that is given, and of each parameter.
    families : one for each strategy, or for each named portfolio.
    names : the user's own names for the data sets, if any.
    """

    axes: dict[str, list[Any]]
    params: dict[str, list[Any]]
    families: list[Family]
    names: list[str] | None
    walk_forward: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any], portfolios: Mapping[str, Mapping[str, Any]]) -> Self:
        """Check every value, and the size, before any data are read."""
        given, names = dict(given), None
        data = converted(given.pop("data", "sample"))
        walk_forward = checked("walk_forward", given.pop("walk_forward", False))
        axes, params = _lists(given)
        if isinstance(data, Mapping):
            names, axes["data"] = list(map(str, data)), [checked("data", v) for v in data.values()]
        else:
            axes["data"] = axis("data", data)
        strategies = axes.pop("strategy", None)
        if portfolios:
            families = [
                family
                for name, own in portfolios.items()
                for family in _named(name, own, strategies, axes, params)
            ]
        else:
            families = [Family(each, axes, params) for each in strategies or DEFAULT_STRATEGIES]
        if walk_forward:
            families = _with_walk_forward(families)
        if (size := sum(family.size for family in families)) > MOST_CELLS:
            raise InputError(
                f"The grid has {size:,} cells, and the limit is {MOST_CELLS:,}. Use fewer values."
            )
        return cls(axes, params, families, names, walk_forward)

    def with_strategy(self, name: str) -> Self:
        """Return the grid with one more strategy in front."""
        named = self.families[0].portfolio is not None
        family = Family(name, self.axes, self.params, name if named else None)
        return replace(self, families=[family, *self.families])

    @property
    def windowless(self) -> bool:
        """Whether no run reads the past, so that no period is lost to a window or to covariates."""
        return all(needs_no_window(each.first.traits, each.axes) for each in self.families)

    def planned(self) -> tuple[list[Cell], dict[str, Market]]:
        """Return the cells, and their markets by key. Those of a data set share their dates."""
        points = [(family, point) for family in self.families for point in family.points()]
        sets = DataSets(
            [point for _, point in points], self.axes["data"], self.names, self.windowless
        )
        cells: list[Cell] = []
        for name, members in sets.grouped(named=self.families[0].portfolio is not None).items():
            own = [(*points[number], variant) for number, variant in members]
            drafts = list(_drafts(name, own, sets.markets))
            cells += _told_apart(_aligned(drafts, sets.markets))
        return cells, sets.markets


def _lists(given: Mapping[str, Any]) -> tuple[dict[str, list[Any]], dict[str, list[Any]]]:
    check_one_radius(given)
    stated = checked_params("params", given.get("params", {}))
    params = {name: values_of(values) for name, values in stated.items()}
    if empty := [name for name, values in params.items() if not values]:
        raise InputError(f"The parameter {empty[0]} has no values. Give at least one.")
    axes = {name: axis(name, value) for name, value in given.items() if name != "params"}
    return {
        name: values for name, values in axes.items() if values[0] is not None or values[1:]
    }, params


def _with_walk_forward(families: list[Family]) -> list[Family]:
    """Add, for each strategy whose parameters vary, a run that chooses among them as it goes."""
    added = [replace(family, walks=True) for family in families if family.tuned]
    if not added:
        raise InputError(NOTHING_TO_CHOOSE)
    return [*families, *added]


def _named(
    name: str,
    given: Mapping[str, Any],
    strategies: list[Any] | None,
    shared: dict[str, list[Any]],
    shared_params: dict[str, list[Any]],
) -> Iterator[Family]:
    """Yield the family of a named portfolio, whose own settings replace the shared ones."""
    known = [*Settings.names(), *Sources.names()]
    try:
        for key in given:
            if key in FOR_ALL_RUNS:
                raise InputError(f"{key} is for all the runs. Give it beside the portfolios.")
            if key not in known:
                raise InputError(f"unknown setting {key!r}. {checks.suggest(key, known)}")
        own, params = _lists(given)
        default = ["weights"] if "weights" in own else strategies or ["nwdro"]
        replaced = {*given, *(params.keys() & SHORTHANDS)}
        if replaced & {"k", "radius"}:
            replaced |= {"k", "radius"}
        shared_params = {
            n: v for n, v in shared_params.items() if n not in replaced & {*SHORTHANDS}
        }
        axes = {key: values for key, values in shared.items() if key not in replaced}
        walks = own.pop("walk_forward", [False])[0]
        for strategy in own.pop("strategy", default):
            family = Family(strategy, axes | own, shared_params | params, name, tuple(own), walks)
            for key in params.keys() - family.parameter_axes.keys():
                hint = (
                    checks.suggest(key, family.first.parameters) if family.first.parameters else ""
                )
                raise InputError(f"its strategy has no parameter {key!r}. {hint}".strip())
            yield family
    except InputError as error:
        raise type(error)(f"The portfolio {name!r}: {error}") from None


def _drafts(
    dataset: str, points: Sequence[tuple[Family, Point, int]], markets: Mapping[str, Market]
) -> Iterator[Cell]:
    """Yield each point as a cell that starts as early as it can."""
    for family, point, variant in points:
        cell = Cell(point.settings, dataset, 0, variant=variant, portfolio=family.portfolio)
        market = markets[cell.market]
        settings = with_groups(point.settings, market)
        first = first_decision(market, settings, needs_no_window(settings.traits, family.axes))
        if family.portfolio is not None:
            first = first_in_full(market, settings, first)
        # With no gaps and no volatility target, a window matters to some only by its start.
        plain = market.context.gapless and not (settings.sized or settings.limits)
        several = len(family.axes.get("window", ())) > 1 and not settings.expanding
        yield replace(
            cell,
            settings=settings,
            warm_up=first,
            any_window=several and plain and not settings.traits.reads_window,
            varied_parameters=point.parameters,
            varied_settings={
                name: value
                for name, value in point.varied.items()
                if name not in _ALWAYS_SHOWN and not makes_a_data_set(name)
            },
        )


def _aligned(cells: list[Cell], markets: Mapping[str, Market]) -> list[Cell]:
    """Start all the cells of a data set on the first date on which each of them can trade."""
    if any(cell.first_trade >= len(markets[cell.market].dates) for cell in cells):
        return cells  # Validation says which is too long.
    start = max(markets[cell.market].dates[cell.first_trade] for cell in cells)
    firsts = {key: int(markets[key].dates.searchsorted(start)) for key in {c.market for c in cells}}
    if len({markets[key].dates[first:].tobytes() for key, first in firsts.items()}) > 1:
        raise InputError(
            f"The runs on {cells[0].dataset} do not share their dates, so they cannot be tested "
            "together. Run them apart, and use `compare`."
        )
    return [replace(cell, warm_up=firsts[cell.market] - cell.settings.delay) for cell in cells]


def _told_apart(cells: list[Cell]) -> list[Cell]:
    """Add to each id the parameters in which runs of one name differ, and drop any repeats."""
    values: dict[tuple[str | None, str], dict[str, set[Any]]] = {}
    for cell in cells:
        own = values.setdefault((cell.portfolio, cell.name), {})
        for name, value in cell.settings.configured.parameters.items():
            own.setdefault(name, set()).add(value)
    distinct: dict[str, Cell] = {}
    seen: Counter[str] = Counter()
    for cell in cells:
        parameters, own = cell.settings.configured.parameters, values[cell.portfolio, cell.name]
        varied = dict(cell.varied_parameters)
        for name, value in parameters.items():
            # A flag that reached a part is known by the flag's name already.
            if len(own[name]) > 1 and not any(f".{name}".endswith(f".{n}") for n in varied):
                varied[name] = value
        cell = replace(cell, varied_parameters=varied)
        if cell.run_id in distinct and _same_strategy(distinct[cell.run_id], cell):
            continue
        seen[cell.run_id] += 1
        cell = replace(cell, copy=seen[cell.run_id]) if seen[cell.run_id] > 1 else cell
        distinct[cell.run_id] = cell
    return list(distinct.values())


def _same_strategy(first: Cell, second: Cell) -> bool:
    """Say whether two cells of one id have one strategy, or two that their parameters describe."""
    if first.settings.strategy is second.settings.strategy:
        return True
    one, other = (cell.settings.configured.source for cell in (first, second))
    if key_of(one) is None or key_of(one) != key_of(other):
        return False
    pairs = zip(own_parameters(one).values(), own_parameters(other).values(), strict=True)
    return all(a is b or (type(a) is type(b) and as_scalar(a == b) is True) for a, b in pairs)
