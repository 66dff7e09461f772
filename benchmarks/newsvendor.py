"""The newsvendor study against a cvxpy problem with Parameters, and its memory."""

import tempfile
import time
import warnings
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

import drofolio
from benchmarks.backtests import AGREEMENT
from benchmarks.peers import gaussian_weights
from benchmarks.timing import Result, in_turns, process, seconds_of, spelled
from drofolio.datasets import demand
from drofolio.strategies import Newsvendor

SIZES = (10, 20, 50, 100, 200)
B, H, RADIUS = 10, 1, 0.5


def results() -> Iterator[Result]:
    for what, support, target in (("default", (-np.inf, np.inf), 20), ("bounded", (60, 160), 5)):

        def study(support=support) -> float:
            return seconds_of(lambda: drofolio.newsvendor(jobs=1, support=support)) / (6 * 5 * 2500)

        ours, theirs = in_turns(3, study, lambda support=support: _cvxpy(support))
        detail = f"{spelled(ours)} against {spelled(theirs)} (250 of 75,000 decisions)"
        yield Result(f"Newsvendor study, {what}, cvxpy", detail, theirs / ours, target)


def memory() -> Result:
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "drofolio", "newsvendor", "--jobs", "1", "--sizes", "200", "--no-report"]
        few, many = (process([*command, "--instances", n], folder)[1] for n in ("2500", "25000"))
    what = "Newsvendor's peak memory at 25,000 instances over that at 2,500"
    return Result(what, f"{many:.0f} MB against {few:.0f} MB", many / few, 1.05, True)


def _cvxpy(support: tuple[float, float], instances: int = 50) -> float:
    """Seconds per NW-DRO decision by formulation (35), whose objectives must be ours."""
    ours = drofolio.NWDRO(model=Newsvendor(B, H, support), radius=RADIUS)
    spent = 0.0
    for n in SIZES:
        z, lam, s = cp.Variable(), cp.Variable(), cp.Variable(n)
        y, w = cp.Parameter(n), cp.Parameter(n)
        if np.isinf(support).all():
            constraints = [B * (y - z) <= s, H * (z - y) <= s, max(B, H) <= lam]
        else:
            up, down = cp.Variable(n, nonneg=True), cp.Variable(n, nonneg=True)
            constraints = [
                B * (y - z) + cp.multiply(up, support[1] - y) <= s,
                H * (z - y) + cp.multiply(down, y - support[0]) <= s,
                cp.abs(up - B) <= lam,
                cp.abs(down - H) <= lam,
            ]
        problem = cp.Problem(cp.Minimize(RADIUS * lam + w @ s), constraints)
        judge = cp.Problem(problem.objective, constraints)
        y.value, w.value = np.zeros(n), np.zeros(n)
        problem.get_problem_data(cp.ECOS)
        for x, outcomes in zip(
            *demand.draw(np.random.default_rng(n), instances, n + 1), strict=True
        ):
            start = time.process_time()
            y.value, w.value = outcomes[:n, 0], gaussian_weights(x[:n], x[n], n ** (-1 / 6))
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver=cp.ECOS)
            spent += time.process_time() - start
            # ECOS loses digits on weights near zero, so the simplex method judges, untimed.
            value = judge.solve(solver=cp.HIGHS)
            certificate = ours.decide(drofolio.View.of(outcomes[:n], x[:n], x[n])).objective
            if not abs(value - certificate) <= AGREEMENT * (1 + value):
                raise SystemExit(f"The newsvendor's objectives differ: {value}, {certificate}.")
    return spent / (len(SIZES) * instances)
