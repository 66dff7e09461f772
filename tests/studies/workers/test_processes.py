"""Sweeps as real processes: in a pool, on a cluster, killed, and in each other's way."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from helpers import assert_same_results, free_port, wait_for

import drofolio
from drofolio.studies.workers.parallel import Workers

pytestmark = pytest.mark.slow

KS = ",".join(str(k / 20) for k in range(1, 41))
GRID = ["sweep", "--strategy", "ew,nwdro,own:Tilt", "--k", KS, "--no-report"]
GRID += ["--solver", "highs"]  # Slow enough to be interrupted.
OWN = "class Tilt:\n    def decide(self, view):\n        return {'Utils': 0.5, 'Hlth': 0.5}\n"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    (folder / "own.py").write_text(OWN)
    command = [sys.executable, "-m", "drofolio", *GRID, "--jobs", "1", "--out", "out"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return drofolio.load(folder / "out")


@pytest.fixture
def start():
    """Start `python -m ...` in a process group that ends with the test."""
    Path("own.py").write_text(OWN)

    def stop(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    with ExitStack() as stack:

        def launch(*arguments, cwd=None):
            pipe = subprocess.DEVNULL if cwd else subprocess.PIPE
            command = [sys.executable, "-m", *arguments]
            process = subprocess.Popen(
                command, cwd=cwd, stdout=pipe, stderr=pipe, text=True, start_new_session=True
            )
            stack.enter_context(process)
            stack.callback(stop, process)
            return process

        yield launch


def stored():
    return len(list(Path("out/.drofolio/cells").glob("*")))


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_an_interrupted_pool_resumes_and_gives_the_serial_result(start, serial, how):
    first = start("drofolio", *GRID, "--jobs", "2", "--out", "out")
    wait_for(lambda: stored() >= 4)
    workers = psutil.Process(first.pid).children()
    if how == "ctrl-c":
        os.killpg(first.pid, signal.SIGINT)
    else:
        first.kill()
    _, err = first.communicate(timeout=60)  # Returns only once the workers have let go too.
    assert len(workers) >= 2
    assert first.returncode != 0
    assert "Traceback" not in err
    assert not Path("out/summary.parquet").exists()

    _, err = start("drofolio", *GRID, "--jobs", "2", "--out", "out").communicate(timeout=120)
    assert "Resuming" in err
    assert_same_results(drofolio.load("out"), serial)


def test_ctrl_c_while_the_workers_start_leaves_no_traceback_and_no_process(start):
    sweep = start("drofolio", *GRID, "--jobs", "2", "--out", "out")
    parent = psutil.Process(sweep.pid)
    wait_for(lambda: sum("popen_loky" in " ".join(c.cmdline()) for c in parent.children()) == 2)
    time.sleep(0.2)
    os.killpg(sweep.pid, signal.SIGINT)
    _, err = sweep.communicate(timeout=60)  # Returns only once the workers have let go too.
    assert "Interrupted" in err and "Traceback" not in err


def test_two_sweeps_on_one_folder(start, serial):
    both = [start("drofolio", *GRID, "--jobs", "1", "--out", "out") for _ in range(2)]
    errors = [process.communicate(timeout=120)[1] for process in both]
    assert [process.returncode for process in both] == [0, 0]
    assert sum("42 of 42 cells were already finished" in err for err in errors) == 1
    assert_same_results(drofolio.load("out"), serial)


@pytest.fixture
def cluster(start, tmp_path_factory):
    """Start a scheduler and workers, in folders from which they cannot see the user's strategy."""
    from distributed import Client

    def launch(count):
        port = free_port()
        address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
        local += ["--dashboard-address", "127.0.0.1:0"]
        away = tmp_path_factory.mktemp("cluster")
        scheduler = start("dask", "scheduler", *local, "--port", str(port), cwd=away)
        alone = ["--nthreads", "1", "--no-nanny"]
        workers = [start("dask", "worker", address, *local, *alone, cwd=away) for _ in range(count)]
        with Client(address, timeout=90) as client:
            client.wait_for_workers(count, timeout=90)
        sweep = start("drofolio", *GRID, "--scheduler", address, "--out", "out")
        wait_for(lambda: stored() >= 4 or sweep.poll() is not None)
        return scheduler, workers, sweep

    return launch


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(cluster, serial):
    _, workers, sweep = cluster(2)
    workers[0].kill()
    assert stored() < 42
    _, err = sweep.communicate(timeout=180)
    assert sweep.returncode == 0, err
    assert_same_results(drofolio.load("out"), serial)


@pytest.mark.parametrize("lost", ["last worker", "scheduler"])
def test_a_cluster_that_is_gone_stops_the_sweep_resumably(cluster, backtest, lost):
    scheduler, workers, sweep = cluster(1)
    (scheduler if lost == "scheduler" else workers[0]).kill()
    _, err = sweep.communicate(timeout=180)
    assert sweep.returncode == 1
    assert lost in err
    assert "Traceback" not in err
    assert "Resuming" in backtest(*GRID, "--jobs", 1, "--out", "out").err


def test_tasks_that_prove_slower_than_guessed_move_to_a_pool():
    def work(seconds, _):
        time.sleep(seconds)
        return os.getpid()

    places = dict(Workers(jobs=2).map(work, 1.6, range(4), seconds=0))
    assert places.pop(0) == os.getpid() and len(places) == 3
    assert os.getpid() not in places.values()
