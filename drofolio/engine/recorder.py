"""The watcher that turns a group's periods into arrays, and each run's record among them."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Floats
from drofolio.engine.events import OK, Decision, Settlement, with_flag
from drofolio.engine.positions import Positions
from drofolio.engine.rows import Decisions, Settlements

_BLOCK_PERIODS, _BLOCK_CELLS = 1024, 2**19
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
        if flag not in self.flags:
            return []
        matching = {status for status in set(self.status) if flag in status.split("+")}
        return [row for row, each in enumerate(self.status) if each in matching]

    @cached_property
    def flags(self) -> set[str]:
        """The words of every period's status."""
        return {word for status in set(self.status) for word in status.split("+")}


class Recorder:
    """A watcher that stores a group's periods as columns, with up to one for each of `times`.

    The first `skipped` periods are left out. Arrays are gathered for a block of periods, and then
    copied into place together.
    """

    def __init__(
        self,
        times: NDArray[Any],
        labels: Sequence[str],
        figures: Sequence[str],
        runs: int = 1,
        skipped: int = 0,
    ) -> None:
        self._times, self._labels = times, tuple(labels)
        self._names = (*figures, *_DECISION_FIGURES)
        # The number of the next period, and that of the first one in the open block.
        self._period, self._first = -skipped, 0
        # Blocks end at the same periods in any group, so that sums over them round alike.
        self._block = max(min(_BLOCK_PERIODS, _BLOCK_CELLS // len(labels)), 1)
        self._figures = np.full((runs, len(self._names), len(times)), np.nan)
        self._positions = [Positions(len(labels)) for _ in range(runs)]
        self._status: list[str] = []
        self._remarks = [_Remarks(len(times)) for _ in range(runs)]
        self._open_block()

    def __call__(self, decisions: Decisions, settlements: Settlements) -> None:
        period = self._period
        self._period = period + 1
        if period < 0:
            return
        if period - self._first == self._block:
            self._close_block(period)
        traded = settlements.traded
        self._status.append(OK if traded is None else traded.status)
        if settlements.positions is None:
            self._held.append(np.array([each.position for each in settlements.apart.values()]))
        else:
            self._held.append(settlements.positions)
        if settlements.figures is not None:
            self._settled[period] = settlements.figures
            if decisions.figures is not None:
                self._decided[period] = decisions.figures
        for row, settlement in settlements.apart.items():
            decision = settlement.traded or decisions.of(row)
            self._places += row, period
            if decision is None:
                self._apart.fromlist([*settlement.figures, *_NO_DECISION])
            else:
                own = decision.objective, decision.radius, decision.ess
                self._apart.fromlist([*settlement.figures, *own])
            self._remarks[row].add(period, decision, settlement)

    def track(self, row: int = 0) -> Track:
        """Return one run's record. A detail named like a built-in column gets a prefix."""
        if self._held:
            self._close_block(self._period)
        remarks = self._remarks[row]
        periods = min(len(self._status), remarks.end)
        figures = dict(zip(self._names, self._figures[row, :, :periods], strict=True))
        for name, values in remarks.details.items():
            figures[self._column(name)] = values[:periods]
        words = {self._column(name): values[:periods] for name, values in remarks.words.items()}
        status = self._status[:periods]
        for period, own in remarks.status.items():
            status[period] = own
        trades = remarks.orders() if "wealth" in self._names else None
        return Track(
            self._times[:periods],
            self._labels,
            self._positions[row],
            figures,
            status,
            trades,
            words,
        )

    def _column(self, name: str) -> str:
        taken = name in (*self._names, "run_id", "date", "status")
        return f"detail_{name}" if taken else str(name)

    def _open_block(self) -> None:
        self._held: list[Floats] = []
        self._settled: dict[int, Floats] = {}
        self._decided: dict[int, Floats] = {}
        # The row and the period of each settlement that was apart, and its figures.
        self._places: list[int] = []
        self._apart = array("d")

    def _close_block(self, end: int) -> None:
        own = len(self._names) - len(_DECISION_FIGURES)
        for by_period, names in ((self._settled, slice(own)), (self._decided, slice(own, None))):
            if by_period:
                table = np.array(list(by_period.values()))
                self._figures[:, names, list(by_period)] = table.transpose(1, 2, 0)
        if self._places:
            apart = np.frombuffer(self._apart).reshape(-1, len(self._names))
            self._figures[self._places[::2], :, self._places[1::2]] = apart
        held = np.array(self._held, dtype=float)
        for row, positions in enumerate(self._positions):
            if (periods := min(end, self._remarks[row].end) - self._first) > 0:
                positions.add(held[:periods, row])
        self._first = end
        self._open_block()


class _Remarks:
    """What the settlements that were apart said about one run, whose last period precedes `end`."""

    def __init__(self, periods: int) -> None:
        self._periods = self.end = periods
        self.status: dict[int, str] = {}
        self.details: dict[str, Floats] = {}
        self.words: dict[str, list[str | None]] = {}
        self._trades: list[tuple[Any, ...]] = []

    def add(self, period: int, decision: Decision | None, settlement: Settlement) -> None:
        status = settlement.status
        if decision is not None and decision.status != OK:
            status = with_flag(decision.status, status)
        if status != OK:
            self.status[period] = status
        if settlement.trades is not None:
            self._trades.append((period, *settlement.trades))
        if settlement.final:
            self.end = period + 1
        if decision is None or not decision.details:
            return
        for name, value in decision.details.items():
            if isinstance(value, str):
                if name not in self.words:
                    self.words[name] = [None] * self._periods
                self.words[name][period] = value
            else:
                if name not in self.details:
                    self.details[name] = np.full(self._periods, np.nan)
                self.details[name][period] = value

    def orders(self) -> Floats:
        if not self._trades:
            return np.zeros((len(TRADE_FIELDS), 0))
        periods, *parts = zip(*self._trades, strict=True)
        counts = [len(columns) for columns in parts[0]]
        table = np.empty((len(TRADE_FIELDS), sum(counts)))
        table[0] = np.repeat(periods, counts)
        for pieces, rows in zip(parts, (table[1], table[2], table[3:]), strict=True):
            np.concatenate(pieces, axis=-1, out=rows)
        return table
