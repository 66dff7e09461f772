"""The values that pass through the loop for a group of runs, with a row for each run.

What is usual is kept in arrays. A row about which there is more to say, such as a status or an
order, is kept `apart` as an object.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from drofolio.common.arrays import Floats
from drofolio.engine.events import Decision, Settlement, View

# What a user's code may raise without stopping the other runs. Ctrl-C stops them all.
FAILURES = (Exception, SystemExit)


class Roster:
    """Which runs of a group are still going, and the error of each one that failed.

    `live` is replaced and never changed, so a run may stop while the list is being read.
    """

    def __init__(self, size: int) -> None:
        self.size, self.live = size, list(range(size))
        self.stopped: set[int] = set()
        self.errors: dict[int, BaseException] = {}

    def stop(self, row: int, error: BaseException | None = None) -> None:
        """End a run, which has failed if there is an `error`."""
        if row in self.stopped:
            return
        self.stopped.add(row)
        self.live = [each for each in self.live if each != row]
        if error is not None:
            self.errors[row] = error

    def raise_first(self) -> None:
        """Raise the error of the first run that failed, if any did."""
        for error in self.errors.values():
            raise error


@dataclass(slots=True)
class Decisions:
    """One period's decisions.

    Attributes
    ----------
    actions : (runs, d) the actions of a batch, or None if no batch decided.
    figures : (runs, 3) their objectives, radii and effective sample sizes, if they have any.
    sample_weights : each row's sample weights, if there are `figures`.
    unsolved : for a batch that checks its own actions, the rows that it left undecided.
    apart : the decisions of the rows that were asked one at a time. None means no decision.
    """

    actions: Floats | None = None
    figures: Floats | None = None
    sample_weights: Sequence[Floats | None] = ()
    unsolved: Sequence[int] | None = None
    apart: dict[int, Decision | None] = field(default_factory=dict)

    def of(self, row: int) -> Decision | None:
        """Return one run's decision, or None if it took none."""
        if self.actions is None or row in self.apart:
            return self.apart.get(row)
        if self.figures is None:
            return Decision(self.actions[row])
        objective, radius, _ = self.figures[row].tolist()
        return Decision(self.actions[row], objective, radius, self.sample_weights[row])


@dataclass(slots=True)
class Settlements:
    """One period's settlements.

    Attributes
    ----------
    apart : the settlements of the rows that were settled one at a time, or have a status.
    positions, figures : a row for each run, or None if every run is `apart`.
    traded, rate, benchmark : as in `Settlement`, for all the rows that are not `apart`.
    """

    apart: dict[int, Settlement]
    positions: Floats | None = None
    figures: Floats | None = None
    traded: Decision | None = None
    rate: float = 0.0
    benchmark: float = 0.0

    def of(self, row: int) -> Settlement:
        """Return one run's settlement."""
        if row in self.apart:
            return self.apart[row]
        assert self.positions is not None and self.figures is not None
        return Settlement(
            self.positions[row],
            tuple(self.figures[row].tolist()),
            rate=self.rate,
            benchmark=self.benchmark,
            traded=self.traded,
        )


class GroupLedger(Protocol):
    """The ledger of a group of runs. It stops a run that fails in it on its `roster`."""

    roster: Roster

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of a settlement's figures."""

    @property
    def can_stack(self) -> bool:
        """Whether the runs' views differ only in their holdings, so that a batch may decide."""

    def idle(self) -> bool:
        """Return whether no decision is due in this period, so that no view is needed."""

    def present(self, view: View) -> View | None:
        """Return what all the runs are shown alike, or None if they cannot decide."""

    def own(self, view: View, row: int) -> View | None:
        """Return one run's own view, or None if no decision is due for that run."""

    def stacked(self, view: View, rows: Sequence[int]) -> View:
        """Return the view for a batch, in which the holdings have a row for each of these runs."""

    def check(self, row: int, action: Floats, view: View) -> str | None:
        """Return a message that says what is wrong with a run's action, or None if it is valid."""

    def doubtful(self, actions: Floats) -> Sequence[int]:
        """Return the places of a batch's actions that `check` might refuse."""

    def propose(self, decisions: Decisions) -> Floats:
        """Return a row for each run, with what the run proposes to the strategy it is part of."""

    def settle(self, decisions: Decisions, outcome: Floats) -> Settlements:
        """Return the period's settlements. A run without a decision keeps its position."""
