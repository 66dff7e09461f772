"""The settings for a portfolio's limits, fees and execution."""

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
    """Return a check for a share of wealth, which takes a value above `most` for a percentage."""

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
    """Read group limits from a table, or from text such as "Tech=0.3,Bonds=0.2:0.5"."""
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
    """The options that limit what the portfolio may hold."""

    max_weight: float | None = option(
        None, checks.number, "W", "The maximum weight of any asset, such as 0.25."
    )
    min_weight: float | None = option(
        None, checks.number, "W", "The minimum weight of any asset. A negative value allows shorts."
    )
    asset_limits: Mapping[str, Any] | None = option(
        None,
        lambda _, table: checked_limits("asset", table),
        None,
        "A table of min and max weights, by asset.",
    )
    group_limits: Mapping[str, Any] | None = option(
        None,
        _group_limits,
        "NAME=MAX",
        "Limit the weights of the groups in --groups, such as Tech=0.3,Bonds=0.2:0.5.",
    )
    max_group: float | None = option(
        None, _share(1), "W", "The maximum weight of any group in --groups."
    )
    min_exposure: float | None = option(
        None,
        _share(20, -1e9),
        "X",
        "The minimum sum of the weights. Below 1 allows cash. Default: 1.",
    )
    max_exposure: float | None = option(
        None,
        _share(20, -1e9),
        "X",
        "The maximum sum of the weights. Above 1 allows borrowing, and 0 is market neutral. "
        "Default: 1.",
    )
    max_leverage: float | None = option(
        None, _share(1e3), "X", "The maximum sum of the absolute weights."
    )
    max_turnover: float | None = option(
        None, _share(9), "X", "The maximum turnover of each rebalance, such as 0.2."
    )
    max_assets: int | None = option(
        None, bounded(checks.whole_number, 1), "K", "The maximum number of assets held."
    )
    min_position: float | None = option(
        None, _share(1), "W", "The minimum size of any holding, such as 0.02."
    )
    max_cvar: float | None = option(
        None,
        _share(1, -1),
        "L",
        "Cap the worst-case CVaR per period, and maximise the worst-case mean within that cap.",
    )
    time_limit: float = option(
        10.0,
        bounded(checks.number, 0, strict=True),
        "SECONDS",
        "The time allowed for each search for which assets to hold.",
    )

    limits: tuple[Any, ...] = option(
        (),
        _own_limits,
        "MODULE:NAME",
        "A limit of your own: a constraint, or a function of the view.",
    )

    @cached_property
    def stated_limits(self) -> Limits:
        """The built-in limits as a `Limits`, without groups whose assets are not yet known."""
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
    """The options for fees, and for how target weights become trades."""

    borrow_bps: float = option(0.0, _BPS, "BPS", "The annual fee on borrowed cash.")
    short_bps: float = option(0.0, _BPS, "BPS", "The annual fee on short positions.")
    fee_bps: float = option(0.0, _BPS, "BPS", "The annual fee on the whole portfolio's value.")
    buy_bps: float = option(0.0, _BPS, "BPS", "An extra cost on purchases, on top of --cost-bps.")
    sell_bps: float = option(0.0, _BPS, "BPS", "An extra cost on sales, on top of --cost-bps.")
    costs: tuple[Any, ...] = option(
        (), _own_costs, "MODULE:NAME", "A cost of your own: a Cost or Hinges."
    )
    delay: int = option(
        0, checks.whole_number, "N", "Trade each target N periods after it is decided."
    )
    band: float = option(
        0.0, _share(1), "B", "Trade only if a weight is further than this from its target."
    )
    min_history: int | None = option(
        None,
        bounded(checks.whole_number, 2),
        "N",
        "The number of past returns an asset needs to be eligible.",
    )
    target_volatility: float | None = option(
        None, _share(2, 1e-9), "V", "Scale the weights to this annual volatility, such as 0.1."
    )
    risk_budget: float | None = option(
        None,
        _share(1, 1e-9),
        "L",
        "Scale the weights to this forecast CVaR per period, such as 0.05.",
    )
    risk_model: Any = option(
        None, _risk_model, "MODULE:NAME", "Your own function that forecasts VaR and CVaR."
    )
    relative: bool = option(
        False, switch, None, "Optimise on returns in excess of the benchmark's."
    )
