"""One run against one rival, in words: who leads, by how much, and what would undo it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.reports.render.display import PERIOD_NAMES, figure
from drofolio.reports.render.lineup import Entry, Lineup
from drofolio.reports.render.sentences import NO_INTERVAL, outlasts_luck, probability
from drofolio.reports.statistics import rates, significance
from drofolio.reports.statistics.metrics import EXCESS_SR, sharpe_ratio
from drofolio.reports.statistics.repricing import MOST_BPS, Trades, break_even
from drofolio.reports.statistics.significance import SIGNIFICANT

UNPAID_CASH = "The run's cash earned nothing, which counts against it. Give --risk-free."
# A row of a comparison.
_Test = Mapping[Any, Any]


def finding(
    own: str, other: str, test: _Test, rate_sensitivity: float, luck: _Test | None = None
) -> str:
    """Return the one sentence that a test of the Sharpe ratios allows."""
    ratio = rates.ratio_of_test(test)
    neither = f"There is no evidence that {own} has a better or a worse Sharpe ratio than {other}"
    if test[f"{ratio}_p_adjusted"] > SIGNIFICANT:
        given = ", given the number of runs" if test[f"{ratio}_p"] <= SIGNIFICANT else ""
        return f"{neither}: the difference could be chance{given}."
    if rates.rests_on_no_rate(test, rate_sensitivity):
        return f"{neither}: an ordinary risk-free rate could undo the gap."
    if test[f"{ratio}_diff"] < 0:
        return f"{own} did worse than {other} in Sharpe ratio, by more than chance explains."
    if luck is not None and not outlasts_luck(luck):
        return (
            f"There is only weak evidence that {own} has a better Sharpe ratio than {other}: among "
            "so many runs, the lead could be chance."
        )
    return f"{own} did better than {other} in Sharpe ratio, by more than chance explains."


def interval(test: _Test, root: float) -> str:
    """Return a test's yearly 95% interval and its p-value, as they stand in brackets."""
    ratio = rates.ratio_of_test(test)
    low, high = (test[f"{ratio}_{part}"] * root for part in ("low", "high"))
    alone, adjusted = probability(test[f"{ratio}_p"]), probability(test[f"{ratio}_p_adjusted"])
    p = f"p = {alone}" + (f", or {adjusted} given the number of runs" if adjusted != alone else "")
    if not math.isfinite(high - low):
        return f"{NO_INTERVAL}; {p}"
    form = "+.2f" if high - low > 0.05 else "+.4f"
    return f"95% interval {figure(low, form)} to {figure(high, form)}; {p}"


def difference(test: _Test, root: float) -> str:
    """Return a test's yearly lead or lag, with its interval."""
    ratio = rates.ratio_of_test(test)
    lead, width = test[f"{ratio}_diff"] * root, test[f"{ratio}_high"] - test[f"{ratio}_low"]
    size = f"{abs(lead):.{2 if width * root > 0.05 else 4}f}"
    if lead > 0:
        return f"a lead of {size} ({interval(test, root)})"
    return f"a lag, with a difference of -{size} ({interval(test, root)})"


@dataclass(frozen=True)
class PairComparison:
    """A lineup's subject, a rival, and the test of their difference."""

    lineup: Lineup
    rival: Entry
    test: _Test

    @classmethod
    def of(cls, lineup: Lineup, rival: Entry) -> Self | None:
        """None if they cannot be tested."""
        subject, settings = lineup.subject, lineup.results.manifest["settings"]
        if rival.run_id is None:
            nets = {"run": subject.net, "rival": rival.net}
            excess = {"run": subject.excess, "rival": rival.excess}
            (test,) = significance.compare(
                [[("run", "rival")]], nets, lineup.eta, settings["draws"], settings["seed"], excess
            ).to_dict("records")
        else:
            (test,) = lineup.rows_of(lineup.results.comparison, subject.run_id)
        return None if pd.isna(test["sr_p"]) else cls(lineup, rival, test)

    @property
    def ratio(self) -> str:
        return rates.ratio_of_test(self.test)

    @property
    def rate_sensitivity(self) -> float:
        own, other = (float(entry.net.std(ddof=1)) for entry in (self.lineup.subject, self.rival))
        return rates.rate_sensitivity(own, other, self.lineup.per_year)

    def lead(self) -> str:
        own, other = (self._annual(each.net) for each in self._trades)
        picked = self.rival.run_id is None and len(self.lineup.runs) > 1
        return (
            f"The Sharpe ratio of {self.lineup.subject.label} is {own:.2f} against {other:.2f} for "
            f"{self.rival.label}: {difference(self.test, math.sqrt(self.lineup.per_year))}"
            f"{', not allowing for the choice among runs' * picked}."
        )

    def halves(self) -> Iterator[str]:
        middle, whole = len(self._trades[0].net) // 2, self._gap()
        early, late = self._gap(slice(middle)), self._gap(slice(middle, None))
        if not math.isnan(early + late):
            holds = ("shows in neither half", "shows in only one half", "holds in both halves")
            agreeing = int(early * whole > 0) + int(late * whole > 0)
            form = "+.2f" if min(abs(early), abs(late)) >= 0.005 else "+.4f"
            split = self.lineup.spell(self.rival.periods.index[self._judged][middle - 1])
            yield (
                f"The {'lead' if whole > 0 else 'lag'} {holds[agreeing]}: {figure(early, form)} "
                f"up to {split}, and {figure(late, form)} after."
            )

    def costs(self) -> Iterator[str]:
        paid = self.lineup.subject.cost_bps
        alike = self.lineup.one_cost and not abs(self.rival.cost_bps - paid) > 0
        if self._gap() > 0:
            if (extra := break_even(*self._trades, MOST_BPS)) is None:
                yield f"Trading costs do not erase the lead, even at {MOST_BPS:,} bps more."
            elif alike:
                yield (
                    f"With the same trades, the lead vanishes at a cost of {_bps(paid + extra)}. "
                    f"This run paid {f'{paid:g} bps' if paid else 'nothing'}."
                )
            else:
                yield (
                    f"With the same trades, the lead vanishes if trading costs {_bps(extra)} more."
                )
        elif alike and paid:
            if (less := break_even(*self._trades, -paid)) is None:
                yield f"The lag would remain even if trading were free. This run paid {paid:g} bps."
            else:
                yield (
                    f"The run would lead only at a cost below {_bps(paid + less)}, and it paid "
                    f"{paid:g} bps."
                )
        elif alike:
            yield "The run lags although it paid no trading costs."

    def rates(self) -> Iterator[str]:
        """Yield what a risk-free rate would do to the result, where none is known."""
        lead = self.test["sr_diff"]
        if self.ratio == EXCESS_SR:
            if has_unpaid_cash(self.lineup):
                yield UNPAID_CASH
        elif (
            self.rate_sensitivity
            and 0 < (erasing := lead / self.rate_sensitivity) < rates.HIGH_RATE
        ):
            yield (
                f"No risk-free rate is subtracted, and one of {erasing:.1%} a year would erase the "
                f"{'lead' if lead > 0 else 'lag'}. Give --risk-free."
            )
        elif self.test["sr_p"] <= SIGNIFICANT and rates.rests_on_no_rate(
            self.test, self.rate_sensitivity
        ):
            yield (
                f"No risk-free rate is subtracted, and at {rates.ORDINARY_RATE:.0%} a year the "
                "gap would be within chance. Give --risk-free."
            )

    def tail(self) -> str:
        """Return the sentence on the mean loss in the worst periods."""
        subject, change = self.lineup.subject, self.test["ecvar_diff"]
        own = subject.row["ecvar"]
        ours, theirs = figure(-own, "+.2%"), figure(change - own, "+.2%")
        judged = f"significantly {'better' if change < 0 else 'worse'}"
        if significance.tail_p(self.test) > SIGNIFICANT:
            judged = "a difference within chance"
        return (
            f"In its worst {100 * self.lineup.eta:g}% of "
            f"{PERIOD_NAMES[subject.row['frequency']]}s, {subject.label} returned {ours} on "
            f"average, against {theirs} for {self.rival.label}: {judged}."
        )

    @cached_property
    def _judged(self) -> Any:
        """The periods that the test is of."""
        unknown = np.isnan(self.lineup.subject.excess + self.rival.excess)
        return ~unknown if self.ratio == EXCESS_SR else slice(None)

    @cached_property
    def _trades(self) -> tuple[Trades, Trades]:
        column = "excess" if self.ratio == EXCESS_SR else "net"
        own, other = (entry.periods[self._judged] for entry in (self.lineup.subject, self.rival))
        return Trades.of(own, column), Trades.of(other, column)

    def _annual(self, returns: Floats) -> float:
        return sharpe_ratio(returns) * math.sqrt(self.lineup.per_year)

    def _gap(self, periods: slice = slice(None)) -> float:
        own, other = self._trades
        return self._annual(own.net[periods]) - self._annual(other.net[periods])


def has_unpaid_cash(lineup: Lineup) -> bool:
    """Whether the subject held cash that earned nothing, yet is judged over a risk-free rate."""
    subject, settings = lineup.subject, lineup.results.manifest["settings"]
    idle = subject.has("cash") and subject.periods["cash"].clip(0).mean() > 0.01
    return idle and subject.has("excess") and not settings.get("risk_free", "names" in settings)


def _bps(cost: float) -> str:
    return f"{cost:,.{int(cost < 10)}f} bps"
