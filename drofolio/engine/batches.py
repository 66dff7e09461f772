"""Strategies that decide for many values of their parameters at once."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from drofolio.common.arrays import Floats, Indices
from drofolio.common.errors import DecisionError
from drofolio.engine.asking import as_decision
from drofolio.engine.events import Decision, Strategy, View
from drofolio.engine.rows import FAILURES, Decisions

# Takes a view whose holdings have a row for each strategy, and returns a row of weights for each.
# A row of NaN leaves that strategy's decision to its own `decide`.
Batch = Callable[[View], Any]
_Item = TypeVar("_Item")


def batch_of(strategies: Sequence[Strategy]) -> Batch | None:
    """Return the batch that these strategies of one class offer, or None if they offer none.

    The offer is not inherited, since a subclass may decide in another way.
    """
    kind: Any = type(strategies[0])
    if "batch_decider" not in vars(kind):
        return None
    if any("decide" in getattr(strategy, "__dict__", ()) for strategy in strategies):
        return None
    batch: Batch | None = kind.batch_decider(list(strategies))
    return batch


def offers_batch(strategy: Strategy) -> bool:
    """Return whether a strategy would decide in a batch with others of its class."""
    try:
        return batch_of([strategy]) is not None
    except FAILURES:  # Its group asks again, and reports the failure.
        return True


def distinct(
    items: Sequence[_Item], key: Callable[[_Item], Hashable]
) -> tuple[list[_Item], Indices]:
    """Return the first item with each key, and for every item the place of its key among them."""
    firsts: dict[Hashable, tuple[int, _Item]] = {}
    places = [firsts.setdefault(key(item), (len(firsts), item))[0] for item in items]
    return [item for _, item in firsts.values()], np.array(places)


def as_decisions(answer: Any, count: int, view: View) -> Decisions:
    """Turn whatever a batch of `count` strategies returned into `Decisions`."""
    if isinstance(answer, Decisions):
        return answer
    if hasattr(answer, "iterrows"):
        answer = [row for _, row in answer.iterrows()]
    if isinstance(answer, list | tuple):
        answer = [_action(each, view) for each in answer]
    actions = np.array(answer, dtype=float, order="C")
    if actions.shape != (count, len(view.labels)):
        raise DecisionError(
            "its weights have the wrong shape. Return a row for each strategy, and a column for "
            "each of view.labels."
        )
    return Decisions(actions)


def _action(row: Any, view: View) -> Floats:
    """Return a row's weights in the order of the labels, or NaN if it is left to `decide`."""
    if row is None or isinstance(row, Decision):
        return np.full(len(view.labels), np.nan)
    return as_decision(row, view).action


def scattered(decisions: Decisions, rows: Sequence[int], size: int) -> Decisions:
    """Return the decisions of these rows in a group of `size`, where the others hold nothing."""
    assert decisions.actions is not None
    actions = np.zeros((size, decisions.actions.shape[1]))
    actions[rows] = decisions.actions
    whole = Decisions(actions)
    if decisions.figures is not None:
        whole.figures = np.full((size, decisions.figures.shape[1]), np.nan)
        whole.figures[rows] = decisions.figures
        by_row = dict(zip(rows, decisions.sample_weights, strict=True))
        whole.sample_weights = [by_row.get(row) for row in range(size)]
    return whole
