"""What is refused before any work is done."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from drofolio.common.checks import listing, suggest
from drofolio.common.errors import InputError
from drofolio.datasets.market.market import Market
from drofolio.datasets.table import about
from drofolio.strategies import Hinges
from drofolio.strategies.limits.own import check_names
from drofolio.strategies.parameters import own_parameters
from drofolio.studies.backtest import accounting
from drofolio.studies.backtest.assembly import limits_of, memory_of, part_settings, strategy_of
from drofolio.studies.plan.calendar import due_from
from drofolio.studies.plan.cell import Cell


def refuse_unusable(cells: Sequence[Cell], params: Collection[str], weighted: bool) -> None:
    """Refuse a parameter, a table of weights or a cap on CVaR that reaches none of the runs."""
    names = listing(dict.fromkeys(cell.name for cell in cells))
    configured = [cell.settings.configured for cell in cells]
    for name in params:
        if not any(name in each.taken for each in configured):
            known = {
                key
                for each in configured
                for key in (*own_parameters(each.source), *each.parameters)
            }
            if name in known:
                raise InputError(
                    f"The parameter {name} has no effect on {names} beside its others."
                )
            hint = suggest(name, sorted(known)) if known else "It has none to set."
            raise InputError(f"There is no parameter {name!r} in {names}. {hint}")
    if weighted and not any("weights" in each.traits.uses for each in configured):
        raise InputError("--weights is for --strategy weights. Name that, or leave out one.")
    capped = [cell for cell in cells if cell.settings.max_cvar is not None]
    if capped and not any("max_cvar" in cell.settings.traits.uses for cell in capped):
        raise InputError(
            f"{capped[0].name} cannot take --max-cvar. Use saa, nwsaa, naivedro or nwdro, or else "
            "--risk-budget."
        )


def validate(cells: Sequence[Cell], market: Market, scored: bool = True) -> None:
    """Refuse what could not run on this market. Unless `scored`, only the next decision counts."""
    for cell in cells:
        for problem in (
            *_too_short(cell, market, scored),
            *_combinations(cell, market),
            *accounting.problems(cell, market, quoted=not scored),
        ):
            raise InputError(problem)
        for problem in _holes(cell, market, scored):
            raise InputError(problem)
        if scored and cell.settings.capital is None:
            accounting.refuse_costs_in_money(cell.settings)
        strategy_of(cell, market)  # Refuses the options that it cannot take.
        check_assets(cell, market)
        _check_names_in_costs(cell, market)
        for part in cell.settings.traits.parts:
            validate(
                [Cell(part_settings(cell.settings, part), cell.dataset, cell.warm_up)],
                market,
                scored,
            )
        if limits := cell.settings.stated_limits:
            limits.check_names(market.assets)
            # With gaps, what can be met depends on the date, and the loop will name it.
            whole = market.context.gapless and market.context.members is None
            if whole and not cell.settings.traits.own_exposure:
                limits_of(cell.settings).region(market.assets)


def check_assets(cell: Cell, market: Market) -> None:
    """Let a strategy refuse parameters that do not fit the data's assets."""
    if check := getattr(cell.settings.configured.strategy, "check_assets", None):
        with about(cell.name):
            check(market.assets)


def _too_short(cell: Cell, market: Market, scored: bool) -> Iterator[str]:
    delay = cell.settings.delay * scored
    if (most := len(market.dates) - 2 * scored - delay) >= cell.warm_up:
        return
    span = f"{len(market.dates)} periods ({market.spell(0)} to {market.spell(-1)})"
    if (needed := cell.settings.warm_up(market.periods_per_year)) > max(cell.settings.window, most):
        yield (
            f"{cell.name} needs {needed} periods of history for its lookback, but "
            f"{market.name} has {span}. Lower the lookback, or give more data."
        )
    if cell.warm_up < len(market.dates) and (market.targets or market.trade_dates):
        yield (
            f"The first trade would leave under two periods of {market.name}, which has {span}. "
            "Give earlier dates, or more data."
        )
    fix = f"Use --window {most} or less, or give" if most >= 2 else "Give"
    delayed = f" with a delay of {delay}" * bool(delay)
    yield (
        f"A window of {cell.warm_up}{delayed} is too long for {market.name}, which has {span}. "
        f"{fix} more data."
    )


def _combinations(cell: Cell, market: Market) -> Iterator[str]:
    settings, limits = cell.settings, limits_of(cell.settings)
    least, most = limits.exposure
    if "covariates" in settings.traits.needs and not market.covariate_names:
        yield f"{cell.name} needs covariates. Give some, or use saa or naivedro."
    if "weights" in settings.traits.needs and market.targets is None:
        yield "The strategy weights needs --weights. Give a file of targets."
    if "signals" in settings.traits.needs and not market.context.signals:
        yield f"{cell.name} needs --signals. Give a file of values by date and asset."
    if (
        settings.traits.optimises
        and settings.traits.shorts is False
        and most <= 0
        and not limits.allows_shorts
    ):
        yield f"--max-exposure {most:g} needs short positions. Give a negative --min-weight."
    if market.trade_dates is not None and settings.rebalance != 1:
        yield "--rebalance and --rebalance-dates both say when to trade. Give one of them."
    history = settings.history(market.periods_per_year)
    if (settings.min_history or 0) > history and not settings.expanding:
        yield f"--min-history is longer than the window, {history}. Lower it."
    if settings.relative and market.context.benchmark is None:
        yield "--relative needs a --benchmark. Give one."
    if settings.relative and (least, most) != (1, 1):
        yield "--relative needs an exposure of 1. Leave out the exposure flags and --weights."
    setters = {
        "--risk-budget": settings.risk_budget,
        "--target-volatility": settings.target_volatility,
        "--max-cvar": limits.max_cvar,
    }
    if len(stated := [flag for flag, value in setters.items() if value is not None]) > 1:
        yield f"{stated[0]} and {stated[1]} both set the risk. Give one of them."
    if settings.sized and least == most != 0:
        yield (
            f"{stated[0]} cannot scale weights that must sum to {most:g}. Pass "
            "--min-exposure 0, and a --max-exposure above 1 to allow borrowing."
        )


def _holes(cell: Cell, market: Market, scored: bool) -> Iterator[str]:
    settings, context, periods = cell.settings, market.context, len(market.dates)
    if context.members is not None:
        due = cell.warm_up + np.flatnonzero(due_from(cell.warm_up, settings, market))
        due = due if scored else np.array([periods])
        if len(
            empty := due[~context.members.rows.sum(axis=1, dtype=bool)[context.members.index[due]]]
        ):
            yield (
                f"The universe is empty for {market.spell(empty[0])}. Give it members from before "
                "that period, or leave the period out with --start or --end."
            )
    if context.benchmark is not None:
        first = cell.first_trade if scored else periods
        if settings.relative:
            seen = memory_of(settings, market) or (
                periods if settings.expanding else settings.history(market.periods_per_year)
            )
            first = max(first - settings.delay - seen, 0)
        if len(missing := first + np.flatnonzero(np.isnan(context.benchmark[first:]))):
            known, when = np.flatnonzero(~np.isnan(context.benchmark)), market.spell(missing[0])
            if len(known) and known[-1] < missing[0]:
                last = market.spell(known[-1])
                yield f"The benchmark ends early, in {last}. Update it, or pass --end {last}."
            yield f"The benchmark has no return for {when}. Add it, or pass a later --start."


def _check_names_in_costs(cell: Cell, market: Market) -> None:
    """Refuse a cost on an asset that the data do not have, since it would never be charged."""
    for cost in (each for each in cell.settings.costs if isinstance(each, Hinges)):
        check_names(cost, market.assets, "A cost")
