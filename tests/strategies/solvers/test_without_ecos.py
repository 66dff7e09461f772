"""Where ECOS has no wheel it is not installed, and Clarabel takes its place."""

import numpy as np
import pytest
from helpers import monthly

import drofolio
from drofolio.strategies.solvers import attempts


def test_clarabel_gives_the_same_answers_and_ecos_is_refused_by_name(monkeypatch):
    expected = drofolio.run("nwdro", monthly(64)).returns["objective"]
    monkeypatch.setattr(attempts, "_HAS_ECOS", False)
    assert attempts.solvers_for("auto") == ("clarabel",)
    found = drofolio.run("nwdro", monthly(64), solver="clarabel").returns["objective"]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    with pytest.raises(drofolio.DrofolioError, match="ECOS is not installed"):
        drofolio.run("nwdro", monthly(64), solver="ecos")
