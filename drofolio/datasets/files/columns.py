"""A table's cells once its dates and its header are found, and parsing them as numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.datasets.files import numbers
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary import fields
from drofolio.datasets.zones import Zone

_RATIO = r"^([\d.]+) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)$"


@dataclass(frozen=True)
class Part:
    """The part of a source to read, and how.

    `assets` says that each series is to be an asset, so that an instrument's fields are not series.
    `literal` keeps each date as written, for rows that are events and not periods.
    `zone` is that of the data, for a file that goes beside them. Its `sheet` may also name one of
    several stacked tables.
    """

    columns: Sequence[str] = ()
    table: str | None = None
    sheet: str | None = None
    assets: bool = False
    literal: bool = False
    volumes: bool = False
    zone: Zone | None = None


@dataclass(frozen=True)
class Columns:
    """Cells not yet parsed. `fields` is a header row that says what each column holds.

    `dates` is None for an undated table. `rows` numbers the rows as the user sees them.
    `matrix` is all the cells, if they are known to be finite numbers, and may be handed on.
    """

    dates: pd.Series | None
    names: list[str]
    cells: Callable[[int], pd.Series]
    rows: np.ndarray
    form: str
    usual_mark: str | None = "point"
    fields: list[str] | None = None
    units: str | None = None
    matrix: Floats | None = None

    def numbers(
        self, used: Sequence[int], settings: DataSettings, missing: Sequence[str] = ()
    ) -> tuple[Floats, list[bool]]:
        """Some columns as a matrix, and for each whether percent signs have made it decimal."""
        whole = self.matrix is not None and list(used) == list(range(self.matrix.shape[1]))
        if self.matrix is not None and not (settings.na_values or missing):
            return self.matrix if whole else self.matrix[:, used], [False] * len(used)
        mark = numbers.decimal_mark(map(self.cells, used), self.usual_mark, stated=settings.decimal)
        values, in_percent = np.empty((len(self.rows), len(used))), []
        for place, j in enumerate(used):
            cells, sizes = _without_multiples(self.cells(j), self.names[j])
            parsed, percent = numbers.parse_numbers(
                cells, self.names[j], self.rows, mark, (*settings.na_values, *missing)
            )
            values[:, place] = parsed * sizes
            in_percent.append(percent)
        return values, in_percent


def _without_multiples(cells: pd.Series, name: str) -> tuple[pd.Series, Any]:
    """Some sites write a volume as 7.1K or 2.5M, and a split as 5:4."""
    if fields.is_split(name) and cells.dtype.kind not in "fiu":
        ratio = cells.astype("string[pyarrow]").str.extract(_RATIO)
        new, old = ratio[0].fillna(cells.astype("string[pyarrow]")), ratio[1].astype("Float64")
        return new, 1 / old.fillna(1).replace(0, 1).to_numpy(float)
    if not (isinstance(cells.dtype, pd.StringDtype) and fields.is_volume(name)):
        return cells, 1
    sizes = cells.str[-1:].astype(object).map({"K": 1e3, "M": 1e6, "B": 1e9})
    return cells.str.rstrip("KMB"), sizes.astype(float).fillna(1).to_numpy()
