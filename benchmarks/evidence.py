"""Every strategy on 29 French sets, pooled: the tables of docs/evidence.md."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
import pandas as pd

import drofolio
from benchmarks.markets import MONTHLY_SETS, PANEL, french
from benchmarks.publishing import publish, table
from drofolio.common.tail import cvar
from drofolio.reports.statistics import significance
from drofolio.reports.statistics.metrics import sharpe_ratio
from drofolio.strategies import NWDRO, Forest, MinimumVariance, NearestNeighbours
from drofolio.strategies.steady import Recipe, SteadyRule
from drofolio.studies.backtest.running import backtest
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import Settings

COST, ETA = 20, 0.05
ALL, EARLY, LATE = slice("1973-07", None), slice("1973-07", "1995"), slice("1996", None)


@dataclass(frozen=True)
class LongMinimumVariance(MinimumVariance):
    memory_years = 20


STEADY, NAIVE, LONG = "Steady", "Naive-DRO", "MinVar, 240 months"
STRATEGIES = {
    STEADY: {"strategy": "steady"},
    LONG: {"strategy": LongMinimumVariance()},
    "MinVar": {"strategy": "minvar"},
    "InvVol": {"strategy": "invvol"},
    "EW": {"strategy": "ew"},
    "SAA": {"strategy": "saa"},
    "NW-SAA": {"strategy": "nwsaa"},
    NAIVE: {"strategy": "naivedro"},
    "NW-DRO": {},
    "NW-DRO, cost-aware": {"cost_aware": True},
    "NW-DRO, k auto": {"k": "auto"},
    "NW-DRO, selected covariates": {"select_covariates": True},
    "NW-DRO, residual centre": {"centre": "residual"},
    "NW-DRO, nearest neighbours": {"strategy": NWDRO(weighting=NearestNeighbours(30))},
    "NW-DRO, forest": {"strategy": NWDRO(weighting=Forest(trees=20))},
    "NW-DRO, walk-forward over k": {"k": [0.05, 0.1, 0.2, 0.4, 0.8, 1.6], "walk_forward": True},
    "Risk parity": {"strategy": "riskparity"},
    "HRP": {"strategy": "hrp"},
    "MaxDiv": {"strategy": "maxdiv"},
    "MeanVar": {"strategy": "meanvar"},
    "Momentum": {"strategy": "momentum"},
    "Trend": {"strategy": "trend"},
}
# Each part of steady, and the recipe that lacks it.
WITHOUT = {
    "30 years of memory, not 5": Recipe(memory=5),
    "A tail of 25%, not 5%": Recipe(eta=0.05),
    "No weight on the mean": Recipe(gamma=1),
    "Rescaling by volatility": Recipe(rescaling=0),
    "The covariates": Recipe(bandwidth=1e6),
    "Recency": Recipe(half_life=1e6),
    "The radius": Recipe(radius=0),
    "Weighing costs": Recipe(cost_weight=0),
}
_SETTINGS = STRATEGIES | {part: {"strategy": SteadyRule(r)} for part, r in WITHOUT.items()}


@cache
def _market(name: str):
    if name != "ff49":
        return french(name, start="1963-07", end="2021-08", risk_free="ff3")
    whole = drofolio.read_returns(name, start="1963-07").dropna(axis=1)
    return french(name, start="1963-07", end="2021-08", assets=list(whole), risk_free="ff3")


@cache
def _runs(label: str, cost: float) -> list[pd.DataFrame]:
    """Net returns and turnover by date, on each set."""
    if not cost and label == "NW-DRO, forest":  # It is slow, and its weights ignore the costs.
        return [run.assign(net=run["gross"]) for run in _runs(label, COST)]
    runs = []
    for market in map(_market, (*MONTHLY_SETS, *PANEL)):
        track = backtest(Cell(Settings.of(dict(cost_bps=cost, **_SETTINGS[label])), "", 60), market)
        runs.append(
            pd.DataFrame(track.figures, pd.DatetimeIndex(track.times))[["gross", "net", "turnover"]]
        )
    return runs


@cache
def _shared_dates() -> pd.DatetimeIndex:
    return reduce(pd.Index.intersection, (run.index for run in _runs("EW", COST)))


def _series(label: str, cost: float, years: slice, column: str = "net") -> list[np.ndarray]:
    return [run.loc[_shared_dates(), column][years].to_numpy() for run in _runs(label, cost)]


def _pooled(pairs: Sequence[tuple[str, str]], cost: float, years: slice) -> pd.DataFrame:
    groups = {
        pair: list(zip(*(_series(label, cost, years) for label in pair), strict=True))
        for pair in pairs
    }
    excess = {
        key: [(own - _bills(years), other - _bills(years)) for own, other in group]
        for key, group in groups.items()
    }
    return significance.pool(groups, ETA, excess=excess)


def _bills(years: slice) -> np.ndarray:
    return _all_bills()[_shared_dates()][years].to_numpy()


@cache
def _all_bills() -> pd.Series:
    return drofolio.read_returns("ff3")["RF"]


def _cells(tests: pd.DataFrame, measure: str) -> list[str]:
    cells = []
    for test in tests.to_dict("records"):
        difference = test[f"{measure}_diff"]
        text = f"{difference:+.4f} ±{test[f'{measure}_high'] - difference:.4f}"
        cells.append(f"**{text}**" if test[f"{measure}_p_adjusted"] <= 0.05 else text)
    return cells


def _differences(pairs: Sequence[tuple[str, str]], gross: bool) -> dict[str, Sequence[object]]:
    net = _pooled(pairs, COST, ALL)
    return ({"SR, gross": _cells(_pooled(pairs, 0, ALL), "excess_sr")} if gross else {}) | {
        "SR": _cells(net, "excess_sr"),
        "Sets led": net["excess_sr_leads"].tolist(),
        "SR to 1995": _cells(_pooled(pairs, COST, EARLY), "excess_sr"),
        "SR from 1996": _cells(_pooled(pairs, COST, LATE), "excess_sr"),
        "E-CVaR": _cells(net, "ecvar"),
    }


def _table(columns: Mapping[str, Sequence[object]]) -> str:
    return table(list(columns), zip(*columns.values(), strict=True))


def _levels() -> str:
    def mean(measure, label: str, cost: float = COST, column: str = "net") -> float:
        return np.mean([measure(series) for series in _series(label, cost, ALL, column)])

    def excess(net: np.ndarray) -> float:
        return sharpe_ratio(net - _bills(ALL))

    rows = [
        [
            label,
            f"{mean(excess, label, 0):.4f}",
            f"{mean(excess, label):.4f}",
            f"{mean(sharpe_ratio, label):.4f}",
            f"{mean(lambda net: cvar(-net, ETA), label):.4f}",
            f"{12 * mean(np.mean, label):.1%}",
            f"{mean(np.mean, label, column='turnover'):.1%}",
        ]
        for label in STRATEGIES
    ]
    headers = ["Strategy", "SR, gross", "SR", "SR with no rate", "E-CVaR"]
    headers += ["Mean return a year", "Turnover a month"]
    span = f"The sets share the months from 1973-07 to {_shared_dates()[-1]:%Y-%m}."
    return f"{table(headers, rows)}\n\n{span}"


def main() -> None:
    logging.getLogger("drofolio").setLevel(logging.ERROR)
    publish("evidence.md", "levels", _levels())
    for block, baseline in (("ew", "EW"), ("naive", NAIVE), ("minvar", LONG), ("steady", STEADY)):
        others = [label for label in STRATEGIES if label != baseline]
        columns = _differences([(label, baseline) for label in others], gross=True)
        publish("evidence.md", block, _table({"Strategy": others} | columns))
    columns = _differences([(STEADY, part) for part in WITHOUT], gross=False)
    publish("evidence.md", "parts", _table({"Part": list(WITHOUT)} | columns))


if __name__ == "__main__":
    main()
