"""The named strategies. Four of them are one object: weighting × radius, applied to a model."""

from collections.abc import Callable
from typing import Any, cast

from numpy.typing import ArrayLike

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.engine import Decision, Step, Strategy, View
from drofolio.engine.ledgers.book import Costs
from drofolio.strategies.abilities import is_constrainable
from drofolio.strategies.baselines import EW, InverseVolatility, MinimumVariance
from drofolio.strategies.explain import Explanation
from drofolio.strategies.models.cost import CostModel
from drofolio.strategies.models.limits import Limits
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.overlays import projected
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.samples.centres import CENTRES, SAMPLE
from drofolio.strategies.samples.radius import (
    DEFAULT_K,
    KRule,
    Radius,
    RadiusRule,
    check_one_radius,
)
from drofolio.strategies.samples.selection import Selection
from drofolio.strategies.samples.weighting import (
    DEFAULT_BANDWIDTH,
    SCOTT,
    Kernel,
    Weighting,
    uniform,
)
from drofolio.strategies.steady import Recipe, SteadyRule
from drofolio.strategies.tuning import (
    AUTO,
    BANDWIDTH_GRID,
    RADIUS_GRID,
    SelfTuning,
    SpreadKernel,
    VolatilityRadius,
)

MODEL_OPTIONS = ("eta", "gamma", "norm", "solver")
KERNEL_OPTIONS = ("kernel", "bandwidth", "standardize", "select_covariates")
SAMPLE_OPTIONS = ("half_life", "centre")
RADIUS_OPTIONS = ("k", "radius")
CHOSEN_BY_SELECTION = ("bandwidth", "standardize")

BASELINES: dict[str, Callable[[], Strategy]] = {
    "ew": EW,
    "minvar": MinimumVariance,
    "invvol": InverseVolatility,
}
# The options that each named strategy takes.
OPTIONS: dict[str, tuple[str, ...]] = {
    "ew": (),
    "saa": (*SAMPLE_OPTIONS, *MODEL_OPTIONS),
    "nwsaa": (*KERNEL_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS),
    "naivedro": (*RADIUS_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS),
    "nwdro": (*RADIUS_OPTIONS, *KERNEL_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS),
    "steady": ("solver",),
    "minvar": (),
    "invvol": (),
    "weights": (),
}


class Preset:
    """A named strategy. `options` are those of `OPTIONS[name]`; `model` replaces mean-CVaR."""

    name: str

    def __init__(self, *, model: CostModel | None = None, **options: Any) -> None:
        if unknown := sorted(options.keys() - set(OPTIONS[self.name])):
            taken = ", ".join(OPTIONS[self.name])
            raise InputError(f"{self.name} does not take {unknown[0]}. It takes model, {taken}.")
        self.model, self.options = model, options
        self._strategy = _assemble(self.name, model, options)

    def reset(self) -> None:
        """Forget any earlier run."""
        self._strategy.reset()

    def decide(self, view: View) -> Decision:
        """The best action, with its certificate, radius and sample weights."""
        return self._strategy.decide(view)

    def observe(self, step: Step) -> None:
        """Learn a period's outcome, which only self-tuning uses."""
        if observe := getattr(self._strategy, "observe", None):
            observe(step)

    def explain(self, view: View, action: ArrayLike | None = None) -> Explanation:
        """Explain `action`, or by default the action that this strategy takes."""
        return self._strategy.explain(view, action)

    def within(self, limits: Limits, costs: Costs) -> Strategy:
        """The same strategy under a run's limits, and weighing its costs if asked to."""
        return self._strategy.within(limits, costs)

    def __repr__(self) -> str:
        given = self.options | ({} if self.model is None else {"model": self.model})
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in given.items())})"


class SAA(Preset):
    """Sample average approximation: uniform weights and no radius."""

    name = "saa"


class NWSAA(Preset):
    """Kernel weights (`kernel`, `bandwidth`, `standardize`) and no radius."""

    name = "nwsaa"


class NaiveDRO(Preset):
    """Uniform weights and a radius (`k`, or `radius` as a number or a rule)."""

    name = "naivedro"


class NWDRO(Preset):
    """Kernel weights and a radius: the paper's method. It takes the options of both."""

    name = "nwdro"


class Steady(Preset):
    """The portfolio that we recommend: NW-DRO with a long memory, and no setting to choose."""

    name = "steady"
    memory_years = Recipe.memory


PRESETS = (SAA, NWSAA, NaiveDRO, NWDRO, Steady)


def named(name: str, options: dict[str, Any]) -> Strategy:
    """The strategy called `name`, with those of `options` that it takes."""
    if name in BASELINES:
        return BASELINES[name]()
    return _assemble(name, None, {key: options[key] for key in OPTIONS[name] if key in options})


def for_portfolio(strategy: Strategy, limits: Limits, costs: Costs) -> Strategy:
    """Fit a strategy to a run's limits and costs, in its own way if it has one."""
    if is_constrainable(strategy):
        return cast(Strategy, strategy.within(limits, costs))
    return projected(strategy, limits)


def _assemble(
    name: str, model: CostModel | None, options: dict[str, Any]
) -> RobustStrategy | SelfTuning | SteadyRule:
    given = {key: value for key, value in options.items() if value is not None}
    if name == Steady.name:
        if model is not None:
            raise InputError("steady has its own model. Give yours to NWDRO instead.")
        return SteadyRule(**given)
    stated = {key: given[key] for key in MODEL_OPTIONS if key in given}
    if model is None:
        model = MeanCVaR(**stated)
    elif stated:
        raise InputError(f"{next(iter(stated))} belongs to the model. Pass it there instead.")
    portfolio = isinstance(model, MeanCVaR)
    weightings = _weightings(given, portfolio) if "kernel" in OPTIONS[name] else [uniform]
    radii = _radii(given, portfolio) if "radius" in OPTIONS[name] else [Radius(0)]
    centre = CENTRES[checks.choice("centre", given.get("centre", SAMPLE), CENTRES)]
    candidates = [
        RobustStrategy(model, weighting, radius, name, centre, given.get("half_life"))
        for weighting in weightings
        for radius in radii
    ]
    if len(candidates) == 1:
        return candidates[0]
    if not isinstance(model, MeanCVaR):
        raise InputError('"auto" tunes portfolios only. Give this model a number instead.')
    return SelfTuning(candidates, name, model.eta, model.gamma)


def _weightings(given: dict[str, Any], portfolio: bool) -> list[Weighting]:
    kernel, standardize = given.get("kernel", "gaussian"), given.get("standardize", True)
    if given.get("select_covariates"):
        if clash := [name for name in CHOSEN_BY_SELECTION if name in given]:
            raise InputError(f"select_covariates sets {clash[0]} itself. Give one of the two.")
        return [Selection(kernel)]
    bandwidth = given.get("bandwidth", DEFAULT_BANDWIDTH if portfolio else SCOTT)
    if bandwidth != AUTO:
        return [Kernel(kernel, bandwidth, standardize)]
    return [(Kernel if standardize else SpreadKernel)(kernel, width) for width in BANDWIDTH_GRID]


def _radii(given: dict[str, Any], portfolio: bool) -> list[RadiusRule]:
    check_one_radius(given)
    if "radius" in given:
        return [given["radius"] if callable(given["radius"]) else Radius(given["radius"])]
    if "k" not in given and not portfolio:
        raise InputError("This model has no default radius. Give `radius`, in the outcome's units.")
    if given.get("k") == AUTO:
        return [VolatilityRadius(multiple) for multiple in RADIUS_GRID]
    return [KRule(given.get("k", DEFAULT_K))]
