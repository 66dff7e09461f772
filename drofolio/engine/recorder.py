"""The watcher that turns a group's periods into arrays, and each run's record among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drofolio.common.arrays import Floats
from drofolio.engine.events import OK, Decision, Settlement, with_flag
from drofolio.engine.positions import Positions
from drofolio.engine.rows import Decisions, Settlements

_BLOCK_PERIODS, _BLOCK_CELLS = 1024, 2**19
_DECISION_FIGURES = ("objective", "radius", "ess")
_UNDECIDED = (math.nan,) * len(_DECISION_FIGURES)
TRADE_FIELDS = ("period", "column", "price", "shares", "spread", "commission", "impact")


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

    The first `skipped` periods are left out. Periods are written as rows of a block, which is
    turned into each run's columns when it is full.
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
        self._block = max(min(_BLOCK_PERIODS, _BLOCK_CELLS // len(labels), len(times)), 1)
        self._held = np.zeros((self._block, runs, len(labels)))
        self._rows = np.full((self._block, runs, len(self._names)), np.nan)
        self._settled, self._decided = np.split(self._rows, [len(figures)], axis=2)
        # NumPy takes several times as long to store a tuple.
        self._one_row, self._bytes = Struct(f"{len(self._names)}d"), self._rows.data.cast("B")
        self._figures = np.empty((runs, len(self._names), len(times)))
        self._positions = [Positions(len(labels)) for _ in range(runs)]
        self._status: list[str] = []
        self._remarks = [_Remarks(len(times)) for _ in range(runs)]

    def __call__(self, decisions: Decisions, settlements: Settlements) -> None:
        period = self._period
        self._period = period + 1
        if period < 0:
            return
        if (place := period - self._first) == self._block:
            self._close_block(period)
            place = 0
        traded = settlements.traded
        self._status.append(OK if traded is None else traded.status)
        if settlements.figures is not None:
            self._held[place], self._settled[place] = settlements.positions, settlements.figures
            if decisions.figures is not None:
                self._decided[place] = decisions.figures
        for row, settlement in settlements.apart.items():
            self._held[place, row] = settlement.position
            decision = settlement.traded or decisions.of(row)
            own = (decision.objective, decision.radius, decision.ess) if decision else _UNDECIDED
            start = (place * len(self._remarks) + row) * self._one_row.size
            self._one_row.pack_into(self._bytes, start, *settlement.figures, *own)
            self._remarks[row].add(period, decision, settlement)

    def track(self, row: int = 0) -> Track:
        """Return one run's record. A detail named like a built-in column gets a prefix."""
        if self._period > self._first:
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

    def _close_block(self, end: int) -> None:
        first = self._first
        self._figures[:, :, first:end] = self._rows[: end - first].transpose(1, 2, 0)
        for row, positions in enumerate(self._positions):
            if (periods := min(end, self._remarks[row].end) - first) > 0:
                positions.add(self._held[:periods, row])
        self._decided.fill(math.nan)
        self._first = end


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
            status = decision.status if status == OK else with_flag(decision.status, status)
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
