"""A folder gives what its files give one by one, though most of them take a faster way."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import drofolio

DAYS = pd.bdate_range("2021-01-04", periods=60, name="Date")
SPOILERS = {
    "plain": lambda text: text,
    "newest first": lambda text: "\n".join([(rows := text.splitlines())[0], *rows[:0:-1]]),
    "a footer": lambda text: text + "Source: a vendor\n",
    "a hole": lambda text: text.replace(text.splitlines()[30], f"{DAYS[29]:%F},null,null,null"),
    "dollars": lambda text: text.replace(",", ",$").replace("$", "", 3),
    "other dates": lambda text: text.replace("2021-", "2021/").replace("-", "/"),
}


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_one_odd_file_among_alike_ones(tmp_path, spoil):
    (folder := tmp_path / "prices").mkdir()
    for seed, name in enumerate("ABC"):
        close = 50 * np.random.default_rng(seed).normal(1, 0.01, 60).cumprod().round(4)
        text = pd.DataFrame({"Open": close, "Close": close, "Volume": 900}, DAYS).to_csv()
        (folder / f"{name}.csv").write_text(spoil(text) if name == "B" else text)
    whole = drofolio.read_returns(folder)
    for name in "ABC":
        alone = drofolio.read_returns(folder / f"{name}.csv")[name]
        np.testing.assert_allclose(whole[name][alone.index], alone)
        assert len(alone) > 50


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_front_page_reads_no_library(flag):
    command = [sys.executable, "-X", "importtime", "-m", "drofolio", flag]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported and "numpy" not in imported
