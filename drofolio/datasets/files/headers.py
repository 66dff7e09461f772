"""Which of several header rows names the series, and what the others say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from drofolio.datasets.vocabulary import fields
from drofolio.datasets.vocabulary.fields import plain

_NAME_LABELS = {"name", "names", "seriesname", "securityname", "companyname", "company", "title"}
_OTHER_LABELS = re.compile(
    r"code|currency|ccy|unit|transform|field|datatype|freq|source|multiplier|isin|start|end$|type"
)
_PERCENT = re.compile(r"\(?(in )?(%|percent|per cent|pct)\)?", re.IGNORECASE)
_UNIT = re.compile(
    r".*%.*|percent.*|index.*|points|bps|[$€£¥]|U\$|USD|EUR|GBP|GBp|JPY|CHF|CAD|AUD|CNY|HKD|INR|[SND]K+",
)
_CODE = re.compile(r"\S*\d\S*")


@dataclass(frozen=True)
class Header:
    """Each column's name, its field if a row gives that, and the units if a row states them."""

    names: list[str]
    fields: list[str] | None = None
    units: str | None = None


def read_header(levels: Sequence[list[str]], labels: Sequence[str]) -> Header:
    """`levels` are the rows above the data, and `labels` their cells in the column of dates."""
    in_percent = any(all(map(_PERCENT.fullmatch, level)) for level in levels[1:])
    units = "percent" if in_percent else None
    rows = range(len(levels))
    field_row = next((row for row in reversed(rows) if _names_fields(levels[row])), None)
    if field_row is not None:
        tickers = [row for row in rows if row != field_row and levels[row][0]]
        tickers = [row for row in tickers if _pairs_up(levels[row], levels[field_row], labels[row])]
        if tickers:
            best = max(tickers, key=lambda row: (*_merit(levels[row], labels[row])[2:], row))
            return Header(spread(levels[best]), spread(levels[field_row]), units)
    best = max(rows, key=lambda row: (*_merit(levels[row], labels[row]), row))
    return Header(levels[best], None, units)


def spread(header: list[str]) -> list[str]:
    """Repeat each merged cell's text over the empty cells to its right."""
    return [str(cell) for cell in pd.Series([cell or None for cell in header]).ffill().fillna("")]


def _names_fields(level: list[str]) -> bool:
    """Whether a row says what each column holds. Tickers such as LOW and OPEN are too few."""
    kinds = [fields.kind_of(cell) for cell in level if cell]
    return bool(level[0]) and sum(map(bool, kinds)) > len(kinds) / 2


def _pairs_up(tickers: list[str], named: list[str], label: str) -> bool:
    pairs = set(zip(spread(tickers), spread(named), strict=True))
    return len(pairs) == len(named) and not _OTHER_LABELS.match(plain(label).replace("code", ""))


def _merit(level: list[str], label: str) -> tuple[bool, ...]:
    """How well a row serves as the names, as tests in order of weight."""
    label = plain(label)
    return (
        sum(map(bool, level)) > len(level) / 2,
        len(set(level)) > len(level) / 2,
        not (_OTHER_LABELS.search(label) and label not in fields.DATE_HEADERS),
        not all(map(_UNIT.fullmatch, level)),
        label in _NAME_LABELS,
        label in fields.DATE_HEADERS,
        not all(map(_CODE.fullmatch, level)),
    )
