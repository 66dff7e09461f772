"""Other people's strategies: functions, classes, skfolio-style estimators, and import paths."""

import copy
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.engine import Strategy, View
from drofolio.engine.loop import name_of


class Estimator:
    """Runs anything with `fit(returns)` and `weights_`, such as a skfolio optimiser.

    Each decision fits a fresh copy to the window's returns, given as a DataFrame by date and asset.
    """

    memoryless = True

    def __init__(self, estimator: Any, name: str | None = None) -> None:
        self.estimator = estimator
        self.name = name or name_of(estimator)

    def decide(self, view: View) -> Any:
        import pandas as pd

        dates = pd.to_datetime(view.times)
        fitted = copy.deepcopy(self.estimator)
        fitted.fit(pd.DataFrame(view.outcomes.copy(), index=dates, columns=list(view.labels)))
        return fitted.weights_


class _Function:
    def __init__(self, function: Callable[[View], Any]) -> None:
        self.decide = function
        self.name = name_of(function)


def as_strategy(candidate: Any) -> Strategy:
    """Make a strategy of an object or class with `decide` or `fit`, or of a function of a view."""
    if isinstance(candidate, type):
        try:
            candidate = candidate()
        except Exception as error:
            raise InputError(
                f"{candidate.__name__}() failed with {type(error).__name__}: {error}. "
                "Make an instance of it, and name that instead."
            ) from error
    if hasattr(candidate, "decide"):
        return cast(Strategy, candidate)
    if hasattr(candidate, "fit"):
        return Estimator(candidate)
    if callable(candidate):
        return cast(Strategy, _Function(candidate))
    raise InputError(
        f"A {type(candidate).__name__} is not a strategy. Give an object with decide(view), an "
        "estimator with fit(returns), or a function of a view."
    )


def loaded(given: Any) -> Any:
    """The object that "package.module:name" names, or any other value as it is."""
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
