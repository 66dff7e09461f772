"""`strategies`: every strategy, with one sentence and its parameters."""

import inspect
import textwrap
from typing import Any

from drofolio.strategies import Blend, WalkForward
from drofolio.strategies.parameters import arguments_of, own_parameters, short_form
from drofolio.strategies.registry import REGISTRY, class_of

_ENDING = (
    "Set a parameter with --param NAME=VALUE. Times are in months. Blend and WalkForward are made "
    "in Python, and --walk-forward uses the second. Your own is --strategy package.module:name."
)


def catalogue() -> str:
    """Return the list as text for the terminal."""
    entries = [_entry(name, class_of(name), own_parameters(class_of(name)())) for name in REGISTRY]
    entries += [_entry(kind.__name__, kind, arguments_of(kind)) for kind in (Blend, WalkForward)]
    return "\n".join([*entries, "", textwrap.fill(_ENDING, 100)])


def _entry(name: str, kind: Any, defaults: dict[str, Any]) -> str:
    parameters = [
        key if value is inspect.Parameter.empty else f"{key}={str(short_form(value)).casefold()}"
        for key, value in defaults.items()
        if key not in ("model", "limits")
    ]
    lines = [str(inspect.getdoc(kind)).partition("\n")[0]]
    lines.append(f"Parameters: {', '.join(parameters) or 'none'}.")
    wrapped = [part for line in lines for part in textwrap.wrap(line, 86)]
    return f"{name:<13}" + f"\n{'':<13}".join(wrapped)
