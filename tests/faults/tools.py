"""What the cases share: invented data, comparisons, and the way to make a test of a case."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import drofolio

DAYS = pd.bdate_range("2020-01-06", periods=300, name="Date")
MONTHS = pd.date_range("2001-01-31", periods=120, freq="ME", name="Date")
ASSETS = ["Alder", "Birch", "Cedar"]
NOWHERE = "http://127.0.0.1:9/"


def case(function):
    """Make a test of a function that returns True or None if right, or else what is wrong."""

    def test(monkeypatch):
        monkeypatch.setenv("BACKTEST_DATA_DIR", str(Path.cwd()))
        found = function()
        assert found is None or (isinstance(found, bool | np.bool_) and found), (
            found or function.__doc__
        )

    test.pytestmark = getattr(function, "pytestmark", [])
    function.__globals__[f"test_{function.__name__}"] = test
    return function


def noise(dates, assets=ASSETS, size=0.01, seed=0):
    """Independent normal returns."""
    return pd.DataFrame(
        np.random.default_rng(seed).normal(0, size, (len(dates), len(assets))), dates, assets
    )


def prices_of(returns):
    return 100 * (1 + returns).cumprod()


def same(got, right, tolerance=1e-9):
    return np.shape(got) == np.shape(right) and np.allclose(got, right, rtol=0, atol=tolerance)


def mentions(pattern, *texts):
    return any(re.search(pattern, text, re.IGNORECASE) for text in texts)


def unless_refused(cause, function, *arguments, **settings):
    """The function's result, or None if it refuses the input in words that match `cause`."""
    try:
        return function(*arguments, **settings)
    except drofolio.InputError as error:
        if mentions(cause, str(error)):
            return None
        raise


def unless_told(cause, function, *arguments, **settings):
    """The function's result, or None if a refusal or a notice matches `cause`."""
    result = unless_refused(cause, function, *arguments, **settings)
    return None if result is None or mentions(cause, *result.manifest["notices"]) else result


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def joined(problems):
    return "; ".join(problems) or None
