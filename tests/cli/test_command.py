import hashlib
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import monthly


def test_the_main_job(backtest):
    done = backtest("run", "--strategy", "NW-DRO", "--k", "0.4")
    verdict, yearly, paper = (part.splitlines() for part in done.out.split("\n\n"))
    heading, (_, header, _, row, _) = yearly[0], paper
    assert verdict[1].startswith("From 1954-02 to 2017-03, NW-DRO k=0.4 returned")
    assert heading.startswith("sample: 758 monthly returns, 1954-02 to 2017-03; window 60")
    assert header.split()[:4] == ["Strategy", "SR", "E-CVaR", "CEQ"]
    assert row.split()[:5] == ["NW-DRO", "k=0.4", "0.28247", "0.07950", "0.00917"]
    (folder,) = Path("results").iterdir()
    assert folder.name.startswith("nwdro-sample-")
    assert (done.status, done.err) == (0, f"Results are in {folder}\n")
    assert {"summary.parquet", "returns.parquet", "weights.parquet", "run.json", "report.html"} <= {
        path.name for path in folder.iterdir()
    }
    backtest("run", "--k", "0.2", "--no-report")
    assert len(list(Path("results").iterdir())) == 2


def test_json_and_the_manifest(backtest):
    monthly().to_csv("mine.csv")
    done = backtest(
        "run", "--data", "mine.csv", "--strategy", "saa", "--json", "--out", "out", "--no-report"
    )
    (row,) = json.loads(done.out)
    assert (row["dataset"], row["k"], row["bandwidth"], row["window"]) == ("mine", None, None, 60)
    manifest = json.loads(Path("out/run.json").read_text())
    assert manifest["format_version"] == 1
    assert (
        manifest["inputs"][0]["sha256"] == hashlib.sha256(Path("mine.csv").read_bytes()).hexdigest()
    )
    assert (
        manifest["settings"].items()
        >= {"covariates": "derived", "frequency": "monthly", "eta": 0.05}.items()
    )
    assert manifest["versions"]["highspy"][0].isdigit()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --window 900", "Use --window 816 or less"),
        ("run --window 1.5", "whole number"),
        ("run --k -1", "at least 0"),
        ("run --k nan", "must be a number"),
        ("run --k 1 --radius 1", "Give one of them"),
        ("run --eta 1", "strictly between 0 and 1"),
        ("run --bandwidth 0", "above 0"),
        ("run --strategy nwdor", "Did you mean 'nwdro'"),
        ("run --strategy ew,saa", "Use sweep"),
        ("run --k 0.2,0.4", "Use sweep"),
        ("run --strategy mine.Own", "package.module:name"),
        ("run --data sampel", "Did you mean 'sample'"),
        ("run --data 10_Industy_Portfolios", "Did you mean '10_Industry_Portfolios'"),
        ("run --data absent.csv", "no file absent.csv"),
        ("run --data ff10 --data-dir absent", "does not exist"),
        ("run --covariates none", "needs covariates"),
        ("run --covariate-columns SBM", "Did you mean 'SMB'"),
        ("run --start 2030", "runs from 1949-01 to 2017-03"),
        ("run --start 01/02/2000", "such as 1963-07"),
        ("run --frequency daily", "cannot become daily"),
        ("run --rebalance montly", "Did you mean 'monthly'"),
        ("run --max-weight 0.01", "Limits cannot be met"),
        ("run --max-weight 25", "divide by 100"),
        ("run --norm 2 --solver highs", "--solver auto"),
        ("run --config absent.toml", "cannot be read"),
        ("run --windw 3", "--window"),
        ("sweep --k 0.1,x", "not 'x'"),
        ("sweep --window 60,900", "too long"),
        ("sweep --baseline nwdor", "Did you mean 'nwdro'"),
        ("sweep --jobs 0", "whole number"),
        ("sweep --norm 2 --solver highs", "--solver auto"),
        ("newsvendor --support 9,1", "L below U"),
        ("newsvendor --sizes 1", "whole number"),
        ("report .", "no drofolio run.json"),
        ("data fetch ../../x_y", "neither a file nor a known data name"),
        ("rnu", "No such command"),
    ],
)
def test_bad_input_is_one_line_with_status_2_and_nothing_written(backtest, arguments, message):
    done = backtest(*arguments.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw = 3", "unknown key 'windw'. Did you mean 'window'"),
        ("window = ", "not valid TOML"),
        ('expanding = "no"', "true or false"),
        ("[asset_limits]\nUtil = { max = 0.1 }", "Did you mean 'Utils'"),
        ("[group_limits.g]\nmax = 0.1", "needs a list"),
    ],
)
def test_a_bad_config_file(backtest, text, message):
    Path("c.toml").write_text(text)
    done = backtest("run", "--config", "c.toml")
    assert done.status == 2
    assert message in done.err


def test_limits_from_a_config_file(backtest):
    Path("c.toml").write_text(
        "radius = 9\njobs = 2\n[asset_limits]\nUtils = { max = 0.02 }\n"
        '[group_limits.g]\nassets = ["Durbl", "Money"]\nmin = 0.3\n'
    )
    rows = json.loads(backtest("allocate", "--config", "c.toml", "--k", "0.4", "--json").out)
    weights = {row["asset"]: row["weight"] for row in rows}
    assert weights["Utils"] == pytest.approx(0.02)
    assert weights["Durbl"] + weights["Money"] == pytest.approx(0.3)
    assert rows[0]["radius"] == pytest.approx(0.004 * 60 ** (1 / 12))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--radius 0.4", "simply equal weight"),
        ("--bandwidth scott", "effective sample size is very low"),
        ("--kernel box --bandwidth 0.3", "no sample was in the kernel's reach"),
        ("--strategy saa --k 0.4", "Ignored k"),
        ("--cost-aware", "no effect without --cost-bps"),
    ],
)
def test_warnings_go_to_stderr(backtest, arguments, message):
    done = backtest("run", *arguments.split(), "--no-report")
    assert done.status == 0
    assert any(line.startswith("Warning: ") and message in line for line in done.err.splitlines())


def test_names_cannot_act_on_the_terminal_or_leave_the_results_folder(backtest):
    names = ["[bold]A[/]", "\x1b[2JB", ":smile:", "\u202eD"]
    monthly().set_axis(names, axis=1).to_csv("..[red]x y.csv")
    for command in (("data", "show"), ("allocate", "--strategy", "ew", "--data")):
        out = backtest(*command, "..[red]x y.csv").out
        assert all(
            name in out for name in ("[bold]A[/]", r"\x1b[2JB", ":smile:", r"\u202eD", "[red]x")
        )
        assert "\x1b" not in out
    backtest("run", "--data", "..[red]x y.csv", "--no-report")
    assert next(Path("results").iterdir()).name.startswith("nwdro-..-red-x-y-")


@pytest.mark.slow
def test_a_long_run_shows_a_progress_bar_on_a_terminal():
    Path("slow.py").write_text(
        "import time\ndef slow(view):\n    time.sleep(0.003)\n    return {'Utils': 1}\n"
    )
    reader, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "drofolio",
        "run",
        "--strategy",
        "slow:slow",
        "--json",
        "--no-report",
    ]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # How Linux signals that the terminal's other end has closed.
            while chunk := os.read(reader, 4096):
                shown += chunk
        assert len(json.loads(process.stdout.read())) == 1
    os.close(reader)
    assert b"/758" in shown
