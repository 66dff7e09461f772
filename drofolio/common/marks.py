"""Marks a table of weights as dated by the period held, rather than by the day of the decision."""

import hashlib

import pandas as pd

_KEY = "drofolio_weights_held"


def marked_as_held(weights: pd.DataFrame) -> pd.DataFrame:
    """Mark a table of weights as dated by the period held, in place, and return the table."""
    weights.attrs[_KEY] = _digest(weights)
    return weights


def is_marked_as_held(weights: pd.DataFrame) -> bool:
    """Return whether a table carries the mark and its rows have not been shifted since.

    pandas copies `attrs` to derived tables, so the mark is a digest that a shift invalidates.
    """
    return _KEY in weights.attrs and weights.attrs[_KEY] == _digest(weights)


def _digest(weights: pd.DataFrame) -> str:
    """Return a digest of the last row, since any shift changes that row's date or numbers."""
    return hashlib.sha256(repr(weights.tail(1).to_dict("split")).encode()).hexdigest()
