"""Users' text, made safe to print."""

import unicodedata

# Controls, and the marks that reverse the direction of text.
_UNSAFE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """Text on one line, with escapes for whatever a terminal would obey rather than show."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in _UNSAFE else c for c in text)
