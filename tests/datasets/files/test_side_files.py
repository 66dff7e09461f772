"""Holdings, weights, universes and prices as users have them, each against its clean twin."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED

import drofolio

FILES = SHARED / "side-files"
CASES = pd.read_csv(FILES / "cases.csv").fillna("").to_dict("records") if FILES.is_dir() else []


def result(role, file, **settings):
    prices = FILES / "prices.csv"
    if role == "data":
        return drofolio.read_returns(file, **settings)
    if role == "holdings":
        summary = drofolio.allocate("ew", prices, holdings=file, **settings).summary
        return summary[["holding", "held_shares", "trade_shares", "cash_left"]]
    strategy = {"weights": "weights", "universe": "ew"}[role]
    return drofolio.run(strategy, prices, window=6, **{role: file}, **settings).weights_by_date()


def test_the_cases_are_there(need):
    need(CASES, "The side files are not in ../shared.")
    assert len(CASES) == 28


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_gives_what_its_twin_does_or_advice_that_works(case):
    role, file = case["role"], FILES / case["file"]
    settings = {"capital": float(case["flags"].split()[1])} if case["flags"] else {}
    expected = result(role, FILES / f"{file.stem}.clean.csv", **settings)
    try:
        found = result(role, file, **settings)
    except drofolio.InputError as error:
        word = re.fullmatch(r".*a refusal that names (\w+)", case["expected"])
        assert word and re.search(rf"\b{word[1]}\b", str(error)), error
        flag = re.search(r"--([a-z-]*(?:sheet|column|assets))", str(error))[1]
        found = result(role, file, **settings, **{flag.replace("-", "_"): word[1]})
    assert found.index.equals(expected.index)
    np.testing.assert_allclose(found, expected, atol=1e-9)
