"""The compiled core, whose source is in core/. Each `out` is an array that the call fills.

Every call checks what it is given, and raises ValueError for a wrong size or a number out of range.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from drofolio.common.arrays import Floats

class Sums:
    def __init__(self, assets: int, hinges: Iterable[Any], /) -> None: ...

class Model:
    """The first of `rows` is the exposure. Those `hinges` that have no cap are costs."""

    def __init__(
        self,
        eta: float,
        gamma: float,
        max_cvar: float | None,
        columns: Sequence[int],
        lower: Floats,
        upper: Floats,
        rows: Floats,
        floors: Floats,
        caps: Floats,
        hinges: Iterable[Any],
        /,
    ) -> None: ...

class Solver:
    def solve(
        self,
        model: Model,
        y: Floats,
        w: Floats,
        start: Floats,
        first: int,
        radius: float,
        rate: float,
        out: Floats,
        /,
    ) -> float | None:
        """The objective of the portfolio in `out`, or None unless that has passed `check`."""

class Batch:
    """A solver and a model for each row, and the number of the samples that the row uses."""

    def __init__(
        self, solvers: list[Solver], models: list[Model], samples: list[int], /
    ) -> None: ...
    def solve(
        self,
        ys: list[Floats],
        ws: list[Floats],
        starts: Floats,
        first: int,
        radii: Floats,
        rate: float,
        out: Floats,
        figures: Floats,
        /,
    ) -> list[int]:
        """The rows that have invalid data or did not pass `check`. Their weights are NaN."""

def check(
    model: Model,
    y: Floats,
    w: Floats,
    start: Floats,
    radius: float,
    rate: float,
    z: Floats,
    v: float,
    p: Floats,
    mu: Floats,
    theta: Floats,
    prices: Floats,
    /,
) -> float | None: ...
def kernel_weights(
    x: Floats,
    now: Floats,
    kernel: int,
    bandwidths: Sequence[float],
    standardize: bool,
    out: Floats,
    /,
) -> list[int]: ...
def tally(
    held: Floats,
    before: Floats,
    y: Floats,
    costs: list[Sums],
    rate: float,
    more: Floats | None,
    out: Floats,
    figures: Floats,
    /,
) -> list[tuple[int, bool, bool]]: ...
def fill(ticket: Floats, cash: float, keep: float, need: float, /) -> float: ...
def appraise(
    ticket: Floats, cash: float, target: Floats, out: Floats, /
) -> tuple[float, float, float, float]: ...
def moments(x: Floats, out: Floats, /) -> None: ...
def rescale(y: Floats, rate: float, power: float, anchor: float, out: Floats, /) -> None: ...
def clipped_scores(x: Floats, now: Floats, most: float, out: Floats, /) -> None: ...
def stand_ins(returns: Floats, young: list[int], peers: Floats, /) -> None: ...
def resampled_means(rows: Floats, picks: Floats, out: Floats, /) -> None: ...
def resampled_cvars(
    returns: Floats, dates: Floats, uses: Any, tail: float, out: Floats, /
) -> None: ...
