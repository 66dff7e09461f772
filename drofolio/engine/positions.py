"""What was held in each period, kept so that assets that are not held take no memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from drofolio.common.arrays import Floats, Indices


@dataclass(frozen=True)
class Positions:
    """A (periods, width) table in blocks of periods, each with only its columns that are not 0."""

    width: int
    blocks: list[tuple[Indices, Floats]] = field(default_factory=list)

    def add(self, rows: Floats) -> None:
        """Append a copy of some periods."""
        columns = np.flatnonzero(rows.any(axis=0))
        self.blocks.append((columns, rows.take(columns, axis=1)))

    def __iter__(self) -> Iterator[Floats]:
        """Each block at its full width."""
        for columns, values in self.blocks:
            rows = np.zeros((len(values), self.width))
            rows[:, columns] = values
            yield rows

    def column(self, index: int) -> Floats:
        """One column through all periods."""
        return np.concatenate(
            [values[:, columns == index].sum(axis=1) for columns, values in self.blocks]
        )

    def largest(self) -> Floats:
        """The largest position of each period."""
        return np.concatenate([values.max(axis=1, initial=0) for _, values in self.blocks])
