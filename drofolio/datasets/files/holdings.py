"""Current holdings: a name and a number on each row, as weights, as money or as shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.datasets.files import fields
from drofolio.datasets.files.named import CASH, places, read_named, unknown_asset
from drofolio.datasets.settings import DataSettings

WEIGHTS, MONEY, SHARES = "weights", "money", "shares"

_UNITS = {"weight": WEIGHTS}
_UNITS |= dict.fromkeys(("value", "marketvalue", "currentvalue", "amount"), MONEY)
_UNITS |= dict.fromkeys(("shares", "quantity", "qty", "units"), SHARES)


@dataclass(frozen=True)
class Holdings:
    """How much of each asset is held, in `units`. Beside money or shares, `cash` is money."""

    amounts: Floats
    units: str
    cash: float


def read_holdings(source: Any, assets: Sequence[str], settings: DataSettings) -> Holdings:
    """From a file, a DataFrame, or weights by name."""
    names, values, header, _ = read_named(source, list(_UNITS), assets, settings)
    if fields.kind_of(header) in fields.LEVELS or header == "prices":
        raise InputError(
            "it holds prices, which belong in --prices. Give what you hold, headed 'weight', "
            "'value' or 'shares'."
        )
    amounts, cash = np.zeros(len(assets)), 0.0
    for name, place, value in zip(names, places(names, assets), values, strict=True):
        if place >= 0:
            amounts[place] += value
        elif CASH.match(name):
            cash += value
        else:
            raise unknown_asset(name, assets, "If it is to be sold, list it as cash.")
    return Holdings(amounts, _UNITS.get(header, WEIGHTS), cash)
