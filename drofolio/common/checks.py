"""Checks on single arguments. Each takes a value or its text, and returns the clean value."""

import difflib
import math
from collections.abc import Iterable
from typing import Any

from drofolio.common.errors import InputError


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """Return a finite number between `low` and `high`. With `strict`, the ends are excluded."""
    try:
        parsed = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if math.isfinite(parsed) and (low < parsed < high if strict else low <= parsed <= high):
        return parsed
    raise InputError(f"{name} must be a number{_bounds(low, high, strict)}, not {value!r}.")


def whole_number(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return an integer between `low` and `high`."""
    text = str(value).strip().removesuffix(".0")
    if text.isdecimal() and len(text) < 40 and low <= int(text) <= high:
        return int(text)
    raise InputError(f"{name} must be a whole number{_bounds(low, high, False)}, not {value!r}.")


def months(name: str, value: Any, may_be_zero: bool = False) -> float:
    """Return a positive number of months, as an integer if it is whole."""
    length = number(name, value, 0, strict=not may_be_zero)
    return int(length) if length.is_integer() else length


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return the option that `value` spells, ignoring case, hyphens, underscores and spaces."""
    known = {plain_name(option): option for option in options}
    found = known.get(plain_name(str(value)))
    if found is None:
        raise InputError(f"Unknown {name} {value!r}. {suggest(str(value), known.values())}")
    return found


def suggest(word: str, options: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest option, or lists options if none is near."""
    known = {option.casefold(): option for option in options}
    if nearest := difflib.get_close_matches(word.casefold(), known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    return f"Choose from: {listing(known.values(), most=12)}."


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def plain_name(text: str) -> str:
    """Return a name in lower case without hyphens, underscores or spaces, for comparison."""
    return text.casefold().replace("-", "").replace("_", "").replace(" ", "")


def _bounds(low: float, high: float, strict: bool) -> str:
    if math.isfinite(low) and math.isfinite(high):
        return f" {'strictly ' if strict else ''}between {low:,.10g} and {high:,.10g}"
    if math.isfinite(low):
        return f" above {low:g}" if strict else f" of at least {low:g}"
    return ""
