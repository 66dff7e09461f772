"""Data and small tools that several test modules share."""

import os
import re
import shlex
import socket
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("DROFOLIO_SHARED", ROOT.parent / "shared"))


def monthly(periods=90, assets=4, seed=0, start="2000-01-31"):
    """Decimal returns with a common factor."""
    random = np.random.default_rng(seed)
    values = random.normal(0.008, 0.03, (periods, 1)) + random.normal(0, 0.03, (periods, assets))
    dates = pd.date_range(start, periods=periods, freq="ME", name="Date")
    return pd.DataFrame(values.round(4), dates, [f"A{j}" for j in range(assets)])


def daily_prices(periods=400, assets=3, seed=0, start="2019-12-31"):
    steps = np.random.default_rng(seed).normal(0.0004, 0.012, (periods, assets))
    dates = pd.bdate_range(start, periods=periods, name="Date")
    prices = (100 * np.exp(steps.cumsum(axis=0))).round(2)
    return pd.DataFrame(prices, dates, [f"A{j}" for j in range(assets)])


def rockafellar_uryasev(losses, eta, weights=None):
    """CVaR from its definition as a minimum, which one of the losses attains."""
    weights = np.full(len(losses), 1 / len(losses)) if weights is None else weights
    return min(v + weights @ np.maximum(losses - v, 0) / eta for v in losses)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.02)


def visible_files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def assert_same_results(first, second):
    for table in ("summary", "returns", "weights", "comparison"):
        pd.testing.assert_frame_equal(
            getattr(first, table), getattr(second, table), check_exact=True
        )


def advised(error):
    """The values of the --read options that an error prints, as a shell would pass them."""
    found = re.findall(r"""--read ("[^"]*"|'[^']*'|\S+?(?=[.,]?(?:\s|$)))""", str(error))
    return [shlex.split(text)[0] for text in found]


def examples(quick, whole):
    """Try a property on a few examples in `make test`, and on many in `make test-slow`."""
    count = int(os.environ.get("EXAMPLES") or (whole if os.environ.get("THOROUGH") else quick))
    return lambda test: pytest.mark.thorough(settings(max_examples=count)(test))
