"""Rules for the radius ε of the Wasserstein ball, given the window of n samples."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Protocol

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.engine import View

DEFAULT_K = 0.4


class RadiusRule(Protocol):
    """Maps a view to ε, in the units of the outcomes."""

    def __call__(self, view: View) -> float: ...


@dataclass(frozen=True)
class Radius:
    """A radius rule ε = c / n^decay for n samples. With the default `decay` of 0, ε is fixed.

    >>> Radius(2, decay=0.5).at(samples=100)
    0.2
    """

    c: float
    decay: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", checks.number("radius", self.c, 0))
        object.__setattr__(self, "decay", checks.number("decay", self.decay, 0))

    def __call__(self, view: View) -> float:
        return self.at(len(view.outcomes))

    def at(self, samples: int) -> float:
        """Return ε for a window with this number of samples."""
        return float(self.c / samples**self.decay)


@dataclass(frozen=True)
class KRule:
    """The paper's radius rule, ε = k·n^(1/d) / 100 for n samples of d assets.

    The division by 100 is there because the paper's returns are in percent.

    >>> KRule(0.5)(View.of([[0.0, 0.0]] * 4))
    0.01
    """

    k: float = DEFAULT_K

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", checks.number("k", self.k, 0))

    def __call__(self, view: View) -> float:
        samples, assets = view.outcomes.shape
        return float(self.k * samples ** (1 / assets) / 100)


def check_one_radius(options: Container[str]) -> None:
    """Raise an error if both `k` and `radius` are given."""
    if "k" in options and "radius" in options:
        raise InputError("k and radius both set the radius. Give one of them.")
