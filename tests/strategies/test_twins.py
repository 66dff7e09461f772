"""The core's functions for long windows give what their Python twins do, on nasty tables too."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drofolio.engine.ledgers.history import stand_ins
from drofolio.strategies.samples.centres import rescale
from drofolio.strategies.samples.weighting import clipped_scores, moments


def table(seed):
    random = np.random.default_rng(seed)
    shape = random.choice([3, 7, 300]), random.choice([1, 3, 5, 70])
    values = random.standard_t(3, shape) * 10.0 ** random.integers(-4, 1, shape[1])
    values[:, random.random(shape[1]) < 0.2] = random.choice([0, 0.013])
    return random, values


@pytest.mark.parametrize("name", ["rescale", "clipped_scores", "moments", "stand_ins"])
@given(st.integers(0, 2**32))
def test_each_agrees(name, seed):
    random, x = table(seed)
    holed = np.where(
        np.arange(len(x))[:, None] < random.integers(1, len(x) - 1, x.shape[1]), np.nan, x
    )
    peers = random.normal(0, 0.02, len(x))
    function, arguments, out = {
        "rescale": (rescale, (x, 0.1, random.choice([0.5, 1, 0]), 0.25, ...), 0 * x),
        "clipped_scores": (clipped_scores, (x, 2 * x[0], 3.0, ...), np.vstack([x, x[0]])),
        "moments": (moments, (x, ...), x[:2].copy()),
        "stand_ins": (stand_ins, (..., list(range(x.shape[1])), peers), holed),
    }[name]
    twin = out.copy()
    function(*(out if each is ... else each for each in arguments))
    function.in_python(*(twin if each is ... else each for each in arguments))
    np.testing.assert_allclose(out, twin, rtol=1e-7, atol=1e-10)
