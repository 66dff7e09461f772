"""The values that pass through the loop, and the two roles that exchange them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drofolio.common.arrays import Floats, Indices, as_matrix
from drofolio.common.errors import InputError
from drofolio.engine.forms import Constraint, Hinges

OK = "ok"


class Observation(NamedTuple):
    """One period: the covariates known before it starts, and the outcome seen when it ends.

    >>> Observation("2020-01", covariates=np.zeros(0), outcome=np.array([0.01])).time
    '2020-01'
    """

    time: Any
    covariates: Floats
    outcome: Floats


@dataclass(slots=True)
class Part:
    """What a strategy knows of one of the strategies that it is made of, as `view.parts` shows it.

    Attributes
    ----------
    weights : what the part proposes now, within the run's limits, in the order of `view.labels`.
    status : that of the part's decision.
    is_portfolio : False for any other model, such as the newsvendor.
    tail : the mass of the tail on which the run is scored.

    >>> Part(np.array([0.5, 0.5])).returns.tolist()
    []
    """

    weights: Floats
    status: str = OK
    is_portfolio: bool = True
    tail: float = 0.05
    _returns: Sequence[float] = ()
    _excess: Sequence[float] = ()

    @property
    def periods(self) -> int:
        """How many periods its record has."""
        return len(self._returns)

    @property
    def returns(self) -> Floats:
        """The net returns of its own book so far. For any other model, minus its costs."""
        return np.array(self._returns)

    @property
    def excess(self) -> Floats:
        """The same returns less the risk-free rate, where one is known."""
        return np.array(self._excess)


@dataclass(slots=True)
class View:
    """All that a strategy may know when it decides. No array here holds the future.

    Attributes
    ----------
    time : the period being decided, by its end. Look nothing up as of this date: see `as_of`.
    outcomes : (n, d) past outcomes, oldest first. For a portfolio, the eligible assets' returns.
    covariates : (n, p) the covariates that were known before each of those outcomes.
    now : (p,) the covariates known before this period.
    times : (n,) the periods of the past outcomes.
    labels : (d,) names of the outcome columns.
    columns : (d,) positions of those columns among all that the source has.
    first : how many observations have already left the window.
    holdings : (d,) portfolio weights after drift, or None where nothing is carried over.
    as_of : for a portfolio, the last date that may be known.
    signals : by name, (n + 1, d) each asset's signal as known before each outcome, and last now.
    benchmark : (n,) the benchmark's returns beside the outcomes, if there is one.
    rate : the last return of cash that is known.
    periods_per_year : what annualises.
    covariate_names : (p,) the names of the covariates.
    pending : (d,) under a delay, the latest target that is decided but not yet traded.
    exempt : the turnover that no cap counts: that of forced sales, or all of the first purchase.
    frozen : the share of wealth in halted holdings that are not eligible, and cannot be sold.
    constraints : the limits that hold in this period alone, such as the run's `limits`.
    costs : the trading costs that hold in this period alone, such as market impact.
    given_weights : the row of the setting `weights` that stands now, over all of the source's
        columns, if that setting is given.
    rates : (n,) what cash returned beside the outcomes, if it earns anything.
    expected_returns : (d,) the user's forecasts for this period, with NaN where there is none.
    parts : one for each strategy in `Traits.parts`.

    >>> View.of([[0.01, 0.02], [0.03, -0.01]]).labels
    ('0', '1')
    """

    time: Any
    outcomes: Floats
    covariates: Floats
    now: Floats
    times: NDArray[Any]
    labels: tuple[str, ...]
    columns: Indices
    first: int = 0
    holdings: Floats | None = None
    as_of: Any = None
    signals: dict[str, Floats] = field(default_factory=dict)
    benchmark: Floats | None = None
    rate: float = 0.0
    periods_per_year: float = 12
    covariate_names: tuple[str, ...] = ()
    pending: Floats | None = None
    exempt: float = 0.0
    frozen: float = 0.0
    constraints: tuple[Constraint, ...] = ()
    costs: tuple[Hinges, ...] = ()
    given_weights: Floats | None = None
    rates: Floats | None = None
    expected_returns: Floats | None = None
    parts: tuple[Part, ...] = ()

    @property
    def start(self) -> Floats:
        """The weights that this decision will trade from, as far as they are known."""
        start = self.holdings if self.pending is None else self.pending
        return np.zeros(len(self.labels)) if start is None else start

    @classmethod
    def of(
        cls, outcomes: ArrayLike, covariates: ArrayLike | None = None, now: ArrayLike | None = None
    ) -> Self:
        """A view of the given samples, for one decision outside any backtest."""
        y = as_matrix("outcomes", outcomes)
        x = np.zeros((len(y), 0)) if covariates is None else as_matrix("covariates", covariates)
        today = np.zeros(0) if now is None else as_matrix("now", now).ravel()
        if x.shape != (len(y), len(today)):
            raise InputError(
                f"covariates has shape {x.shape}, but there are {len(y)} outcomes and `now` has "
                f"{len(today)} values. Give one row per outcome, and one `now` value per column."
            )
        labels = tuple(str(label) for label in getattr(outcomes, "columns", range(y.shape[1])))
        return cls(len(y), y, x, today, np.arange(len(y)), labels, np.arange(y.shape[1]))


@dataclass(slots=True)
class Decision:
    """A strategy's action, with what it can say about it. A bare array will do instead.

    Attributes
    ----------
    action : portfolio weights in the order of `View.labels`, an order quantity, and so on.
    objective : the certificate Ĵ, the worst expected cost over the ambiguity set.
    radius : the Wasserstein radius ε.
    sample_weights : (n,) the weight given to each past outcome.
    status : "ok", or words joined by "+" that say what was unusual.
    details : more numbers or words to record, by column name.
    excess_cvar : under a cap on CVaR, by how much any other weights would pass it.

    >>> Decision(np.array([0.6, 0.4]), details={"conviction": 2}).status
    'ok'
    """

    action: Floats
    objective: float = math.nan
    radius: float = math.nan
    sample_weights: Floats | None = None
    status: str = OK
    details: Mapping[str, float | str] | None = None
    excess_cvar: Callable[[Floats], float] | None = None

    @property
    def ess(self) -> float:
        """Effective sample size, 1 / Σw²."""
        weights = self.sample_weights
        return math.nan if weights is None else 1 / float(weights.dot(weights))


@dataclass(slots=True)
class Settlement:
    """What a period came to: the position held in it, and the ledger's figures.

    `rate` and `benchmark` are what cash and the benchmark returned in it. `traded` is the
    decision to record, where that is not the one just taken. An account's `trades` are its orders'
    columns, their prices, and rows of their units, spread, commission and impact.

    >>> Settlement(position=np.array([1.0]), figures=(0.02,)).final
    False
    """

    position: Floats
    figures: tuple[float, ...]
    status: str = OK
    final: bool = False
    rate: float = 0.0
    benchmark: float = 0.0
    traded: Decision | None = None
    trades: tuple[np.ndarray, ...] | None = None


@dataclass(slots=True)
class Step:
    """The event sent to listeners after each period. `decision` is None where none was taken.

    >>> settled = Settlement(np.array([1.0]), figures=(0.01,))
    >>> Step("2020-01", None, np.array([0.01]), settled).settlement.status
    'ok'
    """

    time: Any
    decision: Decision | None
    outcome: Floats
    settlement: Settlement


class Strategy(Protocol):
    """Anything with a `decide` method.

    Optional: `name` labels it in results, `reset()` is called before a run, and `observe(step)`
    after every period.

    >>> class Best:
    ...     def decide(self, view):
    ...         return {view.labels[view.outcomes.mean(axis=0).argmax()]: 1}
    >>> Best().decide(View.of([[0.01, 0.03]]))
    {'1': 1}
    """

    def decide(self, view: View) -> Any:
        """Return a `Decision`, an array, or values by label."""


class Ledger(Protocol):
    """The side of the loop that knows what decisions and outcomes mean.

    >>> from drofolio.engine.ledgers.stateless import CostLedger
    >>> ledger: Ledger = CostLedger(1, lambda action, outcome: float(abs(action - outcome)[0]))
    >>> ledger.settle(Decision(np.array([3.0])), np.array([5.0])).figures
    (2.0,)
    """

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of a settlement's figures."""

    def present(self, view: View) -> View | None:
        """Return what the strategy is shown, or None if no decision is due."""

    def check(self, action: Floats, view: View) -> str | None:
        """Say what is wrong with an action, if anything is."""

    def settle(self, decision: Decision | None, outcome: Floats) -> Settlement:
        """Account for the period. Without a decision, the last position stands."""


def with_flag(status: str, flag: str) -> str:
    """Add one status to another."""
    if flag == OK or flag in status.split("+"):
        return status
    return flag if status == OK else f"{status}+{flag}"
