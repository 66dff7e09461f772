"""The named strategies. Four of them are one object: weighting × radius, applied to a model."""

from typing import Any, ClassVar, Literal, TypedDict, Unpack, cast

from numpy.typing import ArrayLike

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.engine import Decision, Step, Strategy, View
from drofolio.engine.costs import Costs
from drofolio.strategies.baselines import EW, Given, InverseVolatility, MinimumVariance
from drofolio.strategies.explain import Explanation
from drofolio.strategies.limits.mandate import Limits
from drofolio.strategies.models.cost import CostModel
from drofolio.strategies.models.mean_cvar import MeanCVaR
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
from drofolio.strategies.traits import Traits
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


class _ModelOptions(TypedDict, total=False):
    eta: float | None
    gamma: float | None
    norm: int | None
    solver: str | None
    half_life: float | None
    centre: str | None


class _KernelOptions(_ModelOptions, total=False):
    kernel: str | None
    bandwidth: float | Literal["scott", "auto"] | None
    standardize: bool | None
    select_covariates: bool | None


class _RadiusOptions(_ModelOptions, total=False):
    k: float | Literal["auto"] | None
    radius: float | RadiusRule | None


class _AllOptions(_KernelOptions, _RadiusOptions):
    pass


class _SteadyOptions(TypedDict, total=False):
    solver: str | None


class Preset:
    """A named strategy. `options` are those of its traits, and `model` replaces mean-CVaR."""

    name: str
    traits: ClassVar[Traits]

    def __init__(self, *, model: CostModel | None = None, **options: Any) -> None:
        if unknown := sorted(options.keys() - set(self.traits.options)):
            taken = ", ".join(self.traits.options)
            raise InputError(f"{self.name} does not take {unknown[0]}. It takes model, {taken}.")
        self.model, self.options = model, options
        self._strategy = self._assemble({k: v for k, v in options.items() if v is not None})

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

    def _assemble(self, given: dict[str, Any]) -> RobustStrategy | SelfTuning | SteadyRule:
        stated = {key: given[key] for key in MODEL_OPTIONS if key in given}
        if self.model is not None and stated:
            raise InputError(f"{next(iter(stated))} belongs to the model. Pass it there instead.")
        model, taken = MeanCVaR(**stated) if self.model is None else self.model, self.traits.options
        portfolio = isinstance(model, MeanCVaR)
        weightings = _weightings(given, portfolio) if "kernel" in taken else [uniform]
        radii = _radii(given, portfolio) if "radius" in taken else [Radius(0)]
        centre = CENTRES[checks.choice("centre", given.get("centre", SAMPLE), CENTRES)]
        candidates = [
            RobustStrategy(model, weighting, radius, self.name, centre, given.get("half_life"))
            for weighting in weightings
            for radius in radii
        ]
        if len(candidates) == 1:
            return candidates[0]
        if not isinstance(model, MeanCVaR):
            raise InputError('"auto" tunes portfolios only. Give this model a number instead.')
        return SelfTuning(candidates, self.name, model.eta, model.gamma)

    def __repr__(self) -> str:
        given = self.options | ({} if self.model is None else {"model": self.model})
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in given.items())})"


class SAA(Preset):
    """Sample average approximation: uniform weights and no radius.

    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> SAA(eta=0.5).decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "saa"
    traits = Traits((*SAMPLE_OPTIONS, *MODEL_OPTIONS), optimises=True)

    def __init__(self, *, model: CostModel | None = None, **options: Unpack[_ModelOptions]) -> None:
        super().__init__(model=model, **options)


class NWSAA(Preset):
    """Kernel weights (`kernel`, `bandwidth`, `standardize`) and no radius.

    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> NWSAA(bandwidth=1.0).decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "nwsaa"
    traits = Traits(
        (*KERNEL_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS), optimises=True, reads_covariates=True
    )

    def __init__(
        self, *, model: CostModel | None = None, **options: Unpack[_KernelOptions]
    ) -> None:
        super().__init__(model=model, **options)


class NaiveDRO(Preset):
    """Uniform weights and a radius (`k`, or `radius` as a number or a rule).

    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> NaiveDRO(radius=0.01).decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "naivedro"
    traits = Traits((*RADIUS_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS), optimises=True)

    def __init__(
        self, *, model: CostModel | None = None, **options: Unpack[_RadiusOptions]
    ) -> None:
        super().__init__(model=model, **options)


class NWDRO(Preset):
    """Kernel weights and a radius: the paper's method. It takes the options of both.

    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> NWDRO(k=0.2, kernel="box").decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "nwdro"
    traits = Traits(
        (*RADIUS_OPTIONS, *KERNEL_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS),
        optimises=True,
        reads_covariates=True,
    )

    def __init__(self, *, model: CostModel | None = None, **options: Unpack[_AllOptions]) -> None:
        super().__init__(model=model, **options)


class Steady(Preset):
    """The portfolio that we recommend: NW-DRO with a long memory, and no setting to choose.

    >>> Steady().decide(View.of([[0.02, -0.01], [-0.01, 0.02]] * 6)).action.round(1)
    array([0.5, 0.5])
    """

    name = "steady"
    memory_years = Recipe.memory
    traits = Traits(
        ("solver",),
        {"eta": Recipe.eta, "gamma": Recipe.gamma},
        optimises=True,
        always_weighs_costs=True,
        stays_invested=True,
        reads_covariates=True,
        reads_window=False,
    )

    def __init__(self, *, model: None = None, **options: Unpack[_SteadyOptions]) -> None:
        super().__init__(model=model, **options)

    def _assemble(self, given: dict[str, Any]) -> SteadyRule:
        if self.model is not None:
            raise InputError("steady has its own model. Give yours to NWDRO instead.")
        return SteadyRule(**given)


PRESETS = (SAA, NWSAA, NaiveDRO, NWDRO, Steady)
# Every built-in strategy, by the name that --strategy takes.
NAMED: dict[str, Any] = {
    kind.name: kind for kind in cast(Any, (EW, *PRESETS, MinimumVariance, InverseVolatility, Given))
}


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
