import importlib
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results, monthly

import drofolio
from drofolio import NWDRO, InputError
from drofolio.datasets.files import containers
from drofolio.studies.backtest import running
from drofolio.studies.workers import parallel


@pytest.fixture
def computed(monkeypatch):
    """The ids of the cells that this process computes."""
    seen, real = [], running.backtests

    def backtests(cells, *rest):
        seen.extend(cell.run_id for cell in cells)
        return real(cells, *rest)

    monkeypatch.setattr(running, "backtests", backtests)
    return seen


def test_the_default_grid(backtest):
    done = backtest("sweep", "--out", "out", "--no-report")
    summary, comparison = (
        pd.read_parquet(f"out/{name}.parquet") for name in ("summary", "comparison")
    )
    assert summary["strategy"].tolist() == ["ew", "saa", "nwsaa", *["naivedro"] * 3, *["nwdro"] * 3]
    assert summary["k"].dropna().tolist() == [0.2, 0.4, 0.8] * 2
    assert (
        summary["bandwidth"].notna().tolist() == summary["strategy"].str.startswith("nw").tolist()
    )
    assert set(comparison["baseline_id"]) == {summary["run_id"][0]}
    np.testing.assert_allclose(comparison["sr_diff"], summary["sr"][1:] - summary["sr"][0])
    leads = (comparison["excess_sr_p_adjusted"] <= 0.05) & (comparison["excess_sr_diff"] > 0)
    assert f"(*): {leads.sum()} in Sharpe ratio" in done.out and " in SR" not in done.out
    rows = done.out.partition("\nEW  ")[2].splitlines()[1:9]
    for lead, sr, row in zip(leads, summary["annual_excess_sr"][1:], rows, strict=True):
        assert (f"{sr:.2f}*" in row) == lead


def test_flags_a_file_and_python_give_one_result(backtest):
    Path("conf").mkdir()
    monthly().to_csv("conf/r.csv")
    Path("conf/grid.toml").write_text(
        'data = "r.csv"\nstrategy = ["EW", "nw-dro"]\nk = [9]\ncost-bps = [0, 10]\nout = "toml"\n'
    )
    backtest("sweep", "--config", "conf/grid.toml", "--k", "0.1,0.2", "--no-report")
    flags = ["--strategy", "ew", "--strategy", "nwdro,nwdro", "--k", "0.1,.10", "--k", "0.2"]
    backtest(
        "sweep",
        "--data",
        "conf/r.csv",
        *flags,
        "--cost-bps",
        "0,10",
        "--out",
        "flags",
        "--no-report",
    )
    direct = drofolio.sweep(["ew", NWDRO()], "conf/r.csv", k=[0.1, 0.2], cost_bps=[0, 10])
    assert len(direct.summary) == 6
    assert_same_results(direct, drofolio.load("conf/toml"))
    assert_same_results(direct, drofolio.load("flags"))
    assert all(run[-3:] == base[-3:] for run, base in direct.comparison.iloc[:, :2].to_numpy())


def test_different_windows_are_scored_on_the_same_dates():
    result = drofolio.sweep(["ew", "saa"], monthly(), window=[20, 40])
    assert result.summary["periods"].tolist() == [49] * 3
    alone = drofolio.run("saa", monthly(), window=20).series()
    np.testing.assert_allclose(result.series(result.summary["run_id"][1]), alone[-49:], atol=1e-9)


def test_each_file_is_read_once(monkeypatch):
    for name, seed in (("a", 0), ("b", 1), ("x", 2)):
        monthly(seed=seed).to_csv(f"{name}.csv")
    opened, real = [], containers.file_content
    monkeypatch.setattr(
        containers, "file_content", lambda path: opened.append(path.name) or real(path)
    )
    result = drofolio.sweep(["ew", "nwsaa"], "a.csv,b.csv", "x.csv")
    assert sorted(opened) == ["a.csv", "b.csv", "x.csv"]
    assert result.summary["dataset"].tolist() == ["a", "a", "b", "b"]


def test_a_baseline_is_added_and_matched_on_shared_parameters():
    pairs = drofolio.sweep("nwdro", monthly(), k=[0.1, 0.3], baseline="Naive-DRO").comparison
    assert [run.split(":")[1:3] for run in pairs["baseline_id"]] == [
        ["naivedro", "k=0.1"],
        ["naivedro", "k=0.3"],
    ]


def test_strategies_of_one_name_stay_apart():
    result = drofolio.sweep([NWDRO(k=0.1), NWDRO(k=0.1, kernel="box"), NWDRO(k=0.1)], monthly())
    assert result.summary["kernel"].tolist() == ["gaussian", "box"]
    assert result.summary["run_id"].is_unique
    assert len(result.comparison) == 1


def test_a_huge_grid_is_refused_before_any_data_are_read():
    with pytest.raises(InputError, match="1,000,000 cells"):
        drofolio.sweep(
            "nwdro", "absent.csv", k=range(100), bandwidth=range(1, 101), window=range(2, 102)
        )


def test_a_small_sweep_starts_no_pool(computed):
    drofolio.sweep(returns=monthly(), jobs=2)
    assert len(computed) == 9


def test_cells_are_reused_only_while_nothing_that_matters_changes(computed):
    def count(returns, **options):
        computed.clear()
        drofolio.sweep(
            ["ew", "nwdro"], returns, out="out", force=True, report=False, **{"k": 0.1} | options
        )
        return len(computed)

    changed = monthly()
    changed.iloc[-1, -1] += 1e-9
    assert [count(monthly()), count(monthly()), count(monthly(), k=[0.1, 0.2])] == [2, 0, 1]
    assert [count(changed), count(changed, gamma=2), count(changed, gamma=2, fresh=True)] == [
        2,
        1,
        2,
    ]
    assert count(changed, gamma=2, rebalance=2) == 2
    damaged = next(Path("out/.drofolio/cells").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:-1])
    assert count(changed, gamma=2, rebalance=2) == 1


@pytest.mark.parametrize(
    "source",
    [
        "import edited_helper as h\nclass Mine:\n    def decide(self, view): return h.pick()\n",
        "def Mine(view):\n    import edited_helper\n    return edited_helper.pick()\n",
    ],
)
def test_editing_a_strategys_helper_makes_its_cells_stale(computed, monkeypatch, source):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("edited.py").write_text(source)
    counts = []
    for asset in ("A0", "A0", "A1"):
        Path("edited_helper.py").write_text(f"def pick(): return {{'{asset}': 1}}\n")
        for name in ("edited", "edited_helper"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        computed.clear()
        settings = {"benchmark": "A3", "out": "out", "force": True, "report": False}
        result = drofolio.sweep("edited:Mine", monthly(), **settings)
        assert result.weights_by_date()[asset].eq(1).all()
        counts.append(len(computed))
    assert counts == [1, 0, 1]


def test_a_failing_cell_is_reported_and_the_rest_finish(backtest):
    Path("faulty.py").write_text("def broken(view): raise RuntimeError('no luck')\n")
    done = backtest("sweep", "--strategy", "ew,faulty:broken,saa", "--out", "out")
    assert done.status == 1
    assert "broken at 1954-02-28 raised RuntimeError: no luck" in done.err
    assert pd.read_parquet("out/summary.parquet")["strategy"].tolist() == ["ew", "saa"]
    assert "no luck" in Path("out/report.html").read_text()


def test_a_cell_that_kills_its_process_takes_no_other_with_it(monkeypatch):
    monkeypatch.setattr(parallel, "_START_UP", 0)
    result = drofolio.sweep(["ew", lambda view: os._exit(3), "saa", "nwsaa"], monthly(), jobs=2)
    assert result.summary["strategy"].tolist() == ["ew", "saa", "nwsaa"]
    assert ["crashed" in reason for reason in result.failures.values()] == [True]


def test_no_cell_inherits_the_state_of_another():
    class Counting:
        calls = 0

        def decide(self, view):
            self.calls += 1
            return {"A0" if self.calls < 5 else "A1": 1}

    weights = drofolio.sweep(Counting(), monthly(), cost_bps=[0, 1]).weights
    assert weights.query("asset == 'A0'").groupby("run_id")["weight"].sum().tolist() == [4, 4]


def test_what_a_strategy_prints_in_a_worker_stays_out_of_the_results(capfd, monkeypatch):
    monkeypatch.setattr(parallel, "_START_UP", 0)
    drofolio.sweep(
        lambda view: print("hello", flush=True) or {"A0": 1}, monthly(), cost_bps=[0, 1], jobs=2
    )
    out, err = capfd.readouterr()
    assert (out, err.count("hello")) == ("", 58)
