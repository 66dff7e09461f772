"""The standard strategies against skfolio and bt, on 30 industries and on 500 assets."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import drofolio
from benchmarks import markets
from benchmarks.accounts import from_peers
from benchmarks.timing import Result, least_in_turns, seconds_of, spelled
from drofolio.strategies import WalkForward

WINDOW, THEIR_DATES = 60, 40


def in_skfolio(name: str, linkage: str = "single"):
    """Return skfolio's estimator for one of our names, on our estimate of the covariance."""
    from skfolio import optimization
    from skfolio.cluster import HierarchicalClustering, LinkageMethod
    from skfolio.distance import CovarianceDistance
    from skfolio.moments import LedoitWolf
    from skfolio.prior import EmpiricalPrior

    prior = {"prior_estimator": EmpiricalPrior(covariance_estimator=LedoitWolf())}
    if name == "hrp":
        tree = HierarchicalClustering(linkage_method=LinkageMethod(linkage))
        return optimization.HierarchicalRiskParity(
            distance_estimator=CovarianceDistance(LedoitWolf()),
            hierarchical_clustering_estimator=tree,
            **prior,
        )
    if name == "meanvar":  # Its utility has no factor of a half.
        utility = optimization.ObjectiveFunction.MAXIMIZE_UTILITY
        return optimization.MeanRisk(utility, risk_aversion=2.5, **prior)
    kind = (
        optimization.RiskBudgeting if name == "riskparity" else optimization.MaximumDiversification
    )
    return kind(**prior)


def in_variance_order(returns: pd.DataFrame) -> pd.DataFrame:
    """Return the columns in the order in which our HRP builds its tree."""
    return returns[returns.var().sort_values().index]


def _run(strategy, returns: pd.DataFrame, **settings) -> drofolio.Results:
    return drofolio.run(strategy, returns, "none", units="decimal", **{"window": WINDOW} | settings)


def _against_skfolio(name: str, returns: pd.DataFrame) -> Result:
    from skfolio.model_selection import WalkForward as Splits
    from skfolio.model_selection import cross_val_predict

    held = _run(name, returns).weights_by_date()
    for date in range(0, len(held), 60):
        window = in_variance_order(returns[date : date + WINDOW])
        with mock.patch("scipy.cluster.hierarchy.optimal_leaf_ordering", lambda tree, *_: tree):
            gap = np.abs(
                in_skfolio(name).fit(window).weights_ - held.iloc[date][window.columns]
            ).max()
        if gap > 1e-3:
            raise SystemExit(f"{name} differs from skfolio's by {gap:.2g}.")
    first = returns[: WINDOW + THEIR_DATES]
    ours, theirs = least_in_turns(
        5,
        lambda: seconds_of(lambda: _run(name, returns)) / len(held),
        lambda: (
            seconds_of(lambda: cross_val_predict(in_skfolio(name), first, cv=Splits(1, WINDOW)))
            / THEIR_DATES
        ),
    )
    detail = f"{spelled(ours)} against {spelled(theirs)} a decision"
    return Result(f"`{name}`, 30 industries, against skfolio", detail, theirs / ours, 50)


def _against_bt(returns: pd.DataFrame) -> Result:
    ours = min(seconds_of(lambda: _run("momentum", returns)) for _ in range(5))
    theirs, growth = from_peers("momentum", {"prices": (1 + returns).cumprod()})["bt"]
    if abs((1 + _run("momentum", returns).series()).prod() / growth - 1) > 1e-6:
        raise SystemExit("momentum's final wealth differs from that of bt.")
    detail = f"{spelled(ours)} against {spelled(theirs)}"
    return Result("`momentum`, 30 industries, against bt", detail, theirs / ours, 20)


def _walk_forward(returns: pd.DataFrame, strategy: str, params: dict[str, list]) -> Result:
    ((name, values),) = params.items()

    def run(strategy, **settings) -> None:
        drofolio.run(strategy, returns, units="decimal", cost_bps=10, **settings)

    together, alone = least_in_turns(
        5,
        partial(seconds_of, lambda: run(WalkForward(strategy, params))),
        partial(seconds_of, lambda: [run(strategy, params={name: value}) for value in values]),
    )
    what = f"A walk-forward of `{strategy}`, over its {len(values)} candidates run alone"
    return Result(
        what, f"{spelled(together)} against {spelled(alone)}", together / alone, 1.2, True
    )


def results() -> Iterator[Result]:
    warnings.simplefilter("ignore")
    industries = drofolio.read_returns("ff30", **markets.PAPER_DATES)
    for name in ("riskparity", "hrp", "maxdiv"):
        yield _against_skfolio(name, industries)
    yield _against_bt(industries)
    yield _walk_forward(industries, "nwdro", {"k": [0.1, 0.2, 0.4, 0.8]})
    yield _walk_forward(industries, "momentum", {"lookback": [3, 6, 9, 12]})


def on_many_assets() -> list[list[str]]:
    """Return each strategy's time for a decision on 500 assets, with a year of daily returns."""
    returns, rows = markets.synthetic_frames(500, 300)[0], []
    for name in ("riskparity", "hrp", "maxdiv", "meanvar", "momentum", "rank", "trend"):
        start = time.process_time()
        result = _run(name, returns, window=261, signals=returns if name == "rank" else None)
        rows.append([f"`{name}`", spelled((time.process_time() - start) / len(result.series()))])
    return rows
