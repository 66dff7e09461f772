"""The settings of a real book: cash, leverage, fees, execution and further limits."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.options import Check, Options, bounded, option, switch
from drofolio.engine.costs import as_cost
from drofolio.strategies import Limits
from drofolio.strategies.limits.own import Own
from drofolio.strategies.limits.parts import BY_OPTION
from drofolio.strategies.limits.stated import checked_limits

_BPS = bounded(checks.number, 0, 10_000)


def _share(most: float, least: float = 0.0) -> Check:
    """The check for a share of wealth. Above `most`, it was surely meant in percent."""

    def check(name: str, value: Any) -> float:
        if abs(share := checks.number(name, value, least)) > most:
            raise InputError(f"{name} is a decimal. For {share:g}%, divide by 100.")
        return share

    return check


def _own_limits(name: str, value: Any) -> tuple[Any, ...]:
    given = tuple(value) if isinstance(value, list | tuple) else (value,)
    for each in given:
        if not isinstance(each, str):
            Own(each)
        elif ":" not in each:
            raise InputError(f"Write each of the {name} as package.module:name, not {each!r}.")
    return given


def _own_costs(name: str, value: Any) -> tuple[Any, ...]:
    given = tuple(value) if isinstance(value, list | tuple) else (value,)
    for each in given:
        if not isinstance(each, str):
            as_cost(each)
        elif ":" not in each:
            raise InputError(f"Write each of the {name} as package.module:name, not {each!r}.")
    return given


def _group_limits(name: str, value: Any) -> dict[str, dict[str, Any]]:
    """Read a table by group, or text in which each group has a maximum, or both ends."""
    if isinstance(value, str):
        table: dict[str, dict[str, str]] = {}
        for part in value.split(","):
            title, equals, ends = part.rpartition("=")
            if not (equals and ends.strip(": ")):
                raise InputError(f"Write {name} as Tech=0.3 or Bonds=0.2:0.5, not {part!r}.")
            least, _, most = ends.rpartition(":")
            table[title.strip()] = {end: v for end, v in (("min", least), ("max", most)) if v}
        value = table
    groups = checked_limits("group", value, members_later=True)
    for title, limit in groups.items():
        if "assets" not in limit and (end := max(map(abs, limit.values()), default=0)) > 2:
            raise InputError(
                f"The limit of group {title!r} is a decimal. For {end:g}%, divide by 100."
            )
    return groups


def _risk_model(name: str, value: Any) -> Any:
    if not (callable(value) or (isinstance(value, str) and ":" in value)):
        raise InputError(f"{name} must be a function, or package.module:name, not {value!r:.40}.")
    return value


@dataclass(frozen=True, kw_only=True)
class LimitSettings(Options):
    """What the portfolio may hold."""

    max_weight: float | None = option(None, checks.number, "W", "The most in any asset, as 0.25.")
    min_weight: float | None = option(None, checks.number, "W", "The least. Below 0 allows shorts.")
    asset_limits: Mapping[str, Any] | None = option(
        None, lambda _, table: checked_limits("asset", table), None, "min and max by asset."
    )
    group_limits: Mapping[str, Any] | None = option(
        None, _group_limits, "NAME=MAX", "Limit groups of --groups, as Tech=0.3,Bonds=0.2:0.5."
    )
    max_group: float | None = option(None, _share(1), "W", "The most in any group of --groups.")
    min_exposure: float | None = option(
        None, _share(20, -1e9), "X", "The least sum of weights. 0 allows cash. Default: 1."
    )
    max_exposure: float | None = option(
        None, _share(20, -1e9), "X", "The most. Above 1 borrows, and 0 is neutral. Default: 1."
    )
    max_leverage: float | None = option(None, _share(1e3), "X", "A cap on the sum of their sizes.")
    max_turnover: float | None = option(None, _share(9), "X", "A cap on each rebalance, as 0.2.")
    max_assets: int | None = option(
        None, bounded(checks.whole_number, 1), "K", "A cap on the number of holdings."
    )
    min_position: float | None = option(None, _share(1), "W", "The smallest holding, as 0.02.")
    max_cvar: float | None = option(
        None, _share(1, -1), "L", "Maximise the worst mean, within this worst CVaR a period."
    )
    time_limit: float = option(
        10.0, bounded(checks.number, 0, strict=True), "SECONDS", "For each choice of holdings."
    )

    limits: tuple[Any, ...] = option(
        (), _own_limits, "MODULE:NAME", "A limit of your own, as a function of the view."
    )

    @cached_property
    def stated_limits(self) -> Limits:
        """The built-in limits, as one value. Groups count once their assets are known."""
        stated = {name: getattr(self, name) for name in LimitSettings.names()}
        known = {each.name: stated[each.name] for each in fields(Limits) if each.name in stated}
        groups = (self.group_limits or {}).items()
        return Limits(
            assets=self.asset_limits or {},
            groups={title: group for title, group in groups if "assets" in group},
            others={n: stated[n] for n in BY_OPTION.keys() - known if stated.get(n) is not None},
            **known,
        )


@dataclass(frozen=True, kw_only=True)
class BookSettings(Options):
    """How targets become a book."""

    borrow_bps: float = option(0.0, _BPS, "BPS", "A year's fee on negative cash.")
    short_bps: float = option(0.0, _BPS, "BPS", "A year's fee on short positions.")
    fee_bps: float = option(0.0, _BPS, "BPS", "A year's fee on all wealth.")
    buy_bps: float = option(0.0, _BPS, "BPS", "A cost on purchases alone, on top of --cost-bps.")
    sell_bps: float = option(0.0, _BPS, "BPS", "A cost on sales alone, on top of --cost-bps.")
    costs: tuple[Any, ...] = option((), _own_costs, "MODULE:NAME", "A cost of your own.")
    delay: int = option(0, checks.whole_number, "N", "Trade each target N periods later.")
    band: float = option(0.0, _share(1), "B", "Trade only if a weight is this far from its target.")
    min_history: int | None = option(
        None, bounded(checks.whole_number, 2), "N", "Returns that make an asset eligible."
    )
    target_volatility: float | None = option(
        None, _share(2, 1e-9), "V", "Scale the weights to this volatility a year, as 0.1."
    )
    risk_budget: float | None = option(
        None, _share(1, 1e-9), "L", "Scale the weights to this forecast CVaR a period, as 0.05."
    )
    risk_model: Any = option(None, _risk_model, "MODULE:NAME", "Your own forecast of VaR and CVaR.")
    relative: bool = option(False, switch, None, "Solve on returns less the benchmark's.")
