"""Accounts in words and tables: the money, its costs, the trades, and how much a strategy takes."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from drofolio.reports.render.display import Display, figure
from drofolio.reports.render.labels import run_labels
from drofolio.reports.render.lineup import Entry
from drofolio.reports.render.runs import Runs, baselines
from drofolio.reports.statistics.metrics import sharpe_ratio
from drofolio.reports.statistics.money import grown
from drofolio.reports.statistics.rates import ratio_of_runs

FEES = ["spread", "commission", "impact"]
_MOST_LISTED = 120
_MOST_SENTENCES = 4
_RATES = (
    "Paid in is the capital and the deposits, less withdrawals. The time-weighted return is the "
    "strategy's, and the money-weighted one is what your money earned. Both are per year. Fees for "
    "holding positions are not among the trading costs."
)


def account_tables(results: Runs, runs: pd.DataFrame, most: int | None = None) -> list[Display]:
    """Each account's wealth beside the money paid in, and what its orders cost."""
    if "capital" not in runs or (accounts := runs[runs["capital"].notna()][:most]).empty:
        return []
    labels, trades = run_labels(runs), results.trades
    fees = {} if trades is None else trades.groupby("run_id")[FEES].sum().to_dict("index")
    headers = [
        "Strategy",
        "Paid in",
        "Final wealth",
        "Time-weighted",
        "Money-weighted",
        "Trading costs",
    ]
    rows = [
        [
            labels[run["run_id"]],
            *map(money, (run["capital"] + run["net_deposits"], run["final_wealth"])),
            *(figure(run[name], ".2%") for name in ("annual_return", "money_weighted_return")),
            money(run["total_costs"]),
            *(money(fees.get(run["run_id"], {}).get(fee, 0)) for fee in FEES if trades is not None),
        ]
        for run in accounts.to_dict("records")
    ]
    headers += [fee.capitalize() for fee in FEES if trades is not None]
    return [Display("The account", headers, rows, [_RATES, *capacity(results, runs)])]


def trade_list(results: Runs, entry: Entry) -> list[Display]:
    """The latest of one run's orders."""
    if (trades := results.trades) is None:
        return []
    own = trades[trades["run_id"] == entry.run_id]
    forms = {"shares": "+,.10g", "price": ",.6g", "value": "+,.2f"} | dict.fromkeys(FEES, ",.2f")
    rows = [
        [str(row["traded_on"]), row["asset"], *(figure(row[n], form) for n, form in forms.items())]
        for row in own.tail(_MOST_LISTED)
        .sort_values("traded_on", ascending=False, kind="stable")
        .to_dict("records")
    ]
    notes = [
        f"These are the last {len(rows):,} of {len(own):,} trades. trades.parquet has them all."
    ] * (len(own) > len(rows))
    headers = ["Traded on", "Asset", *map(str.capitalize, forms)]
    return [Display(f"Trades of {entry.label}", headers, rows, notes, 2)]


def about_account(entry: Entry, rival: Entry | None) -> Iterator[str]:
    """Yield the money that went in and out, all that was paid in costs, and what the rival made."""
    if entry.capital is None:
        return
    flows, row = entry.periods["flow"], entry.row
    moved = [f"{money(row['capital'])} at the start"]
    # Stored results may lack the totals, and then flows on one date are known only by their sum.
    totals = {
        "deposited": row.get("total_deposits", flows.clip(lower=0).sum()),
        "withdrawn": row.get("total_withdrawals", -flows.clip(upper=0).sum()),
    }
    moved += [f"{money(amount)} {way}" for way, amount in totals.items() if amount >= 0.005]
    paid = f"trading costs of {money(row['total_costs'])}"
    if (fees := holding_costs(entry.periods)) >= 0.005:
        paid = (
            f"costs of {money(row['total_costs'] + fees)}: {money(row['total_costs'])} for "
            f"trading, and {money(fees)} in fees for management, borrowing and shorts"
        )
    *others, last = moved
    words = (
        f"With {', '.join(others)}{' and ' if others else ''}{last}, the account ended at "
        f"{money(row['final_wealth'])}, after {paid}."
    )
    if rival is not None and (final := _final_wealth(rival, entry)) is not None:
        words += f" With the same money, {rival.label} would have ended at {money(final)}."
    yield words


def holding_costs(periods: pd.DataFrame) -> float:
    """Return in money what an account paid for holding its positions, rather than for trading."""
    if "carry" not in periods:
        return 0.0
    invested = periods["wealth"] / (1 + periods["gross"] - periods["carry"])
    return float((periods["carry"] * invested).sum())


def _final_wealth(rival: Entry, account: Entry) -> float | None:
    if rival.capital == account.capital and rival.has("wealth"):
        return float(rival.periods["wealth"].iloc[-1])
    if account.capital is None or len(rival.net) != len(account.net):
        return None
    return float(grown(rival.net, account.capital, account.periods["flow"].to_numpy())[0][-1])


def by_capital(results: Runs, runs: pd.DataFrame) -> pd.DataFrame | None:
    """Each run's `kind`, which leaves out its capital, its annual `ratio`, and its `rival`'s."""
    if "label" in runs or "capital" not in runs or runs["capital"].nunique() < 2:
        return None
    ratio, paired = ratio_of_runs(runs), baselines(results.comparison)
    kinds = run_labels(runs.drop(columns="capital"))
    table = runs.assign(kind=runs["run_id"].map(kinds), ratio=runs[f"annual_{ratio}"])
    table = table.set_index("run_id", drop=False).sort_values("capital", kind="stable")
    if table["kind"].nunique() > 1 and paired:
        rivals = table["run_id"].map(paired)
        return table.assign(rival=rivals.map(table["ratio"]), against=rivals.map(table["kind"]))
    if (reference := results.reference) is None:
        return table.assign(rival=np.nan, against="")
    rows = reference[reference["dataset"] == table["dataset"].iloc[0]]
    earned = rows["net"] - (0 if ratio == "sr" else rows["risk_free"])
    ratios = earned.groupby(rows["capital"]).agg(
        lambda each: sharpe_ratio(each.dropna().to_numpy())
    )
    rival = table["capital"].map(ratios) * np.sqrt(table["periods_per_year"])
    return table.assign(rival=rival, against=rows["name"].iloc[0])


def capacity(results: Runs, runs: pd.DataFrame) -> list[str]:
    """For each kind of run, the size at which its lead is gone, between those that were tried."""
    if (table := by_capital(results, runs)) is None:
        return []
    sentences = []
    for kind, rows in table.dropna(subset=["ratio", "rival"]).groupby("kind", sort=False):
        leads, sizes = (rows["ratio"] - rows["rival"]).to_numpy(), rows["capital"].to_numpy()
        other, ahead = rows["against"].iloc[0], np.flatnonzero(leads > 0)
        if not len(ahead):
            words = f"{kind} has no lead in Sharpe ratio over {other} at any of these sizes."
        elif (last := ahead[-1]) == len(leads) - 1:
            words = (
                f"{kind} still leads {other} by {leads[-1]:.2f} in Sharpe ratio at "
                f"{money(sizes[-1])}, the largest size tried."
            )
        else:
            share = leads[last] / (leads[last] - leads[last + 1])
            smaller = max(sizes[last], 1)
            size = smaller * (sizes[last + 1] / smaller) ** share
            words = (
                f"{kind}'s lead in Sharpe ratio over {other} is gone at a capital of about "
                f"{money(round(size, -math.floor(math.log10(size))))}, between the "
                f"{money(sizes[last])} and {money(sizes[last + 1])} that were tried."
            )
        sentences.append((-leads[0], words))
    return [words for _, words in sorted(sentences)[:_MOST_SENTENCES]]


def money(amount: float) -> str:
    return figure(amount, ",.0f" if abs(amount) >= 1000 else ",.2f")
