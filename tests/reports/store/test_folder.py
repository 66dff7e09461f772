"""A results folder holds the earlier results or the new, and never loses a user's file."""

import errno
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, monthly, visible_files

import drofolio
from drofolio import InputError


@pytest.fixture(scope="module")
def old():
    return drofolio.sweep(["ew", "saa"], monthly())


@pytest.fixture(scope="module")
def new():
    return drofolio.run("nwdro", monthly())


def test_the_same_run_may_overwrite_itself_and_another_needs_force(old, new):
    old.save("out")
    old.save("out")
    before = visible_files("out")
    with pytest.raises(InputError, match=r"another run's results.*--force"):
        new.save("out")
    assert visible_files("out") == before
    new.save("out", force=True, report=False)
    assert drofolio.load("out").summary.equals(new.summary)
    assert not {"comparison.parquet", "report.html"} & visible_files("out").keys()


def test_other_data_make_another_run(new):
    new.save("out", report=False)
    with pytest.raises(InputError, match="another run"):
        drofolio.run("nwdro", monthly(seed=1), out="out")


@pytest.mark.parametrize("name", ["notes.txt", "run.json", "summary.csv"])
def test_a_users_own_file_is_not_touched_without_force(new, name):
    Path("out").mkdir()
    Path("out", name).write_text("{}")
    with pytest.raises(InputError, match="your own files"):
        new.save("out")
    assert [path.name for path in Path("out").iterdir()] == [name]


def test_force_writes_beside_a_users_files(old, new):
    old.save("out", report=False)
    Path("out/mine").mkdir()
    Path("out/mine/notes.txt").write_text("keep")
    new.save("out", force=True, report=False)
    assert Path("out/mine/notes.txt").read_text() == "keep"
    assert drofolio.load("out").summary.equals(new.summary)


def test_a_strategy_with_other_parameters_makes_another_run():
    class Only:
        def __init__(self, asset):
            self.asset = asset

        def decide(self, view):
            return {self.asset: 1}

    for _ in range(2):
        drofolio.run(Only("A0"), monthly(), out="out", report=False)
    with pytest.raises(InputError, match="another run"):
        drofolio.run(Only("A1"), monthly(), out="out")


def test_not_even_force_replaces_an_input():
    monthly().to_parquet("returns.parquet")
    with pytest.raises(InputError, match="an input"):
        drofolio.run("ew", "returns.parquet", out=".", force=True)


def test_a_report_is_ours_only_if_we_wrote_it(new, backtest):
    page = new.save("out", report=False) / "report.html"
    page.write_text("mine")
    assert backtest("report", "out").status == 2
    with pytest.raises(InputError, match="your own files"):
        new.save("out", report=False)
    page.unlink()
    assert backtest("report", "out").status == 0
    new.save("out", report=False)
    assert not page.exists()


def test_format_1_opens_whole():
    stored = drofolio.load(ROOT / "tests/release/format_1/sweep")
    returns = drofolio.read_returns(assets="Utils,Hlth")["2015-01":"2016-12"]
    np.testing.assert_allclose(stored.series("ew"), returns.mean(axis=1))
    assert (len(stored.summary), len(stored.weights), len(stored.comparison)) == (2, 96, 1)
    assert "NW-DRO k=0.01" in stored.to_html()


def test_the_current_folder_can_be_the_output(new):
    new.save(".", report=False)
    assert Path("summary.parquet").exists()


def test_a_full_disk_leaves_the_earlier_results(old, backtest, monkeypatch):
    old.save("out", report=False)
    before, calls = visible_files("out"), iter(range(99))

    def fsync(_):
        if next(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    done = backtest("run", "--out", "out", "--force", "--no-report")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert "No space left" in done.err
    assert visible_files("out") == before


KILLED_AT_EACH_STEP = """
import os, pickle, shutil, sys
from pathlib import Path

CHANGES = ("open", "os.rename", "os.remove", "os.rmdir", "os.link")
old, new = pickle.loads(Path("runs.pickle").read_bytes())
for step in range(1000):
    old.save(f"out{step}", report=False)
    if not os.fork():
        steps = iter(range(1000))
        def die(event, _):
            if event in CHANGES and next(steps) == step:
                os._exit(9)
        sys.addaudithook(die)
        new.save(f"out{step}", force=True, report=False)
        os._exit(0)
    if os.wait()[1] == 0:
        break
"""


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_no_mix(old, new):
    Path("runs.pickle").write_bytes(pickle.dumps((old, new)))
    subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STEP], check=True, timeout=300)
    wholes = [visible_files(run.save(name, report=False)) for name, run in (("a", old), ("b", new))]
    seen = set()
    for out in Path().glob("out*"):
        found = visible_files(out)
        assert any(found.items() <= whole.items() for whole in wholes)
        drofolio.load(out)
        seen.add(wholes.index(visible_files(out)))
    assert seen == {0, 1}


def test_the_files_have_the_promised_types(old):
    old.save("out", report=False)
    summary, returns, weights = (
        pd.read_parquet(f"out/{n}.parquet") for n in ("summary", "returns", "weights")
    )
    assert str(returns["date"][0]) == str(weights["date"][0]) == "2005-02-28"
    assert pd.api.types.is_string_dtype(weights["asset"])
    assert not isinstance(weights["asset"].dtype, pd.CategoricalDtype)
    assert summary["k"].dtype == float
    assert returns["objective"].isna().tolist() == [True] * 29 + [False] * 29
    assert weights.groupby(["run_id", "date"])["weight"].sum().round(9).eq(1).all()


def test_a_folder_from_a_newer_version_or_a_damaged_one_is_named(new):
    manifest = new.save("out", report=False) / "run.json"
    Path("out/returns.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"returns\.parquet in out is damaged"):
        drofolio.load("out")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="newer drofolio"):
        drofolio.load("out")


def test_a_rerun_keeps_the_folder_itself_and_a_users_note(new):
    before = new.save("out", report=False).stat().st_ino
    Path("out/notes.txt").write_text("keep")
    assert new.save("out", report=False).stat().st_ino == before
    assert Path("out/notes.txt").read_text() == "keep"


def test_a_folder_under_a_results_name_is_refused_before_anything_goes(old, new):
    old.save("out", report=False)
    Path("out/report.html").mkdir()
    before = visible_files("out")
    with pytest.raises(InputError, match=r"report\.html is a folder"):
        new.save("out", force=True)
    assert visible_files("out") == before


@pytest.mark.parametrize("held", ["summary.csv", "run.json", "weights.parquet"])
def test_a_file_that_another_program_holds_open_costs_nothing(old, new, held, monkeypatch):
    old.save("out", report=False)
    before, real = visible_files("out"), Path.replace

    def replace(source, target):
        if source == Path("out", held).resolve():
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(drofolio.DrofolioError, match=f"{held} cannot be replaced"):
        new.save("out", force=True, report=False)
    assert drofolio.load("out").summary.equals(old.summary)
    assert visible_files("out") == before


@pytest.mark.parametrize("name", ["returns", "weights", "summary"])
def test_one_damaged_byte_is_found(new, name, backtest):
    file = new.save("out", report=False) / f"{name}.parquet"
    content = bytearray(file.read_bytes())
    content[60] ^= 1
    file.write_bytes(content)
    done = backtest("report", "out")
    assert done.status == 2
    assert f"{name}.parquet in out is damaged" in done.err
