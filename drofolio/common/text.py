"""Users' text, made safe to print."""

import unicodedata

# The Unicode categories of control characters, and of marks that reverse the text's direction.
_UNSAFE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """Return the text on one line, with any terminal control characters escaped."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in _UNSAFE else c for c in text)
