"""Compact storage for each period's positions, in which assets that are not held take no memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from drofolio.common.arrays import Floats, Indices


@dataclass(frozen=True)
class Positions:
    """A (periods, width) table, stored in blocks of periods without their all-zero columns."""

    width: int
    blocks: list[tuple[Indices, Floats]] = field(default_factory=list)

    def add(self, rows: Floats) -> None:
        """Append a copy of these rows, one for each period, as a new block."""
        columns = np.flatnonzero(rows.any(axis=0))
        self.blocks.append((columns, rows.take(columns, axis=1)))

    def __iter__(self) -> Iterator[Floats]:
        """Yield each block of periods, expanded to all columns."""
        for columns, values in self.blocks:
            rows = np.zeros((len(values), self.width))
            rows[:, columns] = values
            yield rows

    def column(self, index: int) -> Floats:
        """Return one asset's position in every period."""
        return np.concatenate(
            [values[:, columns == index].sum(axis=1) for columns, values in self.blocks]
        )

    def largest(self) -> Floats:
        """Return the largest position in each period."""
        return np.concatenate([values.max(axis=1, initial=0) for _, values in self.blocks])
