"""Centres for the Wasserstein ball, which adjust the past samples to today's conditions."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.samples.weighting import Weighting, uniform

SAMPLE, RESIDUAL = "sample", "residual"

# The cap that keeps 2 to this power finite in floating point.
_MOST_HALVINGS = 900


class Centre(Protocol):
    """Maps a view to (n, d) scenarios, and their weights as a `Weighting` would give them."""

    def __call__(self, view: View, weighting: Weighting) -> tuple[Floats, Floats | None]: ...


def residual(view: View, weighting: Weighting) -> tuple[Floats, Floats | None]:
    """Return scenarios of today's fitted mean plus each past residual, and their weights.

    The kernel is used to fit the mean, and so does not also weight the samples.

    >>> from drofolio.strategies import Kernel
    >>> view = View.of([1.0, 3.0, 11.0, 13.0], covariates=[0, 0, 9, 9], now=[9])
    >>> residual(view, Kernel("box", 1))[0].ravel()
    array([10., 14., 10., 14.])
    """
    if not (weighting is uniform or hasattr(weighting, "fit")):
        raise InputError("a residual centre fits the mean with a Kernel or a Selection. Give one.")
    outcomes, today = view.outcomes, np.zeros(len(view.labels))
    if view.signals:
        explained = _from_signals(view)
        outcomes, today = outcomes - explained[:-1], explained[-1]
    if len(outcomes) > 1 and (fit := getattr(weighting, "fit", None)):
        fits = fit(view, outcomes)
        outcomes = outcomes if fits is None else outcomes - fits[:-1] + fits[-1]
    return outcomes + today, getattr(weighting, "residual_weights", uniform)(view)


def _from_signals(view: View) -> Floats:
    """Return the part of the outcomes that the signals explain, as (n + 1, d), today's last.

    The fit is by least squares, with a mean for each asset and one slope for each signal.
    """
    signals = np.stack(list(view.signals.values()), axis=-1)
    known = np.isfinite(signals)
    means = signals[:-1].sum(axis=0, where=known[:-1]) / np.maximum(known[:-1].sum(axis=0), 1)
    # Ignore a signal that has been constant so far, since its effect cannot be estimated.
    past = np.where(known[:-1], signals[:-1], np.nan)
    moved = np.fmax.reduce(past) > np.fmin.reduce(past)
    centred = np.where(known & moved, signals - means, 0)
    centred /= np.maximum(np.abs(centred[:-1]).max(axis=(0, 1)), 1e-300)
    excess = view.outcomes - view.outcomes.mean(axis=0)
    slopes = np.linalg.lstsq(centred[:-1].reshape(excess.size, -1), excess.ravel(), rcond=1e-9)[0]
    explained: Floats = centred @ slopes
    return explained


@dataclass(frozen=True)
class Rescaled:
    """A centre that rescales each past return towards its asset's current volatility.

    Each return is multiplied by (volatility now / volatility before that return) ** `power`.

    A variance is a mean of past squares whose weights halve every `half_life` periods. It is
    blended with the whole window's, in the share `anchor`, so that a calm spell cannot make it 0.

    >>> calm_then_wild = View.of([0.01] * 20 + [0.05] * 5)
    >>> scenarios, _ = Rescaled(half_life=3)(calm_then_wild, uniform)
    >>> bool(scenarios[15, 0] > 0.01)
    True
    """

    half_life: float
    power: float = 0.5
    anchor: float = 0.25

    def __call__(self, view: View, weighting: Weighting) -> tuple[Floats, Floats | None]:
        rate = min(1 / self.half_life, _MOST_HALVINGS / len(view.outcomes))
        scenarios = np.empty(view.outcomes.shape)
        rescale(view.outcomes, rate, self.power, self.anchor, scenarios)
        return scenarios, weighting(view)


@core.twin
def rescale(y: Floats, rate: float, power: float, anchor: float, out: Floats) -> None:
    """Write the scenarios of `Rescaled` into `out`. `rate` is 1 / half_life."""
    squares = np.square(y)
    usual = np.maximum(squares.mean(axis=0), 1e-100)
    growth = np.exp2(rate * np.arange(len(squares) + 1))[:, None]
    variances = np.vstack([usual, squares * np.diff(growth, axis=0)]).cumsum(axis=0)
    variances *= (1 - anchor) / growth
    variances += anchor * usual
    out[:] = y * (variances[-1] / variances[:-1]) ** (power / 2)


CENTRES: dict[str, Centre | None] = {SAMPLE: None, RESIDUAL: residual}
