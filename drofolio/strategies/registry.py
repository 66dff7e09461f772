"""The registry of the names that `--strategy` takes, each of which maps to a strategy class."""

import importlib
import sys
from functools import cache
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError

# Each value is "module:Class" within this package. Classes are imported on first use, so that a
# strategy can take other strategies by name without a circular import.
REGISTRY = {
    "ew": "baselines:EW",
    "saa": "presets:SAA",
    "nwsaa": "presets:NWSAA",
    "naivedro": "presets:NaiveDRO",
    "nwdro": "presets:NWDRO",
    "steady": "presets:Steady",
    "minvar": "baselines:MinimumVariance",
    "invvol": "baselines:InverseVolatility",
    "riskparity": "standard.risk_parity:RiskParity",
    "hrp": "standard.hierarchical:HierarchicalRiskParity",
    "maxdiv": "standard.diversification:MaximumDiversification",
    "meanvar": "standard.mean_variance:MeanVariance",
    "momentum": "standard.momentum:Momentum",
    "rank": "standard.ranking:Rank",
    "trend": "standard.trend:Trend",
    "weights": "given:GivenWeights",
}


@cache
def class_of(name: str) -> Any:
    """Return the class that a key of the registry stands for."""
    module, _, kind = REGISTRY[name].partition(":")
    return getattr(importlib.import_module(f"{__package__}.{module}"), kind)


def key_of(strategy: object) -> str | None:
    """Return the name under which a strategy's exact class is registered, or None."""
    name = getattr(type(strategy), "name", None)
    registered = isinstance(name, str) and name in REGISTRY and class_of(name) is type(strategy)
    return name if registered else None


def checked_name(name: str) -> str:
    """Return the registry's spelling of a strategy name, or an import path unchanged."""
    if ":" in name:
        return name
    if "." in name:
        raise InputError(f"Unknown strategy {name!r}. Write your own as package.module:name.")
    return checks.choice("strategy", name, REGISTRY)


def looked_up(given: Any) -> Any:
    """Return what a name or an import path stands for, and any other value as it is."""
    if isinstance(given, str) and ":" not in given:
        return class_of(checked_name(given))
    return loaded(given)


def loaded(given: Any) -> Any:
    """Return the object that "package.module:name" names, and any other value as it is."""
    return _import_object(given) if isinstance(given, str) else given


def _import_object(path: str) -> Any:
    """Import "package.module:name", looking in the current folder after the installed packages."""
    module_name, _, name = path.partition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except Exception as error:
        raise InputError(
            f"Importing {module_name!r} failed with {type(error).__name__}: {error}. Write "
            "package.module:name, for a module that is installed or in the current folder."
        ) from error
    if not hasattr(module, name):
        public = [attribute for attribute in dir(module) if not attribute.startswith("_")]
        raise InputError(f"{module_name} has no {name!r}. {checks.suggest(name, public)}")
    return getattr(module, name)
