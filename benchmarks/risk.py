"""How the forecasts and the budget hold, and their tests' size: the tables of docs/risk.md."""

import logging
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import drofolio
from benchmarks.markets import MONTHLY_SETS, PANEL
from benchmarks.publishing import publish, table
from drofolio.common.tail import cvar, value_at_risk
from drofolio.reports.statistics import promises

ETA, NAMES = 0.05, {"ew": "EW", "saa": "SAA", "nwdro": "NW-DRO", "steady": "Steady"}
_FIVE = {"returns": "5_Industry_Portfolios_daily", "start": "1990"}
# The sets of each frequency, and a budget that nearly always binds there.
GROUPS = {
    "29 monthly sets": (
        [{"returns": n, "start": "1963-07"} for n in (*MONTHLY_SETS, *PANEL)],
        0.04,
    ),
    "Weekly": ([_FIVE | {"start": "1963-07", "frequency": "weekly", "window": 260}], 0.015),
    "Daily": ([_FIVE | {"window": 500}], 0.007),
}
_REFITS = 12


def _assets(data: dict) -> dict:
    if data["returns"].startswith("Portfolios_Formed_on"):  # Deciles come last.
        return data | {"assets": list(drofolio.read_returns(data["returns"]))[-10:]}
    return data


def _garch(result: drofolio.Results, returns: pd.DataFrame) -> float:
    """FZ0 of GJR-GARCH with resampled residuals on the same weights, refitted now and then."""
    from arch import arch_model

    weights, per_year = result.weights_by_date(), result.summary["periods_per_year"].item()
    longest, known = round(per_year * (30 if per_year < 26 else 10)), returns.fillna(0).to_numpy()
    first, forecasts = returns.index.get_loc(weights.index[0]), []
    for n, held in enumerate(weights.to_numpy()):
        past = 100 * known[max(first + n - longest, 0) : first + n] @ held
        if n % (len(weights) // _REFITS + 1) == 0:
            model = arch_model(past, mean="Zero", o=1, rescale=False)
            omega, alpha, gamma, beta = model.fit(disp="off", show_warning=False).params
        shocks = omega + (alpha + gamma * (past < 0)) * past**2
        variances = np.r_[past.var(), lfilter([1], [1, -beta], shocks, zi=[beta * past.var()])[0]]
        losses = -past * np.sqrt(variances[-1] / variances[:-1]) / 100
        forecasts.append((value_at_risk(losses, ETA), cvar(losses, ETA)))
    losses = -result.series(column="gross").to_numpy()
    return promises.calibration(losses, *np.array(forecasts).T, ETA)["fz0"]


def _measured(job: tuple[str, dict, float]) -> list[float]:
    logging.getLogger("drofolio").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    strategy, data, budget = job[0], _assets(job[1]), job[2]
    plain = drofolio.run(strategy, cost_bps=10, **data)
    sized = drofolio.run(strategy, cost_bps=10, risk_budget=budget, risk_free="ff3", **data)
    reading = {name: value for name, value in data.items() if name not in ("returns", "window")}
    garch = _garch(plain, drofolio.read_returns(data["returns"], **reading))
    used = cvar(-sized.series(column="gross").to_numpy(), ETA) / budget
    return [*plain.risk_tests.loc[0, ["risk_ratio", "fz0"]], garch, used]


def _spread(values: np.ndarray) -> str:
    return f"{values.mean():.2f}" + f" ({values.min():.2f} to {values.max():.2f})" * (
        len(values) > 1
    )


def forecasts() -> str:
    rows = []
    with ProcessPoolExecutor() as pool:
        for group, (sets, budget) in GROUPS.items():
            for strategy, name in NAMES.items():
                jobs = [(strategy, data, budget) for data in sets]
                ratio, fz0, garch, used = np.array(list(pool.map(_measured, jobs))).T
                scores = f"{fz0.mean():.3f}", f"{garch.mean():.3f}"
                rows.append(
                    [f"{group}, {budget:.1%}", name, _spread(ratio), _spread(used), *scores]
                )
    headers = ["Data, and budget", "Strategy", "Risk ratio", "E-CVaR over budget", "FZ0"]
    return table([*headers, "FZ0 of GJR-GARCH"], rows)


def caps(budget: float = 0.04) -> str:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    most = ObjectiveFunction.MAXIMIZE_RETURN
    peer = MeanRisk(
        most, RiskMeasure.CVAR, max_cvar=budget, budget=None, min_budget=0, max_budget=1
    )
    cash = {"min_exposure": 0, "on_failure": "hold"}
    ways = {
        "skfolio's `MeanRisk(max_cvar=…)`": {"strategy": peer, **cash},
        "SAA, `--max-cvar`": {"strategy": "saa", "max_cvar": budget, **cash},
        "NW-DRO, `--max-cvar`": {"strategy": "nwdro", "max_cvar": budget, **cash},
        "SAA, `--risk-budget`": {"strategy": "saa", "risk_budget": budget},
        "Steady, `--risk-budget`": {"strategy": "steady", "risk_budget": budget},
    }
    sets, rows = ("ff10", "ff30"), []
    for name, way in ways.items():
        runs = [
            drofolio.run(returns=s, start="1963-07", risk_free="ff3", cost_bps=10, **way)
            for s in sets
        ]
        used = (cvar(-run.series(column="gross").to_numpy(), ETA) / budget for run in runs)
        earned = (run.summary["annual_return"].item() for run in runs)
        rows.append([name, *map("{:.2f}".format, used), *map("{:.1%}".format, earned)])
    headers = [f"{what}, {s}" for what in ("E-CVaR over 4%", "Return a year") for s in sets]
    return table(["Way", *headers], rows)


def sizes(trials: int = 2000) -> str:
    from scipy.stats import t

    random, var = np.random.default_rng(0), t.ppf(1 - ETA, 5)
    true, rows = t.expect(args=(5,), lb=var, conditional=True), []
    for periods in (200, 700, 2500):
        known = np.full(periods, var), np.full(periods, true)
        tests = pd.DataFrame(
            promises.calibration(random.standard_t(5, periods), *known, ETA) for _ in range(trials)
        )
        rejected = [tests[f"{name}_p"] <= 0.05 for name in ("kupiec", "christoffersen")]
        rejected += [tests["risk_ratio_low"] > 1, tests["risk_ratio_high"] < 1]
        rows.append([f"{periods:,}", *(f"{each.mean():.1%}" for each in rejected)])
    return table(["Periods", "Number", "Clustering", "Forecast too low", "Forecast too high"], rows)


if __name__ == "__main__":
    logging.getLogger("drofolio").setLevel(logging.ERROR)
    for block, make in (("sizes", sizes), ("forecasts", forecasts), ("caps", caps)):
        publish("risk.md", block, make())
