"""What a user should be told about runs that finished."""

from collections.abc import Iterator, Sequence

import numpy as np

from drofolio.common.checks import listing
from drofolio.common.notices import warn
from drofolio.datasets.market.market import Market
from drofolio.engine.ledgers.portfolio import MISSING_RETURN, NO_ELIGIBLE_ASSET, RUINED
from drofolio.engine.loop import HELD
from drofolio.engine.recorder import Track
from drofolio.strategies import presets
from drofolio.strategies.baselines import PROJECTED
from drofolio.strategies.samples.weighting import NO_SAMPLE_IN_REACH
from drofolio.studies.plan.cell import Cell

_EVENTS = {
    MISSING_RETURN: "a held asset had no return, and earned 0",
    NO_ELIGIBLE_ASSET: "no asset had a full window, so all was held in cash",
    NO_SAMPLE_IN_REACH: "no sample was in the kernel's reach, so uniform weights were used",
    HELD: "every solver failed, so the drifted weights were held",
    PROJECTED: "its weights broke the limits, and were moved to the nearest that meet them",
    "fallback_ecos": "the first solver failed, and ECOS took over",
    "fallback_clarabel": "the first solver failed, and Clarabel took over",
}
_NEARLY_ALWAYS = 0.95


def findings(track: Track, eta: float) -> Iterator[tuple[str, str]]:
    """Each kind of trouble that a run shows, with a sentence about it."""
    for flag, event in _EVENTS.items():
        if rows := track.flagged(flag):
            count = f"{len(rows):,} period{'s' * (len(rows) > 1)}"
            yield flag, f"{event} ({count}, first {track.times[rows[0]]})."
    if track.flagged(RUINED):
        yield RUINED, f"the portfolio lost everything on {track.times[-1]}, where the run ends."

    if (robust := track.figures["radius"] > 0).any():
        eligible = track.figures["eligible"][robust]
        level = np.abs(track.positions[robust].max(axis=1) * eligible - 1) < 1e-4
        if (level & (eligible > 1)).mean() >= _NEARLY_ALWAYS:
            yield (
                "equal",
                "the radius is so large that the result is simply equal weight. Lower it.",
            )
    sizes = track.figures["ess"][~np.isnan(track.figures["ess"])]
    if len(sizes) and (typical := float(np.median(sizes))) * eta < 1 - 1e-9:
        advice = "Widen the bandwidth or the window."
        tail = f"less than one sample in the {100 * eta:g}% tail"
        yield (
            "ess",
            f"the effective sample size is very low, typically {typical:.1f}: {tail}. {advice}",
        )


def tell_unused(given: Sequence[str], cells: Sequence[Cell]) -> None:
    """Say which of the options that the user gave have no effect."""
    used = {name for cell in cells for name in cell.settings.strategy_options}
    # η also sets how E-CVaR is measured.
    unused = [n for n in given if n in presets.OPTIONS["nwdro"] and n not in (*used, "eta")]
    if unused:
        strategies = listing(dict.fromkeys(cell.name for cell in cells))
        warn(f"Ignored {listing(unused)}, which {strategies} cannot take from the run's settings.")
    if cells[0].settings.cost_aware and not any(cell.settings.cost_bps for cell in cells):
        warn("--cost-aware has no effect without --cost-bps.")
    elif cells[0].settings.cost_aware and not any(cell.weighs_costs for cell in cells):
        warn("--cost-aware has no effect here: only the mean-CVaR strategies can weigh costs.")


def tell_about(market: Market, warm_up: int, expanding: bool) -> None:
    """Say what the market lacks in the periods that are scored."""
    if expanding and (late := np.isnan(market.returns).any(axis=0)).any():
        warn(
            f"{market.name}: an expanding window needs every past return, so from its first "
            f"missing one each of these is out for good: {listing(np.array(market.assets)[late])}."
        )
    if market.risk_free is not None and (gaps := np.isnan(market.risk_free[warm_up:])).any():
        first = market.dates[warm_up:][gaps][0]
        warn(
            f"{market.name}: the excess SR leaves out the periods that the risk-free series lacks: "
            f"{gaps.sum():,} of {len(gaps):,}, first {first}."
        )
