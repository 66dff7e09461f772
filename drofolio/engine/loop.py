"""The one loop: show the past, take a decision, and only then reveal the outcome."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import DecisionError, DrofolioError, LimitsError, SolverError
from drofolio.engine.events import Decision, Ledger, Observation, Step, Strategy, View, with_flag
from drofolio.engine.window import Window

HELD = "solver_failed_held"
HELD_FOR_HALT = "held_for_halt"


def run_loop(
    source: Iterable[Observation | tuple[Any, Floats, Floats]],
    strategy: Strategy,
    ledger: Ledger,
    window: Window,
    listeners: Iterable[Callable[[Step], object]] = (),
    *,
    hold_on_failure: bool = False,
) -> None:
    """Stream `source` through `strategy` and `ledger`, and send each `Step` to the listeners.

    Decisions start once the window is full. With `hold_on_failure`, a period in which every solver
    fails keeps the last position instead of raising `SolverError`.

    >>> from drofolio.engine.ledgers.stateless import CostLedger
    >>> class Last:
    ...     def decide(self, view):
    ...         return view.outcomes[-1]
    >>> source = (Observation(t, np.zeros(0), np.array([t * t])) for t in range(4))
    >>> ledger, steps = CostLedger(1, lambda z, y: float(y[0] - z[0])), []
    >>> run_loop(source, Last(), ledger, Window(2, ["level"], 0), [steps.append])
    >>> [step.settlement.figures for step in steps]
    [(3.0,), (5.0,)]
    """
    if reset := getattr(strategy, "reset", None):
        reset()
    observe = getattr(strategy, "observe", None)
    idle = getattr(ledger, "idle", None)  # It may say, and spare making a view.
    notified = (observe, *listeners) if observe else tuple(listeners)

    for time, covariates, outcome in source:
        if window.seen < window.length:
            window.append(time, covariates, outcome)
            continue
        view = None if idle and idle() else ledger.present(window.view(time, covariates))
        decision, failed = None, ""
        if view is not None:
            try:
                decision = ask(strategy, ledger, view)
            except SolverError:
                if not hold_on_failure:
                    raise
                failed = HELD
            except LimitsError:
                if not view.frozen:  # Or else it is the halt that puts the limits out of reach.
                    raise
                failed = HELD_FOR_HALT
        revealed = window.append(time, covariates, outcome)
        settlement = ledger.settle(decision, revealed)
        if failed:
            settlement.status = with_flag(failed, settlement.status)
        step = Step(time, decision, revealed, settlement)
        for listener in notified:
            listener(step)
        if settlement.final:
            return


def ask(strategy: Strategy, ledger: Ledger, view: View) -> Decision:
    """Take one checked decision. Any error names the strategy and the period."""
    try:
        decision = as_decision(strategy.decide(view), view)
        if decision.details and not all(isinstance(v, Real) for v in decision.details.values()):
            raise DecisionError("its details are not all numbers. Give one number for each name.")
        if problem := ledger.check(decision.action, view):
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
    """The strategy's `name`, or else that of its function or class."""
    name = getattr(strategy, "name", None) or getattr(strategy, "__name__", None)
    return name if isinstance(name, str) else type(strategy).__name__
