"""A large file read in bulk gives just what reading it cell by cell gives."""

from pathlib import Path

import numpy as np
import pytest
from helpers import monthly

import drofolio
from drofolio import InputError
from drofolio.datasets.files import bulk
from drofolio.datasets.settings import DataSettings


@pytest.fixture
def frame(monkeypatch):
    monkeypatch.setattr(bulk, "SMALLEST", 0)
    monkeypatch.setattr(bulk, "_CELLS_AT_ONCE", 50)
    frame = monthly(80)
    frame.iloc[:30, 1] = np.nan
    return frame


@pytest.mark.parametrize(
    "form",
    [{}, {"sep": "\t"}, {"na_rep": "NA"}, {"lineterminator": "\r\n"}, {"encoding": "utf-8-sig"}],
)
def test_plain_text(frame, form):
    frame[::-1].to_csv("a.csv", **form)
    assert bulk.read_bulk(Path("a.csv"), DataSettings())
    read = drofolio.read_returns("a.csv")
    np.testing.assert_array_equal(read, frame)
    assert list(read.index) == list(frame.index)
    assert list(read.columns) == list(frame.columns)


def test_parquet(frame):
    frame.to_parquet("a.parquet")
    assert bulk.read_bulk(Path("a.parquet"), DataSettings())
    np.testing.assert_array_equal(drofolio.read_returns("a.parquet"), frame)


def test_decimal_commas_are_left_to_the_careful_reader(frame):
    frame.to_csv("a.csv", sep=";", decimal=",")
    np.testing.assert_array_equal(drofolio.read_returns("a.csv"), frame)


@pytest.mark.parametrize("cell", ["oops", "inf"])
def test_a_bad_cell_far_down_is_still_named(frame, cell):
    frame = frame.astype(object)
    frame.iloc[70, 2] = cell
    frame.to_csv("a.csv")
    with pytest.raises(InputError, match="A2"):
        drofolio.read_returns("a.csv")
