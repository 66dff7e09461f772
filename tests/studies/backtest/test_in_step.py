"""Cells that advance together give what each gives alone, and fail or end by themselves."""

import logging
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results, monthly

import drofolio
from drofolio import NWDRO
from drofolio.common import core
from drofolio.strategies import Blend, Cost, Momentum, Trend, WalkForward, covariance
from drofolio.strategies.robust_batch import RobustBatch
from drofolio.studies.backtest import running
from drofolio.studies.workers import bundles, parallel

needs_core = pytest.mark.skipif(not core.PRESENT, reason="This install has no compiled core.")


@pytest.fixture
def groups(monkeypatch):
    """The size of each group that this process runs, with cells bundled as if they were instant."""
    sizes, real = [], running._run
    monkeypatch.setattr(bundles, "_SECONDS", 1e9)
    monkeypatch.setattr(bundles, "_SECONDS_UNTIMED", 1e9)
    monkeypatch.setattr(
        running, "_run", lambda group, *rest: sizes.append(group.roster.size) or real(group, *rest)
    )
    return sizes


def assert_each_is_the_run_alone(grid, runs, **settings):
    assert len(grid.summary) == len(runs)
    for run_id, own in zip(grid.summary["run_id"], runs, strict=True):
        alone = drofolio.run(**settings | own)
        periods = alone.returns_by_date()
        pd.testing.assert_frame_equal(
            grid.returns_by_date(run_id)[periods.columns], periods, rtol=0, atol=1e-12
        )
        np.testing.assert_array_equal(grid.weights_by_date(run_id), alone.weights_by_date())


def unbatched(kind):
    """A subclass, which does not inherit the offer of a batch."""
    return type(kind.__name__, (kind,), {})


@dataclass
class Calmest:
    top: int = 2
    fails_on: str = ""
    memoryless = True

    def decide(self, view):
        if str(view.time)[:7] == self.fails_on:
            raise RuntimeError("no luck")
        return (view.outcomes.std(axis=0).argsort().argsort() < self.top) / self.top


@dataclass
class CalmestTogether(Calmest):
    @classmethod
    def batch_decider(cls, strategies):
        return lambda view: [each.decide(view) for each in strategies]


@needs_core
def test_one_call_solves_a_period_for_every_cell(groups, monkeypatch):
    calls, real = [], RobustBatch.__call__
    monkeypatch.setattr(RobustBatch, "__call__", lambda *given: calls.append(1) or real(*given))
    monkeypatch.setattr(NWDRO, "decide", None)
    result = drofolio.sweep(
        "nwdro", monthly(), k=[0.1, 0.2, 0.4], bandwidth=[1, 2], cost_bps=[0, 9], jobs=1
    )
    assert groups[0] == 12
    assert len(calls) == result.summary["periods"].max()


@pytest.mark.parametrize(
    "own",
    [
        {},
        {"kernel": "box", "bandwidth": 0.9},  # Some periods have no sample in reach.
        {"bandwidth": "scott", "expanding": True},
        {"half_life": 9, "expected_returns": monthly(seed=4) / 5},
        {"centre": "residual"},
        {"radius": 1e5},
        {"cost_aware": True, "cost_bps": 30, "delay": 1},
        {"min_weight": -0.3, "max_leverage": 1.4},
    ],
    ids=lambda own: ",".join(own),
)
def test_a_batch_of_the_papers_strategies_decides_as_each_does(own):
    ours, plain = (drofolio.run(kind, monthly(), **own) for kind in (NWDRO, unbatched(NWDRO)))
    pd.testing.assert_frame_equal(ours.returns, plain.returns, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(ours.weights_by_date(), plain.weights_by_date())


@pytest.mark.parametrize(
    ("kind", "params"),
    [
        (
            Momentum,
            {"lookback": [3, 7], "top": [1, 3], "bottom": [0, 1], "absolute": [False, True]},
        ),
        (Trend, {"lookback": [3, 5, 9], "of": ["ew", "invvol"]}),
    ],
    ids=["momentum", "trend"],
)
def test_a_batch_of_standard_strategies_decides_as_each_does(kind, params):
    returns = monthly(50, 5).round(2)  # Rounded, so that there are ties.
    returns.iloc[:20, 1] = np.nan
    rates = {"risk_free": pd.Series(0.004, returns.index), "risk_free_units": "decimal"}
    ours, plain = (
        drofolio.sweep(each, returns, params=params, window=12, jobs=1, **rates)
        for each in (kind, unbatched(kind))
    )
    pd.testing.assert_frame_equal(ours.weights, plain.weights, check_exact=True)


def test_an_optimum_that_is_not_unique_is_the_one_found_alone(groups):
    returns = monthly(80, 3)
    returns[["B0", "B1", "B2"]] = returns.to_numpy()  # Any split between twins is as good.
    ks = [0, 0.05, 0.4]
    for order in (ks, ks[::-1]):
        grid = drofolio.sweep("nwdro", returns, k=order, jobs=1)
        assert_each_is_the_run_alone(grid, [{"k": k} for k in order], returns=returns)
    assert groups[0] == 3


@pytest.mark.parametrize("kind", [Calmest, CalmestTogether])
def test_a_cell_that_fails_leaves_its_group_running(groups, kind, caplog):
    months = ["never", "2006-06", "nor", "2007-01", "none of them"]
    grid = drofolio.sweep(kind(), monthly(), params={"fails_on": months}, jobs=1)
    assert groups[:2] == [1, 4]
    assert [why.partition(" at ")[2] for why in grid.failures.values()] == [
        f"{day} raised RuntimeError: no luck" for day in ("2006-06-30", "2007-01-31")
    ]
    assert_each_is_the_run_alone(grid, [{}] * 3, strategy=Calmest(), returns=monthly())
    assert "batch_decider" not in caplog.text


def test_a_part_that_fails_takes_only_its_own_blend(groups):
    parts = [[Calmest(1), "ew"], [Calmest(2), "ew"], [Calmest(3, "2006-06"), "ew"]]
    grid = drofolio.sweep([Blend(each) for each in [*parts, [Calmest(3), "ew"]]], monthly(), jobs=1)
    assert groups[:2] == [1, 3]
    assert ["no luck" in why for why in grid.failures.values()] == [True]
    kept = [{"strategy": Blend([Calmest(top), "ew"])} for top in (1, 2, 3)]
    assert_each_is_the_run_alone(grid, kept, returns=monthly())


def test_a_cost_that_fails_takes_only_its_own_cell(groups):
    class Picky(Cost):
        def on_trades(self, trades):
            if np.count_nonzero(trades.values) == 2 and trades.values.min() >= 0:
                raise RuntimeError("not two")
            return 0.001 * np.abs(trades.values)

    settings = {"strategy": "momentum", "returns": monthly(), "costs": [Picky()]}
    grid = drofolio.sweep(**settings, params={"top": [4, 1, 2, 3]}, jobs=1)
    assert groups[:2] == [1, 3]
    assert ["top=2" in run for run in grid.failures] == [True]
    assert_each_is_the_run_alone(grid, [{"params": {"top": top}} for top in (4, 1, 3)], **settings)


@pytest.mark.parametrize("account", [{}, {"capital": 1e5}], ids=["weights", "account"])
def test_a_ruined_cell_ends_and_its_group_goes_on(groups, account):
    returns = monthly(90, 4)
    returns.iloc[55:70, 0] -= 0.1
    returns.iloc[70, 0] = 1.8  # Whoever has sold only this asset short loses everything.
    settings = {"strategy": "momentum", "returns": returns, "units": "decimal", **account}
    grid = drofolio.sweep(**settings, params={"bottom": [3, 1, 2]}, jobs=1)
    assert groups[0] == 3
    assert grid.summary["status"].tolist() == ["ok", "ruined", "ok"]
    assert_each_is_the_run_alone(grid, [{"params": {"bottom": n}} for n in (3, 1, 2)], **settings)


def test_the_record_of_a_ruined_walk_forward_ends_with_it(groups):
    returns = monthly(90, 4)
    returns.iloc[55:70, 0] -= 0.1
    returns.iloc[70, 0] = 1.8
    walks = [WalkForward(Momentum(bottom=n), {"lookback": [9, 12]}, every=3) for n in (3, 2, 1)]
    settings = {"returns": returns, "units": "decimal"}
    last = drofolio.sweep(walks, jobs=1, **settings).summary.iloc[-1]
    assert (groups[:2], last["status"]) == ([1, 2], "ruined")
    alone = drofolio.run(walks[-1], **settings).summary.iloc[0]
    assert last["hindsight_annual_sr"] == pytest.approx(alone["hindsight_annual_sr"], abs=1e-12)


def test_a_batch_that_is_faulty_by_itself_is_named_and_passed_over(caplog):
    class Faulty(Calmest):
        @classmethod
        def batch_decider(cls, strategies):
            return lambda view: np.ones(3)

    with caplog.at_level(logging.WARNING, "drofolio"):
        result = drofolio.run(Faulty(), monthly())
    assert caplog.text.count("Faulty: its batch_decider failed") == 1
    assert result.weights_by_date().equals(drofolio.run(Calmest(), monthly()).weights_by_date())


def test_a_batch_is_shown_each_cells_own_holdings_and_parts(groups):
    @dataclass
    class Gradual:
        speed: float = 0.5
        traits = drofolio.strategies.Traits(parts=[Momentum(3)], own_exposure=True)

        def decide(self, view):
            (part,) = view.parts
            return view.start + self.speed * (
                part.weights * (part.returns[-3:].sum() >= 0) - view.start
            )

    class Together(Gradual):
        @classmethod
        def batch_decider(cls, strategies):
            speeds = np.array([[each.speed] for each in strategies])

            def decide(view):
                (part,) = view.parts
                gaining = part.returns[-3:].sum(axis=0)[:, None] >= 0
                return view.start + speeds * (part.weights * gaining - view.start)

            return decide

    speeds, settings = [0.2, 0.5, 0.9], {"returns": monthly(), "delay": 1}
    grid = drofolio.sweep(Together(), params={"speed": speeds}, jobs=1, **settings)
    assert groups[:2] == [1, 2]
    assert_each_is_the_run_alone(grid, [{"strategy": Gradual(s)} for s in speeds], **settings)


def test_a_strategy_that_writes_into_its_view_disturbs_no_other(groups):
    def vandal(view, top=1):
        scores = view.signals["signal"][-1] + view.now[0] * np.arange(len(view.labels))
        for values in (view.now, view.holdings, *view.signals.values()):
            values[:] = np.nan
        view.signals.clear()
        return ((-scores).argsort().argsort() < top) / top

    settings = {"strategy": vandal, "returns": monthly(), "signals": {"signal": monthly(seed=3)}}
    grid = drofolio.sweep(**settings, params={"top": [1, 2, 3]}, jobs=1)
    assert groups[:2] == [1, 2]
    assert_each_is_the_run_alone(grid, [{"params": {"top": top}} for top in (1, 2, 3)], **settings)


SHARING = {
    "numpy": ("np.random.seed(self.seed)", "np.random.randint(4)"),
    "random": ("random.seed(self.seed)", "random.randrange(4)"),
    "class": ("self.seen.clear()", "self.seen.append(1) or (len(self.seen) + self.seed) % 4"),
    "global": ("SEEN.clear()", "SEEN.append(1) or (len(SEEN) + self.seed) % 4"),
    # It ends as it began, so no comparison of the state before and after would show it.
    "flag": ("SEEN[:] = [0]", "SEEN.append(view.first < 28 and 1 - SEEN.pop()) or SEEN[0]"),
    "cached": ("kept().clear()", "kept().append(1) or (len(kept()) + self.seed) % 4"),
    "imported": ("late().clear()", "late().append(1) or (len(late()) + self.seed) % 4"),
}


@pytest.mark.parametrize("how", SHARING)
def test_cells_do_not_disturb_one_another_through_shared_state(groups, how):
    reset, pick = SHARING[how]
    Path(f"shares_{how}.py").write_text(
        "import functools, random\nimport numpy as np\nSEEN = []\n"
        "@functools.cache\ndef kept(): return []\n"
        f"def late():\n    import shares_{how}\n    return shares_{how}.SEEN\n"
        "class Mine:\n    seen = []\n    def __init__(self, seed=0): self.seed = seed\n"
        f"    def reset(self): {reset}\n"
        f"    def decide(self, view): return {{view.labels[{pick}]: 1}}\n"
    )
    settings = {"strategy": f"shares_{how}:Mine", "returns": monthly()}
    drofolio.run(**settings)  # It leaves the state just as the sweep's first cell will.
    grid = drofolio.sweep(**settings, params={"seed": [0, 1, 2, 3]}, jobs=1)
    assert_each_is_the_run_alone(grid, [{"params": {"seed": s}} for s in range(4)], **settings)
    assert (max(groups) > 1) == (how in ("class", "global", "flag", "random", "numpy"))


def test_a_strategy_may_ask_to_run_alone(groups):
    class Solitary(Calmest):
        runs_alone = True

    drofolio.sweep(Solitary(), monthly(), params={"top": [1, 2, 3]}, jobs=1)
    assert set(groups) == {1}


def test_a_member_of_an_enumeration_is_that_of_the_cells_own_copy_of_the_code():
    class Side(StrEnum):
        FIRST, LAST = "A0", "A3"

    def pick(view, side=Side.FIRST):
        return {"A3" if side is Side.LAST else "A0": 1}

    grid = drofolio.sweep(pick, monthly(), params={"side": list(Side)}, jobs=1)
    assert [grid.weights_by_date(run).mean().idxmax() for run in grid.summary["run_id"]] == [*Side]


def test_a_batch_that_fails_halfway_moves_no_strategy_twice(groups):
    @dataclass
    class Rotating:
        step: int = 1
        turns = 0

        def decide(self, view):
            self.turns += self.step
            if self.turns == 20 and self.step == 2:
                raise RuntimeError("no luck")
            return {view.labels[self.turns % 4]: 1}

        @classmethod
        def batch_decider(cls, strategies):
            return lambda view: [each.decide(view) for each in strategies]

    grid = drofolio.sweep(Rotating(), monthly(), params={"step": [1, 5, 2]}, jobs=1)
    assert ["Rotating at 2005-11-30 raised" in why for why in grid.failures.values()] == [True]
    assert_each_is_the_run_alone(
        grid, [{"strategy": Rotating(n)} for n in (1, 5)], returns=monthly()
    )


@pytest.mark.parametrize("gather", [pd.DataFrame, list, lambda rows: [None] * len(rows)])
def test_a_batchs_weights_are_read_by_name(gather):
    class Named:
        def decide(self, view):
            return pd.Series({"A3": 0.7, "A2": 0.3, "A1": 0, "A0": 0})

        @classmethod
        def batch_decider(cls, strategies):
            return lambda view: gather([each.decide(view) for each in strategies])

    held = drofolio.run(Named(), monthly()).weights_by_date()
    assert held.drop_duplicates().to_numpy().tolist() == [[0, 0, 0.3, 0.7]]


def test_a_status_that_is_no_word_fails_its_own_cell():
    def odd(view, status="fine"):
        return drofolio.Decision({"A0": 1}, status=None if status == "none" else status)

    grid = drofolio.sweep(odd, monthly(), params={"status": ["fine", "none"]}, jobs=1)
    assert ["its status is None" in why for why in grid.failures.values()] == [True]


def test_a_bundle_that_proves_slow_is_split(groups, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: sum(size > 1 for size in groups) * 1e10)
    monkeypatch.setattr(bundles, "time", clock)
    grid = drofolio.sweep(Calmest(), monthly(), params={"top": [1, 2, 3, 4]}, jobs=1)
    assert groups[:5] == [1, 3, 1, 1, 1]
    assert grid.summary["top"].tolist() == [1, 2, 3, 4]


@pytest.mark.slow
def test_a_bundle_that_kills_its_process_is_run_again_cell_by_cell(monkeypatch):
    monkeypatch.setattr(parallel, "_START_UP", 0)
    monkeypatch.setattr(bundles, "_FEWEST_SECONDS", 1e9)

    def fatal(view, number=0):
        import os

        return os._exit(3) if number == 7 else {"A0": 1}

    grid = drofolio.sweep(fatal, monthly(), params={"number": list(range(9))}, jobs=2)
    assert grid.summary["number"].tolist() == [0, 1, 2, 3, 4, 5, 6, 8]
    assert ["crashed" in why for why in grid.failures.values()] == [True]


def test_the_size_of_the_bundles_changes_no_table(groups, monkeypatch):
    settings = {"strategy": ["ew", "nwdro", "trend"], "returns": monthly(), "jobs": 1}
    settings |= {"k": [0.1, 0.3], "cost_bps": [0, 20], "rebalance": [1, 2]}
    together = drofolio.sweep(**settings)
    monkeypatch.setattr(bundles, "_MOST_CELLS", 1)
    assert max(groups) == 4
    assert_same_results(together, drofolio.sweep(**settings))


def test_slow_cells_are_stored_one_at_a_time(groups, monkeypatch):
    monkeypatch.setattr(bundles, "_SECONDS", 1e-9)
    drofolio.sweep(Calmest(), monthly(), params={"top": [1, 2, 3]}, jobs=1)
    assert set(groups) == {1}


def test_a_walk_forward_steps_its_candidates_as_one_group(monkeypatch):
    monkeypatch.setattr(Momentum, "decide", None)
    result = drofolio.run(WalkForward("momentum", {"lookback": [3, 6, 9]}), monthly())
    assert set(result.returns["chosen_lookback"].dropna()) <= {3, 6, 9}


def test_a_group_estimates_the_covariance_once(groups, monkeypatch):
    made, real = [], covariance._shrunk
    monkeypatch.setattr(covariance, "_shrunk", lambda returns: made.append(1) or real(returns))
    grid = drofolio.sweep("minvar", monthly(), max_weight=[0.4, 0.5, 0.6], jobs=1)
    assert len(made) == grid.summary["periods"].max()
