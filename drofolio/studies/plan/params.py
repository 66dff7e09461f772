"""The setting `params`: a strategy's parameters by name, from Python, a config file or flags."""

from collections.abc import Mapping
from typing import Any

from drofolio.common.errors import InputError

_WORDS = {"none": None, "true": True, "false": False}


def checked_params(name: str, given: Any) -> dict[str, Any]:
    """Return parameters by dotted name, from a mapping or from texts such as "lookback=3,6"."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
        return _from_texts(given)
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"{name} must map names to values, as in {{'lookback': 6}}.")
    return {_spelled(key): value for key, value in given.items()}


class Several(list[Any]):
    """The values of a flag that lists more than one."""


def _from_texts(texts: Any) -> dict[str, Any]:
    found: dict[str, list[Any]] = {}
    for text in texts:
        name, equals, values = text.partition("=")
        parts = [part.strip() for part in values.split(",") if part.strip()]
        if not (name.strip() and equals and parts):
            raise InputError(f"Write a parameter as NAME=VALUE, such as lookback=6, not {text!r}.")
        found.setdefault(_spelled(name), []).extend(map(_value, parts))
    return {name: Several(each) if len(each) > 1 else each[0] for name, each in found.items()}


def _spelled(name: str) -> str:
    """scikit-learn writes two underscores where we write a dot."""
    return name.strip().replace("-", "_").replace("__", ".")


def _value(text: str) -> Any:
    if text.casefold() in _WORDS:
        return _WORDS[text.casefold()]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
