"""Self-tuning: candidates run side by side, and their record so far sets their shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import InputError
from drofolio.common.tail import column_cvars
from drofolio.engine import Decision, Step, View
from drofolio.engine.costs import Costs
from drofolio.engine.events import OK
from drofolio.engine.ledgers.book import Book, Books, spread
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.radius import KRule
from drofolio.strategies.samples.weighting import Kernel, moments

AUTO = "auto"
# Radii as multiples of the assets' mean volatility, from SAA to nearly equal weight.
RADIUS_GRID = (0.0, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8)
# Bandwidths in standard deviations of the covariates, up to nearly uniform weights.
BANDWIDTH_GRID = (1.0, 2.0, 4.0, 8.0)


@dataclass(frozen=True)
class Rule:
    """The rule that shares wealth among candidates, by their last n periods of net returns.

    Shares are proportional to exp(-sharpness·√n·cost/σ).

    Here cost is a candidate's realised E-CVaR less γ times its mean, and σ is the candidates' mean
    volatility. n grows to `memory`, or to the window if that is longer. The defaults follow the
    leader, and blend only near-ties; docs/method.md says how they were fixed.
    """

    sharpness: float = 1000.0
    memory: int = 60

    def shares(self, net: Floats, eta: float, gamma: float) -> Floats:
        """Return one share for each column of `net`, which is (periods, candidates)."""
        volatility = float(net.std(axis=0).mean()) if len(net) > 1 else 0.0
        if volatility == 0:
            return np.full(net.shape[1], 1 / net.shape[1])
        costs = column_cvars(-net, eta) - gamma * net.mean(axis=0)
        evidence = (costs - costs.min()) * math.sqrt(len(net)) / volatility
        shares: Floats = np.exp(-self.sharpness * evidence)
        return shares / float(shares.sum())


@dataclass(frozen=True)
class VolatilityRadius:
    """A radius rule that sets ε to a multiple of the assets' mean volatility in the window."""

    multiple: float

    def __call__(self, view: View) -> float:
        found = np.empty((2, view.outcomes.shape[1]))
        moments(view.outcomes, found)
        return self.multiple * float(found[1].sum()) / found.shape[1]


@dataclass(frozen=True)
class SpreadKernel(Kernel):
    """A kernel on raw covariates, with its bandwidth in units of their typical spread."""

    standardize: bool = False

    def width(self, view: View) -> float:
        return super().width(view) * (math.sqrt(view.covariates.var(axis=0).mean()) or 1)


@dataclass
class SelfTuning:
    """A strategy that follows its best candidate. Each trades its own book and pays `costs`."""

    candidates: Sequence[RobustStrategy]
    name: str
    eta: float
    gamma: float
    costs: Costs = field(default_factory=Costs)
    rule: Rule = Rule()

    def __post_init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._books: Books | None = None
        self._charged = 0
        self._net: Floats = np.zeros((0, len(self.candidates)))
        self._memory = 0
        self._date: object = None
        self._proposed: tuple[Floats, Indices] | None = None
        self._names: dict[int, str] = {}
        for candidate in self.candidates:
            candidate.reset()

    def decide(self, view: View) -> Decision:
        decisions = [candidate.decide(view) for candidate in self.candidates]
        self._memory = self._memory or max(self.rule.memory, len(view.outcomes))
        shares = self._shares()
        actions = np.array([decision.action for decision in decisions])
        self._proposed, self._date = (actions, view.columns), view.as_of
        self._names.update(zip(view.columns.tolist(), view.labels, strict=True))

        radius = float(shares.dot([decision.radius for decision in decisions]))
        details = {**(decisions[shares.argmax()].details or {})}
        details["leader_share"] = float(shares.max())
        if isinstance(self.candidates[0].radius, VolatilityRadius):
            details["chosen_k"] = radius / KRule(1)(view)
        widths = [getattr(candidate.weighting, "bandwidth", None) for candidate in self.candidates]
        if len(set(widths)) > 1:
            details["chosen_bandwidth"] = math.exp(shares.dot(np.log(np.array(widths))))
        flags = {flag for decision in decisions for flag in decision.status.split("+")} - {OK}
        return Decision(
            action=shares.dot(actions),
            objective=float(shares.dot([decision.objective for decision in decisions])),
            radius=radius,
            sample_weights=shares.dot(np.array([each.sample_weights for each in decisions])),
            status="+".join(sorted(flags)) or OK,
            details=details,
            excess_cvar=decisions[0].excess_cvar
            and partial(_excess_of_blend, shares.dot(actions), decisions[shares.argmax()]),
        )

    def nominal_cost(self, view: View, action: ArrayLike) -> float:
        """Return the candidates' nominal costs, averaged by share as their certificates are."""
        costs = [candidate.explain(view).nominal_cost for candidate in self.candidates]
        return float(self._shares().dot(costs))

    def observe(self, step: Step) -> None:
        count, assets = len(self.candidates), len(step.outcome)
        if self._books is None or self._charged != len(self._names):
            # An asset's name, on which its costs may depend, is known once it is eligible.
            labels = [self._names.get(j, "") for j in range(assets)]
            books, self._charged = Books([self.costs] * count, labels), len(self._names)
            if self._books is not None:
                books.holdings = self._books.holdings
            self._books = books
        held = self._books.holdings if self._proposed is None else spread(*self._proposed, assets)
        self._proposed, self._books.date = None, self._date
        figures, _ = self._books.advance(held, step.outcome, step.settlement.rate)
        latest = figures[:, Book.figures.index("net")]
        self._net = np.vstack([self._net, latest])[-(self._memory or self.rule.memory) :]

    def _shares(self) -> Floats:
        return self.rule.shares(self._net, self.eta, self.gamma)

    def within(self, limits: Limits, costs: Costs) -> Self:
        """Return a copy whose candidates observe a run's limits and pay its costs."""
        if limits.kind.counts:
            raise InputError(
                "auto blends portfolios, so it cannot keep to --max-assets or --min-position. "
                "Give k and the bandwidth as numbers."
            )
        candidates = [candidate.within(limits, costs) for candidate in self.candidates]
        return replace(self, candidates=candidates, costs=costs)

    def explain(self, view: View, action: ArrayLike | None = None) -> NoReturn:
        raise InputError("A self-tuned blend has no one worst case. Explain a fixed k instead.")


def _excess_of_blend(blend: Floats, leader: Decision, z: Floats) -> float:
    """Return how far z exceeds the CVaR cap in the leader's ball, beyond the blend's excess.

    Each candidate meets the cap only in its own ball, so the blend itself may exceed it in the
    leader's.
    """
    assert leader.excess_cvar is not None
    return leader.excess_cvar(z) - max(leader.excess_cvar(blend), 0)
