"""Results in Jupyter: their table, their charts, and the example notebook."""

import json

import numpy as np
import plotly.graph_objects as go
import pytest
from helpers import ROOT, monthly

import drofolio


@pytest.fixture(scope="module")
def sweep():
    return drofolio.sweep(returns=monthly(120), k=[0.1, 0.4], bandwidth=[1, 2], draws=99, jobs=1)


def test_every_chart_of_the_page_is_a_plotly_figure_with_the_same_data(sweep):
    charts = [chart for section in sweep._page().sections for chart in section.charts]
    assert sweep.charts == [chart.title for chart in charts]
    for chart in charts:
        choice, drawn = list(chart.figures.items())[-1]
        strict = go.Figure(drawn)  # Refuses any attribute that plotly does not know.
        assert sweep.plot(chart.title, choice or None).data == strict.data


def test_a_chart_is_found_by_part_of_its_title_and_can_be_of_any_run(sweep):
    for name in ("growth", "Growth of 1", "growth_of_1"):
        line = sweep.plot(name, run_id="saa").data[0]
        np.testing.assert_allclose(line.y, (1 + sweep.series("saa")).cumprod(), rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["pie"], "no chart 'pie'. Choose from: .*Drawdown"),
        (["rolling"], "several charts.*Rolling beta"),
        (["weights", "mine"], "no choice 'mine'"),
        (["drawdown", "EW"], "nothing to choose"),
    ],
)
def test_a_wrong_name_lists_the_right_ones(sweep, arguments, words):
    with pytest.raises(drofolio.InputError, match=words):
        sweep.plot(*arguments)


def test_the_other_studies_display_too():
    assert drofolio.newsvendor(instances=20, sizes=[10], jobs=1).plot("regret").data
    assert "<table>" in drofolio.allocate()._repr_html_()
    with pytest.raises(drofolio.InputError, match="no charts"):
        drofolio.allocate().plot()


def test_names_stay_text():
    shown = drofolio.sweep(["ew", "invvol"], {"<img src=x>": monthly()})._repr_html_()
    assert ("<img" in shown, "&lt;img src=x&gt;" in shown) == (False, True)


@pytest.mark.slow
def test_the_example_notebook_runs():
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120, kernel_name="python3").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "95% interval" in json.dumps(outputs)
    assert sum("application/vnd.plotly.v1+json" in each.get("data", {}) for each in outputs) >= 3
