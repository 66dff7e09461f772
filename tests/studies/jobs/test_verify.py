"""`verify`: a stored study, run again."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, daily_prices, monthly, visible_files

import drofolio

RETURNS = monthly(100)
OWN = "open('imported', 'w').close()\ndef first(view): return {{'{}': 1}}\n"


@pytest.fixture(autouse=True)
def files(isolated, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    RETURNS.to_csv("returns.csv")
    daily_prices(200).to_csv("daily.csv")
    monthly(100, 2, seed=3).to_csv("other.csv")
    pd.DataFrame({"A0": [1, 0.5], "A1": [0, 0.5]}, RETURNS.index[[5, 70]]).to_csv("targets.csv")
    Path("held.csv").write_text("asset,weight\nA0,0.5\nA1,0.5\n")
    yield
    sys.modules.pop("verified", None)


def edit_manifest(**settings):
    manifest = json.loads(Path("out/run.json").read_text())
    manifest["settings"] |= settings
    Path("out/run.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize(
    "command",
    [
        "run --start 2005 --k auto --risk-free ff3",
        "run --data returns.csv --strategy steady --benchmark A3 --factors other.csv --cost-bps 5",
        "run --data returns.csv --weights targets.csv",
        "run --data returns.csv --weights targets.csv --window 60",
        "run --data returns.csv --radius 0.01 --select-covariates --signals returns.csv",
        "sweep --data sample,daily.csv --strategy nwdro --baseline ew --k 0 --start 2010 --jobs 1",
        "sweep --data returns.csv --strategy saa,naivedro --radius 0,0.1 --eta 0.1,0.2 --jobs 1",
        "sweep --data returns.csv --strategy saa --half-life none,20 --jobs 1",
        "allocate --data returns.csv --holdings held.csv --cost-bps 10 --cost-aware",
        "newsvendor --instances 10 --sizes 20 --radius-c 5 --select-covariates --jobs 1",
    ],
)
def test_every_kind_of_study_holds_and_nothing_is_written(backtest, command):
    assert backtest(*command.split(), "--out", "out", "--no-report").status == 0
    before = visible_files("out"), sorted(Path().iterdir())
    done = backtest("verify", "out")
    assert (done.status, done.out) == (0, "The numbers hold, to within 1e-06.\nNo input changed.\n")
    assert (visible_files("out"), sorted(Path().iterdir())) == before


@pytest.mark.parametrize("study", ["run", "sweep", "allocate", "newsvendor", "reproduce"])
def test_the_first_releases_numbers_hold(study):
    assert drofolio.verify(ROOT / "tests/release/format_1" / study).differences == {}


def test_the_input_that_changed_is_named(backtest):
    drofolio.run(returns="returns.csv", covariates="other.csv", k=0, out="out", report=False)
    monthly(100, 2, seed=4).to_csv("other.csv")
    done = backtest("verify", "out", "--json")
    found = json.loads(done.out)
    assert (done.status, found["holds"]) == (1, False)
    assert [change.partition(" (")[0] for change in found["changed_inputs"]] == [
        "the covariates in other.csv"
    ]
    assert any(
        phrase.startswith("sr differs by up to")
        for phrase in found["differences"]["summary.parquet"]
    )


def test_data_that_have_grown_hold_up_to_the_old_end():
    RETURNS[:90].to_csv("returns.csv")
    drofolio.run("saa", "returns.csv", out="out", report=False)
    RETURNS.to_csv("returns.csv")
    assert "39 rows, not 29" in str(drofolio.verify("out"))
    found = drofolio.verify("out", end="2007-06")
    assert (found.holds, len(found.changed_inputs)) == (True, 1)


def test_inputs_are_found_from_another_folder_or_else_asked_for(backtest, monkeypatch):
    drofolio.run("saa", "returns.csv", out="results/out", report=False)
    monkeypatch.chdir("results")
    monthly(100, seed=8).to_csv("returns.csv")  # Another file of that name.
    assert backtest("verify", "out").status == 0
    Path("returns.csv").unlink()
    shutil.move("../returns.csv", "moved.csv")
    assert (
        "returns.csv is missing. Say where it is now with --data" in backtest("verify", "out").err
    )
    assert backtest("verify", "out", "--data", "moved.csv").status == 0


def test_dataframes_and_objects_must_be_given_again():
    def mine(view):
        return [0.25] * 4

    drofolio.sweep([drofolio.NWDRO(k=0.1), mine], RETURNS, out="out", report=False, jobs=1)
    with pytest.raises(drofolio.InputError, match="was an object in Python"):
        drofolio.verify("out")
    with pytest.raises(drofolio.InputError, match="was data in Python"):
        drofolio.verify("out", strategy=mine)
    assert drofolio.verify("out", strategy=mine, returns=RETURNS).holds


def test_a_folders_code_is_imported_only_when_asked(backtest):
    Path("verified.py").write_text(OWN.format("A0"))
    drofolio.run("verified:first", "returns.csv", out="out", report=False)
    Path("imported").unlink()
    Path("verified.py").write_text(OWN.format("A1"))
    del sys.modules["verified"]
    refused = backtest("verify", "out")
    assert (refused.status, "--import-strategy" in refused.err) == (2, True)
    assert backtest("report", "out").status == backtest("compare", "out", "out").status == 0
    assert not Path("imported").exists()
    done = backtest("verify", "out", "--import-strategy")
    assert (done.status, "Changed: the strategy verified:first" in done.out) == (1, True)


@pytest.mark.parametrize(
    "strategy",
    [["ew,verified:first"], ["verified:first"], ["NWDRO(k=__import__('verified'))"], "ew"],
)
def test_an_edited_manifest_runs_no_code_and_writes_nothing(backtest, strategy):
    Path("verified.py").write_text(OWN.format("A0"))
    drofolio.sweep("ew", "returns.csv", out="out", report=False)
    edit_manifest(strategy=strategy, out="elsewhere", config="mine.toml")
    assert backtest("verify", "out").status == 2
    assert not Path("imported").exists()
    edit_manifest(strategy=["ew"])
    assert (backtest("verify", "out").status, Path("elsewhere").exists()) == (0, False)


def test_edited_settings_do_not_hold():
    drofolio.run("saa", "returns.csv", out="out", report=False)
    edit_manifest(cost_bps=10)
    assert not drofolio.verify("out")
