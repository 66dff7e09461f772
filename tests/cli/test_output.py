"""What the command writes stays text, wherever it goes."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import monthly

import drofolio

NAME = "red\x1b[31m η"


@pytest.fixture
def stored():
    drofolio.sweep("ew", {NAME: monthly()}, out="out", report=False)


def test_a_pipe_gets_the_name_unchanged_and_a_terminal_gets_no_escape(
    stored, backtest, monkeypatch
):
    piped = backtest("report", "out", "--format", "csv").out
    assert pd.read_csv(io.StringIO(piped))["dataset"][0] == NAME
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = backtest("report", "out", "--format", "csv").out
    assert "\x1b" not in shown
    assert "red\\x1b[31m" in shown


def test_a_narrow_code_page_does_not_matter(stored):
    command = [sys.executable, "-m", "drofolio", "report", "out", "--format", "markdown"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "η: 29 monthly" in printed.decode()


def test_a_file_whose_name_is_not_utf_8(backtest):
    name = os.fsdecode(b"caf\xe9.csv")
    Path(name).write_text(monthly().to_csv())
    done = backtest("run", "--data", name)
    assert done.status == 0, done.err
    assert "caf\\xe9" in done.out


@pytest.mark.parametrize("command", ["run", "allocate"])
def test_a_repeated_data_flag_is_pointed_to_a_folder(backtest, command):
    monthly().to_csv("a.csv")
    done = backtest(command, "--data", "a.csv", "--data", "sample", "--no-report")
    assert done.status == 0
    assert "only the last is used" in done.err


def test_a_config_file_finds_a_folder_beside_itself():
    Path("study/prices").mkdir(parents=True)
    for name, column in monthly().items():
        column.to_csv(f"study/prices/{name}.csv")
    Path("study/c.toml").write_text('data = "prices"\nstrategy = "ew"\n')
    assert list(drofolio.run(config="study/c.toml").weights_by_date()) == list(monthly())


def test_a_newsvendor_study_that_could_never_end_is_refused(backtest):
    done = backtest(
        "newsvendor", "--instances", 10**8, "--sizes", ",".join(map(str, range(2, 300)))
    )
    assert (done.status, "the limit is" in done.err) == (2, True)
