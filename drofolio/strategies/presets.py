"""The named strategies. SAA, NW-SAA, Naive-DRO and NW-DRO differ only in weighting and radius."""

from dataclasses import replace
from typing import Any, Literal, TypedDict, Unpack

from drofolio.common.errors import InputError
from drofolio.strategies.models.cost import CostModel
from drofolio.strategies.preset import (
    KERNEL_OPTIONS,
    MODEL_OPTIONS,
    RADIUS_OPTIONS,
    SAMPLE_OPTIONS,
    Preset,
)
from drofolio.strategies.robust import MEAN_CVAR_TRAITS
from drofolio.strategies.samples.radius import RadiusRule
from drofolio.strategies.samples.weighting import Weighting
from drofolio.strategies.steady import Recipe, SteadyRule

_WITH_A_KERNEL = replace(
    MEAN_CVAR_TRAITS, uses=(*MEAN_CVAR_TRAITS.uses, "covariates"), needs=("covariates",)
)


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
    weighting: Weighting | None


class _RadiusOptions(_ModelOptions, total=False):
    k: float | Literal["auto"] | None
    radius: float | RadiusRule | None


class _AllOptions(_KernelOptions, _RadiusOptions):
    pass


class _SteadyOptions(TypedDict, total=False):
    solver: str | None


class SAA(Preset):
    """Minimise CVaR less γ times the mean return, on past returns (sample average approximation).

    >>> from drofolio import View
    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> SAA(eta=0.5).decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "saa"
    batch_decider = staticmethod(Preset._batch)
    traits = replace(MEAN_CVAR_TRAITS, options=(*SAMPLE_OPTIONS, *MODEL_OPTIONS))

    def __init__(self, *, model: CostModel | None = None, **options: Unpack[_ModelOptions]) -> None:
        super().__init__(model=model, **options)


class NWSAA(Preset):
    """Minimise mean-CVaR over past returns, favouring periods whose covariates resemble today's.

    `kernel`, `bandwidth` and `standardize` describe those weights, or `weighting` replaces them.

    >>> from drofolio import View
    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> NWSAA(bandwidth=1.0).decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "nwsaa"
    batch_decider = staticmethod(Preset._batch)
    traits = replace(_WITH_A_KERNEL, options=(*KERNEL_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS))

    def __init__(
        self, *, model: CostModel | None = None, **options: Unpack[_KernelOptions]
    ) -> None:
        super().__init__(model=model, **options)


class NaiveDRO(Preset):
    """Minimise mean-CVaR under the worst distribution within a radius of the past returns.

    Set the radius either through `k`, or directly through `radius`, which is a number or a function
    of the view.

    >>> from drofolio import View
    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> NaiveDRO(radius=0.01).decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "naivedro"
    batch_decider = staticmethod(Preset._batch)
    traits = replace(MEAN_CVAR_TRAITS, options=(*RADIUS_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS))

    def __init__(
        self, *, model: CostModel | None = None, **options: Unpack[_RadiusOptions]
    ) -> None:
        super().__init__(model=model, **options)


class NWDRO(Preset):
    """The paper's method: weight past periods as NW-SAA does, and be robust as Naive-DRO is.

    >>> from drofolio import View
    >>> view = View.of([[0.02, -0.01], [-0.01, 0.02]], covariates=[0.0, 1.0], now=[0.5])
    >>> NWDRO(k=0.2, kernel="box").decide(view).action.round(6)
    array([0.5, 0.5])
    """

    name = "nwdro"
    batch_decider = staticmethod(Preset._batch)
    traits = replace(
        _WITH_A_KERNEL, options=(*RADIUS_OPTIONS, *KERNEL_OPTIONS, *SAMPLE_OPTIONS, *MODEL_OPTIONS)
    )

    def __init__(self, *, model: CostModel | None = None, **options: Unpack[_AllOptions]) -> None:
        super().__init__(model=model, **options)


class Steady(Preset):
    """Minimise the tail loss of a fully invested portfolio, with a long memory and few trades.

    >>> from drofolio import View
    >>> Steady().decide(View.of([[0.02, -0.01], [-0.01, 0.02]] * 6)).action.round(1)
    array([0.5, 0.5])
    """

    name = "steady"
    memory_years = Recipe.memory
    traits = replace(
        SteadyRule.traits, options=("solver",), constants={"eta": Recipe.eta, "gamma": Recipe.gamma}
    )

    def __init__(self, *, model: None = None, **options: Unpack[_SteadyOptions]) -> None:
        super().__init__(model=model, **options)

    def _assemble(self, given: dict[str, Any]) -> SteadyRule:
        if self.model is not None:
            raise InputError("steady has its own model. Give yours to NWDRO instead.")
        return SteadyRule(**given)


PRESETS = (SAA, NWSAA, NaiveDRO, NWDRO, Steady)
