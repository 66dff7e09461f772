"""The one loop: show the past, take a decision, and only then reveal the outcome."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, cast

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.checks import listing
from drofolio.common.errors import DecisionError, DrofolioError, LimitsError, SolverError
from drofolio.engine.events import (
    OK,
    Decision,
    Ledger,
    Observation,
    Part,
    Settlement,
    Step,
    Strategy,
    View,
    with_flag,
)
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
    Runner(strategy, ledger, window, listeners, hold_on_failure=hold_on_failure).run(source)


class Runner:
    """Steps one strategy, with its ledger and its window, through the periods.

    `parts` are the runners of the strategies that this one is made of. They decide first in each
    period, and `view.parts` shows what they propose and what they have earned.
    """

    def __init__(
        self,
        strategy: Strategy,
        ledger: Ledger,
        window: Window,
        listeners: Iterable[Callable[[Step], object]] = (),
        *,
        hold_on_failure: bool = False,
        parts: Sequence["PartRunner"] = (),
    ) -> None:
        if reset := getattr(strategy, "reset", None):
            reset()
        observe = getattr(strategy, "observe", None)
        self.strategy, self.ledger, self.window, self.parts = strategy, ledger, window, parts
        self._idle = getattr(ledger, "idle", None)  # Lets the loop skip building a view.
        self._listeners = (observe, *listeners) if observe else tuple(listeners)
        self._hold_on_failure = hold_on_failure
        self._failure = ""

    def run(self, source: Iterable[Observation | tuple[Any, Floats, Floats]]) -> None:
        """Take a decision before each observation, once the window is full."""
        window, decide, settle = self.window, self.decide, self.settle
        for time, covariates, outcome in source:
            if window.seen < window.length:
                window.append(time, covariates, outcome)
            elif settle(time, covariates, decide(time, covariates), outcome).final:
                return

    def decide(self, time: Any, covariates: Floats) -> Decision | None:
        """Return the decision for a period, or None if none is due or can be taken."""
        for part in self.parts:
            part.propose(time, covariates)
        if self._idle and self._idle():
            return None
        view = self.ledger.present(self.window.view(time, covariates))
        if view is None:
            return None
        if self.parts:
            self.show_parts(view)
        try:
            return ask(self.strategy, self.ledger, view)
        except SolverError:
            if not self._hold_on_failure:
                raise
            self._failure = HELD
        except LimitsError:
            if not view.frozen:  # With no halted holding to blame, the error stands.
                raise
            self._failure = HELD_FOR_HALT
        return None

    def settle(
        self, time: Any, covariates: Floats, decision: Decision | None, outcome: Floats
    ) -> Settlement:
        """Reveal the outcome, send the step to the listeners, and return the settlement."""
        for part in self.parts:
            part.learn(time, covariates, outcome)
        revealed = self.window.append(time, covariates, outcome)
        settlement = self.ledger.settle(decision, revealed)
        if self._failure:
            settlement.status, self._failure = with_flag(self._failure, settlement.status), ""
        step = Step(time, decision, revealed, settlement)
        for listener in self._listeners:
            listener(step)
        return settlement

    def show_parts(self, view: View) -> None:
        """Put the parts' proposals and records into a view."""
        view.parts = tuple([part.shown(view) for part in self.parts])


class PartRunner:
    """Runs a sub-strategy on a book of its own, and keeps its track record.

    A portfolio's record is its net returns from its first trade, which comes after `delay` periods.
    `rates` are the risk-free returns from that trade on. Another model's record is minus its cost.
    """

    def __init__(
        self, runner: Runner, delay: int = 0, rates: Floats | None = None, tail: float = 0.05
    ) -> None:
        self.runner, self._waiting, self._rates, self._tail = runner, delay, rates, tail
        figures = runner.ledger.figures
        self._is_portfolio = "net" in figures
        self._figure = figures.index("net" if self._is_portfolio else "cost")
        self._record, self._excess = array("d"), array("d")
        self._decision: Decision | None = None
        self._proposal, self._ended = np.zeros(0), False

    def propose(self, time: Any, covariates: Floats) -> None:
        """Take the sub-strategy's decision for this period, and store its proposal."""
        if not self._ended:
            self._decision = self.runner.decide(time, covariates)
            self._proposal = cast(Any, self.runner.ledger).propose(self._decision)

    def learn(self, time: Any, covariates: Floats, outcome: Floats) -> None:
        """Settle the period. A part that has lost everything holds nothing from then on."""
        earned = 0.0
        if not self._ended:
            settlement = self.runner.settle(time, covariates, self._decision, outcome)
            earned = settlement.figures[self._figure] * (1 if self._is_portfolio else -1)
            if settlement.final:
                self._ended, self._decision, self._proposal = True, None, 0 * self._proposal
        if self._waiting:
            self._waiting -= 1
            return
        rate = 0.0 if self._rates is None else self._rates[len(self._record)]
        self._record.append(earned)
        self._excess.append(earned - rate)

    def shown(self, view: View | None = None) -> Part:
        """Return the `Part` that the parent strategy sees, over the view's eligible assets."""
        weights = self._proposal
        if view is not None and self._is_portfolio and len(view.columns) < len(weights):
            weights = weights[view.columns]
        status = OK if self._decision is None else self._decision.status
        return Part(weights, status, self._is_portfolio, self._tail, self._record, self._excess)


def ask(strategy: Strategy, ledger: Ledger, view: View) -> Decision:
    """Return the strategy's validated decision. Any error names the strategy and the period."""
    try:
        decision = as_decision(strategy.decide(view), view)
        if decision.details and not all(
            isinstance(v, Real | str) for v in decision.details.values()
        ):
            raise DecisionError("its details are not all numbers or words. Give one for each name.")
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
    """Return the strategy's `name`, or else the name of its function or class."""
    name = getattr(strategy, "name", None) or getattr(strategy, "__name__", None)
    return name if isinstance(name, str) else type(strategy).__name__
