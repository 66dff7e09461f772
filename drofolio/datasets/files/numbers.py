"""Numbers as people write them: 1,234.5, 1.234,5, 1.2%, (1.2), $12 and #N/A."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.datasets import audit

MISSING = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "#n/a n/a", "nd", "<na>", "nan", "null", "none"),
    *("-", "--", "–", "—", "."),
)
_VENDOR_ERROR = re.compile(r"#(error|n/a \w|name\?|value!|ref!|invalid)|\$\$er", re.IGNORECASE)
_MARKS = {"point": (r"\.", ","), "comma": (",", r"\.")}
_GROUPING = r" '’\x{a0}\x{202f}\x{2009}"
_CURRENCY = r"[$€£¥]"
_SPACE = r"[ \x{a0}\x{202f}]*"


def decimal_mark(
    columns: Iterable[pd.Series],
    usual: str | None,
    fix: str = "Pass --decimal point or --decimal comma.",
    stated: str | None = None,
) -> str:
    """The mark that the first telling cell shows. What is `stated` or `usual` settles 1.234."""
    unclear: dict[str, str] = {}
    for column in columns:
        if pd.api.types.is_numeric_dtype(column):
            continue
        cells = _bare(_text(column))
        fits = {mark: pc.match_substring_regex(cells, _grammar(mark)) for mark in _MARKS}
        votes = {
            mark: pc.sum(pc.and_not(fits[mark], fits[other])).as_py() or 0
            for mark, other in (("point", "comma"), ("comma", "point"))
        }
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        for mark, (pattern, _) in _MARKS.items():
            marked = cells.filter(pc.and_(fits[mark], pc.match_substring_regex(cells, pattern)))
            if len(marked):
                unclear[mark] = marked[0].as_py()
    if stated is not None:
        return stated
    for mark, example in unclear.items():
        if mark != usual:
            raise InputError(f"the {mark} in {example!r} could mark decimals or thousands. {fix}")
    return "point"


def is_text(column: pd.Series) -> bool:
    """Whether a column starts with mostly words, as one of asset names does."""
    if pd.api.types.is_numeric_dtype(column):
        return False
    cells = _bare(_text(column.iloc[:1000]))
    filled = cells.filter(pc.invert(_among(cells, MISSING)))
    numbers = pc.match_substring_regex(filled, f"{_grammar('point')}|{_grammar('comma')}")
    return bool((pc.sum(numbers).as_py() or 0) < len(filled) / 2)


def is_dead(header: str, column: pd.Series) -> bool:
    """Whether a column holds a vendor's error and no number."""
    first = "" if pd.api.types.is_numeric_dtype(column) else str(column.iloc[0])
    if not any(
        _VENDOR_ERROR.match(text) and text.lower() not in MISSING for text in (header, first)
    ):
        return False
    return bool(pd.to_numeric(column, errors="coerce").isna().all()) and (
        is_text(column) or bool(_VENDOR_ERROR.match(header))
    )


def switches_as_numbers(column: pd.Series) -> pd.Series:
    """A column of true and false as one of 1 and 0. Any other is left as it is."""
    if column.dtype.kind in "fiuM":
        return column
    words = column.astype("string[pyarrow]").fillna("").str.lower()
    switches = words.isin(["true", "false"])
    if switches.any() and (switches | (words == "")).all():
        return (words == "true").astype(float).where(switches)
    return column


def parse_numbers(
    column: pd.Series, name: str, rows: np.ndarray, mark: str, missing: Sequence[str]
) -> tuple[Floats, bool]:
    """A column's numbers, and whether percent signs have made them decimals."""

    def refuse(cells: np.ndarray, problem: str) -> InputError:
        row = int(cells.argmax())
        cell = str(column.iloc[row])[:40]
        return InputError(f"{cell!r} in row {rows[row]}, column {name!r}, {problem}")

    in_percent = np.zeros(len(column), dtype=bool)
    if column.dtype.kind in "fiu":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        cells = _text(column)
        cells = pc.if_else(_among(cells, (*MISSING, *missing)), None, cells)
        plain = _cast(cells) if mark == "point" else None
        if plain is None:
            bare = _bare(cells)
            if (wrong := _flags(pc.invert(pc.match_substring_regex(bare, _grammar(mark))))).any():
                fix = "Correct it, or name it in --na-values."
                if is_text(column):
                    fix = f"To leave the column out, add {audit.option('ignore', name)}."
                raise refuse(wrong, f"is not a number. {fix}")
            in_percent = _flags(pc.match_substring(cells, "%"))
            bare = pc.replace_substring_regex(bare, f"[{_MARKS[mark][1]}{_GROUPING}]", "")
            plain = _cast(pc.replace_substring(bare, ",", "."))
        if plain is None:
            raise InputError(f"column {name!r} holds what is not a number. Correct it.")
        values = plain
    if missing:  # -99 stands for -99.00 too.
        values[np.isin(values, pd.to_numeric(pd.Series(missing), errors="coerce"))] = np.nan
    if (infinite := np.isinf(values)).any():
        raise refuse(infinite, "is infinite. Correct it, or name it in --na-values.")
    if not in_percent.any():
        return values, False
    if (unmarked := ~in_percent & (np.abs(values) > 0)).any():
        raise refuse(unmarked, "lacks the percent sign that others have. Write them all one way.")
    return values / 100, True


def _grammar(mark: str) -> str:
    point, other = _MARKS[mark]
    group = f"[{other}{_GROUPING}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return rf"^[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?$"


def _bare(cells: Any) -> Any:
    """Strip currency and percent signs, and write every negative number with a leading minus."""
    for pattern, replacement in (
        (rf"^'|{_SPACE}(?:{_CURRENCY}|%){_SPACE}", ""),
        (r"[−–]", "-"),
        (r"^\( *([^-+].*?) *\)$|^([^-+].*)-$", r"-\1\2"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _text(column: pd.Series) -> Any:
    return pc.utf8_trim_whitespace(pa.array(column.astype("string[pyarrow]")))


def _among(cells: Any, options: Sequence[str]) -> Any:
    lowered = pa.array([option.lower() for option in options], cells.type)
    return pc.is_in(pc.ascii_lower(cells), lowered)


def _flags(mask: Any) -> np.ndarray:
    return np.asarray(mask.fill_null(False), dtype=bool)


def _cast(cells: Any) -> Floats | None:
    try:
        return np.array(pc.cast(cells, pa.float64()), dtype=float)
    except pa.ArrowInvalid:
        return None


_AMOUNT = re.compile(
    r"[-+−(]? ?[$€£¥]? ?[-+]?\d[\d.,\u202f\xa0 '’  ]*([eE][-+]?\d+)? ?[$€£¥%]?\)?-?|[-+]?[.,]\d+%?"
)


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with any sign of currency or percent."""
    return bool(_AMOUNT.fullmatch(cell))
