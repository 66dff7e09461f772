"""Measures of an account, whose money comes and goes."""

import math

import numpy as np

from drofolio.common.arrays import Floats


def money_weighted_return(closes: np.ndarray, paid_in: Floats, final: float) -> float:
    """The yearly rate at which what was paid in at each close but the last grows to `final`.

    Where several rates would do, it is the one nearest to 0.
    """
    paid = np.flatnonzero(paid_in)
    years, amounts = (closes[-1] - closes[paid]).astype(float) / 365, paid_in[paid]
    if final <= 0 and (amounts > 0).all():
        return -1.0

    def short(growth: float) -> bool:
        largest = max(growth * years[0], 0)  # Taken out, so that nothing overflows.
        return bool(amounts.dot(np.exp(growth * years - largest)) < final * math.exp(-largest))

    at_zero, near = short(0), 0.0
    for size in 0.01 * 1.5 ** np.arange(24):
        for sign in (1, -1) if at_zero else (-1, 1):
            if short(far := sign * size) != at_zero:
                near *= sign
                for _ in range(50):
                    middle = (near + far) / 2
                    near, far = (middle, far) if short(middle) == at_zero else (near, middle)
                return math.expm1(far)
        near = size
    return math.nan


def grown(net: Floats, capital: float, flows: Floats) -> tuple[Floats, Floats]:
    """The wealth at each period's end, and the flows as far as it could pay them."""
    wealth, paid = [capital], []
    for earned, flow in zip(net.tolist(), flows.tolist(), strict=True):
        paid.append(max(flow, -wealth[-1]))
        wealth.append((wealth[-1] + paid[-1]) * (1 + earned))
    return np.array(wealth[1:]), np.array(paid)
