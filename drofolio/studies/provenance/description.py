"""A backtest's settings as run.json states them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from drofolio.datasets.market.covariates import covariate_source
from drofolio.datasets.market.market import Market
from drofolio.datasets.settings import Sources
from drofolio.engine.asking import name_of
from drofolio.strategies.parameters import as_scalar, is_import_path, own_parameters
from drofolio.strategies.registry import REGISTRY, class_of, key_of, loaded
from drofolio.strategies.samples.radius import DEFAULT_K
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.family import DEFAULT_KS
from drofolio.studies.plan.grid import Grid
from drofolio.studies.plan.settings import SHORTHANDS, Settings
from drofolio.studies.provenance.fingerprint import strategy_fingerprint

_ALWAYS_LISTS = ("data", "k", "radius", "bandwidth", "window", "cost_bps")
# Stands before the description of a parameter's value that run.json cannot hold.
AN_OBJECT = "object in Python: "


def resolved(sources: Sources, settings: Settings, market: Market) -> dict[str, Any]:
    """Return every setting of one run, with the defaults that depend on the data filled in."""
    configured, strategy = settings.configured, settings.strategy
    options = {n: configured.parameters.get(n) for n in settings.traits.options if n in SHORTHANDS}
    flags = {
        name: getattr(settings, name)
        for name in (*configured.taken, "eta", "gamma")
        if name in SHORTHANDS
    }
    # What a walk-forward chooses among stands in `params` alone.
    tuned = SHORTHANDS.keys() & (settings.params or {}).keys() if settings.walk_forward else ()
    # The options of one of ours are among the settings, so its name says the rest.
    by_name = key_of(strategy) and not _objects_in(strategy) and settings.traits.options
    own = {"params": settings.params, "limits": settings.limits, "costs": settings.costs}
    return (
        sources.values()
        | settings.values()
        | dict.fromkeys(SHORTHANDS)
        | flags
        | {name: _as_setting(name, value) for name, value in options.items() if value is not None}
        | dict.fromkeys(tuned)
        | with_code_described(own | {"risk_model": settings.risk_model})
        | {"strategy": key_of(strategy) if by_name else described(strategy)}
        | {"covariates": covariate_source(sources), "frequency": market.frequency}
    )


def resolved_grid(
    grid: Grid, portfolios: Mapping[str, Mapping[str, Any]] | None, market: Market
) -> dict[str, Any]:
    """Return every shared setting of a sweep, with a list for each that varies."""
    axes = dict(grid.axes)
    given_families = [each for each in grid.families if not (each.walks and grid.walk_forward)]
    if "radius" not in axes:
        axes.setdefault("k", [DEFAULT_K] if portfolios else DEFAULT_KS)
    stated = Sources().values() | Settings().values() | {"k": None}
    stated |= {name: values if len(values) > 1 else values[0] for name, values in axes.items()}
    stated |= {
        name: axes.get(name, [stated[name]]) for name in _ALWAYS_LISTS if stated[name] is not None
    }
    if stated["select_covariates"] is True:
        stated["standardize"] = None
    if stated["covariates"] is None:
        stated["covariates"] = covariate_source(Sources(data=axes["data"][0]))
    stated["frequency"] = stated["frequency"] or market.frequency
    stated["params"] = grid.params or None

    # All runs are scored on one tail: the η that they were all given, or else the usual one.
    tails = grid.params.get("eta", []) if "eta" not in axes else axes["eta"]
    if (
        "eta" not in axes
        and len(tails) == 1
        and any("eta" in each.first.traits.options for each in grid.families)
    ):
        stated["score_eta"] = stated["score_eta"] or tails[0]
    elif len(tails) > 1:
        stated["score_eta"] = stated["score_eta"] or SHORTHANDS["eta"]

    stated["strategy"] = [each.strategy for each in given_families if each.portfolio is None]
    stated["walk_forward"] = grid.walk_forward
    stated = with_code_described(stated)
    if portfolios:
        stated["portfolios"] = {}
        for name in dict.fromkeys(each.portfolio for each in grid.families):
            own = [each for each in given_families if each.portfolio == name]
            given = portfolios.get(str(name), {})
            lists = {
                key: own[0].axes.get(key, [None])
                for key in given
                if key not in ("strategy", "params")
            }
            values: dict[str, Any] = {
                key: each if len(each) > 1 else each[0] for key, each in lists.items()
            }
            if "walk_forward" in given:
                values["walk_forward"] = own[0].walks
            if "params" in given:
                values["params"] = own[0].parameter_axes
            strategies = {"strategy": [each.strategy for each in own]}
            stated["portfolios"][name] = with_code_described(values | strategies)
    return stated


def about_runs(
    cells: Sequence[Cell], given: Collection[str], stated: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what run.json says beside the `stated` settings, and those without any that is unused.

    `flags` are the settings that must be given again to repeat the study, even at their defaults.
    """
    used = {"eta"} & set(given)  # It sets the tail that is scored.
    flags = set(used)
    for cell in cells:
        configured = cell.settings.configured
        flags |= configured.taken.keys() & set(given)
        used |= {*cell.options, *configured.taken}
        if cell.settings.own_tail is not None:
            used.add("eta")
        if isinstance(stated["strategy"], str) and stated["strategy"] in REGISTRY:
            flags |= cell.options.keys() - (cell.settings.params or {}).keys()
    return {
        "settings": dict(stated) | dict.fromkeys(SHORTHANDS.keys() - used),
        "flags": sorted(flags & SHORTHANDS.keys() | {"window"} & set(given)),
        "parameters": {cell.run_id: cell.settings.configured.parameters for cell in cells},
    }


def with_code_described(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings with a description in place of each strategy, limit, cost and object."""
    found = dict(settings)
    for name in found.keys() & {"strategy", "limits", "costs", "risk_model"}:
        found[name] = _each_described(found[name]) or None
    if found.get("params"):
        found["params"] = {name: _value(value) for name, value in found["params"].items()}
    return found


def described(strategy: Any) -> str:
    """Return a strategy for run.json. One that its text does not describe in full gets a digest."""
    if isinstance(strategy, str) and strategy in REGISTRY:
        return strategy
    if (name := key_of(strategy)) is not None and not _objects_in(strategy):
        usual = own_parameters(class_of(name)())
        changed = {
            n: v for n, v in own_parameters(strategy).items() if v != usual[n] and v is not None
        }
        if hasattr(strategy, "fixed_params"):
            return repr(strategy)
        arguments = ", ".join(f"{key}={as_scalar(value)!r}" for key, value in changed.items())
        return f"{type(strategy).__name__}({arguments})" if changed else name
    name = strategy if isinstance(strategy, str) else name_of(strategy)
    return f"{name} ({strategy_fingerprint(loaded(strategy))[:12]})"


def _objects_in(strategy: Any) -> bool:
    """Say whether a registered strategy was given any parameter that is no number or word."""
    usual = own_parameters(type(strategy)())
    return any(
        value is not None
        and as_scalar(value) is None
        and as_scalar(value == usual[name]) is not True
        for name, value in own_parameters(strategy).items()
    )


def _as_setting(name: str, value: Any) -> Any:
    return float(value) if type(value) is int and name != "norm" else value


def _each_described(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return [_each_described(each) for each in given]
    return None if given is None else described(given)


def _value(value: Any) -> Any:
    if is_import_path(value):
        return described(value)
    if isinstance(value, list | tuple | range):
        return [_value(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): _value(each) for key, each in value.items()}
    if value is None or as_scalar(value) is not None:
        return as_scalar(value)
    return AN_OBJECT + described(value)
