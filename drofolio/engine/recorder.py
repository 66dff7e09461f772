"""The listener that turns a run's steps into arrays."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Floats
from drofolio.engine.events import OK, Step, with_flag
from drofolio.engine.positions import Positions

_BLOCK_CELLS = 2**19
_DECISION_FIGURES = ("objective", "radius", "ess")
TRADE_FIELDS = ("period", "column", "price", "shares", "spread", "commission", "impact")
_NO_DECISION = (math.nan,) * len(_DECISION_FIGURES)


@dataclass(frozen=True)
class Track:
    """The record of one run, with a row of `positions` and a value of each figure per period.

    An account's `trades` have a column for each order, and the rows that `TRADE_FIELDS` names.
    `words` holds the decisions' text details, and `remarks` are extra columns for the run's
    summary.
    """

    times: NDArray[Any]
    labels: tuple[str, ...]
    positions: Positions
    figures: dict[str, Floats]
    status: list[str]
    trades: Floats | None = None
    words: dict[str, list[str | None]] = field(default_factory=dict)
    remarks: dict[str, Any] = field(default_factory=dict)

    def flagged(self, flag: str) -> list[int]:
        """Return the indices of the periods whose status includes `flag`."""
        matching = {status for status in set(self.status) if flag in status.split("+")}
        return [row for row, each in enumerate(self.status) if each in matching] if matching else []


class Recorder:
    """A listener that stores up to one step for each of `times`, as arrays and not as objects."""

    def __init__(self, times: NDArray[Any], labels: Sequence[str], figures: Sequence[str]) -> None:
        self._times = times
        self._labels = tuple(labels)
        self._names = (*figures, *_DECISION_FIGURES)
        self._positions = Positions(len(labels))
        self._block = np.zeros((max(min(len(times), _BLOCK_CELLS // len(labels)), 1), len(labels)))
        self._filled = 0
        self._figures = array("d")
        self._details: dict[str, Floats] = {}
        self._words: dict[str, list[str | None]] = {}
        self._status: list[str] = []
        self._trades: list[tuple[Any, ...]] = []

    def __call__(self, step: Step) -> None:
        settlement = step.settlement
        decision = settlement.traded or step.decision
        if self._filled == len(self._block):
            self._close_block()
        self._block[self._filled] = settlement.position
        self._filled += 1
        if settlement.trades is not None:
            self._trades.append((len(self._status), *settlement.trades))
        if decision is None:
            self._figures.fromlist([*settlement.figures, *_NO_DECISION])
            self._status.append(settlement.status)
            return
        self._figures.fromlist(
            [*settlement.figures, decision.objective, decision.radius, decision.ess]
        )
        status = settlement.status
        self._status.append(status if decision.status == OK else with_flag(decision.status, status))
        for name, value in decision.details.items() if decision.details else ():
            if isinstance(value, str):
                if name not in self._words:
                    self._words[name] = [None] * len(self._times)
                self._words[name][len(self._status) - 1] = value
                continue
            if name not in self._details:
                self._details[name] = np.full(len(self._times), np.nan)
            self._details[name][len(self._status) - 1] = value

    def track(self) -> Track:
        """Return the record so far. A detail named like a built-in column gets a prefix."""
        rows = len(self._status)
        self._close_block()
        by_figure = np.frombuffer(self._figures).reshape(rows, len(self._names)).T.copy()
        figures = dict(zip(self._names, by_figure, strict=True))
        for name, values in self._details.items():
            figures[self._column(name)] = values[:rows]
        words = {self._column(name): values[:rows] for name, values in self._words.items()}
        trades = self._orders() if "wealth" in self._names else None
        return Track(
            self._times[:rows], self._labels, self._positions, figures, self._status, trades, words
        )

    def _column(self, name: str) -> str:
        taken = name in (*self._names, "run_id", "date", "status")
        return f"detail_{name}" if taken else str(name)

    def _orders(self) -> Floats:
        if not self._trades:
            return np.zeros((len(TRADE_FIELDS), 0))
        periods, *parts = zip(*self._trades, strict=True)
        counts = [len(columns) for columns in parts[0]]
        table = np.empty((len(TRADE_FIELDS), sum(counts)))
        table[0] = np.repeat(periods, counts)
        for pieces, rows in zip(parts, (table[1], table[2], table[3:]), strict=True):
            np.concatenate(pieces, axis=-1, out=rows)
        return table

    def _close_block(self) -> None:
        self._positions.add(self._block[: self._filled])
        self._filled = 0
