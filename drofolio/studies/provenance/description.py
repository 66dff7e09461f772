"""A backtest's settings as run.json states them."""

from typing import Any

from drofolio.datasets.market.covariates import covariate_source
from drofolio.datasets.market.market import Market
from drofolio.datasets.settings import Sources
from drofolio.engine.loop import name_of
from drofolio.strategies import presets
from drofolio.strategies.adapters import loaded
from drofolio.studies.plan.settings import Settings, own_options
from drofolio.studies.provenance.fingerprint import strategy_fingerprint


def resolved(sources: Sources, settings: Settings, market: Market) -> dict[str, Any]:
    """Every setting, with defaults that depend on the data filled in, and None for those unused."""
    unused = set(presets.NWDRO.traits.options) - {*settings.strategy_options, "eta", "gamma"}
    return (
        sources.values()
        | settings.values()
        | dict.fromkeys(unused)
        | {
            "strategy": described(settings.strategy),
            "limits": [described(limit) for limit in settings.limits] or None,
            "risk_model": settings.risk_model and described(settings.risk_model),
            "covariates": covariate_source(sources),
            "frequency": market.frequency,
        }
    )


def described(strategy: Any) -> str:
    """A strategy for run.json. One that its name does not describe in full gets a digest too."""
    if isinstance(strategy, str) and strategy in presets.NAMED:
        return strategy
    if own_options(strategy) is not None:
        return repr(strategy)
    name = strategy if isinstance(strategy, str) else name_of(strategy)
    return f"{name} ({strategy_fingerprint(loaded(strategy))[:12]})"
