"""The one loop: show the past, take the decisions, and only then reveal the outcome."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any, Protocol

from drofolio.common.arrays import Floats
from drofolio.common.errors import DecisionError, LimitsError, SolverError
from drofolio.common.notices import warn
from drofolio.engine.asking import ask, name_of
from drofolio.engine.batches import Batch, as_decisions, batch_of, scattered
from drofolio.engine.events import (
    Decision,
    Ledger,
    Observation,
    Part,
    Step,
    Strategy,
    View,
    with_flag,
)
from drofolio.engine.ledgers.separate import SeparateLedgers
from drofolio.engine.rows import FAILURES, Decisions, GroupLedger, Roster, Settlements
from drofolio.engine.window import Window

HELD = "solver_failed_held"
HELD_FOR_HALT = "held_for_halt"

Source = Iterable[Observation | tuple[Any, Floats, Floats]]
Listener = Callable[[Step], object]


def run_loop(
    source: Source,
    strategy: Strategy,
    ledger: Ledger,
    window: Window,
    listeners: Iterable[Listener] = (),
    *,
    hold_on_failure: bool = False,
) -> None:
    """Stream `source` through `strategy` and `ledger`, and send each `Step` to the listeners.

    Decisions start once the window is full. With `hold_on_failure`, a period in which every solver
    fails keeps the last position instead of raising `SolverError`.

    >>> import numpy as np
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
    group = Group([strategy], SeparateLedgers([ledger]), window, hold_on_failure=hold_on_failure)
    for listener in listeners:
        group.listen(0, listener)
    group.run(source)
    group.roster.raise_first()


class GroupParts(Protocol):
    """The sub-strategies of a group's runs. `engine/parts.py` describes the methods."""

    def propose(self, time: Any, covariates: Floats, parents: Roster) -> None: ...

    def learn(self, time: Any, covariates: Floats, outcome: Floats, parents: Roster) -> None: ...

    def shown(self, row: int, view: View | None = None) -> tuple[Part, ...]: ...

    def stacked(self, rows: Sequence[int], view: View) -> tuple[Part, ...]: ...

    def flagged(self) -> Collection[int]: ...


class Group:
    """Steps several runs through the periods together. A single run is a group of one.

    The runs share the window and the ledger, in which each has a row. If the strategies offer a
    batch, one call decides for them all. A run that fails or ends is stopped on the `roster`, and
    the others go on.

    `parts` are the strategies that these are made of. They decide first in each period.
    `watchers` are called after each period, with the whole group's decisions and settlements.
    """

    def __init__(
        self,
        strategies: Sequence[Strategy],
        ledger: GroupLedger,
        window: Window,
        *,
        hold_on_failure: bool = False,
        parts: GroupParts | None = None,
    ) -> None:
        self.strategies, self.ledger, self.window, self.parts = strategies, ledger, window, parts
        self.roster = ledger.roster
        self.watchers: list[Callable[[Decisions, Settlements], object]] = []
        self._checks = [partial(ledger.check, row) for row in range(len(strategies))]
        self._listeners: dict[int, list[Listener]] = {}
        self._hold_on_failure = hold_on_failure
        self._held: dict[int, str] = {}
        for row in self.roster.live:
            try:
                if reset := getattr(strategies[row], "reset", None):
                    reset()
            except FAILURES as error:
                self.roster.stop(row, error)
        self._batch: Batch | None = None
        self._in_batch = self.roster.live
        if self.roster.live and ledger.can_stack:
            self._batch = self._new_batch()
        for row in self.roster.live:
            forgets = self._batch and getattr(strategies[row], "memoryless", False)
            if not forgets and (observe := getattr(strategies[row], "observe", None)):
                self.listen(row, observe)

    def listen(self, row: int, listener: Listener) -> None:
        """Send each of one run's steps to a listener."""
        self._listeners.setdefault(row, []).append(listener)

    def run(self, source: Source) -> None:
        """Take the decisions before each observation, once the window is full."""
        window, roster, decide, settle = self.window, self.roster, self.decide, self.settle
        for time, covariates, outcome in source if roster.live else ():
            if window.seen < window.length:
                window.append(time, covariates, outcome)
                continue
            decisions = decide(time, covariates)
            if roster.live:
                settle(time, covariates, decisions, outcome)
            if not roster.live:
                return

    def decide(self, time: Any, covariates: Floats) -> Decisions:
        """Return the decisions for a period, of which there are none if none is due."""
        if self.parts:
            self.parts.propose(time, covariates, self.roster)
        if self.ledger.idle():
            return Decisions()
        view = self.ledger.present(self.window.view(time, covariates))
        if view is None:
            return Decisions()
        if self._batch and self.roster.live:
            return self._together(view)
        return self._one_at_a_time(view, self.roster.live, Decisions())

    def settle(
        self, time: Any, covariates: Floats, decisions: Decisions, outcome: Floats
    ) -> Settlements:
        """Reveal the outcome, tell the listeners and the watchers, and return the settlements."""
        if self.parts:
            self.parts.learn(time, covariates, outcome, self.roster)
        revealed = self.window.append(time, covariates, outcome)
        settlements = self.ledger.settle(decisions, revealed)
        while self._held:
            row, flag = self._held.popitem()
            if settlement := settlements.apart.get(row):
                settlement.status = with_flag(flag, settlement.status)
        for row, listeners in self._listeners.items():
            if row not in self.roster.stopped:
                step = Step(time, decisions.of(row), revealed, settlements.of(row))
                self._tell(row, listeners, step)
        for watcher in self.watchers:
            watcher(decisions, settlements)
        for row, settlement in settlements.apart.items():
            if settlement.final:
                self.roster.stop(row)
        return settlements

    def _tell(self, row: int, listeners: Sequence[Listener], step: Step) -> None:
        try:
            for listener in listeners:
                listener(step)
        except FAILURES as error:
            self.roster.stop(row, error)

    def _one_at_a_time(self, view: View, rows: Iterable[int], decisions: Decisions) -> Decisions:
        for row in rows:
            try:
                decisions.apart[row] = self._alone(view, row)
            except FAILURES as error:
                decisions.apart[row] = None
                self.roster.stop(row, error)
        return decisions

    def _alone(self, shared: View, row: int) -> Decision | None:
        view = self.ledger.own(shared, row)
        if view is None:
            return None
        if self.parts:
            view.parts = self.parts.shown(row, view)
        try:
            return ask(self.strategies[row], self._checks[row], view)
        except SolverError:
            if not self._hold_on_failure:
                raise
            self._held[row] = HELD
        except LimitsError:
            if not view.frozen:  # With no halted holding to blame, the error stands.
                raise
            self._held[row] = HELD_FOR_HALT
        return None

    def _together(self, shared: View) -> Decisions:
        """Return the batch's decisions. Each row that it leaves in doubt is asked by itself."""
        live = self.roster.live
        if live is not self._in_batch:
            self._batch, self._in_batch = self._new_batch(), live
        if self._batch is None:
            return self._one_at_a_time(shared, live, Decisions())
        view = self.ledger.stacked(shared, live)
        if self.parts:
            view.parts = self.parts.stacked(live, view)
        try:
            decisions = as_decisions(self._batch(view), len(live), view)
        except FAILURES as error:
            self._raise_unless_memoryless(error, view)
            # The strategy that is to blame fails again by itself, and the batch goes on without it.
            decisions = self._one_at_a_time(shared, live, Decisions())
            if self.roster.live is live and not self._held:
                self._without_batch(error)
            return decisions
        if (left := decisions.unsolved) is None:
            assert decisions.actions is not None
            left = self.ledger.doubtful(decisions.actions)
        if self.roster.stopped:
            decisions = scattered(decisions, live, self.roster.size)
            left = [live[place] for place in left]
        # A part's status is for its parent's own `decide` to pass on.
        if self.parts and (flagged := self.parts.flagged()):
            left = sorted({*left, *flagged} - self.roster.stopped)
        return self._one_at_a_time(shared, left, decisions) if left else decisions

    def _raise_unless_memoryless(self, error: BaseException, view: View) -> None:
        """A failed batch may have moved some strategies on, so they cannot be asked again."""
        strategies = [self.strategies[row] for row in self.roster.live]
        if not all(getattr(each, "memoryless", False) for each in strategies):
            raise DecisionError(
                f"{name_of(strategies[0])} at {view.time} raised {type(error).__name__}: {error}"
            ) from error

    def _new_batch(self) -> Batch | None:
        try:
            return batch_of([self.strategies[row] for row in self.roster.live])
        except FAILURES as error:
            self._without_batch(error)
            return None

    def _without_batch(self, error: BaseException) -> None:
        self._batch = None
        warn(
            f"{name_of(self.strategies[0])}: its batch_decider failed with {type(error).__name__}: "
            f"{str(error).rstrip('.')}. Each run was asked by its own decide, which is slower."
        )
