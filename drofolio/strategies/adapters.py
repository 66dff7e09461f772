"""Other people's strategies: functions, classes, skfolio-style estimators, and import paths."""

import copy
import importlib
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from drofolio.common import checks
from drofolio.common.errors import InputError, SolverError
from drofolio.engine import Step, Strategy, View
from drofolio.engine.loop import name_of
from drofolio.strategies.traits import nominal_cost_of, remembers


class Estimator:
    """Runs anything with `fit(returns)` and `weights_`, such as a skfolio optimiser.

    Each decision fits a fresh copy to the window's returns, given as a DataFrame by date and asset.
    One that has `previous_weights` is given the drifted holdings. A scikit-learn `Pipeline` that
    ends in such an estimator will do too.

    >>> class Even:
    ...     def fit(self, returns):
    ...         self.weights_ = [0.5, 0.5]
    >>> Estimator(Even(), name="halves").decide(View.of([[0.01, 0.02], [0.03, 0.0]]))
    [0.5, 0.5]
    """

    def __init__(self, estimator: Any, name: str | None = None) -> None:
        self.estimator = estimator
        self.name = name or name_of(_last_step(estimator))

    @property
    def memoryless(self) -> bool:
        return not getattr(_last_step(self.estimator), "needs_previous_weights", False)

    def decide(self, view: View) -> Any:
        import pandas as pd

        whole = copy.deepcopy(self.estimator)
        optimiser = _last_step(whole)
        if optimiser is not whole:
            with suppress(ValueError):  # So that the assets that a step keeps go by their names.
                whole.set_output(transform="pandas")
        _tell_holdings(optimiser, view)
        dates = pd.to_datetime(view.times)
        try:
            whole.fit(pd.DataFrame(view.outcomes.copy(), index=dates, columns=list(view.labels)))
        except Exception as error:
            raise _failure(f"{type(error).__name__}: {error}") from error
        weights = optimiser.weights_
        if weights is None:
            raise _failure(getattr(optimiser, "error_", None) or "it has no weights")
        names = getattr(optimiser, "feature_names_in_", None)
        if optimiser is whole or names is None or len(names) != len(weights):
            return weights
        return dict(zip(names, weights, strict=True))


def _last_step(estimator: Any) -> Any:
    steps = getattr(estimator, "steps", None)
    return _last_step(steps[-1][1]) if isinstance(steps, list) and steps else estimator


def _tell_holdings(optimiser: Any, view: View) -> None:
    if not hasattr(optimiser, "previous_weights"):
        return
    if view.holdings is not None and view.holdings.any():
        optimiser.previous_weights = dict(zip(view.labels, view.holdings.tolist(), strict=True))
    elif optimiser.previous_weights is None and hasattr(optimiser, "max_turnover"):
        optimiser.max_turnover = None  # The first purchase could never meet it.


def _failure(cause: str) -> SolverError:
    return SolverError(f"its fit failed ({cause.strip()}). Mend that, or pass --on-failure hold.")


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


class Relative:
    """Shows another strategy the returns less the benchmark's."""

    def __init__(self, strategy: Strategy) -> None:
        self.name, self.memoryless = name_of(strategy), not remembers(strategy)
        self._strategy = strategy

    def reset(self) -> None:
        getattr(self._strategy, "reset", lambda: None)()

    def decide(self, view: View) -> Any:
        return self._strategy.decide(_relative(view))

    def observe(self, step: Step) -> None:
        if observe := getattr(self._strategy, "observe", None):
            observe(replace(step, outcome=step.outcome - step.settlement.benchmark))

    def nominal_cost(self, view: View, action: Any) -> float:
        return nominal_cost_of(self._strategy, _relative(view), action)


def _relative(view: View) -> View:
    assert view.benchmark is not None
    return replace(view, outcomes=view.outcomes - view.benchmark[:, None])
