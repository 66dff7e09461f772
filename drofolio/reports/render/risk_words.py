"""Promises and forecasts of risk, in words and tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from drofolio.reports.render.display import Display, figure
from drofolio.reports.render.sentences import probability
from drofolio.reports.statistics.promises import FEWEST_IN_TAIL, Promise
from drofolio.reports.statistics.significance import SIGNIFICANT

# A target that is used less than this is said to be held back.
_USED = 0.88
_MOST_PARTS = 8
_INSTEAD = {
    "--max-cvar": "It caps only the window's own tail: use --risk-budget {stated:g} instead.",
    "--target-volatility": "The window understates the risk: use --risk-budget, or ask for "
    "{lower:.2g} to come near {stated:g}.",
    "--risk-budget": "Drop whatever delays its sales, such as --no-sell, --band, --delay, rare "
    "rebalancing or a limit, or ask for {lower:.2g} to come near {stated:g}.",
}


def about_promise(promise: Promise) -> str:
    """Whether it was kept."""
    (value, low, high), stated = promise.out, promise.stated
    what = f"its volatility was {value:.2%} a year"
    if promise.eta is not None:
        what = f"its mean loss in the worst {100 * promise.eta:g}% of periods was {value:.2%}"
    name = f"{promise.flag} {stated:g}"
    if math.isnan(low):
        needed = f", and it takes {FEWEST_IN_TAIL} in the tail" * (promise.eta is not None)
        return (
            f"One cannot tell whether {name} was kept: {what}, but {promise.periods:,} "
            f"periods are too few{needed}."
        )
    what += f" before costs (95% interval {low:.2%} to {high:.2%})"
    if promise.missed:
        instead = _INSTEAD[promise.flag].format(stated=stated, lower=stated * abs(stated / value))
        return f"{name} was not kept: {what}. {instead}"
    if promise.flag != "--max-cvar" and high < stated and value < _USED * stated:
        return f"{name} was kept, but not used up: {what}. A higher --max-exposure may allow more."
    return f"{name} was kept{', within chance' * (value > stated)}: {what}."


def about_forecasts(tests: Mapping[Any, Any], eta: float) -> str:
    """A row of `Results.risk_tests`."""
    if pd.isna(tests.get("risk_ratio_low")):
        return f"{tests['periods']:,.0f} past forecasts are too few to tell how well they hold."
    low, high = tests["risk_ratio_low"], tests["risk_ratio_high"]
    judged = "were too low" if low > 1 else "were too high" if high < 1 else "have held"
    runs = " Breaches came in clusters, so one bad period makes another more likely." * bool(
        tests["christoffersen_p"] <= SIGNIFICANT
    )
    return (
        f"Such forecasts {judged}: in {tests['periods']:,.0f} periods the VaR was breached "
        f"{tests['breaches']:,.0f} times, where {tests['expected']:,.0f} were expected, and the "
        f"worst {100 * eta:g}% of losses were {tests['risk_ratio']:.2f} times the forecast CVaR "
        f"(95% interval {low:.2f} to {high:.2f}).{runs}"
    )


def outlook(risk: pd.Series, parts: pd.DataFrame, eta: float, period: str) -> Display:
    """What some weights can lose next, and which holdings that comes from."""

    def loss(name: str) -> str:
        wealth = risk["wealth_before" if name.endswith("before") else "wealth"]
        amount = f" ({risk[name] * wealth:,.0f})" if wealth > 0 else ""
        return f"{risk[name]:.2%}{amount}"

    title = f"What the portfolio can lose {'on' if len(period) > 7 else 'in'} {period}"
    if not risk["cvar"] > 0:
        why = (
            "There is too little history to say."
            if pd.isna(risk["cvar"])
            else "Nothing is forecast."
        )
        return Display(title, ["Asset"], [], [why])
    notes = [
        f"There is a {100 * eta:g}% chance of losing more than {loss('var')}, and such a loss "
        f"would "
        f"on average be {loss('cvar')}. It can be larger."
    ]
    if pd.notna(risk["cvar_before"]):
        notes.append(
            f"Before the orders, those figures are {loss('var_before')} and {loss('cvar_before')}."
        )
    held = parts[parts["weight"] != 0].sort_values("share", key=abs, ascending=False)
    rows = [
        [asset, f"{weight:.2%}", figure(share, ".1%")]
        for asset, weight, share in held.head(_MOST_PARTS).itertuples(index=False)
    ]
    if len(rest := held[_MOST_PARTS:]):
        rows.append(
            [f"{len(rest):,} others", f"{rest['weight'].sum():.2%}", f"{rest['share'].sum():.1%}"]
        )
    notes.append(about_forecasts(risk.to_dict(), eta))
    return Display(title, ["Asset", "Weight as traded", "Share of the loss"], rows, notes)


def tests_table(tests: pd.DataFrame, labels: Mapping[str, str]) -> Display:
    """Of the runs that have labels."""
    rows = [
        [
            labels[row["run_id"]],
            f"{row['breaches']:,} of {row['periods']:,}",
            f"{row['expected']:,.1f}",
            *(
                "-" if pd.isna(p) else probability(p)
                for p in (row["kupiec_p"], row["christoffersen_p"])
            ),
            *(figure(row[f"risk_ratio{end}"], ".2f") for end in ("", "_low", "_high")),
            figure(row["fz0"], ".3f"),
        ]
        for row in tests[tests["run_id"].isin(labels)].to_dict("records")
    ]
    headers = [
        "Strategy",
        "Breaches",
        "Expected",
        "p of their number",
        "p of clustering",
        "Risk ratio",
    ]
    note = (
        "A p under 0.05 says that the number of breaches is wrong (Kupiec), or that they cluster "
        "(Christoffersen). The risk ratio, with its 95% interval, should be 1. FZ0 is the "
        "Fissler-Ziegel score of both forecasts, and lower is better."
    )
    return Display(
        "Tests of the forecasts", [*headers, "Its low end", "Its high end", "FZ0"], rows, [note]
    )
