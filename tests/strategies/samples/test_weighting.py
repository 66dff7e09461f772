import numpy as np
import pytest

from drofolio import NWSAA, InputError, View
from drofolio.strategies import Kernel, KRule, Radius

X = np.array([[0.0, 0], [1, 10], [2, 30], [5, 20]])
NOW = np.array([1.5, 12])


def view(covariates=X, now=NOW):
    return View.of(np.arange(8.0).reshape(4, 2) / 100, covariates, now)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize(
    ("kernel", "formula"),
    [
        ("gaussian", lambda squared: np.exp(-squared / 2)),
        ("box", lambda squared: squared <= 1),
        ("epanechnikov", lambda squared: np.maximum(1 - squared, 0)),
    ],
)
def test_weights_follow_the_kernel(kernel, formula, standardize):
    width = 1.5 if standardize else 13
    scale = X.std(axis=0, ddof=1) if standardize else 1
    expected = formula((((NOW - X) / (width * scale)) ** 2).sum(axis=1))
    np.testing.assert_allclose(
        Kernel(kernel, width, standardize)(view()), expected / expected.sum()
    )


def test_scotts_rule():
    np.testing.assert_allclose(
        Kernel(bandwidth="scott")(view()), Kernel(bandwidth=4 ** (-1 / 6))(view())
    )


def test_a_constant_covariate_is_ignored():
    padded = view(np.c_[X, np.full(4, 0.1)], [*NOW, 99])
    np.testing.assert_allclose(Kernel()(padded), Kernel()(view()))


def test_the_gaussian_cannot_underflow():
    assert Kernel(bandwidth=1e-200)(view()).tolist() == [0, 1, 0, 0]


def test_with_no_sample_in_reach_weights_are_uniform_and_the_status_says_so():
    decision = NWSAA(kernel="box", bandwidth=0.01).decide(view())
    assert (decision.status, decision.ess) == ("no_sample_in_reach", 4)


def test_radius_rules():
    rules = (Radius(3), Radius(3, 1), Radius(3, 0.5), KRule(0.4))
    assert [rule(view()) for rule in rules] == pytest.approx([3, 0.75, 1.5, 0.008])


def test_a_preset_refuses_an_option_that_it_would_ignore():
    with pytest.raises(InputError, match="nwsaa does not take k"):
        NWSAA(k=0.4)
