"""The base class of the named mean-CVaR strategies, which assembles one from its options."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

from numpy.typing import ArrayLike

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.engine import Decision, Step, Strategy, View
from drofolio.engine.batches import Batch
from drofolio.engine.costs import Costs
from drofolio.strategies.explain import Explanation
from drofolio.strategies.limits.stated import Limits
from drofolio.strategies.models.cost import CostModel
from drofolio.strategies.models.mean_cvar import MeanCVaR
from drofolio.strategies.robust import RobustStrategy
from drofolio.strategies.robust_batch import RobustBatch, fits_batch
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
from drofolio.strategies.steady import SteadyRule
from drofolio.strategies.traits import Traits, nominal_cost_of, remembers
from drofolio.strategies.tuning import (
    AUTO,
    BANDWIDTH_GRID,
    RADIUS_GRID,
    SelfTuning,
    SpreadKernel,
    VolatilityRadius,
)

MODEL_OPTIONS = ("eta", "gamma", "norm", "solver")
KERNEL_OPTIONS = ("kernel", "bandwidth", "standardize", "select_covariates", "weighting")
SAMPLE_OPTIONS = ("half_life", "centre")
RADIUS_OPTIONS = ("k", "radius")
CHOSEN_BY_SELECTION = ("bandwidth", "standardize")

_DEFAULTS: dict[str, Any] = {
    "k": DEFAULT_K,
    "radius": None,
    "kernel": "gaussian",
    "bandwidth": DEFAULT_BANDWIDTH,
    "standardize": True,
    "select_covariates": False,
    "weighting": None,
    "half_life": None,
    "centre": SAMPLE,
    "eta": 0.05,
    "gamma": 1.0,
    "norm": 1,
    "solver": "auto",
}
_OF_OTHER_MODELS = {"k": None, "bandwidth": SCOTT}


class Preset:
    """The base class of the named mean-CVaR strategies.

    `traits.options` lists the keywords that a subclass accepts. `model` replaces the default
    mean-CVaR cost model.
    """

    name: str
    traits: Traits

    def __init__(self, *, model: CostModel | None = None, **options: Any) -> None:
        if unknown := sorted(options.keys() - set(self.traits.options)):
            taken = ", ".join(self.traits.options)
            raise InputError(f"{self.name} does not take {unknown[0]}. It takes model, {taken}.")
        self.model, self.options = model, options
        self._make()

    def get_params(self) -> dict[str, Any]:
        """Return the parameters by name. Any without effect, such as k beside radius, are None."""
        params = {name: _DEFAULTS[name] for name in self.traits.options}
        if not isinstance(self.model, MeanCVaR | None):
            params |= {name: _OF_OTHER_MODELS[name] for name in params.keys() & _OF_OTHER_MODELS}
        params |= {name: value for name, value in self.options.items() if value is not None}
        params |= dict.fromkeys(params.keys() & self._needless(params))
        return params | {"model": self.model}

    def set_params(self, **changes: Any) -> Self:
        """Change some parameters. Setting k drops any radius, and setting radius drops any k."""
        self.model = changes.pop("model", self.model)
        options = self.options
        if any(changes.get(name) is not None for name in RADIUS_OPTIONS):
            check_one_radius([name for name, value in changes.items() if value is not None])
            options = {name: options[name] for name in options if name not in RADIUS_OPTIONS}
        options = options | changes
        self.options = {n: options[n] for n in options if n not in self._needless(options)}
        self._make()
        return self

    def fixed_params(self) -> set[str]:
        """Return the names of the explicitly set parameters, which flags do not override."""
        fixed = {name for name, value in self.options.items() if value is not None}
        return fixed | set(RADIUS_OPTIONS) if fixed & set(RADIUS_OPTIONS) else fixed

    @property
    def memoryless(self) -> bool:
        """Whether each decision is independent of the earlier ones."""
        return not remembers(self._strategy)

    def reset(self) -> None:
        """Forget any earlier run."""
        self._strategy.reset()

    def decide(self, view: View) -> Decision:
        """Return the best action, with its certificate, radius and sample weights."""
        return self._strategy.decide(view)

    @staticmethod
    def _batch(presets: Sequence["Preset"]) -> Batch | None:
        """Return a function that decides for all these strategies at once, if there can be one."""
        inner: list[Any] = [each._strategy for each in presets]
        return RobustBatch(inner) if all(map(fits_batch, inner)) else None

    def observe(self, step: Step) -> None:
        """Record a period's outcome. Only a strategy with an "auto" parameter uses it."""
        if isinstance(self._strategy, SelfTuning):
            self._strategy.observe(step)

    def explain(self, view: View, action: ArrayLike | None = None) -> Explanation:
        """Return the `Explanation` of `action`, or by default of the strategy's own action."""
        return self._strategy.explain(view, action)

    def nominal_cost(self, view: View, action: ArrayLike) -> float:
        """Return the expected cost of `action` under the weighted samples."""
        return nominal_cost_of(self._strategy, view, action)

    def within(self, limits: Limits, costs: Costs) -> Strategy:
        """Return a copy that observes a run's limits, and counts its costs if `costs.weighed`."""
        bound = copy(self)
        bound._strategy = self._strategy.within(limits, costs)
        return bound

    def _make(self) -> None:
        given = {name: value for name, value in self.options.items() if value is not None}
        self._strategy = self._assemble(given)
        traits = type(self).traits
        if given.get("centre", SAMPLE) != SAMPLE:
            traits = replace(traits, uses=(*traits.uses, "signals"))
        if "weighting" in given:  # A custom weighting may read signals, and needs no covariates.
            traits = replace(traits, uses=(*traits.uses, "signals"), needs=())
        if not isinstance(self.model, MeanCVaR | None):
            traits = replace(traits, checks_limits=False)
        self.traits = traits

    def _needless(self, options: dict[str, Any]) -> set[str]:
        needless = set(MODEL_OPTIONS) if self.model is not None else set()
        if options.get("radius") is not None:
            needless.add("k")
        if options.get("select_covariates"):
            needless.update(CHOSEN_BY_SELECTION)
        if options.get("weighting") is not None:
            needless.update(KERNEL_OPTIONS[:-1])
        return needless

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


def _weightings(given: dict[str, Any], portfolio: bool) -> list[Weighting]:
    if "weighting" in given:
        if clash := [name for name in KERNEL_OPTIONS[:-1] if given.get(name) not in (None, False)]:
            raise InputError(f"weighting replaces the kernel, so {clash[0]} has no use. Drop one.")
        if isinstance(given["weighting"], type) or not callable(given["weighting"]):
            raise InputError(
                "weighting must be a function of the view, or an object such as "
                f"NearestNeighbours(30) or Forest(), not {given['weighting']!r:.60}."
            )
        return [given["weighting"]]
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
