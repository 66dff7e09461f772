"""Should one believe it? A few plain sentences, made from the numbers."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.reports.render.account_tables import about_account, capacity
from drofolio.reports.render.display import figure, preset_of, strategy_name
from drofolio.reports.render.labels import runs_by_kind
from drofolio.reports.render.lineup import CASH, EQUAL_WEIGHT, Entry, Lineup
from drofolio.reports.render.pair import (
    UNPAID_CASH,
    PairComparison,
    difference,
    finding,
    has_unpaid_cash,
    interval,
)
from drofolio.reports.render.risk_words import about_promise
from drofolio.reports.render.runs import Runs, settings_of
from drofolio.reports.render.sentences import about_luck
from drofolio.reports.render.walk_forward import about_walk_forward
from drofolio.reports.statistics import rates, significance
from drofolio.reports.statistics.attribution import ALPHA
from drofolio.reports.statistics.bootstrap import FEWEST_PERIODS
from drofolio.reports.statistics.metrics import annual_return, sharpe_ratio
from drofolio.reports.statistics.promises import promises

_MOST_WARNINGS = 3
_CRITICAL_T = 1.96
# With fewer periods, noise passes that t more than one time in twelve.
_FEWEST_FOR_ALPHA = 60
_CHOSEN_ON_FRENCH = ("steady", "nwdro")
_SAME_SR = 1e-7
# A difference in the yearly Sharpe ratio that rounds to 0.00.
_TIE = 0.005
_FEWEST_IN_TAIL = 3


def verdict(lineup: Lineup) -> list[str]:
    """Return the opening, which is three sentences at most, and then what stands behind it."""
    subject, rival = lineup.subject, lineup.rival
    luck = next(iter(lineup.rows_of(lineup.results.luck, subject.run_id)), None)
    found, *grounds = _judgement(lineup, luck)
    first, last = (lineup.spell(date) for date in subject.periods.index[[0, -1]])
    opening = [f"From {first} to {last}, {_earned(lineup, subject, subject.label)}."]
    if rival is not None:
        named = {"EW": "Equal weight (EW)"}.get(rival.label, rival.label)
        opening.append(f"{_earned(lineup, rival, named)}.")
    sentences = [" ".join([*opening, found]), *about_account(subject, rival), _definition(subject)]
    sentences += grounds
    others = (other for other in lineup.rivals[1:] if other.strategy != CASH)
    sentences += [pair.lead() for other in others if (pair := PairComparison.of(lineup, other))]
    sentences += [
        *about_walk_forward(lineup),
        *_promises(lineup),
        *capacity(lineup.results, lineup.runs),
    ]
    if luck is not None:
        sentences.append(about_luck(subject.label, luck))
    sentences += [*_alpha(lineup), *_hindsight(lineup.results, subject.row, lineup.runs)]
    return [*sentences, *_warnings(lineup)]


def _earned(lineup: Lineup, entry: Entry, name: str) -> str:
    """Under a year, a yearly return would be a projection, so the total is given."""
    if lineup.is_short or len(entry.net) < 0.98 * lineup.per_year or entry.net[-1] == -1:
        earned = f"{figure(np.prod(1 + entry.net) - 1, '.1%')} in total"
    else:
        earned = f"{figure(annual_return(entry.net, lineup.per_year), '.1%')} a year"
    ratio = sharpe_ratio(entry.trades.net) * math.sqrt(lineup.per_year)
    too_few = len(entry.net) < FEWEST_PERIODS
    if math.isnan(ratio) or too_few or entry.holds_only_cash or entry.strategy == CASH:
        return f"{name} returned {earned}"
    return f"{name} returned {earned}, with a Sharpe ratio of {figure(ratio, '.2f')}"


def _definition(subject: Entry) -> str:
    if subject.has("excess"):
        return (
            "The Sharpe ratio is the mean yearly return above the risk-free rate, divided by its "
            "volatility. All returns are after costs."
        )
    return (
        "The Sharpe ratio is the mean yearly return divided by its volatility, since no risk-free "
        "rate is known. All returns are after costs."
    )


def _judgement(lineup: Lineup, luck: Mapping[Any, Any] | None) -> list[str]:
    """Return whether the result could be chance, and then the grounds for that."""
    subject, rival = lineup.subject, lineup.rival
    if subject.row["status"] != "ok":
        return [_ending(lineup, subject)]
    if rival is None:
        return _alone(lineup)
    if subject.holds_only_cash and subject.has("excess"):
        return [f"{subject.label} held only cash, so its Sharpe ratio says nothing."]
    if rival.strategy == CASH and rival.run_id is None:
        return _against_cash(lineup, rival)
    if (pair := PairComparison.of(lineup, rival)) is None:
        return _untested(lineup, rival)
    if pair.test["sr_low"] == pair.test["sr_high"] == pair.test["ecvar_diff"] == 0:
        return [f"{subject.label} earned exactly what {rival.label} did."]
    if abs(pair.test[f"{pair.ratio}_diff"]) < _SAME_SR:
        return [f"{subject.label} has the same Sharpe ratio as {rival.label}.", pair.tail()]
    found = finding(subject.label, rival.label, pair.test, pair.rate_sensitivity, luck)
    if lineup.is_short or abs(pair.test[f"{pair.ratio}_diff"]) * lineup.per_year**0.5 < _TIE:
        # Halves of so little, or the cost that would erase it, would only describe noise.
        tail = [] if len(subject.net) * lineup.eta < _FEWEST_IN_TAIL else [pair.tail()]
        return [found, pair.lead(), *pair.rates(), *tail]
    return [found, pair.lead(), *pair.halves(), *pair.costs(), *pair.rates(), pair.tail()]


def _against_cash(lineup: Lineup, cash: Entry) -> list[str]:
    subject, settings = lineup.subject, lineup.results.manifest["settings"]
    test = significance.against_cash(subject.trades.net, settings["draws"], settings["seed"])
    if test is None:
        return _untested(lineup, cash)
    if test["sr_p"] > significance.SIGNIFICANT:
        found = (
            f"There is no evidence that {subject.label} earns more or less than cash: the "
            "difference could be chance."
        )
    else:
        side = "more" if test["sr_diff"] > 0 else "less"
        found = f"{subject.label} earned {side} than cash, by more than chance explains."
    picked = ", not allowing for the choice among runs" if len(lineup.runs) > 1 else ""
    grounds = [
        "The test is of whether the Sharpe ratio differs from 0, which is that of cash "
        f"({interval(test, math.sqrt(lineup.per_year))}){picked}."
    ]
    if not subject.has("excess"):
        grounds.append("Cash is taken to earn nothing. Give --risk-free for its real return.")
    return [found, *grounds, *([UNPAID_CASH] if has_unpaid_cash(lineup) else [])]


def pooled_verdict(results: Runs) -> list[str]:
    """Return the verdict over several data sets, on the best kind of run at the highest cost."""
    if (pooled := results.pooled) is None or pooled["sr_diff"].isna().all():
        return []
    kinds, tests = runs_by_kind(results.summary), pooled.dropna(subset="sr_diff").to_dict("records")
    ratio = rates.ratio_of_test(tests[0])
    best = max(tests, key=lambda test: (kinds["cost_bps"][test["run_id"]], test[f"{ratio}_diff"]))
    own, other = (kinds["label"][best[side]] for side in ("run_id", "baseline_id"))
    per_year, summary = kinds["periods_per_year"].iloc[0], results.summary
    stds = (  # Harmonic means, since the differences are averaged.
        1 / (1 / summary.loc[summary["run_id"].str.endswith(f":{best[side]}"), "std"]).mean()
        for side in ("run_id", "baseline_id")
    )
    rate_sensitivity = rates.rate_sensitivity(next(stds), next(stds), per_year)
    return [
        f"Over {best['datasets']} data sets: {finding(own, other, best, rate_sensitivity)}",
        f"{own} has the higher Sharpe ratio on {best[f'{ratio}_leads']} of them. On the "
        f"{best['periods']:,} dates that they share, the Sharpe ratio shows on average "
        f"{difference(best, math.sqrt(per_year))}.",
        *_hindsight(results, kinds.loc[best["run_id"]].to_dict(), results.summary),
    ]


def _ending(lineup: Lineup, entry: Entry) -> str:
    dates = entry.periods.index
    if entry.net[-1] == -1:
        return f"{entry.label} lost everything in {lineup.spell(dates[-1])}."
    close = entry.row.get("ran_out_on")
    close = dates[-min(len(dates), 2)] if pd.isna(close) else close
    return f"{entry.label} ran out of money at the close of {close:%Y-%m-%d}."


def _alone(lineup: Lineup) -> list[str]:
    subject = lineup.subject
    if preset_of(subject.row) == EQUAL_WEIGHT:
        why = "Equal weight is itself the usual yardstick. To judge it, give a --benchmark."
    else:
        why = "These results hold no series to compare with. Run again, or give a --benchmark."
    return [f"{subject.label} is compared with nothing here.", why]


def _untested(lineup: Lineup, rival: Entry) -> list[str]:
    subject = lineup.subject
    if len(rival.net) < len(subject.net):
        why = _ending(lineup, rival)
    elif len(subject.net) < FEWEST_PERIODS:
        why = f"There are {len(subject.net)} periods, and a test needs {FEWEST_PERIODS}."
    else:
        why = "One of them took no risk, and so has no Sharpe ratio."
    return [
        f"There is no evidence either way: {subject.label} cannot be tested against {rival.label}.",
        why,
    ]


def _promises(lineup: Lineup) -> Iterator[str]:
    row = lineup.subject.row
    settings = settings_of(lineup.results, row)
    own_eta = row.get("eta", settings.get("eta"))
    if preset_of(row) is None and pd.isna(own_eta):
        own_eta = row.get("model.eta") if pd.notna(row.get("model.eta")) else lineup.eta
    elif pd.isna(own_eta) or (preset_of(row) and pd.isna(row.get("centre", 0))):
        own_eta = None
    gross = lineup.subject.periods["gross"].to_numpy()
    yield from map(about_promise, promises(settings, own_eta, gross, lineup.per_year))


def _alpha(lineup: Lineup) -> Iterator[str]:
    subject, manifest = lineup.subject, lineup.results.manifest
    terms = lineup.rows_of(lineup.results.attribution, subject.run_id)
    covered = manifest.get("factor_periods", {}).get(subject.row["dataset"], math.inf)
    periods = min(len(subject.net), covered)
    idle = subject.has("cash") and subject.periods["cash"].abs().mean() > 0.01
    bias = " Its cash has no rate without --risk-free, which distorts that."
    bias *= bool(idle and not manifest["settings"].get("risk_free"))
    for alpha in (term for term in terms if term["term"] == ALPHA):
        size, t = figure(alpha["estimate"] * lineup.per_year, "+.1%"), alpha["t"]
        if math.isnan(t):
            judged = "as they fit it exactly"
        elif periods < _FEWEST_FOR_ALPHA:
            judged = f"but {periods} periods are too few to judge that"
        elif abs(t) < _CRITICAL_T:
            judged = f"which is no evidence of more than exposure to them (t = {t:.1f})"
        else:
            judged = f"significantly {'more' if t > 0 else 'less'} than they explain (t = {t:.1f})"
        yield f"The return that factors do not explain (alpha) is {size} a year, {judged}.{bias}"


def _hindsight(results: Runs, run: Mapping[Any, Any], runs: pd.DataFrame) -> Iterator[str]:
    french = {
        source["name"]
        for source in results.manifest["inputs"]
        if source["role"] == "returns" and (source["source"] == "bundled" or source.get("vintage"))
    }
    if (strategy := preset_of(run) or "") in _CHOSEN_ON_FRENCH and french & set(runs["dataset"]):
        yield (
            f"{strategy_name(strategy)}'s defaults were chosen on the French library's US "
            "portfolios, which are therefore no fresh test of it."
        )


def _warnings(lineup: Lineup) -> Iterator[str]:
    """All but those that name only another run or another data set."""
    manifest, summary = lineup.results.manifest, lineup.results.summary
    ours = {entry.run_id for entry in (lineup.subject, *lineup.rivals)} | {*lineup.runs["dataset"]}
    others = tuple(f"{name}: " for name in {*summary["run_id"], *summary["dataset"]} - ours)
    bearing = [
        warning.removeprefix(f"{lineup.subject.run_id}: ")
        for warning in manifest.get("warnings", manifest["notices"])
        if not warning.startswith(others) or "Other runs like it" in warning
    ]
    bearing = [warning for warning in bearing if not re.match(r"--\S+ \S+ was not kept", warning)]
    kind = "Warning" if "warnings" in manifest else "Notice"  # Stored results may not keep kinds.
    yield from (f"{kind}: {warning}" for warning in bearing[:_MOST_WARNINGS])
    if more := len(bearing[_MOST_WARNINGS:]):
        yield f"{kind}: the list of notices has {more:,} more."
    if failed := manifest["failures"]:
        yield f"Warning: these runs failed, and are left out: {listing(failed, 3)}."
