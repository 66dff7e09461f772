"""Asking one strategy for its decision, and checking what it answers."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import DecisionError, DrofolioError
from drofolio.engine.events import Decision, Strategy, View


def ask(strategy: Strategy, check: Callable[[Floats, View], str | None], view: View) -> Decision:
    """Return the strategy's validated decision. Any error names the strategy and the period."""
    try:
        decision = as_decision(strategy.decide(view), view)
        if decision.details and not all(
            isinstance(v, Real | str) for v in decision.details.values()
        ):
            raise DecisionError("its details are not all numbers or words. Give one for each name.")
        if not isinstance(decision.status, str):
            raise DecisionError(f"its status is {decision.status!r}. Give a word, or leave it out.")
        if problem := check(decision.action, view):
            raise DecisionError(problem)
    except DrofolioError as error:
        raise type(error)(f"{name_of(strategy)} at {view.time}: {error}") from error.__cause__
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise DecisionError(f"{name_of(strategy)} at {view.time} raised {cause}") from error
    return decision


def as_decision(answer: Any, view: View) -> Decision:
    """Turn whatever `decide` returned into a `Decision` that holds an array."""
    if isinstance(answer, Decision):
        if isinstance(answer.action, np.ndarray):
            return answer
        return replace(answer, action=as_decision(answer.action, view).action)
    if answer is None:
        raise DecisionError("it returned nothing. Return the decision from decide(view).")
    if hasattr(answer, "keys"):
        by_label = {str(label): value for label, value in answer.items()}
        if not (unknown := by_label.keys() - set(view.labels)):
            answer = [by_label.get(label, 0.0) for label in view.labels]
        elif list(answer.keys()) == list(range(len(answer))):
            answer = list(by_label.values())
        else:
            raise DecisionError(
                f"it named {listing(sorted(unknown))}, not among view.labels, which lists what is "
                "eligible in this period."
            )
    try:
        return Decision(np.array(answer, dtype=float, ndmin=1))
    except (TypeError, ValueError):
        raise DecisionError(f"it returned a {type(answer).__name__}, not numbers.") from None


def name_of(strategy: object) -> str:
    """Return the strategy's `name`, or else the name of its function or class."""
    name = getattr(strategy, "name", None) or getattr(strategy, "__name__", None)
    return name if isinstance(name, str) else type(strategy).__name__
