"""Many of the paper's strategies deciding at once, with one call of the core for all of them."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, cast

import numpy as np

from drofolio.common import core
from drofolio.common.arrays import Floats, Indices
from drofolio.engine import View
from drofolio.engine.batches import distinct
from drofolio.engine.events import OK
from drofolio.engine.rows import Decisions
from drofolio.strategies.models.mean_cvar import MeanCVaR, MeanCVaRSolver
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.centres import residual
from drofolio.strategies.samples.radius import KRule, Radius
from drofolio.strategies.samples.weighting import Kernel, uniform
from drofolio.strategies.solvers.routes import LARGE_RADIUS


def fits_batch(strategy: Any) -> bool:
    """Return whether a strategy is made only of parts that read nothing but the shared view."""
    return (
        type(strategy) is RobustStrategy
        and type(strategy.model) is MeanCVaR
        and type(strategy.radius) in (KRule, Radius)
        and (strategy.weighting is uniform or type(strategy.weighting) is Kernel)
        and (strategy.centre is None or strategy.centre is residual)
        and strategy.model.solved_in_core
    )


class RobustBatch:
    """Decides for strategies that pass `fits_batch`.

    The distances, the weights of each bandwidth and the statement of each model are computed once.
    Each strategy keeps its own solver, so even an optimum that is not unique is the one that the
    strategy finds alone. A strategy whose decision would have a status, such as a fallback, is
    left to its own `decide`.
    """

    def __init__(self, strategies: Sequence[RobustStrategy]) -> None:
        self._strategies = strategies
        # One strategy for each way of making samples, and the number of each row's way.
        self._samplers, ways = distinct(strategies, attrgetter("weighting", "centre", "half_life"))
        self._ways: list[int] = ways.tolist()
        # The ways that share their distances, and the others.
        kernels: dict[object, tuple[Kernel, list[int]]] = {}
        self._others: list[int] = []
        for way, each in enumerate(self._samplers):
            if isinstance(kernel := each.weighting, Kernel) and each.centre is None:
                kernels.setdefault((kernel.kernel, kernel.standardize), (kernel, []))[1].append(way)
            else:
                self._others.append(way)
        self._kernels = list(kernels.values())
        self._decays = any(each.half_life is not None for each in strategies)
        self._labels: tuple[str, ...] | None = None
        self._shape: tuple[int, ...] = ()

    def __call__(self, view: View) -> Decisions:
        if view.labels is not self._labels and view.labels != self._labels:
            self._state(view)
        if view.outcomes.shape != self._shape:
            self._size(view)
        outcomes, weights = self._samples(view)
        starts = view.start
        actions, figures = np.empty(starts.shape), np.empty((len(starts), 3))
        unsolved = self._solvers.solve(
            outcomes, weights, starts, view.first, self._radii, view.rate, actions, figures
        )
        return Decisions(actions, figures, [*map(weights.__getitem__, self._ways)], unsolved)

    def _samples(self, view: View) -> tuple[list[Floats], list[Floats]]:
        """Return the outcomes and the weights of each way, with NaN weights if it has a status."""
        outcomes, found = [view.outcomes] * len(self._samplers), []
        weights = outcomes.copy()
        as_given = not self._decays and view.expected_returns is None
        for kernel, ways, widths in self._widths:
            for place, given in enumerate(kernel.at_widths(view, widths)):
                way = ways[place]
                if as_given and given is not None:
                    weights[way] = given
                else:
                    found.append((way, self._samplers[way].weighted(view, given)))
        for way in self._others:
            found.append((way, self._samplers[way].samples(view)))
        for way, (centred, own, status) in found:
            outcomes[way], weights[way] = centred.outcomes, own if status == OK else own * np.nan
        return outcomes, weights

    def _size(self, view: View) -> None:
        """Find the radii and the bandwidths, which depend only on the shape of the window."""
        radii = np.array([each.radius(view) for each in self._strategies])
        self._radii = np.where(radii > LARGE_RADIUS, np.nan, radii)
        weightings: list[Any] = [each.weighting for each in self._samplers]
        self._widths = [
            (kernel, ways, [weightings[way].width(view) for way in ways])
            for kernel, ways in self._kernels
        ]
        self._shape = view.outcomes.shape

    def _state(self, view: View) -> None:
        """State each distinct model over the view's assets."""
        staters, numbers = self._models
        stated = []
        for each in staters:
            solver = _solver_of(each)
            stated.append(solver.router.native().model(solver.problem(view, np.zeros(0), 0.0)))
        solvers = [_solver_of(each).router.native().solver for each in self._strategies]
        models = [stated[number] for number in numbers.tolist()]
        self._solvers, self._labels = core.compiled.Batch(solvers, models, self._ways), view.labels

    @cached_property
    def _models(self) -> tuple[list[RobustStrategy], Indices]:
        """One strategy for each distinct model, and the number of each row's model."""

        def key(strategy: RobustStrategy) -> Hashable:
            model = cast(MeanCVaR, strategy.model)
            # The text of a user's own cost need not show all that it holds.
            return id(model) if model.costs.own or len(self._strategies) == 1 else repr(model)

        return distinct(self._strategies, key)


def _solver_of(strategy: RobustStrategy) -> MeanCVaRSolver:
    return cast(MeanCVaRSolver, strategy.own_solver())
