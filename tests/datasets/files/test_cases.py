"""Files in the layouts that vendors use, each against its clean twin."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from drofolio import InputError, read_returns
from drofolio.datasets.files.columns import Part
from drofolio.datasets.market import sources
from drofolio.datasets.settings import DataSettings

CASES = Path(__file__).with_name("cases")
LISTED = pd.read_csv(CASES / "cases.csv").fillna("")
TWINS = [case for case in LISTED.to_dict("records") if case["expected"].startswith("as the twin")]


def twin(file):
    return pd.read_csv(CASES / f"{file.split('.')[0]}.clean.csv", index_col=0, parse_dates=True)


def assert_same(frame, expected):
    assert list(frame.columns) == list(expected.columns)
    assert list(frame.index.date) == list(expected.index.date)
    np.testing.assert_allclose(frame, expected, atol=1e-9)


@pytest.mark.parametrize("case", TWINS, ids=lambda case: case["file"])
def test_each_file_reads_as_its_twin(case, caplog):
    words = case["flags"].split()
    settings = {words[0][2:].replace("-", "_"): words[1]} if words else {}
    if case["role"] == "data":
        frame = read_returns(CASES / case["file"], **settings)
    else:
        table = sources.read(str(CASES / case["file"]), "covariates", DataSettings(), Part())
        frame = pd.DataFrame(table.values, pd.DatetimeIndex(table.days), list(table.names))
    assert_same(frame, twin(case["file"]))
    assert [r.message for r in caplog.records if r.kind == "Warning"] == []
    if "notice" in case["expected"]:
        assert any(word in caplog.text for word in ("delisting", "dropped", "skipped", "negative"))


def test_a_split_is_named_with_its_date(caplog):
    read_returns(CASES / "unadjusted_split.csv")
    assert "Alder -95% on 2021-04-05 (20 for 1)" in caplog.text


@pytest.mark.parametrize("units", ["auto", "percent"])
def test_a_yield_is_named_however_it_is_read(caplog, units):
    read_returns(CASES / "bill_yield_as_data.csv", units=units)
    assert "looks like a yield" in caplog.text
    assert "BILL3M" in caplog.text


def test_a_missing_header_is_named():
    with pytest.raises(InputError, match="no header"):
        read_returns(CASES / "unix_headerless.csv")


def test_an_undated_table_is_dated_by_the_flag_that_its_error_names():
    with pytest.raises(InputError, match=r"no column holds dates.*--first-date"):
        read_returns(CASES / "undated.csv")
    dated = read_returns(CASES / "undated.csv", first_date="2011-01", frequency="monthly")
    assert_same(dated, twin("undated"))


def test_a_stacked_table_is_chosen_and_never_mixed_in():
    file = CASES / "french_no_preamble.csv"
    assert_same(read_returns(file, duplicates="last"), twin(file.name))
    for table in ("2", "annual"):
        assert read_returns(file, table=table, units="percent")["SMB"].iloc[1] == 0.3772
