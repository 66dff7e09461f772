"""The setting `walk_forward`, which turns a strategy and its lists of parameters into one run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from drofolio.common.errors import InputError
from drofolio.strategies.configuration import Configured, configure
from drofolio.strategies.parameters import values_of
from drofolio.strategies.walk_forward import WalkForward

# Stands before a parameter of the walk-forward itself, as in walk_forward.every.
WALK_FORWARD = "walk_forward."
NOTHING_TO_CHOOSE = (
    "--walk-forward chooses among several values of a parameter, and none has several. List some, "
    "as in --param lookback=6,12. A setting of the run, such as --window, is not such a parameter."
)


def walking(strategy: Any, params: Mapping[str, Any], flags: Mapping[str, Any]) -> Configured:
    """Return the walk-forward over those of `params` that list several values."""
    own = {n: value for n, value in params.items() if n.startswith(WALK_FORWARD)}
    lists = {name: values_of(value) for name, value in params.items() if name not in own}
    tuned = {name: values for name, values in lists.items() if len(values) > 1}
    if not tuned:
        raise InputError(NOTHING_TO_CHOOSE)
    base = configure(strategy, {name: values[0] for name, values in lists.items() if values}, flags)
    settings = {name.removeprefix(WALK_FORWARD): value for name, value in own.items()}
    for name in settings.keys() - {"every", "lookback", "score"}:
        raise InputError(
            f"The walk-forward has no parameter {name!r}. Set every, lookback or score."
        )
    whole = configure(WalkForward, {"strategy": base.source, "params": tuned, **settings}, {})
    return replace(whole, taken={**base.taken, **tuned, **own}, fixed=base.fixed)
