"""Stamps with a time zone. One at midnight is that date, and any other is an instant."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets.dates import unix_seconds
from drofolio.datasets.periods import Days

_DAY, _HOUR = 86_400, 3600
_STAMP = re.compile(
    r"[t ](\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:(z|utc|gmt)|(?:utc|"
    r"gmt)?([+-])(\d\d):?(\d\d)?)$",
    re.IGNORECASE,
)
_Seconds = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Zone:
    """That of some stamps: their instants and offsets in seconds, and its rules if it is named."""

    name: str
    instants: _Seconds
    offsets: _Seconds
    rules: Any = None

    def joined(self, other: "Zone") -> "Zone":
        """For data in several files, which may be from several exchanges."""
        if other.name == self.name:
            return self
        names = dict.fromkeys([*self.name.split(" and "), *other.name.split(" and ")])
        instants, first = np.unique(np.r_[self.instants, other.instants], return_index=True)
        return Zone(" and ".join(names), instants, np.r_[self.offsets, other.offsets][first])


# Of data whose dates have no zone.
NO_ZONE = Zone("", np.zeros(0, np.int64), np.zeros(0, np.int64))


def of_data(cells: pd.Series, days: Days, stated: str | None, name: str) -> tuple[Days, Zone]:
    """The data's dates, and their zone: the one that is `stated`, or else their own."""
    own = _zone_of(cells, days)
    if stated is not None:
        zone = Zone(stated, NO_ZONE.instants, NO_ZONE.offsets, stated)
        return placed(cells, days, zone, name), zone
    if own is None:
        return days, NO_ZONE
    weekdays = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    if (
        own.name == "UTC"
        and (own.instants % _DAY).any()
        and weekdays[6] > 5 * weekdays[4:6].sum() < weekdays[0]
    ):
        warn(
            f"{name}: its stamps in UTC fall on Sundays and not Fridays, so they seem to be "
            "midnights further east. Pass the exchange's --timezone, such as Europe/Berlin."
        )
    return days, own


def placed(cells: pd.Series, days: Days, data: Zone, name: str) -> Days:
    """The dates of stamps, which as written are `days`, beside data in the zone `data`."""
    if (own := _zone_of(cells, days)) is None:
        return days
    clock = (own.instants + own.offsets) % _DAY
    if data.rules is not None:
        local = pd.to_datetime(own.instants, unit="s", utc=True).tz_convert(data.rules)
        there = local.tz_localize(None).to_numpy("M8[D]")
        doubt = np.zeros(len(days), dtype=bool)
    elif data is NO_ZONE:
        # No exchange's midnight falls early in UTC's day, and a local stamp in trading hours is
        # sure.
        early = (own.instants % _DAY < 10 * _HOUR) & (own.instants // _DAY == days.astype(np.int64))
        trading = (own.offsets != 0) & (clock >= 9 * _HOUR) & (clock < 18 * _HOUR)
        there, doubt = days, ~(early | trading)
        if clock.any():
            notice(f"{name}: its stamps in {own.name} count as the dates written.")
    else:
        there, doubt = _by_offsets(own.instants, data)
    # A midnight of its own that is also a stamp of the data, on another date there.
    clash = (clock == 0) & (there != days) & np.isin(own.instants, data.instants)
    if (doubt := (doubt & (clock != 0)) | (clash & (clash.mean() > 0.5))).any():
        theirs = f"are in {data.name}" if data.name else "have no time zone"
        raise InputError(
            f"{cells.iloc[int(doubt.argmax())]} is in {own.name}, and the data {theirs}, which "
            "leaves its date in doubt. Pass the exchange's --timezone, such as Europe/Berlin, or "
            "give plain dates."
        )
    return np.where(clock == 0, days, there)


def _by_offsets(instants: _Seconds, data: Zone) -> tuple[Days, np.ndarray]:
    """Under each offset that the data have. Where those disagree, a midnight settles it."""
    local = instants + np.unique(data.offsets)[:, None]
    dates, midnight = local // _DAY, local % _DAY == 0
    chosen = np.take_along_axis(dates, midnight.argmax(axis=0)[None], axis=0)[0]
    return chosen.astype("M8[D]"), (dates != chosen).any(axis=0) & ~midnight.any(axis=0)


def _zone_of(cells: pd.Series, days: Days) -> Zone | None:
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        stamps = pd.DatetimeIndex(cells)
        wall, utc = (
            s.tz_localize(None).to_numpy("M8[s]").astype(np.int64)
            for s in (stamps, stamps.tz_convert("UTC"))
        )
        return Zone(str(cells.dtype.tz), utc, wall - utc, cells.dtype.tz)
    if cells.dtype.kind == "M" or all(
        _clock(str(c)) is None for c in (cells.array[0], cells.array[-1])
    ):
        return None
    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    clocks, offsets = np.array([_clock(str(text)) or (0, 0) for text in texts])[codes].T
    names = (
        f"UTC{'+' if o > 0 else '-'}{abs(o) // _HOUR:02}:{abs(o) % _HOUR // 60:02}" if o else "UTC"
        for o in np.unique(offsets).tolist()
    )
    return Zone(" and ".join(names), days.astype(np.int64) * _DAY + clocks - offsets, offsets)


def _clock(text: str) -> tuple[int, int] | None:
    """The seconds since midnight and the offset from UTC, if the text has a zone."""
    if (seconds := unix_seconds(text.strip().removesuffix(".0"))) is not None:
        return seconds % _DAY, 0
    if (found := _STAMP.search(text.strip())) is None:
        return None
    hours, minutes, seconds, offset_hours, offset_minutes = (
        int(found[n] or 0) for n in (1, 2, 3, 6, 7)
    )
    offset = offset_hours * _HOUR + offset_minutes * 60
    return hours * _HOUR + minutes * 60 + seconds, -offset if found[5] == "-" else offset
