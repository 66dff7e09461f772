"""What a user should be told before runs start."""

from collections.abc import Iterator, Sequence

import numpy as np

from drofolio.common.checks import listing
from drofolio.common.notices import warn
from drofolio.datasets.market.closures import bands, latest
from drofolio.datasets.market.market import Market
from drofolio.strategies import presets
from drofolio.strategies.samples.centres import RESIDUAL
from drofolio.studies.plan.cell import Cell

# An asset that is eligible in less than this share of the decisions is named.
_SELDOM = 0.5


def tell_unused(given: Sequence[str], cells: Sequence[Cell], market: Market) -> None:
    """Say which of the options that the user gave have no effect, or another than was meant."""
    used = {name for cell in cells for name in cell.settings.strategy_options}
    # η also sets how E-CVaR is measured.
    unused = [n for n in given if n in presets.NWDRO.traits.options and n not in (*used, "eta")]
    if unused:
        strategies = listing(dict.fromkeys(cell.name for cell in cells))
        warn(f"Ignored {listing(unused)}, which {strategies} cannot take from the run's settings.")
    settings = cells[0].settings
    grows = market.asset_costs or settings.needs_volumes or settings.commission_per_share
    if settings.cost_aware and not (grows or any(c.settings.cost_bps for c in cells)):
        warn("--cost-aware has no effect without --cost-bps.")
    elif settings.cost_aware and not any(cell.weighs_costs for cell in cells):
        warn("--cost-aware has no effect here: only the mean-CVaR strategies can weigh costs.")
    least, most = settings.mandate.exposure
    sized = settings.max_cvar is not None or settings.sized
    if least < min(most, 1) and not sized and "gamma" in used and settings.gamma <= 1:
        warn(
            f"At gamma = {settings.gamma:g} the tail nearly always outweighs the mean, so the "
            "optimum holds all the cash that it may. Set the risk with --risk-budget or "
            "--max-cvar instead."
        )
    if least == most == 0 and not sized and "gamma" in used and settings.gamma <= 1:
        warn("The optimum of a neutral book is nearly always to hold nothing. Give --max-cvar.")
    ours = all(cell.settings.built_in and not cell.settings.traits.follows_table for cell in cells)
    if ours and (settings.max_leverage or 0) > most and not settings.mandate.allows_shorts:
        warn("--max-leverage has no effect without shorts. To borrow, raise --max-exposure.")
    fitted = any(cell.options.get("centre") == RESIDUAL for cell in cells)
    if ours and market.context.signals and not fitted:
        warn("--signals have no effect here: use --centre residual, or a strategy of your own.")
    if fitted and "kernel" not in used and not market.context.signals:
        warn("--centre residual has no effect without a kernel or --signals to fit the mean.")
    invested = [
        c.name for c in cells if c.settings.traits.stays_invested and c.settings.traits.options
    ]
    if least < min(most, 1) and not sized and invested:
        warn(f"{invested[0]} stays fully invested. To let it hold cash, give --target-volatility.")


def tell_about(market: Market, cells: Sequence[Cell]) -> None:
    """Say what the market lacks in the periods that are scored."""
    cell = max(
        cells, key=lambda cell: (not cell.settings.traits.follows_table, cell.settings.window)
    )
    if not cell.settings.traits.follows_table and (
        seldom := sorted(_seldom_eligible(market, cell))
    ):
        settings = cell.settings
        past = "every past return" if settings.expanding else f"its last {settings.window} returns"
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
    first = cell.first_trade
    if market.risk_free is not None and (gaps := np.isnan(market.risk_free[first:])).any():
        warn(
            f"{market.name}: the excess SR leaves out the periods that the risk-free series lacks: "
            f"{gaps.sum():,} of {len(gaps):,}, first {market.dates[first:][gaps][0]}. In those, "
            "any cash earns the last rate known, or 0."
        )


def _seldom_eligible(market: Market, cell: Cell) -> Iterator[tuple[float, str]]:
    """Each such asset's share of the periods in which it is a member, and the reason."""
    settings, members = cell.settings, market.context.members
    periods = np.arange(max(cell.warm_up, 1), len(market.dates))
    needed = settings.min_history or (None if settings.expanding else settings.window)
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
