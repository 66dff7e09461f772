"""Columns of a wide table that are no series: more dates, indicators and remarks."""

import re

import numpy as np
import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files import numbers
from drofolio.datasets.files.columns import Columns
from drofolio.datasets.files.shapes.dated import Dated
from drofolio.datasets.periods import Days
from drofolio.datasets.vocabulary import fields, words

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
_CALENDAR = ("month", "day", "week", "weekday", "dayofweek", "dayofyear", "quarter", "year")
_REMARKS = re.compile("(remark|(foot)?note|comment|memo|commentaire|kommentar)s?|bemerkung(en)?")
_NEAR_DAYS = 100
_MOST_COLUMNS = 2000
# Among more columns than this, such a word is a ticker.
_FEW_COLUMNS = 25
_STATISTICS = re.compile(
    "cpi|consumerpriceindex|(real)?earnings|inflation|cape|peratio|dividendyield"
)


def series_among(table: Dated) -> list[int]:
    """The columns to keep. The others are named in a notice, unless they change the meaning."""
    columns, dropped = table.columns, {}
    rows = np.unique(np.linspace(0, len(table.days) - 1, 12).astype(int))
    for j, name in enumerate(columns.names):
        texts = _sample(columns, j, rows, table.days)
        if _holds_dates(texts, table.days[rows], name):
            dropped[j] = "more dates"
        elif table.part.assets and fields.plain(name) in _CALENDAR and _counts(columns.cells(j)):
            dropped[j] = "a part of the date"
        elif table.part.assets and fields.is_indicator(name):
            dropped[j] = "an indicator"
        elif (table.part.literal or _REMARKS.fullmatch(fields.plain(name))) and texts:
            dropped |= {j: "remarks"} if numbers.is_text(columns.cells(j)) else {}
        if table.part.literal and not table.part.assets and j in dropped:
            _refuse_if_meaningful(name, dropped[j], texts)
    kept = [j for j in range(len(columns.names)) if j not in dropped]
    if table.part.assets and not table.part.columns and len(kept) <= _FEW_COLUMNS:
        _refuse_statistics([columns.names[j] for j in kept])
    if dropped and kept:
        named = (f"{columns.names[j]!r} ({why})" for j, why in dropped.items())
        notice(f"{table.name}: left out {listing(named)}.")
    return kept or list(dropped)


def _sample(columns: Columns, j: int, rows: np.ndarray, days: Days) -> list[str]:
    """Some cells of a column, or none if its numbers are plainly no dates."""
    if columns.matrix is None and j >= _MOST_COLUMNS:
        return []
    cells = columns.cells(j) if columns.matrix is None else None
    if cells is not None and cells.dtype.kind not in "fiu":
        return [str(cell) for cell in cells.iloc[rows].tolist()]
    values = (columns.matrix[:, j] if cells is None else cells.to_numpy(float))[rows]  # type: ignore[index]
    known = ~np.isnan(values)
    in_step = (np.diff(values[known]) * np.diff(days[rows][known]).astype(int) >= 0).all()
    if not (known.any() and values[known].min() > 1500 and in_step):
        return []
    return [str(value).removesuffix(".0") for value in values.tolist()]


def _counts(cells: pd.Series) -> bool:
    return bool(cells.astype(str).str.fullmatch(r"\d{1,4}(\.0)?|[A-Za-z]+").all())


def _refuse_statistics(names: list[str]) -> None:
    """An index's long record lists figures beside it that nobody can hold."""
    bare = [fields.plain(name) for name in names]
    paid = {f"{name}{end}" for name in bare for end in ("div", "divs", "dividend", "dividends")}
    odd = [
        n
        for n, word in zip(names, bare, strict=True)
        if word in paid or _STATISTICS.fullmatch(word)
    ]
    if len(names) > 1 and odd:
        raise InputError(
            f"{odd[0]!r} seems to be no asset, so others may not be either. Name those that are "
            f"with --assets, of {listing(names, _FEW_COLUMNS)}."
        )


def _refuse_if_meaningful(name: str, kind: str, texts: list[str]) -> None:
    if kind == "more dates" or any(words.sign_of(text) for text in texts):
        raise InputError(
            f"the column {name!r} may change what each row means. If it does not, add "
            f"{audit.option('ignore', name)}. Write a short as a negative number."
        )


def _holds_dates(texts: list[str], days: Days, name: str) -> bool:
    filled = [
        (t, day)
        for t, day in zip(texts, days, strict=False)
        if t.lower() not in (*numbers.MISSING, "nat")
    ]
    if not filled:
        return False
    if not all(re.fullmatch(r"[-+]?[\d.,]*(e[-+]\d+)?", t) and t.count(".") < 2 for t, _ in filled):
        return all(_CLOCK.fullmatch(text) or read_date(text) for text, _ in filled)
    # A number is a date only if it keeps step with the table's own, in any spelling.
    if len(filled) < 3:
        return False
    headed = words.meaning(name) in words.DATES
    gaps = np.array([_days_after(text, day) for text, day in filled])
    years = all(re.fullmatch(r"\d{4}([.,]\d+)?", text) for text, _ in filled)
    moves = len({text for text, _ in filled}) > 1 or headed
    slack = 370 if years else _NEAR_DAYS
    steady = np.ptp(gaps) <= (slack if headed or years else 31 + np.ptp(days).astype(int) / 20)
    return bool(moves and steady and np.abs(gaps).max() <= slack)


def _days_after(text: str, day: np.datetime64) -> float:
    if re.fullmatch(r"\d{4}([.,]\d+)?", text):  # A year, with any fraction.
        return (float(text.replace(",", ".")) - 1970) * 365.25 - float(day.astype(int))
    found = (written := read_date(text)) and written.as_date()
    return float((np.datetime64(found) - day).astype(int)) if found else np.nan
