"""Programs written against a release keep working, and what it stored keeps opening.

format_1 holds what c49b4e2 offered and wrote. Never edit it: add a folder for a new release.
"""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from release import surface

import drofolio
from drofolio import InputError

RELEASE = Path(__file__).with_name("format_1")
OFFERED = json.loads((RELEASE / "surface.json").read_text())
COMMANDS = {
    "run": "run --config config.toml",
    "allocate": "allocate --config config.toml",
    "sweep": "sweep --strategy ew,nwdro --k 0.01 --window 24 --assets Utils,Hlth "
    "--start 2013-01 --end 2016-12",
    "newsvendor": "newsvendor --sizes 10,20 --instances 20",
    "reproduce": "reproduce --data-dir invented --draws 99",
}


def still_takes(old, new):
    """Whether every call that fitted the arguments `old` fits `new`."""
    before, now = ([a for a in each if not a.startswith("*")] for each in (old, new))
    in_place = [a.rstrip("=") for a in now[: len(before)]] == [a.rstrip("=") for a in before]
    kept = all({a, f"{a}=", a.lstrip("*")} & set(new) for a in old)
    return in_place and kept and all(a.endswith("=") or "**" in a for a in set(new) - set(old))


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["a", "b=", "c=", "*d=", "*e="], True),
        (["a=", "b=", "*d="], True),
        (["a", "*d="], False),
        (["b=", "a=", "*d="], False),
        (["a", "b", "*d="], False),
        (["a", "b=", "*d=", "*e"], False),
    ],
)
def test_the_comparison_allows_additions_alone(new, fits):
    assert still_takes(["a", "b=", "*d="], new) == fits


def test_every_name_keeps_its_members_and_arguments():
    now = surface.names()
    broken = [
        n for n, old in OFFERED["names"].items() if n not in now or not still_takes(old, now[n])
    ]
    assert broken == []


def test_every_flag_is_still_there():
    now = surface.flags()
    for command, flags in OFFERED["flags"].items():
        assert set(flags) <= set(now[command])


@pytest.mark.parametrize("study", OFFERED["keys"])
def test_every_config_key_is_still_known(study):
    # Keys are read in order, so only the last may be the one that is refused.
    keys = [*OFFERED["keys"][study], "never_a_key"]
    Path("c.toml").write_text("".join(f"{key} = 1\n" for key in keys))
    with pytest.raises(InputError, match="unknown key 'never_a_key'"):
        getattr(drofolio, study)(config="c.toml")


@pytest.mark.parametrize("study", COMMANDS)
def test_a_stored_folder_opens_whole_and_gets_its_report(study, backtest):
    shutil.copytree(RELEASE / study, "old")
    stored = drofolio.load("old")
    for file in Path("old").glob("*.parquet"):
        pd.testing.assert_frame_equal(getattr(stored, file.stem), pd.read_parquet(file))
    assert backtest("report", "old").status == 0
    assert "<table" in Path("old/report.html").read_text()
    printed = pd.read_csv(io.StringIO(backtest("report", "old", "--format", "csv").out))
    pd.testing.assert_frame_equal(printed, pd.read_csv(RELEASE / study / "summary.csv"))
    assert drofolio.load("old").summary.equals(stored.summary)


@pytest.mark.parametrize("study", COMMANDS)
def test_the_same_command_may_replace_its_old_folder_and_gives_the_same_columns(study, backtest):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    done = backtest(*COMMANDS[study].split(), "--out", study, "--no-report")
    assert done.status == 0, done.err
    for file in (RELEASE / study).glob("*.parquet"):
        columns = OFFERED["columns"][f"{study}/{file.name}"]
        new = pd.read_parquet(Path(study, file.name))[columns]
        pd.testing.assert_frame_equal(new, pd.read_parquet(file), atol=1e-8)
