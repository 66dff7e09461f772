"""The compiled core, whose source is in core/. Each `out` is an array that the call fills."""

from collections.abc import Sequence

from drofolio.common.arrays import Floats

class Model:
    """`floors` and `caps` start with those of the exposure, and go on with those of `members`."""

    def __init__(
        self,
        eta: float,
        gamma: float,
        borrow_fee: float,
        short_fee: float,
        columns: Sequence[int],
        lower: Floats,
        upper: Floats,
        costs: Floats | None,
        members: Sequence[Sequence[float]],
        floors: Sequence[float],
        caps: Sequence[float],
        /,
    ) -> None: ...

class Solver:
    @property
    def pivots(self) -> int:
        """How many the last solve took."""

    def solve(
        self,
        model: Model,
        y: Floats,
        w: Floats,
        start: Floats | None,
        first: int,
        radius: float,
        rate: float,
        out: Floats,
        /,
    ) -> float | None:
        """The objective of the portfolio in `out`, or None unless that has passed `check`."""

def check(
    model: Model,
    y: Floats,
    w: Floats,
    start: Floats | None,
    radius: float,
    rate: float,
    z: Floats,
    v: float,
    p: Floats,
    mu: Floats,
    theta: Floats,
    /,
) -> float | None: ...
def kernel_weights(
    x: Floats, now: Floats, kernel: int, bandwidth: float, standardize: bool, out: Floats, /
) -> bool: ...
def tally(
    z: Floats,
    before: Floats,
    y: Floats,
    costs: Floats,
    rate: float,
    borrow: float,
    short: float,
    out: Floats,
    /,
) -> tuple[tuple[float, ...], bool, bool]: ...
