import gc
import os
import signal
import socket
import sys
from dataclasses import dataclass

import pytest
from helpers import SHARED
from hypothesis import HealthCheck, Phase, settings

from drofolio.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    phases=[Phase.generate],  # Examples are seeds, which shrinking makes no simpler.
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would all that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """An empty folder, an empty cache, and libraries of data that refuse connections."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name in ("BACKTEST_DATA_DIR", "BACKTEST_TRACEBACK"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("BACKTEST_CACHE_DIR", str(tmp_path / ".cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for name in ("BACKTEST_FRENCH_URL", "BACKTEST_FRED_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield


def _need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def need():
    """Skip without something optional, except in CI, which must run every test."""
    return _need


@pytest.fixture(scope="session")
def french():
    _need(
        (SHARED / "french").is_dir(), "The French files and reference results are not in ../shared."
    )
    return SHARED / "french"


@pytest.fixture(scope="session")
def skfolio():
    try:
        import skfolio.datasets
        import skfolio.optimization
    except ImportError:
        _need(False, "skfolio is not installed. `make test` installs it.")
    return skfolio


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def backtest(capsys):
    """Run the command in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        gc.unfreeze()
        return Finished(stop.value.code, *capsys.readouterr())

    return call
