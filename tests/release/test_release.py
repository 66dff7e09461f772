"""Programs written against a release keep working, and what it stored keeps opening.

Each folder holds what one release offered and wrote: format_1 is c49b4e2. Never edit one.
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

HERE = Path(__file__).parent
RELEASES = [HERE / "format_1", HERE / "b8faac6", HERE / "7a80ee6"]


def stated(release, name="surface"):
    return json.loads((release / f"{name}.json").read_text())


def cases(studies):
    pairs = [(release, study) for release in RELEASES for study in studies(release)]
    ids = [f"{release.name}-{study}" for release, study in pairs]
    return pytest.mark.parametrize(("release", "study"), pairs, ids=ids)


each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
each_folder = cases(lambda release: stated(release, "commands"))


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


@each_release
def test_every_name_keeps_its_members_and_arguments(release):
    now = surface.names()
    broken = [
        n
        for n, old in stated(release)["names"].items()
        if n not in now or not still_takes(old, now[n])
    ]
    assert broken == []


@each_release
def test_every_flag_is_still_there(release):
    now = surface.flags()
    for command, flags in stated(release)["flags"].items():
        assert set(flags) <= set(now[command])


@cases(lambda release: stated(release)["keys"])
def test_every_config_key_is_still_known(release, study):
    # Keys are read in order, so only the last may be the one that is refused.
    keys = [*stated(release)["keys"][study], "never_a_key"]
    Path("c.toml").write_text("".join(f"{key} = 1\n" for key in keys))
    with pytest.raises(InputError, match="unknown key 'never_a_key'"):
        getattr(drofolio, study)(config="c.toml")


@each_folder
def test_a_stored_folder_opens_whole_and_gets_its_report(release, study, backtest):
    shutil.copytree(release / study, "old")
    stored = drofolio.load("old")
    for file in Path("old").glob("*.parquet"):
        opened, written = getattr(stored, file.stem), pd.read_parquet(file)
        if isinstance(opened, pd.Series):  # An allocation's risk is one row.
            pd.testing.assert_series_equal(opened, written.iloc[0])
        else:
            pd.testing.assert_frame_equal(opened, written)
    assert backtest("report", "old").status == 0
    assert "<table" in Path("old/report.html").read_text()
    printed = pd.read_csv(io.StringIO(backtest("report", "old", "--format", "csv").out))
    pd.testing.assert_frame_equal(printed, pd.read_csv(release / study / "summary.csv"))
    assert drofolio.load("old").summary.equals(stored.summary)


@each_folder
def test_the_same_command_may_replace_its_old_folder_and_gives_the_same_columns(
    release, study, backtest
):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    shutil.copytree(RELEASES[0] / "invented", "invented", dirs_exist_ok=True)
    done = backtest(*stated(release, "commands")[study].split(), "--out", study, "--no-report")
    assert done.status == 0, done.err
    for file in (release / study).glob("*.parquet"):
        columns = stated(release)["columns"][f"{study}/{file.name}"]
        new = pd.read_parquet(Path(study, file.name))[columns]
        old = pd.read_parquet(file)
        # Named data have since come to know their rate, which fills what was empty.
        empty = [n for n in old if n.endswith(("excess_sr", "risk_free")) and old[n].isna().all()]
        pd.testing.assert_frame_equal(new.drop(columns=empty), old.drop(columns=empty), atol=1e-8)


@cases(lambda release: [study for study in stated(release, "commands") if study != "reproduce"])
def test_a_stored_folder_still_verifies(release, study):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    found = drofolio.verify(study)
    assert found, str(found)
