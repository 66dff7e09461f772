"""Choosing covariates and their bandwidths from the window alone. docs/method.md has the rule."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.engine import View
from drofolio.strategies.samples.smoothing import fitted, heights
from drofolio.strategies.samples.weighting import (
    KERNELS,
    Kernel,
    need_covariates,
    stacked,
    uniform,
)

# The bandwidths to try, in standard deviations of the covariate.
BANDWIDTHS = (0.2, 0.5, 1.0)

_LEAST_GAIN = 0.03
_FEWEST_SAMPLES = 10
_MOST_JUDGED = 256
_CHOICES_PER_WINDOW = 2
_PAIRS = 2**17


class Choice(NamedTuple):
    """Each covariate's bandwidth for the mean and for the spread, infinite if it is not used."""

    mean: Floats
    spread: Floats


@dataclass
class Selection:
    """Kernel weights on only the covariates that help to predict the outcomes' mean or spread.

    >>> x = np.random.default_rng(0).normal(size=(200, 2))
    >>> view = View.of(outcomes=x[:, 0], covariates=x, now=[0.0, 0.0])
    >>> np.isfinite(Selection().choice(view).mean).tolist()  # Only the first one helps.
    [True, False]
    """

    kernel: str = "gaussian"
    _last: tuple[View, Choice, dict[str, float]] | None = field(
        default=None, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        self.kernel = checks.choice("kernel", self.kernel, KERNELS)

    def reset(self) -> None:
        """Forget the last choice."""
        self._last = None

    def __call__(self, view: View) -> Floats | None:
        return self._weights(view, np.minimum(*self.choice(view)))

    def fit(self, view: View, outcomes: Floats) -> Floats | None:
        """Return fitted means as `Kernel.fit` does, or None if no covariate predicts the mean."""
        return _fit(view, outcomes, self.choice(view).mean, self.kernel)

    def residual_weights(self, view: View) -> Floats | None:
        """Return kernel weights on only the covariates that were chosen for the spread."""
        return self._weights(view, self.choice(view).spread)

    def details(self, view: View) -> dict[str, float]:
        """Return the number of covariates chosen and the bandwidth of each, by column name."""
        self.choice(view)
        assert self._last is not None
        return self._last[2]

    def choice(self, view: View) -> Choice:
        """Return the chosen bandwidths. They are chosen again once half of the window is new."""
        if self._last is None or not _follows_closely(view, self._last[0]):
            choice = _choose(view, self.kernel)
            widths = np.minimum(*choice).tolist()
            names = view.covariate_names or range(len(widths))
            chosen = {
                f"bandwidth_of_{name}": width
                for name, width in zip(names, widths, strict=True)
                if width < math.inf
            }
            kept = replace(view, outcomes=view.outcomes.copy(), covariates=view.covariates.copy())
            self._last = (kept, choice, {"covariates_chosen": len(chosen), **chosen})
        return self._last[1]

    def _weights(self, view: View, widths: Floats) -> Floats | None:
        if not (used := widths < math.inf).any():
            return uniform(view)
        scaled = stacked(replace(view, covariates=view.covariates[:, used], now=view.now[used]))
        scaled /= widths[used]
        return Kernel(self.kernel, 1, False)(replace(view, covariates=scaled[:-1], now=scaled[-1]))


def _follows_closely(view: View, earlier: View) -> bool:
    """Return whether `view` is the `earlier` window, or that window a few periods later."""
    new = view.first + len(view.outcomes) - earlier.first - len(earlier.outcomes)
    if not 0 <= new < min(len(earlier.outcomes) / _CHOICES_PER_WINDOW, len(view.outcomes)):
        return False
    if new == 0 and view.outcomes.tobytes() != earlier.outcomes.tobytes():
        return False
    return bool(view.covariates[-1 - new].tobytes() == earlier.covariates[-1].tobytes())


def _fit(view: View, outcomes: Floats, widths: Floats, kernel: str) -> Floats | None:
    used = widths < math.inf
    return fitted((stacked(view) / widths)[:, used], outcomes, kernel) if used.any() else None


def _choose(view: View, kernel: str) -> Choice:
    need_covariates(view)
    x, y = stacked(view)[:-1], view.outcomes
    mean = _greedy(x, y, kernel)
    fit = _fit(view, y, mean, kernel)
    return Choice(mean, _greedy(x, np.abs(y - (y.mean(0) if fit is None else fit[:-1])), kernel))


def _greedy(x: Floats, y: Floats, kernel: str) -> Floats:
    """Return each covariate's bandwidth by forward selection, with inf for those not chosen.

    Each round adds the covariate and bandwidth that most lower the leave-one-out error, until the
    gain is too small.
    """
    (samples, count), widths = x.shape, np.full(x.shape[1], math.inf)
    y = y[:, (y != y[0]).any(axis=0)]
    if samples < _FEWEST_SAMPLES or not y.size:
        return widths
    # Single precision is twice as fast, and only ranks the candidates.
    x, y = x.astype(np.float32), ((y - y.mean(axis=0)) / y.std(axis=0)).astype(np.float32)
    judged = np.linspace(0, samples - 1, min(samples, _MOST_JUDGED)).round().astype(int)
    # The best of many useless candidates gains about 2·ln(count) / samples by chance.
    gain = max(_LEAST_GAIN, 2 * math.log(1 + count) / len(judged))
    error = float(np.square(y[judged] * samples / (samples - 1)).mean())
    squares = np.zeros((len(judged), samples), x.dtype)
    squares[np.arange(len(judged)), judged] = np.inf
    while len(free := np.flatnonzero(widths == math.inf)):
        batches = np.array_split(free, min(len(free) * squares.size // _PAIRS + 1, len(free)))
        errors = np.hstack([_errors(squares, x.T[batch], y, judged, kernel) for batch in batches])
        width, place = np.unravel_index(errors.argmin(), errors.shape)
        if not errors[width, place] < (1 - gain) * error:
            break
        error, covariate = float(errors[width, place]), x[:, free[place]]
        widths[free[place]] = BANDWIDTHS[width]
        squares += np.square((covariate[judged, None] - covariate) / BANDWIDTHS[width])
    return widths


def _errors(squares: Floats, added: Floats, y: Floats, judged: np.ndarray, kernel: str) -> Floats:
    """Return the mean squared error of adding each candidate, as (bandwidths, candidates)."""
    distances, errors = np.square(added[:, judged, None] - added[:, None]), []
    with_ones = np.column_stack([y, np.ones(len(y), y.dtype)])
    for width in BANDWIDTHS:
        sums = heights(distances / width**2 + squares, kernel) @ with_ones
        errors.append(np.square(sums[..., :-1] / sums[..., -1:] - y[judged]).mean(axis=(1, 2)))
    return np.array(errors)
