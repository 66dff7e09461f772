"""Results against those of an independent cold solve, and against the paper."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED

import drofolio


def test_the_bare_run_on_the_sample():
    row = drofolio.run().summary.iloc[0]
    assert (row["periods"], str(row["start"])) == (758, "1954-02-28")
    assert row[["sr", "ecvar", "ceq"]].tolist() == pytest.approx(
        [0.28247, 0.07950, 0.00917], abs=5e-6
    )
    assert drofolio.run("ew").summary["sr"][0] == pytest.approx(0.24389, abs=5e-6)


@pytest.mark.parametrize("number", range(64))
def test_each_row_of_the_reference(french, number):
    row = pd.read_csv(SHARED / "expected" / "reference.csv").iloc[number].dropna()
    options = {
        name: row[name] for name in ("k", "radius", "bandwidth", "standardize") if name in row
    }
    result = drofolio.run(
        row["strategy"], row["dataset"], data_dir=french, start="1963-07", end="2018-12", **options
    )
    summary = result.summary.iloc[0]
    assert summary["periods"] == 606
    assert set(result.returns["status"]) == {"ok"}
    for measure in ("sr", "ecvar", "ceq"):
        assert summary[measure] == pytest.approx(row[measure], abs=1e-4)
    if row["strategy"] != "ew":
        assert result.returns["objective"].mean() == pytest.approx(row["mean_objective"], abs=1e-6)


def test_table_1(french, backtest):
    done = backtest("reproduce", "--data-dir", french, "--out", "out")
    table = pd.read_parquet("out/table1.parquet")
    printed = pd.read_csv(SHARED / "expected" / "table1.csv")
    reference = pd.read_csv(SHARED / "expected" / "reference.csv")
    assert done.status == 0
    assert len(table) == 36 * 3
    np.testing.assert_array_equal(
        table["paper"], printed[["sr", "ecvar", "ceq"]].to_numpy().ravel()
    )
    assert (table["ours"] - table["paper"])[table["metric"] == "sr"].abs().mean() <= 0.0015

    ours = table.query("metric == 'ecvar' and strategy == 'nwdro'")["ours"]
    expected = reference.query("strategy == 'nwdro' and bandwidth == 0.1")["worst_months_mean"]
    np.testing.assert_allclose(ours, expected, atol=1e-4)
    kernel, naive = (
        reference.query(rows)["sr"].to_numpy()
        for rows in ("strategy == 'nwdro' and bandwidth == 0.1", "strategy == 'naivedro' and k > 0")
    )
    np.testing.assert_allclose(
        drofolio.load("out").comparison["sr_diff"], kernel - naive, atol=2e-4
    )
    assert "our inference" in done.out
    assert "at equal radius" in done.out
