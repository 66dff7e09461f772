"""The values that pass through the loop, and the `Strategy` and `Ledger` protocols."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from operator import attrgetter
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
    """The proposal and track record of one sub-strategy, as its parent sees them in `view.parts`.

    Attributes
    ----------
    weights : what the part proposes now, within the run's limits, in the order of `view.labels`.
    status : the status of the part's decision.
    is_portfolio : True if the part chooses a portfolio, and False for a model such as the
        newsvendor.
    tail : the tail probability of the CVaR by which the run is scored.

    >>> Part(np.array([0.5, 0.5])).returns.tolist()
    []
    """

    weights: Floats
    status: str = OK
    is_portfolio: bool = True
    tail: float = 0.05
    _returns: Any = ()
    _excess: Any = ()

    @property
    def periods(self) -> int:
        """The number of periods in the part's track record."""
        return len(self._returns)

    @property
    def returns(self) -> Floats:
        """The part's net returns so far, or minus its costs if it is not a portfolio."""
        return np.array(self._returns)

    @property
    def excess(self) -> Floats:
        """The part's `returns` less the risk-free rate, where that rate is known."""
        return np.array(self._excess)


@dataclass(slots=True)
class View:
    """All that a strategy may know when it decides. No array here holds the future.

    Attributes
    ----------
    time : the end of the period being decided. It lies in the future, so look data up by `as_of`.
    outcomes : (n, d) past outcomes, oldest first. For a portfolio, the eligible assets' returns.
    covariates : (n, p) the covariates that were known before each of those outcomes.
    now : (p,) the covariates known before this period.
    times : (n,) the periods of the past outcomes.
    labels : (d,) names of the outcome columns.
    columns : (d,) positions of those columns among all that the source has.
    first : how many observations have already left the window.
    holdings : (d,) portfolio weights after drift, or None where nothing is carried over.
    as_of : for a portfolio, the last date whose data the strategy may use.
    signals : an (n + 1, d) array for each signal name. Each row holds the assets' values as known
        before that outcome, and the last row holds their current values.
    benchmark : (n,) the benchmark's returns in the periods of the outcomes, if there is a
        benchmark.
    rate : the last return of cash that is known.
    periods_per_year : the number of periods in a year, for annualising.
    covariate_names : (p,) the names of the covariates.
    pending : (d,) under a delay, the latest target that is decided but not yet traded.
    exempt : the turnover that is exempt from a turnover cap: forced sales, or the first purchase.
    frozen : the share of wealth in halted holdings that are not eligible, and cannot be sold.
    constraints : the limits that hold in this period alone, such as the run's `limits`.
    costs : the trading costs that hold in this period alone, such as market impact.
    given_weights : the current row of the `weights` setting, over all of the source's columns, if
        that setting is given.
    rates : (n,) the returns of cash in the periods of the outcomes, if cash earns interest.
    expected_returns : (d,) the user's forecasts for this period, with NaN where there is none.
    parts : a `Part` for each sub-strategy in `Traits.parts`.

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
        """Build a view from the given samples, to take one decision outside a backtest."""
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


_VIEW_FIELDS = attrgetter(*(each.name for each in fields(View)))
_WRITABLE = ("outcomes", "now", "benchmark", "given_weights", "rates", "expected_returns")


def copied(view: View, arrays: bool = False) -> View:
    """Return a copy of a view. With `arrays`, it has its own copy of each array that can change."""
    own = View(*_VIEW_FIELDS(view))
    if arrays:
        for name in _WRITABLE:
            if (values := getattr(view, name)) is not None and values.flags.writeable:
                setattr(own, name, values.copy())
        own.signals = {name: values.copy() for name, values in view.signals.items()}
    return own


@dataclass(slots=True)
class Decision:
    """A strategy's action, with optional diagnostics. `decide` may return a bare array instead.

    Attributes
    ----------
    action : portfolio weights in the order of `View.labels`, an order quantity, and so on.
    objective : the certificate Ĵ, the worst expected cost over the ambiguity set.
    radius : the Wasserstein radius ε.
    sample_weights : (n,) the weight given to each past outcome.
    status : "ok", or flags joined by "+" that say what was unusual.
    details : extra numbers or strings to record, by column name.
    excess_cvar : under a cap on CVaR, a function that returns how far given weights exceed the cap.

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
        """The effective sample size, 1 / Σw², or NaN if there are no sample weights."""
        weights = self.sample_weights
        return math.nan if weights is None else 1 / float(weights.dot(weights))


@dataclass(slots=True)
class Settlement:
    """The result of one period: the position that was held, and the ledger's figures.

    `rate` and `benchmark` are the period's returns of cash and of the benchmark. `final` ends the
    run. `traded` is the decision to record, if it differs from the one just taken, as under a
    delay. For an account, `trades` holds three arrays: the column of each order's asset, the
    prices, and a table whose rows are the units, spread, commission and impact.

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
    """The protocol of a strategy, which is any object with a `decide` method.

    Four more members are optional. `name` labels the strategy in results, `reset()` is called
    before a run, and `observe(step)` is called after every period. The class method
    `batch_decider(strategies)` returns a function that decides for many instances at once.

    >>> class Best:
    ...     def decide(self, view):
    ...         return {view.labels[view.outcomes.mean(axis=0).argmax()]: 1}
    >>> Best().decide(View.of([[0.01, 0.03]]))
    {'1': 1}
    """

    def decide(self, view: View) -> Any:
        """Return a `Decision`, an array, or values by label."""


class Ledger(Protocol):
    """The protocol of a ledger, which checks each decision and settles it against the outcome.

    >>> from drofolio.engine.ledgers.stateless import CostLedger
    >>> ledger: Ledger = CostLedger(1, lambda action, outcome: float(abs(action - outcome)[0]))
    >>> ledger.settle(Decision(np.array([3.0])), np.array([5.0])).figures
    (2.0,)
    """

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of a settlement's figures."""

    def present(self, view: View) -> View | None:
        """Return the view to show to the strategy, or None if no decision is due."""

    def check(self, action: Floats, view: View) -> str | None:
        """Return a message that says what is wrong with the action, or None if it is valid."""

    def settle(self, decision: Decision | None, outcome: Floats) -> Settlement:
        """Return the period's settlement. Without a decision, the last position is kept."""


def with_flag(status: str, flag: str) -> str:
    """Return `status` with `flag` added. Flags are joined by "+", and "ok" means no flag."""
    if flag == OK or flag in status.split("+"):
        return status
    return flag if status == OK else f"{status}+{flag}"
