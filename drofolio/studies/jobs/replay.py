"""`replay`: a rolling backtest of any cost model on the user's own history."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common import checks
from drofolio.common.arrays import as_matrix
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.engine import Observation, Window
from drofolio.engine.asking import name_of
from drofolio.engine.ledgers.separate import SeparateLedgers
from drofolio.engine.ledgers.stateless import CostLedger
from drofolio.engine.loop import Group
from drofolio.engine.parts import Parts
from drofolio.engine.recorder import Recorder
from drofolio.strategies.adapters import as_strategy
from drofolio.strategies.traits import traits_of
from drofolio.studies.backtest.diagnosis import too_few_samples


def replay(
    strategy: Any,
    outcomes: Any,
    covariates: Any = None,
    *,
    window: int = 60,
    expanding: bool = False,
    model: Any = None,
) -> pd.DataFrame:
    """Decide each period from the ones before it, and charge the cost of what then happened.

    Parameters
    ----------
    strategy : such as `NWDRO(model=Newsvendor(), radius=0.5)`.
    outcomes : (T,) or (T, d), such as demand, oldest first.
    covariates : (T, p). Row t must be known before outcome t, like a forecast. Nothing is lagged.
    model : the `Newsvendor` or `PiecewiseAffine` whose cost is charged. By default the strategy's.

    Returns
    -------
    One row for each period after the first window: action (or action_0, action_1, ...), cost,
    objective, radius, ess and status.

    >>> from drofolio.strategies import SAA, Newsvendor
    >>> replay(SAA(model=Newsvendor()), [9, 12, 10, 11], window=3)["action"].tolist()
    [12.0]
    """
    decider = as_strategy(strategy)
    model = model or getattr(decider, "model", None)
    if not hasattr(model, "cost"):
        raise InputError(
            "replay needs a Newsvendor or PiecewiseAffine `model`. Portfolios use run."
        )
    y = as_matrix("outcomes", outcomes)
    x = np.zeros((len(y), 0)) if covariates is None else as_matrix("covariates", covariates)
    indexes = [d.index for d in (outcomes, covariates) if isinstance(d, pd.Series | pd.DataFrame)]
    index = indexes[0] if indexes else pd.RangeIndex(len(y))
    if len(x) != len(y) or not all(index.equals(other) for other in indexes):
        raise InputError("outcomes and covariates have different rows. Give them the same index.")
    if not (index.is_monotonic_increasing and index.is_unique):
        raise InputError("The index must rise from row to row. Sort it, and remove repeats.")
    length = checks.whole_number("window", window, 1, len(y) - 1)

    labels = [str(label) for label in getattr(outcomes, "columns", range(y.shape[1]))]
    actions = ["action"] if model.size == 1 else [f"action_{i}" for i in range(model.size)]
    recorder = Recorder(index.to_numpy()[length:], actions, CostLedger.figures)

    def group_of(strategies: Sequence[Any]) -> Group:
        past = Window(length, labels, x.shape[1], expanding=expanding)
        past.extend(index[:length].to_numpy(object), x[:length], y[:length])
        ledgers = SeparateLedgers([CostLedger(model.size, model.cost) for _ in strategies])
        if not (own := traits_of(strategies[0]).parts):
            return Group(strategies, ledgers, past)
        nested = any(traits_of(part).parts for part in own)
        groups = [group_of([part]) for part in own] if nested else [group_of(own)]
        return Group(strategies, ledgers, past, parts=Parts(groups, [range(len(own))], [0.05]))

    group = group_of([decider])
    group.watchers.append(recorder)
    group.run(map(Observation, index[length:], x[length:], y[length:]))
    group.roster.raise_first()
    track = recorder.track()
    sizes = track.figures["ess"][~np.isnan(track.figures["ess"])]
    if len(sizes) and (words := too_few_samples(np.median(sizes), getattr(model, "tail", 1))):
        warn(f"{name_of(decider)}: {words}")
    columns = dict(zip(actions, np.vstack(list(track.positions)).T, strict=True)) | track.figures
    return pd.DataFrame(columns | track.words, index=index[length:]).assign(status=track.status)
