"""The listener that turns a run's steps into arrays."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Floats
from drofolio.engine.events import Decision, Step, with_flag

_DECISION_FIGURES = ("objective", "radius", "ess")
_NO_DECISION = (math.nan,) * len(_DECISION_FIGURES)


@dataclass(frozen=True)
class Track:
    """One run, period by period: `positions` is (periods, labels), the rest one value a period."""

    times: NDArray[Any]
    labels: tuple[str, ...]
    positions: Floats
    figures: dict[str, Floats]
    status: list[str]

    def flagged(self, flag: str) -> list[int]:
        """The periods whose status holds `flag`."""
        matching = {status for status in set(self.status) if flag in status.split("+")}
        return [row for row, each in enumerate(self.status) if each in matching] if matching else []


class Recorder:
    """Records one step for each of `times` at most, and keeps nothing else of them."""

    def __init__(self, times: NDArray[Any], labels: Sequence[str], figures: Sequence[str]) -> None:
        self._times = times
        self._labels = tuple(labels)
        self._names = (*figures, *_DECISION_FIGURES)
        self._positions = np.zeros((len(times), len(labels)))
        self._figures = np.zeros((len(times), len(self._names)))
        self._details: dict[str, Floats] = {}
        self._status: list[str] = []

    def __call__(self, step: Step) -> None:
        row, decision, settlement = len(self._status), step.decision, step.settlement
        self._positions[row] = settlement.position
        if decision is None:
            self._figures[row] = settlement.figures + _NO_DECISION
            self._status.append(settlement.status)
            return
        self._figures[row] = (
            *settlement.figures,
            decision.objective,
            decision.radius,
            decision.ess,
        )
        self._status.append(with_flag(decision.status, settlement.status))
        for name, value in (decision.details or {}).items():
            if name not in self._details:
                self._details[name] = np.full(len(self._times), np.nan)
            self._details[name][row] = value

    def track(self) -> Track:
        """What has been recorded. A detail never replaces one of the engine's own columns."""
        rows = len(self._status)
        figures = dict(zip(self._names, self._figures[:rows].T.copy(), strict=True))
        for name, values in self._details.items():
            taken = name in (*self._names, "run_id", "date", "status")
            figures[f"detail_{name}" if taken else str(name)] = values[:rows]
        return Track(
            self._times[:rows], self._labels, self._positions[:rows], figures, self._status
        )


def delayed(listener: Callable[[Step], object], delay: int) -> Callable[[Step], object]:
    """Pass each step on with the decision that was traded in it, taken `delay` periods before."""
    decisions: deque[Decision | None] = deque()

    def listen(step: Step) -> None:
        decisions.append(step.decision)
        if len(decisions) > delay:
            listener(Step(step.time, decisions.popleft(), step.outcome, step.settlement))

    return listen if delay else listener
