"""Should one believe it? A few plain sentences, made from the numbers."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.reports.render.display import figure, preset_of, strategy_name
from drofolio.reports.render.labels import runs_by_kind
from drofolio.reports.render.lineup import EQUAL_WEIGHT, Entry, Lineup
from drofolio.reports.render.runs import Runs
from drofolio.reports.render.sentences import about_luck, outlasts_luck, probability
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.attribution import ALPHA
from drofolio.reports.statistics.bootstrap import FEWEST_PERIODS
from drofolio.reports.statistics.metrics import sharpe_ratio
from drofolio.reports.statistics.repricing import MOST_BPS, break_even
from drofolio.reports.statistics.significance import SIGNIFICANT

_MOST_WARNINGS = 3
_CRITICAL_T = 1.96
# With fewer periods, noise passes that t more than one time in twelve.
_FEWEST_FOR_ALPHA = 60
_CHOSEN_ON_FRENCH = ("steady", "nwdro")
_SAME_SR = 1e-7
_PLAUSIBLE_RATE = 0.1
_Test = Mapping[Any, Any]


def verdict(lineup: Lineup) -> list[str]:
    """The finding, and then what stands behind it."""
    subject, rival = lineup.subject, lineup.rival
    luck = next(iter(lineup.rows_of(lineup.results.luck, subject.run_id)), None)
    if subject.row["status"] != "ok":
        sentences = [f"{subject.label} lost everything in {lineup.spell(subject.row['end'])}."]
    elif rival is None:
        sentences = _alone(lineup)
    elif (test := _test(lineup, rival)) is None:
        sentences = _untested(lineup, rival)
    elif test["sr_low"] == test["sr_high"] == test["ecvar_diff"] == 0:
        sentences = [f"{subject.label} earned exactly what {rival.label} did."]
    elif abs(test["sr_diff"]) < _SAME_SR:
        sentences = [f"{subject.label} has the same Sharpe ratio as {rival.label}."]
        sentences += [_tail(lineup, rival, test)]
    elif lineup.results.manifest["settings"].get("risk_free") and _is_cash(subject):
        sentences = [f"{subject.label} held only cash, so its Sharpe ratio says nothing."]
    else:
        finding = _finding(subject.label, rival.label, test, luck)
        excess, rivals_excess = _excess_ratios(lineup, rival)
        if test["sr_p_adjusted"] <= SIGNIFICANT and (excess - rivals_excess) * test["sr_diff"] < 0:
            finding += " Over the risk-free rate, the order is reversed."
        sentences = [finding, _lead(lineup, rival, test), *_halves(lineup, rival)]
        sentences += [*_costs(lineup, rival), *_rates(lineup, rival), _tail(lineup, rival, test)]
    for other in lineup.rivals[1:]:
        if (test := _test(lineup, other)) is not None:
            sentences.append(_lead(lineup, other, test))
    if luck is not None:
        sentences.append(about_luck("it", luck))
    sentences += [*_alpha(lineup), *_hindsight(lineup.results, subject.row, lineup.runs)]
    return [*sentences, *_warnings(lineup)]


def pooled_verdict(results: Runs) -> list[str]:
    """The same over several data sets, for the kind of run with most SR at the highest cost."""
    if (pooled := results.pooled) is None or pooled["sr_diff"].isna().all():
        return []
    kinds = runs_by_kind(results.summary)
    costs = pooled["run_id"].map(kinds["cost_bps"])
    test = pooled.assign(cost=costs).dropna(subset="sr_diff").sort_values(["cost", "sr_diff"])
    best = test.to_dict("records")[-1]
    own, other = (kinds["label"][best[side]] for side in ("run_id", "baseline_id"))
    root = math.sqrt(kinds["periods_per_year"].iloc[0])
    return [
        f"Over {best['datasets']} data sets: {_finding(own, other, best, None)}",
        f"It has the higher Sharpe ratio on {best['sr_leads']} of them. On the {best['periods']:,} "
        f"dates that they share, the annual figure shows on average {_difference(best, root)}.",
        *_hindsight(results, kinds.loc[best["run_id"]].to_dict(), results.summary),
    ]


def _test(lineup: Lineup, rival: Entry) -> _Test | None:
    subject, settings = lineup.subject, lineup.results.manifest["settings"]
    if rival.run_id is None:
        nets, pairs = {"run": subject.net, "rival": rival.net}, [[("run", "rival")]]
        table = significance.compare(pairs, nets, lineup.eta, settings["draws"], settings["seed"])
        (test,) = table.to_dict("records")
    else:
        (test,) = lineup.rows_of(lineup.results.comparison, subject.run_id)
    return None if pd.isna(test["sr_p"]) else test


def _is_cash(entry: Entry) -> bool:
    return entry.has("leverage") and bool(entry.periods["leverage"].max() < 1e-6)


def _alone(lineup: Lineup) -> list[str]:
    subject = lineup.subject
    if preset_of(subject.row) == EQUAL_WEIGHT:
        why = "Equal weight is itself the usual yardstick. To judge it, give a --benchmark."
    else:
        why = "These results hold no series to compare with. Run again, or give a --benchmark."
    sr = figure(subject.row["annual_sr"], ".2f")
    return [
        f"{subject.label} is compared with nothing here.",
        f"Its annual Sharpe ratio is {sr}.",
        why,
    ]


def _untested(lineup: Lineup, rival: Entry) -> list[str]:
    subject = lineup.subject
    if len(rival.net) < len(subject.net):
        why = f"{rival.label} lost everything in {lineup.spell(rival.periods.index[-1])}."
    elif len(subject.net) < FEWEST_PERIODS:
        why = f"There are {len(subject.net)} periods, and a test needs {FEWEST_PERIODS}."
    else:
        why = "One of them took no risk, and so has no Sharpe ratio."
    return [f"No evidence either way: {subject.label} cannot be tested against {rival.label}.", why]


def _finding(own: str, other: str, test: _Test, luck: _Test | None) -> str:
    if test["sr_p_adjusted"] > SIGNIFICANT:
        given = ", given the number of runs" * bool(test["sr_p"] <= SIGNIFICANT)
        return f"No evidence that {own} has a better or a worse Sharpe ratio than {other}{given}."
    if test["sr_diff"] < 0:
        return f"{own} did worse than {other} in Sharpe ratio, by more than chance explains."
    if luck is not None and not outlasts_luck(luck):
        return f"Weak evidence that {own} has a better Sharpe ratio than {other}: it may be luck."
    return f"{own} did better than {other} in Sharpe ratio, by more than chance explains."


def _lead(lineup: Lineup, rival: Entry, test: _Test) -> str:
    root = math.sqrt(lineup.per_year)
    own, other = (sharpe_ratio(entry.net) * root for entry in (lineup.subject, rival))
    picked = rival.run_id is None and len(lineup.runs) > 1
    return (
        f"Its annual Sharpe ratio is {own:.2f} against {other:.2f} for {rival.label}: "
        f"{_difference(test, root)}{', not allowing for the choice among runs' * picked}."
    )


def _difference(test: _Test, root: float) -> str:
    lead, low, high = (test[f"sr_{part}"] * root for part in ("diff", "low", "high"))
    alone, adjusted = probability(test["sr_p"]), probability(test["sr_p_adjusted"])
    among = f", or {adjusted} given the number of runs" * (adjusted != alone)
    digits = 2 if high - low > 0.05 else 4
    return (
        f"a {'lead' if lead > 0 else 'lag'} of {abs(lead):.{digits}f} (95% interval "
        f"{figure(low, f'+.{digits}f')} to {figure(high, f'+.{digits}f')}; p = {alone}{among})"
    )


def _gap(lineup: Lineup, own: np.ndarray, other: np.ndarray) -> float:
    return (sharpe_ratio(own) - sharpe_ratio(other)) * math.sqrt(lineup.per_year)


def _halves(lineup: Lineup, rival: Entry) -> Iterator[str]:
    own, other = lineup.subject.net, rival.net
    middle, whole = len(own) // 2, _gap(lineup, own, other)
    early, late = (_gap(lineup, own[s], other[s]) for s in (slice(middle), slice(middle, None)))
    if not math.isnan(early + late):
        agreeing = int(early * whole > 0) + int(late * whole > 0)
        holds = ("shows in neither half", "shows in only one half", "holds in both halves")[
            agreeing
        ]
        form = "+.2f" if min(abs(early), abs(late)) >= 0.005 else "+.4f"
        split = lineup.spell(rival.periods.index[middle - 1])
        yield (
            f"The {'lead' if whole > 0 else 'lag'} {holds}: {figure(early, form)} "
            f"up to {split}, and {figure(late, form)} after."
        )


def _costs(lineup: Lineup, rival: Entry) -> Iterator[str]:
    subject = lineup.subject
    paid = subject.cost_bps
    alike = lineup.one_cost and not abs(rival.cost_bps - paid) > 0
    if _gap(lineup, subject.net, rival.net) > 0:
        if (extra := break_even(subject.trades, rival.trades, MOST_BPS)) is None:
            yield f"Trading costs do not erase the lead, even at {MOST_BPS:,} bps more."
        elif alike:
            yield (
                f"With the same trades, the lead vanishes at a cost of {_bps(paid + extra)}. This "
                f"run paid {f'{paid:g} bps' if paid else 'nothing'}."
            )
        else:
            yield f"With the same trades, the lead vanishes if trading costs {_bps(extra)} more."
    elif alike and paid:
        if (less := break_even(subject.trades, rival.trades, -paid)) is None:
            yield f"It would lag even if trading were free. This run paid {paid:g} bps."
        else:
            yield f"It would lead only at a cost below {_bps(paid + less)}. It paid {paid:g} bps."
    elif alike:
        yield "It lags although this run paid no trading costs."


def _bps(cost: float) -> str:
    return f"{cost:,.{int(cost < 10)}f} bps"


def _excess_ratios(lineup: Lineup, rival: Entry) -> tuple[float, float]:
    """Both annual Sharpe ratios over the risk-free rate, which are NaN without one."""
    other = rival.row.get("annual_excess_sr", math.nan)
    if rival.has("risk_free"):
        excess = (rival.periods["net"] - rival.periods["risk_free"]).dropna().to_numpy()
        other = sharpe_ratio(excess) * math.sqrt(lineup.per_year)
    return lineup.subject.row["annual_excess_sr"], other


def _rates(lineup: Lineup, rival: Entry) -> Iterator[str]:
    """With nothing subtracted, the Sharpe ratio favours whatever is nearer to cash."""
    subject, root = lineup.subject, math.sqrt(lineup.per_year)
    lead, (excess, other) = _gap(lineup, subject.net, rival.net), _excess_ratios(lineup, rival)
    calmer = 1 / subject.net.std(ddof=1) - 1 / rival.net.std(ddof=1)
    if not math.isnan(excess - other):
        turn = ", which reverses the order" * bool((excess - other) * lead < 0)
        yield f"Over the risk-free rate, the ratios are {excess:.2f} and {other:.2f}{turn}."
    elif 0 < lead * root < _PLAUSIBLE_RATE * calmer:
        yield (
            f"No risk-free rate is subtracted, and one of {lead * root / calmer:.1%} a year would "
            "erase the lead."
        )


def _tail(lineup: Lineup, rival: Entry, test: _Test) -> str:
    own, change = lineup.subject.row["ecvar"], test["ecvar_diff"]
    ours, theirs = figure(-own, "+.2%"), figure(change - own, "+.2%")
    judged = f"significantly {'better' if change < 0 else 'worse'}"
    if test["ecvar_p_adjusted"] > SIGNIFICANT:
        judged = "a difference within chance"
    return (
        f"In its worst {100 * lineup.eta:g}% of periods its mean return was "
        f"{ours}, against {theirs} for {rival.label}: {judged}."
    )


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
        yield f"Against the factors, its alpha is {size} a year, {judged}.{bias}"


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
    kind = "Warning" if "warnings" in manifest else "Notice"  # The first release kept no kinds.
    yield from (f"{kind}: {warning}" for warning in bearing[:_MOST_WARNINGS])
    if more := len(bearing[_MOST_WARNINGS:]):
        yield f"{kind}: the list of notices has {more:,} more."
    if failed := manifest["failures"]:
        yield f"Warning: these runs failed, and are left out: {listing(failed, 3)}."
