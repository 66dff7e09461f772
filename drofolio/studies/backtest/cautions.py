"""What a user should be told before runs start."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.notices import notice, warn
from drofolio.datasets.market.closures import bands, latest
from drofolio.datasets.market.market import Market
from drofolio.strategies.samples.centres import RESIDUAL
from drofolio.strategies.traits import OPTIONAL_SETTINGS
from drofolio.studies.plan.calendar import due_from
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import SHORTHANDS

# An asset that is eligible in less than this share of the decisions is named.
_SELDOM = 0.5
# What else to try, for a setting that reaches none of the runs.
_INSTEAD = {
    "cost_aware": " Only an optimiser such as nwdro can weigh costs.",
    "signals": " Use rank, --centre residual, or a strategy of your own.",
    "expected_returns": " Use meanvar or a mean-CVaR strategy.",
}

# Real signals seldom reach a correlation of 0.1 with the next period's returns.
_MOST_FORESIGHT, _FEWEST_PAIRS = 0.5, 60


def tell_unused(given: Mapping[str | None, Collection[str]], cells: Sequence[Cell]) -> None:
    """Name each run that one of the user's settings does not reach.

    `given` holds the names of the settings, for each named portfolio or else under None.
    """
    if any("groups" in names for names in given.values()) and not any(
        c.settings.group_limits for c in cells
    ):
        warn("--groups has no effect without --group-limits or --max-group.")
    for name in (*SHORTHANDS, *OPTIONAL_SETTINGS):
        offered = [cell for cell in cells if name in given[cell.portfolio]]
        missed = [cell for cell in offered if not _reaches(name, cell)]
        if not missed:
            continue
        flag = f"--{name.replace('_', '-')}"
        runs = listing(dict.fromkeys(cell.portfolio or cell.name for cell in missed), most=40)
        if fixed := [cell for cell in missed if name in cell.settings.configured.fixed]:
            own = listing(dict.fromkeys(cell.portfolio or cell.name for cell in fixed))
            runs += f" ({own} was made with a value of its own)"
        elif any(name in cell.settings.traits.options for cell in missed):
            runs += " (another of its parameters takes the place of this one)"
        if name == "eta":
            notice(
                f"{flag} is no parameter of {runs}, and only sets the tail that E-CVaR measures."
            )
        elif name == "max_cvar":
            warn(f"{flag} does not bind {runs}, which cannot take it. --risk-budget binds any run.")
        elif len(missed) < len(offered) or name == "covariates":
            notice(f"{flag} does not apply to {runs}.")
        else:
            warn(f"Ignored {name}: {flag} has no effect on {runs}.{_INSTEAD.get(name, '')}")


def _reaches(name: str, cell: Cell) -> bool:
    settings = cell.settings
    if name in SHORTHANDS:
        return name in settings.configured.taken
    read_by_a_limit = name in ("covariates", "signals", "expected_returns") and bool(
        settings.limits
    )
    return name in settings.traits.uses or read_by_a_limit


def tell_pointless(cell: Cell, market: Market) -> None:
    """Say where a setting reaches a run, but will not do what was probably meant."""
    settings, options, traits = cell.settings, cell.options, cell.settings.traits
    costs = (settings.cost_bps, settings.buy_bps, settings.sell_bps, settings.commission_per_share)
    costly = any(costs) or market.asset_costs or settings.needs_volumes or settings.costs
    if settings.cost_aware and not costly:
        warn("--cost-aware has no effect without --cost-bps.")
    least, most = settings.stated_limits.exposure
    sized = settings.max_cvar is not None or settings.sized
    gamma = settings.configured.parameters.get("model.gamma", options.get("gamma"))
    timid = isinstance(gamma, float | int) and gamma <= 1
    if least < min(most, 1) and not sized and timid:
        warn(
            f"At gamma = {gamma:g} the tail nearly always outweighs the mean, so the optimum holds "
            "all the cash that it may. Set the risk with --risk-budget or --max-cvar instead."
        )
    if least == most == 0 and not sized and timid:
        warn("The optimum of a neutral book is nearly always to hold nothing. Give --max-cvar.")
    long_only = traits.shorts is False and not settings.stated_limits.allows_shorts
    if long_only and (settings.max_leverage or 0) > most:
        warn("--max-leverage has no effect without shorts. To borrow, raise --max-exposure.")
    fits_nothing = "covariates" not in traits.uses and not market.context.signals
    if options.get("centre") == RESIDUAL and fits_nothing:
        warn("--centre residual has no effect without a kernel or --signals to fit the mean.")
    if least < min(most, 1) and not sized and traits.stays_invested and traits.options:
        warn(f"{cell.name} stays fully invested. To let it hold cash, give --target-volatility.")


def tell_about(market: Market, cells: Sequence[Cell]) -> None:
    """Say what the market lacks in the periods that are scored."""
    cell = max(
        cells,
        key=lambda cell: (
            cell.settings.traits.reads_history,
            cell.settings.history(market.periods_per_year),
        ),
    )
    if cell.settings.traits.reads_history and (seldom := sorted(_seldom_eligible(market, cell))):
        settings = cell.settings
        past = (
            "every past return"
            if settings.expanding
            else f"its last {settings.history(market.periods_per_year)} returns"
        )
        needed = f"its last {settings.min_history} returns" if settings.min_history else past
        warn(
            f"{market.name}: an asset is eligible only with {needed}, which --min-history lowers. "
            f"Seldom or never eligible: {listing(text for _, text in seldom)}."
        )
    if len(zeros := np.flatnonzero(~market.returns.any(axis=0))):
        warn(
            f"{market.name}: {market.assets[zeros[0]]} is always 0. As an asset, it pays trading "
            "costs and doubles the turnover. If it is cash, leave it out and pass --min-exposure 0."
        )
    if (forecasts := market.context.expected_returns) is not None:
        due = cell.warm_up + np.flatnonzero(due_from(cell.warm_up, cell.settings, market))
        if lacking := int(np.isnan(forecasts[due]).all(axis=1).sum()):
            warn(
                f"{market.name}: --expected-returns has no forecast for {lacking:,} of the "
                f"{len(due):,} decisions, which use the window's means. A forecast is only for the "
                "period after its date."
            )
    _tell_of_look_ahead(market, cell.first_trade)
    first = cell.first_trade
    if market.risk_free is not None and (gaps := np.isnan(market.risk_free[first:])).any():
        warn(
            f"{market.name}: the excess SR leaves out the periods that the risk-free series lacks: "
            f"{gaps.sum():,} of {len(gaps):,}, first {market.dates[first:][gaps][0]}. In those, "
            "any cash earns the last rate known, or 0."
        )


def _tell_of_look_ahead(market: Market, first: int) -> None:
    """Warn of a signal or a forecast that ranks the next returns better than any real one does."""
    periods = np.arange(first, len(market.dates))[:: len(market.dates) // 200 + 1]
    columns = slice(None, None, len(market.assets) // 200 + 1)
    known = {
        f"The signal {name}": signal.rows[:, columns][signal.index[periods]]
        for name, signal in market.context.signals.items()
    }
    if (forecasts := market.context.expected_returns) is not None:
        known["--expected-returns"] = forecasts[periods, columns]
    for name, values in known.items():
        returns = market.returns[periods, columns]
        both = np.isfinite(values) & np.isfinite(returns)
        # Each asset's own level is taken out, so that only the timing counts.
        ranks = [
            pd.DataFrame(np.where(both, each, np.nan)).rank(pct=True) for each in (values, returns)
        ]
        first_ranks, second_ranks = (each.to_numpy()[both] for each in ranks)
        if both.sum() < _FEWEST_PAIRS or not first_ranks.std() * second_ranks.std():
            continue
        if abs(correlation := np.corrcoef(first_ranks, second_ranks)[0, 1]) > _MOST_FORESIGHT:
            warn(
                f"{name} has a rank correlation of {correlation:.2f} with the returns that follow "
                "it, which suggests look-ahead. Date each value by the day on which it was known."
            )


def _seldom_eligible(market: Market, cell: Cell) -> Iterator[tuple[float, str]]:
    """Each such asset's share of the periods in which it is a member, and the reason."""
    settings, members = cell.settings, market.context.members
    periods = np.arange(max(cell.warm_up, 1), len(market.dates))
    needed = settings.min_history or (
        None if settings.expanding else settings.history(market.periods_per_year)
    )
    since = periods * 0 if needed is None else np.maximum(periods - needed, 0)
    for band in bands(market.returns):
        if not (missing := np.isnan(market.returns[:, band])).any():
            continue
        eligible = latest(missing)[periods - 1] < since[:, None]
        wanted = (
            np.ones_like(eligible)
            if members is None
            else members.rows[:, band][members.index[periods]]
        )
        counts, spans = (eligible & wanted).sum(axis=0), wanted.sum(axis=0)
        for column in np.flatnonzero(counts < _SELDOM * spans):
            share = counts[column] / spans[column]
            often = f"{share:.0%} of the time" if share else "never"
            reason = _reason(market, np.flatnonzero(~missing[:, column]))
            yield share, f"{market.assets[band][column]} ({often}: {reason})"


def _reason(market: Market, present: np.ndarray) -> str:
    if not len(present):
        return "no returns"
    holes = present[-1] + 1 - present[0] - len(present)
    reasons = [f"starts {market.spell(present[0])}"] * bool(present[0])
    reasons += [f"ends {market.spell(present[-1])}"] * bool(present[-1] < len(market.dates) - 1)
    return ", ".join(reasons + [f"{holes:,} missing in between"] * bool(holes))
