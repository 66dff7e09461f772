"""What a user should be told about runs that finished."""

from collections.abc import Iterator

import numpy as np

from drofolio.common.checks import listing
from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.book import MISSING_RETURN, RUINED
from drofolio.engine.loop import HELD, HELD_FOR_HALT
from drofolio.engine.recorder import Track
from drofolio.reports.render.risk_words import about_promise
from drofolio.reports.statistics.promises import promises
from drofolio.strategies.given import LEFT_IN_CASH
from drofolio.strategies.samples.weighting import NO_SAMPLE_IN_REACH
from drofolio.strategies.solvers.integers import TIME_LIMIT
from drofolio.studies.backtest import accounting
from drofolio.studies.plan.calendar import targets_of
from drofolio.studies.plan.cell import Cell
from drofolio.trading.accounts.account import (
    CUT_FOR_LIMITS,
    DEPOSIT_NOT_SHORTED,
    RAN_OUT,
    UNHEDGED,
    WITHDRAWAL_DELAYED,
)
from drofolio.trading.accounts.liquidity import NO_VOLUME
from drofolio.trading.order import (
    BREAKS,
    MOVED_INSIDE_LIMITS,
    NO_ELIGIBLE_ASSET,
    NOT_BOUGHT,
    NOT_SOLD,
)

_EVENTS = {
    MISSING_RETURN: "a held asset had no return, and earned 0",
    NO_ELIGIBLE_ASSET: "no asset was eligible, so all was held in cash",
    NO_SAMPLE_IN_REACH: "no sample was in the kernel's reach, so uniform weights were used",
    HELD: "every solver failed, so the drifted weights were held",
    HELD_FOR_HALT: "a halt put the limits out of reach, so the drifted weights were held",
    MOVED_INSIDE_LIMITS: "its weights broke the limits, and were moved to the nearest within them",
    LEFT_IN_CASH: "a target was for an asset that could not be bought, and was left in cash",
    NOT_BOUGHT: "an asset had no price, and was not bought",
    NOT_SOLD: "a holding's price was only carried over, so it was not sold",
    NO_VOLUME: "an asset had no volume, so its order waited",
    WITHDRAWAL_DELAYED: "too little could be sold to pay a withdrawal, so the rest waited",
    CUT_FOR_LIMITS: "so that the limits hold, the orders were cut by over 5% of wealth",
    UNHEDGED: "the volume let one side trade sooner than the other, which moved the net exposure",
    DEPOSIT_NOT_SHORTED: "between rebalances a deposit only buys, so the shorts did not grow too",
    TIME_LIMIT: "--time-limit cut the search for holdings short: see the column gap",
    "fallback_highs": "the compiled core's answer failed its check, and HiGHS took over",
    "fallback_estimator": "the estimator's fit failed, and its own fallback gave the weights",
    "fallback_ecos": "the first solver failed, and ECOS took over",
    "fallback_clarabel": "the first solver failed, and Clarabel took over",
}
_NEARLY_ALWAYS = 0.95
_DOMINANT = 0.7
# Trades at a stale price that moved wealth by less than this are not worth a warning.
_NOTICEABLE = 0.001


def findings(cell: Cell, market: Market, track: Track) -> Iterator[tuple[str, str]]:
    """Each kind of trouble that a run shows, with a sentence about it."""
    broken = {
        word: f"after trading, the weights broke the limit {word.removeprefix(BREAKS)}"
        for word in sorted(track.flags)
        if word.startswith(BREAKS)
    }
    for flag, event in (broken | _EVENTS).items():
        if rows := track.flagged(flag):
            count = f"{len(rows):,} period{'s' * (len(rows) > 1)}"
            who = f", {_without_volume(cell, market, track, rows[0])}" if flag == NO_VOLUME else ""
            yield flag, f"{event} ({count}, first {track.times[rows[0]]}{who})."
    if track.flagged(RUINED):
        yield RUINED, f"the portfolio lost everything on {track.times[-1]}, where the run ends."
    if track.flagged(RAN_OUT):
        close = market.calendar.closes[cell.first_trade + len(track.times) - 1]
        yield RAN_OUT, f"the money ran out on {close}, where the run ends."
    yield from accounting.findings(track)
    yield from _broken_promises(cell, market, track)
    yield from _about_samples(track, _tail_of(cell))
    yield from _held_late(cell, market, track)
    yield from _about_cash(cell, market, track)
    yield from _about_bills(cell, market, track)
    if market.carried is not None and (stale := list(_stale_trades(cell, market, track))):
        size, asset, row = max(stale, key=lambda trade: abs(trade[0]))
        if abs(size) >= _NOTICEABLE:
            others = f" Such trades in all: {sum(t[0] for t in stale):+.2%}." * (len(stale) > 1)
            escaped = "escaped a loss" if size > 0 else "missed a gain"
            yield (
                "stale",
                (
                    f"{asset} was traded at a stale price before it resumed on "
                    f"{track.times[row]}, and so {escaped} of {abs(size):.1%} of wealth.{others}"
                ),
            )


def _without_volume(cell: Cell, market: Market, track: Track, row: int) -> str:
    assert market.exchange is not None and market.exchange.active is not None
    period = cell.first_trade + row
    idle = ~market.exchange.active[period] & ~np.isnan(market.returns[period])
    return f"after none in {listing(np.array(market.assets)[idle], 3)}"


def _broken_promises(cell: Cell, market: Market, track: Track) -> Iterator[tuple[str, str]]:
    settings = cell.settings
    if settings.sized or settings.max_cvar is not None:
        eta = settings.own_tail or settings.eta if "max_cvar" in settings.traits.uses else None
        stated = settings.values() | {"eta": settings.score_eta or settings.eta}
        for promise in promises(stated, eta, track.figures["gross"], market.periods_per_year):
            if promise.missed:
                yield promise.flag, about_promise(promise)


def _tail_of(cell: Cell) -> float:
    settings = cell.settings
    return float(settings.traits.constants.get("eta") or settings.own_tail or settings.eta)


def _held_late(cell: Cell, market: Market, track: Track) -> Iterator[tuple[str, str]]:
    """Name each asset of the user's own weights that could not be bought from the start."""
    if (targets := targets_of(cell.settings, market)) is None:
        return
    wanted, late = targets.at(cell.warm_up), []
    columns, first_block = track.positions.blocks[0]
    for column in np.setdiff1d(np.flatnonzero(wanted), columns[first_block[0] != 0]).tolist():
        listed = market.context.listed
        if listed is None or listed[column] + (cell.settings.min_history or 0) <= cell.first_trade:
            continue
        held = np.flatnonzero(track.positions.column(column))
        when = f"held only from {track.times[held[0]]}" if len(held) else "never held"
        late.append(f"{market.assets[column]} ({wanted[column]:.0%}, {when})")
    if late:
        yield (
            "late",
            f"the run starts before these assets can be bought, and their share waits in cash: "
            f"{listing(late)}. Pass a later --start to leave that time out.",
        )


def _about_samples(track: Track, eta: float) -> Iterator[tuple[str, str]]:
    if (robust := track.figures["radius"] > 0).any():
        eligible = track.figures["eligible"][robust]
        level = np.abs(track.positions.largest()[robust] * eligible - 1) < 1e-4
        if (level & (eligible > 1)).mean() >= _NEARLY_ALWAYS:
            yield (
                "equal",
                "the radius is so large that the result is simply equal weight. Lower it.",
            )
    sizes = track.figures["ess"][~np.isnan(track.figures["ess"])]
    if len(sizes) and (words := too_few_samples(float(np.median(sizes)), eta)):
        yield "ess", words


def too_few_samples(typical: float, tail: float) -> str | None:
    """Return a warning if a tail of this mass holds less than one effective sample."""
    if typical * tail >= 1 - 1e-9:
        return None
    return (
        f"the effective sample size is very low, typically {typical:.1f}: less than one sample in "
        f"the {100 * tail:.3g}% tail. Widen the bandwidth or the window."
    )


def _about_cash(cell: Cell, market: Market, track: Track) -> Iterator[tuple[str, str]]:
    settings, cash = cell.settings, track.figures["cash"]
    ends = settings.stated_limits.min_exposure, settings.stated_limits.max_exposure
    stated = settings.traits.own_exposure or ends != (None, None)
    if stated and market.risk_free is None and np.abs(cash).max() > 0.005:
        borrowed = ", and borrowing costs only --borrow-bps" * bool(cash.min() < -0.005)
        yield "cash", f"with no --risk-free, cash earns nothing{borrowed}."


def _about_bills(cell: Cell, market: Market, track: Track) -> Iterator[tuple[str, str]]:
    """A strategy that lowers risk holds little but an asset that has almost none."""
    if targets_of(cell.settings, market) is not None or len(market.assets) < 2:
        return
    columns, last = track.positions.blocks[-1]
    if not last.size or last[-1].max() < _DOMINANT:
        return
    column = int(columns[last[-1].argmax()])
    sizes = np.nan_to_num(np.abs(market.returns[-250:])).mean(axis=0)
    share = float(track.positions.column(column).mean())
    if share >= _DOMINANT and sizes[column] < np.median(np.delete(sizes, column)) / 5:
        yield (
            "bills",
            f"{share:.0%} of the portfolio is in {market.assets[column]} on average, which has far "
            "less risk than the other assets. If it is a fund of bills, leave it out of --assets "
            "and give it as --risk-free, or set --max-weight.",
        )


def _stale_trades(cell: Cell, market: Market, track: Track) -> Iterator[tuple[float, str, int]]:
    """What trading in each halt gained over holding on, its asset, and the row of its end."""
    assert market.carried is not None
    rows = slice(cell.first_trade, cell.first_trade + len(track.times))
    growth = 1 + track.figures["gross"] - track.figures["carry"]
    for column in np.flatnonzero(market.carried[rows].any(axis=0)).tolist():
        moves = market.returns[rows, column]
        stale = market.carried[rows, column] | np.isnan(moves)
        resumed = np.flatnonzero(stale[:-1] & ~stale[1:]) + 1
        if not len(resumed := resumed[resumed > np.isnan(moves).argmin()]):  # Not its listing.
            continue
        held = track.positions.column(column)
        with np.errstate(divide="ignore", invalid="ignore"):
            sold = np.r_[0, np.where(stale[:-1], held[:-1] / growth[:-1] - held[1:], 0).cumsum()]
        sizes = -np.diff(sold[resumed], prepend=0) * moves[resumed]
        for size, row in zip(sizes.tolist(), resumed.tolist(), strict=True):
            if abs(size) > 1e-12:
                yield size, market.assets[column], row
