"""A mark on a table of weights that are dated by the period held, and not by the day decided."""

import hashlib

import pandas as pd

_KEY = "drofolio_weights_held"


def marked_as_held(weights: pd.DataFrame) -> pd.DataFrame:
    """Mark a table, and return it."""
    weights.attrs[_KEY] = _digest(weights)
    return weights


def is_marked_as_held(weights: pd.DataFrame) -> bool:
    """Say whether a table has the mark. pandas copies it, so it lapses if the rows are moved."""
    return _KEY in weights.attrs and weights.attrs[_KEY] == _digest(weights)


def _digest(weights: pd.DataFrame) -> str:
    """The last row is enough, since any shift changes either its date or its numbers."""
    return hashlib.sha256(repr(weights.tail(1).to_dict("split")).encode()).hexdigest()
