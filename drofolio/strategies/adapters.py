"""Adapters that make strategies of functions, classes, estimators and import paths."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self, cast

from drofolio.common.errors import DrofolioError, InputError, SolverError
from drofolio.engine import Decision, Part, Step, Strategy, View
from drofolio.engine.asking import as_decision, name_of
from drofolio.strategies.parameters import arguments_of, own_parameters, suited, with_parameters
from drofolio.strategies.registry import looked_up
from drofolio.strategies.traits import Traits, nominal_cost_of, remembers


class Estimator:
    """A strategy that wraps any estimator with `fit(returns)` and `weights_`, such as skfolio's.

    Each decision fits a fresh copy to the window's returns, given as a DataFrame by date and asset.
    An estimator that has `previous_weights` is given the drifted holdings. A scikit-learn
    `Pipeline` that ends in such an estimator is accepted too.

    >>> class Even:
    ...     def fit(self, returns):
    ...         self.weights_ = [0.5, 0.5]
    >>> Estimator(Even(), name="halves").decide(View.of([[0.01, 0.02], [0.03, 0.0]]))
    [0.5, 0.5]
    """

    def __init__(self, estimator: Any, name: str | None = None) -> None:
        self.estimator = estimator
        self.name = name or name_of(_last_step(estimator))

    traits = Traits(uses=())

    def get_params(self) -> dict[str, Any]:
        """Return the estimator's own parameters."""
        return own_parameters(self.estimator)

    def set_params(self, **changes: Any) -> Self:
        """Replace the estimator by a copy with these parameters changed."""
        self.estimator = with_parameters(self.estimator, changes)
        return self

    @property
    def memoryless(self) -> bool:
        return not getattr(_last_step(self.estimator), "needs_previous_weights", False)

    def decide(self, view: View) -> Any:
        import pandas as pd

        whole = copy.deepcopy(self.estimator)
        optimiser = _last_step(whole)
        if optimiser is not whole:
            with suppress(ValueError):  # Selection steps then keep the assets' names.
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
        if optimiser is not whole and names is not None and len(names) == len(weights):
            weights = dict(zip(names, weights, strict=True))
        if getattr(optimiser, "fallback_", None) is not None:
            return Decision(weights, status="fallback_estimator")
        return weights


def _last_step(estimator: Any) -> Any:
    steps = getattr(estimator, "steps", None)
    return _last_step(steps[-1][1]) if isinstance(steps, list) and steps else estimator


def _tell_holdings(optimiser: Any, view: View) -> None:
    if not hasattr(optimiser, "previous_weights"):
        return
    if view.holdings is not None and view.holdings.any():
        optimiser.previous_weights = dict(zip(view.labels, view.holdings.tolist(), strict=True))
    elif optimiser.previous_weights is None and hasattr(optimiser, "max_turnover"):
        optimiser.max_turnover = None  # The first purchase would always exceed the cap.


def _failure(cause: str) -> SolverError:
    return SolverError(f"its fit failed ({cause.strip()}). Mend that, or pass --on-failure hold.")


class Function:
    """A strategy that wraps a function of the view, whose keywords become its parameters."""

    def __init__(self, function: Callable[[View], Any]) -> None:
        self.decide, self.name = function, name_of(getattr(function, "func", function))
        self.traits = getattr(function, "traits", None)

    def get_params(self) -> dict[str, Any]:
        return own_parameters(self.decide)

    def set_params(self, **changes: Any) -> Self:
        self.decide = with_parameters(self.decide, changes)
        return self


def instance_of(candidate: Any, params: Mapping[str, Any]) -> tuple[Any, list[str]]:
    """Return the object that a name, path or class stands for, and the names of `params` used.

    A class is instantiated with the entries of `params` that its constructor accepts.
    """
    candidate = looked_up(candidate)
    if not isinstance(candidate, type):
        return candidate, []
    defaults = arguments_of(candidate)
    taken = {
        name: suited(name, params[name], defaults[name]) for name in params if name in defaults
    }
    try:
        return candidate(**taken), list(taken)
    except DrofolioError:
        raise
    except Exception as error:
        stated = ", ".join(f"{name}={value!r:.40}" for name, value in taken.items())
        raise InputError(
            f"{candidate.__name__}({stated}) failed with {type(error).__name__}: {error}. Give "
            "its arguments with --param, or make an instance of it and name that instead."
        ) from error


def as_strategy(candidate: Any) -> Strategy:
    """Make a strategy of a name, an object or class with `decide` or `fit`, or a function."""
    candidate, _ = instance_of(candidate, {})
    if hasattr(candidate, "decide"):
        return cast(Strategy, candidate)
    if hasattr(candidate, "fit"):
        return Estimator(candidate)
    if callable(candidate):
        return cast(Strategy, Function(candidate))
    raise InputError(
        f"A {type(candidate).__name__} is not a strategy. Give an object with decide(view), an "
        "estimator with fit(returns), or a function of a view."
    )


def parts_in(view: View, strategies: Sequence[Strategy]) -> Sequence[Part]:
    """Return `view.parts`. Outside a backtest that is empty, so ask `strategies` directly."""
    if view.parts:
        return view.parts
    decisions = (as_decision(strategy.decide(view), view) for strategy in strategies)
    return [Part(decision.action, decision.status) for decision in decisions]


class Relative:
    """A wrapper that shows a strategy the returns in excess of the benchmark's."""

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
    forecasts = view.expected_returns
    if forecasts is not None:
        forecasts = forecasts - view.benchmark.mean()
    outcomes = view.outcomes - view.benchmark[:, None]
    return replace(view, outcomes=outcomes, expected_returns=forecasts)
