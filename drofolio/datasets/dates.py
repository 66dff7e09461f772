"""Dates as people write them. A general parser would guess the day and month; this one asks."""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from drofolio.common.errors import InputError
from drofolio.datasets import periods
from drofolio.datasets.periods import Days

# Not the calendar module's names, which follow the locale. English, then the spellings that differ
# in German, Dutch, the Nordic languages, French, Spanish, Portuguese, Italian and Polish.
_MONTH_NAMES = (
    "january janner januar januari janvier enero janeiro gennaio styczen",
    "february februar februari fevrier febrero fevereiro febbraio luty",
    "march marz mrz maart mrt marts mars marzo marco marzec",
    "april avril abril aprile kwiecien",
    "may mai mei maj mayo maio maggio",
    "june juni juin junio junho giugno czerwiec",
    "july juli juillet julio julho luglio lipiec",
    "august augustus augusti aout agosto sierpien",
    "september septembre septiembre setembro settembre wrzesien",
    "october oktober octobre octubre outubro ottobre pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember desember decembre diciembre dezembro dicembre grudzien",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in {name, name[:3], name[:4], name[:5]} - {"jui"}
}
_YEARS = range(1600, 2200)
_FIRST_DAY, _LAST_DAY = (np.datetime64(f"{year}-01-01") for year in (_YEARS.start, _YEARS.stop))
_EXCEL_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
# The clock and the zone are left to zones.py: a date here is the one that is written.
_CLOCK = re.compile(r"(?:t|,?\s+)\d{1,2}:\d\d.*$|(?<=-\d\d-\d\d)(?:z|[+-]\d\d:\d\d)$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_ISO = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d)(?: 00:00:00)?)?", re.ASCII)
_YEAR_DOT = re.compile(r"(1[6-9]\d\d|2[01]\d\d)(?:[.,](\d+))?", re.ASCII)
_YEAR_QUARTER = re.compile(r"(1[6-9]\d\d|2[01]\d\d)([1-4])(?:\.0)?", re.ASCII)
# How many digits a Unix time has in seconds, and in each finer unit.
_UNIX_TICKS = {9: 1, 10: 1, 12: 10**3, 13: 10**3, 15: 10**6, 16: 10**6, 18: 10**9, 19: 10**9}
_NUMBER = re.compile(r"(\d{4,19})(?:[.,](\d+))?", re.ASCII)
_QUARTER = re.compile(r"(\d{4})[-:. ]?q([1-4])|q([1-4])[-/ ]?(\d{4})", re.ASCII)
_WEEK_RANGE = re.compile(r"^\d{4}-\d\d-\d\d/(?=\d{4}-)")
_WORDS = re.compile(r"[a-z0-9 ,.:/-]{4,30}")


class Written(NamedTuple):
    """A date's parts. With `swappable`, month and day are in the order written."""

    year: int
    month: int
    day: int
    months: int = 0  # How many months the text covers, where it names no day.
    swappable: bool = False
    short_year: bool = False

    def as_date(self, day_first: bool = False) -> date | None:
        """The date, or the last day of a month, quarter or year. None if there is no such day."""
        month, day = (self.day, self.month) if day_first and self.swappable else self[1:3]
        try:
            if self.months:
                month += self.months - 1
                day = calendar.monthrange(self.year, month)[1]
            return date(self.year, month, day) if self.year in _YEARS else None
        except ValueError:
            return None


@lru_cache(maxsize=2**15)  # Finding the dates and reading them meet the same cells.
def read_date(cell: str) -> Written | None:
    """The parts of a date, or None if the text is not one."""
    text = cell.strip().lstrip("'").casefold()
    if "年" in text or "년" in text:
        text = re.sub(r"[年月日년월일] *", "-", text).rstrip("-")
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    if iso := _ISO.fullmatch(text):
        written: Written | None = Written(
            int(iso[1]), int(iso[2]), int(iso[3] or 1), int(not iso[3])
        )
    elif number := _NUMBER.fullmatch(text):
        written = _from_number(number[1], (number[2] or "").rstrip("0"))
    else:
        written = _from_words(_WEEK_RANGE.sub("", _WEEKDAY.sub("", _CLOCK.sub("", text))))
    return written if written and (written.as_date() or written.as_date(True)) else None


def date_span(text: str) -> tuple[np.datetime64, np.datetime64] | None:
    """The first and last day that an unambiguous date, month or year covers."""
    written = read_date(text)
    if written is None or written.swappable or written.short_year:
        return None
    return np.datetime64(date(*written[:3])), np.datetime64(written.as_date())


def looks_dated(cell: str) -> bool:
    """Whether a cell is a date, or could be one as part of a column such as 2011.01, 2011.02."""
    return read_date(cell) is not None or bool(_YEAR_DOT.fullmatch(cell))


def plain_days(cells: pd.Series) -> Days | None:
    """At once, the dates of a column that holds only timestamps or 2020-01-31 or 20200131."""
    days = None
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "M" and len(cells):
        days = cells.to_numpy().astype("M8[D]")  # A missing date fails the check of the range.
    elif cells.dtype.kind == "M" and not cells.hasnans:
        if isinstance(cells.dtype, pd.ArrowDtype) and pa.types.is_date(cells.dtype.pyarrow_dtype):
            cells = cells.astype("M8[s]")
        local = cells if isinstance(cells.dtype, np.dtype) else cells.dt.tz_localize(None)
        days = local.to_numpy().astype("M8[D]")
    elif cells.dtype == np.int64 and cells.between(18000101, 21991231).all() and len(cells):
        months, day = np.divmod(cells.to_numpy(), 100)
        month = ((months // 100 - 1970) * 12 + months % 100 - 1).astype("M8[M]")
        days = month.astype("M8[D]") + (day - 1).astype("m8[D]")
        days = days if ((days.astype("M8[M]") == month) & ((months - 1) % 100 < 12)).all() else None
    elif isinstance(cells.dtype, pd.StringDtype) and len(cells):
        with suppress(pa.ArrowInvalid):
            days = pa.array(cells).cast(pa.date32()).to_numpy(zero_copy_only=False)
    return days if days is not None and _FIRST_DAY <= days.min() <= days.max() < _LAST_DAY else None


def are_dates(cells: pd.Series) -> np.ndarray:
    """Which cells hold a date."""
    if plain_days(cells) is not None:
        return np.ones(len(cells), dtype=bool)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([looks_dated(text) for text in _texts(distinct)], dtype=bool)[codes]


def parse_dates(cells: pd.Series, rows: np.ndarray, order: str | None) -> tuple[Days, bool]:
    """The dates of a column, and whether any year had two digits. `rows` number its cells."""
    if (days := plain_days(cells)) is not None:
        return days, False
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = _texts(distinct)

    def place(position: int) -> str:
        return f"{texts[position]!r} in row {rows[int((codes == position).argmax())]}"

    parsed = []
    for position, text in enumerate(_respelled(texts)):
        if (written := read_date(text)) is None:
            raise InputError(f"{place(position)} is not a date. Write it like 2020-01-31.")
        parsed.append(written)

    if len({written.months > 1 and written.months for written in parsed}) > 1:
        longest = max(range(len(parsed)), key=lambda i: parsed[i].months)
        raise InputError(
            f"{place(longest)} names a longer period than the other dates do. Keep one kind of "
            "period in a table."
        )
    if telling := [w for w in parsed if w.swappable and max(w.month, w.day) > 12]:
        # The flag is for files that do not show their order, and this may not be one of them.
        shown = {"dmy" if written.month > 12 else "mdy" for written in telling}
        order = shown.pop() if len(shown) == 1 else order
    swappable = [i for i, written in enumerate(parsed) if written.swappable]
    if swappable and order is None and (order := _evident_order(parsed)) is None:
        unclear = max(swappable, key=lambda i: parsed[i].month != parsed[i].day)
        raise InputError(
            f"{place(unclear)} could have the day or the month first, and no date settles "
            "it. Pass --date-order dmy or --date-order mdy."
        )
    dates = [written.as_date(order == "dmy") for written in parsed]
    if None in dates:
        raise InputError(
            f"{place(dates.index(None))} is not a date in the order {order}. Write all dates "
            "one way, or check --date-order."
        )
    days = np.array([day.toordinal() - _UNIX_EPOCH for day in dates if day]).astype("M8[D]")
    return days[codes], any(written.short_year for written in parsed)


def _evident_order(parsed: list[Written]) -> str | None:
    """The order that a day above 12 shows, or else the only one that gives a regular calendar."""
    for written in parsed:
        if written.swappable and max(written.month, written.day) > 12:
            return "dmy" if written.month > 12 else "mdy"
    read = {
        order: np.array([written.as_date(order == "dmy") for written in parsed], dtype="M8[D]")
        for order in ("dmy", "mdy")
    }
    regular = [order for order, days in read.items() if periods.is_regular(np.unique(days))]
    return (
        regular[0]
        if len(regular) == 1
        else "dmy"
        if np.array_equal(read["dmy"], read["mdy"])
        else None
    )


def _respelled(texts: list[str]) -> list[str]:
    """Dates that only a whole column shows to be 1990Q1 or 2011-01, written in those forms."""
    # Five or more of Excel's day numbers, on any calendar, cannot all end in 1 to 4.
    if len(texts) > 4 and all(map(_YEAR_QUARTER.fullmatch, texts)):
        return [f"{text[:4]}q{text[4]}" for text in texts]
    if not all(map(_YEAR_DOT.fullmatch, texts)):
        return texts
    parts = [text[5:] for text in texts]
    if not any(part.strip("0") for part in parts):
        return texts
    if set(parts) <= set("1234"):
        return [f"{text[:4]}q{text[5]}" for text in texts]
    # Kept as a number, October's 2014.10 has become 2014.1.
    padded = [part.ljust(2, "0") for part in parts]
    for months in (padded, parts):
        if all(len(month) in (1, 2) and 1 <= int(month) <= 12 for month in months):
            return [f"{t[:4]}-{int(month):02}" for t, month in zip(texts, months, strict=True)]
    twelfths = [12 * float(f"0.{part}") for part in parts]  # As R writes a monthly series.
    if all(abs(month - round(month)) < 0.05 for month in twelfths):
        return [f"{t[:4]}-{round(month) + 1:02}" for t, month in zip(texts, twelfths, strict=True)]
    return texts


def _texts(cells: pd.Index) -> list[str]:
    return [str(cell) for cell in cells.astype(str).tolist()]


def unix_seconds(text: str) -> int | None:
    """Of a Unix time in seconds or in any finer unit, or None if the text is not one."""
    digits = text.isascii() and text.isdigit() and len(text) in _UNIX_TICKS
    return int(text) // _UNIX_TICKS[len(text)] if digits else None


def _from_number(digits: str, fraction: str) -> Written | None:
    value = int(digits)
    if len(digits) == 5 and 10_000 <= value < 75_000:  # Excel's count of days, from 1927 on.
        return Written(*(_EXCEL_EPOCH + timedelta(value)).timetuple()[:3])
    if (seconds := unix_seconds(digits)) is not None:
        return Written(*date.fromordinal(_UNIX_EPOCH + seconds // 86_400).timetuple()[:3])
    if fraction:
        return None
    if len(digits) == 8:
        return Written(value // 10_000, value // 100 % 100, value % 100)
    if len(digits) == 6:
        return Written(value // 100, value % 100, 1, months=1)
    return Written(value, 1, 1, months=12) if len(digits) == 4 else None


def _from_words(text: str) -> Written | None:
    if not _WORDS.fullmatch(text):
        return None
    if quarter := _QUARTER.fullmatch(text):
        number = int(quarter[2] or quarter[3])
        return Written(int(quarter[1] or quarter[4]), 3 * number - 2, 1, months=3)
    tokens = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(?:st|nd|rd|th|m(?=\d))| de ", " ", text))
    names = [token for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if token.isdigit()]
    if len(tokens) not in (2, 3) or len(names) > 1 or (names and names[0] not in _MONTHS):
        return None
    year_first = len(numbers[0]) == 4
    year = numbers.pop(0 if year_first else -1)
    short = len(year) == 2
    bare_pair = len(tokens) == 2 and not names
    # 1.25 and -1,2020 are numbers, and 12/20 could be anything.
    if bare_pair and (short or not re.fullmatch(r"\d+[-/m]\d+|\d\d\.\d{4}", text)):
        return None
    if len(year) not in (2, 4) or any(len(number) > 2 for number in numbers):
        return None
    month, *day = [_MONTHS[name] for name in names] + [int(number) for number in numbers]
    return Written(
        _latest_year_ending(int(year)) if short else int(year),
        month,
        day[0] if day else 1,
        months=0 if day else 1,
        swappable=bool(day) and not names and not year_first,
        short_year=short,
    )


def _latest_year_ending(digits: int) -> int:
    """Histories lie in the past, so 68 is 1968."""
    this_year = date.today().year
    return this_year - (this_year - digits) % 100
